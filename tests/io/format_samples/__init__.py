"""Simulated files for the common test over all formats. Every module here lists its ``SAMPLES``."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType


@dataclass(frozen=True)
class FormatSample:
    """A small file of the format in ``module``, and the columns that reading it must give.

    ``content`` is bytes, text, or a function that makes either; ``neighbours`` are the other files
    of its folder, by name. ``gives`` is column names, or a dict that also has their right values.
    """

    module: ModuleType
    file_name: str
    content: bytes | str | Callable
    gives: tuple | Mapping
    options: Mapping = field(default_factory=dict)
    neighbours: Mapping = field(default_factory=dict)

    def write_to(self, folder):
        for name, content in {**self.neighbours, self.file_name: self.content}.items():
            made = content() if callable(content) else content
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(made.encode() if isinstance(made, str) else made)
        return folder / self.file_name


def all_samples():
    found = pkgutil.iter_modules(__path__, f"{__name__}.")
    return [sample for each in found for sample in importlib.import_module(each.name).SAMPLES]
