"""Every feature's name, unit and definition, gathered from the extractors."""

import re
from functools import cache

import pandas as pd

from sleeptransform.base import CLOCK_HOURS, Extractor
from sleeptransform.features.hypnogram.macro_architecture import MacroArchitecture
from sleeptransform.features.hypnogram.markov import MarkovTransitions
from sleeptransform.standard.extractors import standard_extractors


def feature_dictionary() -> pd.DataFrame:
    """The ``unit``, ``definition`` and ``extractor`` of every feature, by name.

    For the columns of an extractor with other parameters, call its ``describe_features``.

    Examples
    --------
    >>> feature_dictionary().loc["tst_min", "extractor"]
    'MacroArchitecture'
    """
    firsts: dict[str, Extractor] = {}
    for short_name, extractor in standard_extractors():
        firsts.setdefault(short_name, extractor)
    extractors = [(type(each).__name__, each) for each in firsts.values()]
    for other in (
        MacroArchitecture("seapipe"),
        MacroArchitecture("hypnofunk"),
        MarkovTransitions("hypnofunk"),
    ):
        extractors.append((repr(other), other))
    return pd.concat(each.describe_features().assign(extractor=name) for name, each in extractors)


@cache
def _units() -> dict[str, str]:
    return feature_dictionary()["unit"].to_dict()


def unit_of(column: object) -> str | None:
    """The unit of a feature, also under a prefix or for one cycle; None for any other column."""
    words = re.sub(r"_cycle\d+$", "", str(column)).split("_")
    endings = ("_".join(words[at:]) for at in range(len(words)))
    return next((_units()[ending] for ending in endings if ending in _units()), None)


def is_clock_time(column: object) -> bool:
    return unit_of(column) == CLOCK_HOURS
