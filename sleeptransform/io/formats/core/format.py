"""What a format says of itself, and the list of them all."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple, Self

from sleeptransform.io import formats
from sleeptransform.io.formats.core.export import Parts
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.options import ReadOptions, Recording


class Evidence(IntEnum):
    """What a format is known by. Those with the surer evidence are tried first."""

    SIGNATURE = 1  # Its first bytes, its zip members or its XML root.
    TITLE = 2  # A program's own words, or its own column names.
    SHAPE = 3  # Only how its lines look.
    NONE = 4


class Share(NamedTuple):
    """One person's part of a file that holds several people.

    ``labels`` says whose it is, such as ``{"subject": "P01", "visit": "pre"}``. ``read`` gives the
    recording, and perhaps plain values that are the same in all of that person's rows.
    """

    labels: dict[str, str]
    read: Callable[[ReadOptions], Any]


@dataclass(frozen=True, kw_only=True)
class Format:
    """A module in this package is a format if it has one of these as ``FORMAT``.

    ``name``, ``gives``, ``notes`` and ``tested_on_real_output`` are its line in the manual.
    ``recognises`` looks at the head alone.

    The rest is for folders. A file that ends in one of ``suffixes`` is surely meant as a recording,
    so one that is not recognised is a failure and no stray. ``parts`` is for a
    format that spreads one recording over several files. ``people`` gives each person's share of
    a file that holds several people, and an empty list for any other file.
    """

    name: str
    gives: tuple[str, ...]
    notes: str = ""
    tested_on_real_output: bool
    evidence: Evidence
    recognises: Callable[[File], bool]
    read: Callable[[File], Recording]
    suffixes: tuple[str, ...] = ()
    parts: Parts | None = None
    people: Callable[[File], list[Share]] = lambda file: []

    @classmethod
    def of_parts(cls, parts: Parts, **described: Any) -> Self:
        """A format that its parts recognise and read."""
        return cls(recognises=parts.recognises, read=parts.read, parts=parts, **described)


@cache
def all_formats() -> tuple[Format, ...]:
    """Every format, text and binary, in the order in which they are tried."""
    found = pkgutil.walk_packages(formats.__path__, f"{formats.__name__}.")
    modules = (importlib.import_module(each.name) for each in found)
    listed = [module.FORMAT for module in modules if hasattr(module, "FORMAT")]
    return tuple(sorted(listed, key=lambda each: each.evidence))
