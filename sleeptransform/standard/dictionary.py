"""Every feature's name, unit and definition, gathered from the extractors."""

import re
from functools import cache

import pandas as pd

from sleeptransform.base import CLOCK_HOURS, Extractor
from sleeptransform.features.hypnogram.cycle_features import CycleFeatures
from sleeptransform.features.hypnogram.event_index import EventIndex
from sleeptransform.features.hypnogram.lempel_ziv import LempelZivComplexity
from sleeptransform.features.hypnogram.macro_architecture import MacroArchitecture
from sleeptransform.features.hypnogram.markov import MarkovTransitions
from sleeptransform.features.oximetry.hypoxic_burden import HypoxicBurden
from sleeptransform.features.oximetry.summary import Oximetry
from sleeptransform.features.oximetry.weighted_hypoxemia import WeightedHypoxemiaIndex
from sleeptransform.features.wearable.cosinor import Cosinor
from sleeptransform.features.wearable.phase_angle import PhaseAngle
from sleeptransform.features.wearable.physical_activity import PhysicalActivity
from sleeptransform.features.wearable.regularity import SleepRegularity
from sleeptransform.features.wearable.rest_activity import RestActivity
from sleeptransform.features.wearable.singular_spectrum import SingularSpectrum
from sleeptransform.features.wearable.timing import SleepTiming


def standard_extractors() -> dict[str, Extractor]:
    """Each extractor with its defaults, under the short name that selects it."""
    return {
        "macro": MacroArchitecture(),
        "markov": MarkovTransitions(),
        "lempel_ziv": LempelZivComplexity(),
        "cycles": CycleFeatures(),
        "arousals": EventIndex("arousal"),
        "ahi": EventIndex(["apnea", "hypopnea"], name="ahi"),
        "hypoxic_burden": HypoxicBurden(),
        "whi": WeightedHypoxemiaIndex(),
        "oximetry": Oximetry(),
        "sri": SleepRegularity(),
        "timing": SleepTiming(),
        "cosinor": Cosinor(),
        "ssa": SingularSpectrum(),
        "phase_angle": PhaseAngle(),
        "rest_activity": RestActivity(),
        "physical_activity": PhysicalActivity(),
    }


def feature_dictionary() -> pd.DataFrame:
    """The ``unit``, ``definition`` and ``extractor`` of every feature, by name.

    For the columns of an extractor with other parameters, call its ``describe_features``.

    Examples
    --------
    >>> feature_dictionary().loc["tst_min", "extractor"]
    'MacroArchitecture'
    """
    extractors = [(type(each).__name__, each) for each in standard_extractors().values()]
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
