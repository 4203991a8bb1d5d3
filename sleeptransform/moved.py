"""Modules that pickles of earlier releases name, and whose content now stands elsewhere."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "features.dictionary": "standard.dictionary",
    "io.loading": "io.cohort.assembly",
    "io.plain_table": "io.cohort.clinical_table",
    "io.psg_lab": "io.cohort.psg_lab",
    "io.seapipe": "io.cohort.seapipe",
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
