"""Every feature's name, unit and definition, gathered from the extractors."""

import re
from functools import cache

import pandas as pd

from sleeptransform.base import Extractor, Feature
from sleeptransform.features.hypnogram.macro_architecture import MacroArchitecture
from sleeptransform.features.hypnogram.markov import MarkovTransitions
from sleeptransform.recordings.units import OF_COLUMN
from sleeptransform.standard.extractors import standard_extractors


def feature_dictionary() -> pd.DataFrame:
    """List every built-in feature with its unit and its definition.

    Returns
    -------
    DataFrame
        One row for each feature, indexed by its name. The columns are ``unit``, ``definition``,
        ``extractor``, ``is_clock_time`` and ``is_quality``. A clock time is a time of day, for
        which 23:59 lies next to 00:01. A feature about quality says how the recording went, and
        not how the person slept.

    See Also
    --------
    Extractor.describe_features : The columns of one extractor, with its own parameters.

    Examples
    --------
    >>> features = feature_dictionary()
    >>> features.loc["tst_min", ["unit", "extractor"]].tolist()
    ['min', 'MacroArchitecture']
    """
    rows = [
        (*feature, source, feature.is_clock_time, feature.is_quality)
        for source, extractor in _described_extractors()
        for feature in extractor._features()
    ]
    columns = [*Feature._fields, "extractor", "is_clock_time", "is_quality"]
    return pd.DataFrame(rows, columns=columns).set_index("name")


def _described_extractors() -> list[tuple[str, Extractor]]:
    firsts: dict[str, Extractor] = {}
    for short_name, extractor in standard_extractors():
        firsts.setdefault(short_name, extractor)
    other_conventions = (
        MacroArchitecture("seapipe"),
        MacroArchitecture("hypnofunk"),
        MarkovTransitions("hypnofunk"),
    )
    return [
        *((type(each).__name__, each) for each in firsts.values()),
        *((repr(each), each) for each in other_conventions),
    ]


@cache
def _by_name() -> dict[str, tuple[Feature, str]]:
    return {
        feature.name: (feature, source)
        for source, extractor in _described_extractors()
        for feature in extractor._features()
    }


def _entry_of(column: object) -> tuple[Feature, str] | tuple[None, None]:
    words = re.sub(r"_cycle\d+$", "", str(column)).split("_")
    endings = ("_".join(words[at:]) for at in range(len(words)))
    return next((_by_name()[ending] for ending in endings if ending in _by_name()), (None, None))


def feature_of(column: object) -> Feature | None:
    """The feature that a column holds, also under a prefix or for one cycle; else None.

    Examples
    --------
    >>> feature_of("hr_mesor").name, feature_of("tst_min_cycle1").name, feature_of("age")
    ('mesor', 'tst_min', None)
    """
    return _entry_of(column)[0]


def extractor_of(column: object) -> str | None:
    """The extractor that gives a feature's column, as the dictionary names it; else None."""
    return _entry_of(column)[1]


def unit_of(column: object) -> str | None:
    """The unit of a feature's column; None for any other column."""
    feature = feature_of(column)
    return None if feature is None else feature.unit


def is_clock_time(column: object) -> bool:
    """Whether a column is a feature that is a time of day."""
    feature = feature_of(column)
    return feature is not None and feature.is_clock_time


def is_quality(column: object) -> bool:
    """Whether a column is a feature that says how the recording went."""
    feature = feature_of(column)
    return feature is not None and feature.is_quality


def is_circular(column: object) -> bool:
    """Whether a column is a feature whose hours wrap around after 24."""
    feature = feature_of(column)
    return feature is not None and feature.is_circular


def in_unit_of_column(feature: Feature, column: str) -> Feature:
    """A feature whose unit says "signal", with the unit of the column that was measured."""
    if "signal" not in feature.unit or column not in ("activity", *OF_COLUMN):
        return feature
    if column in OF_COLUMN:
        return feature._replace(unit=feature.unit.replace("signal", OF_COLUMN[column]))
    return feature._replace(
        unit=feature.unit.replace("signal", "counts per epoch"),
        definition=f"{feature.definition}; in mg for ENMO",
    )
