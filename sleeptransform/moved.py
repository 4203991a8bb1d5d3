"""Modules that pickles of earlier releases name, and whose content now stands elsewhere."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "features.dictionary": "standard.dictionary",
    "features.non_wear_time": "features.wearable.non_wear_time",
    "features.wearable.circular": "features.clock_features",
    "features.wearable.cosinor": "features.wearable.rhythm.cosinor",
    "features.wearable.daily_activity": "features.wearable.activity.daily_activity",
    "features.wearable.daily_steps": "features.wearable.activity.daily_steps",
    "features.wearable.detrended_fluctuation": "features.wearable.rhythm.detrended_fluctuation",
    "features.wearable.extended_cosinor": "features.wearable.rhythm.extended_cosinor",
    "features.wearable.fragmentation": "features.wearable.sleep.fragmentation",
    "features.wearable.light_exposure": "features.wearable.activity.light_exposure",
    "features.wearable.phase_angle": "features.wearable.rhythm.phase_angle",
    "features.wearable.phase_deviation": "features.wearable.sleep.phase_deviation",
    "features.wearable.physical_activity": "features.wearable.activity.physical_activity",
    "features.wearable.regularity": "features.wearable.sleep.regularity",
    "features.wearable.rest_activity": "features.wearable.rhythm.rest_activity",
    "features.wearable.singular_spectrum": "features.wearable.rhythm.singular_spectrum",
    "features.wearable.social_jet_lag": "features.wearable.sleep.social_jet_lag",
    "features.wearable.timing": "features.wearable.sleep.timing",
    "features.wearable.transition_probability": "features.wearable.rhythm.transition_probability",
    "features.wearable.week": "features.wearable.sleep.week",
    "filters.acceleration_epochs": "preprocessing.acceleration_epochs",
    "filters.auto_non_wear": "preprocessing.auto_non_wear",
    "filters.crop_to_wear": "preprocessing.crop_to_wear",
    "filters.enmo_as_activity": "preprocessing.enmo_as_activity",
    "filters.non_wear": "preprocessing.choi",
    "io.loading": "io.cohort.assembly",
    "io.plain_table": "io.cohort.clinical_table",
    "io.psg_lab": "io.cohort.psg_lab",
    "io.seapipe": "io.cohort.seapipe",
    "outcomes.adjustment": "outcomes.models.adjustment",
    "outcomes.association": "outcomes.stats.association",
    "outcomes.compare": "outcomes.stats.compare",
    "outcomes.correlation": "outcomes.stats.correlation",
    "outcomes.describe": "outcomes.stats.describe",
    "outcomes.evaluate": "outcomes.models.evaluate",
    "outcomes.first_release": "outcomes.models.first_release",
    "outcomes.folds": "outcomes.models.folds",
    "outcomes.layout": "outcomes.stats.layout",
    "outcomes.logistic": "outcomes.models.logistic",
    "outcomes.metrics": "outcomes.models.metrics",
    "outcomes.mixed": "outcomes.stats.mixed",
    "outcomes.model": "outcomes.models.pipeline",
    "outcomes.permutation": "outcomes.models.permutation",
    "outcomes.ranks": "outcomes.models.ranks",
    "outcomes.ridge": "outcomes.models.ridge",
    "outcomes.study": "outcomes.models.cross_validation",
    "outcomes.tables": "io.tables.join",
    "outcomes.visits": "outcomes.stats.visits",
    "outcomes.join": "io.tables.join",
    "study.flow": "io.tables.assembly.flow",
}


def keep_former_modules(package: str) -> None:
    """Let each former module be imported. Its successor is loaded when a name is asked for."""
    for former, present in _MOVED.items():
        module = sys.modules[f"{package}.{former}"] = ModuleType(f"{package}.{former}")
        module.__dict__["__getattr__"] = partial(_found_in, f"{package}.{present}")


def _found_in(module: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(import_module(module), name)
