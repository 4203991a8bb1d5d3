"""The list of built-in extractors, each of which names itself in its own module."""

import importlib
import pkgutil
import re
from collections.abc import Collection
from functools import cache

from sleeptransform import features
from sleeptransform.base import Extractor, Standard
from sleeptransform.errors import ParameterError


@cache
def _entries() -> list[tuple[Standard, type[Extractor]]]:
    found = pkgutil.walk_packages(features.__path__, f"{features.__name__}.")
    kinds = dict.fromkeys(
        value
        for module in found
        for value in vars(importlib.import_module(module.name)).values()
        if isinstance(value, type) and issubclass(value, Extractor)
    )
    entries = [(entry, kind) for kind in kinds for entry in vars(kind).get("_standard", ())]
    return sorted(entries, key=lambda pair: (pair[0].position, pair[0].short_name))


def standard_extractors() -> list[tuple[str, Extractor]]:
    """Each short name with its extractor, in column order. A name recurs for a further signal."""
    return [(entry.short_name, kind(**entry.parameters)) for entry, kind in _entries()]


@cache
def fixed_parameters(short_name: str) -> set[str]:
    """The parameters by which the extractors of one short name differ, such as ``column``."""
    return {
        name
        for entry, _ in _entries()
        if entry.short_name == short_name
        for name in entry.parameters
    }


def min_window_days() -> dict[str, float]:
    """For each short name, the length of window from which a table of windows has it by default."""
    return {entry.short_name: entry.min_window_days for entry, _ in _entries()}


def short_names_for(name: str, *, must_exist: bool = True) -> list[str]:
    """What a short name or a class name selects, whatever its case and punctuation."""
    matches = _short_names_by_key().get(_key(name), [])
    if must_exist and not matches:
        known = ", ".join(dict.fromkeys(entry.short_name for entry, _ in _entries()))
        raise ParameterError(f"There are no features {name!r}. Choose from {known}.")
    return list(dict.fromkeys(matches))


@cache
def _short_names_by_key() -> dict[str, list[str]]:
    selected: dict[str, list[str]] = {}
    for entry, kind in _entries():
        for name in (entry.short_name, kind.__name__):
            selected.setdefault(_key(name), []).append(entry.short_name)
    return selected


def short_names_giving(columns: Collection[str]) -> list[str]:
    """The short names of the extractors that give these columns with their default parameters.

    Examples
    --------
    >>> short_names_giving(["sri", "tst_min", "age"])
    ['macro', 'sri']
    """
    giving = [
        short_name
        for short_name, extractor in standard_extractors()
        if any(feature.name in columns for feature in extractor._features())
    ]
    return list(dict.fromkeys(giving))


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", str(name).casefold())
