"""Modules that pickles of earlier releases name, and whose public names now stand elsewhere."""

import sys
from types import ModuleType
from typing import Any

_FORMER_MODULES = ("io.plain_table", "io.psg_lab", "io.seapipe", "features.dictionary")


def keep_former_modules(package: str) -> None:
    """Let each former module be imported, and give the package's public names when asked."""

    def public(name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(sys.modules[package], name)

    for former in _FORMER_MODULES:
        module = sys.modules[f"{package}.{former}"] = ModuleType(f"{package}.{former}")
        module.__dict__["__getattr__"] = public
