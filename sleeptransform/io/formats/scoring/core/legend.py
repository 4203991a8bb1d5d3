"""What a file itself says that its stage codes mean."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sleeptransform.errors import warn
from sleeptransform.io.options import ReadOptions
from sleeptransform.recordings.stages import (
    CODINGS,
    LIGHT,
    N1,
    N2,
    N3,
    N4,
    NAMES,
    NREM,
    S,
    coding_table,
    stage_meaning,
)

RK = {number: NAMES[code] for number, code in CODINGS["rk"].items()}
_SPELLED_OUT = re.compile(r"(?i)rapid[ -]eye[ -]movements?(?: \(n?rem\))?")
_NUMBERED_NREM = re.compile(r"(?i)n(?:on)?[ -]?rem(?: sleep)?,? (?:stage|sleep)[ n]*([1-4])")
_ENTRY = re.compile(
    r"""
    (?<![\w.])(-?\d)\s*[:=]\s*          # a code, as in "0:" or "-1 ="
    (.+?)                               # its description,
    (?=[,;]?\s+-?\d\s*[:=]|[,;]|$)      # up to the next code, a separator or the end
    """,
    re.VERBOSE,
)
_FILLERS = re.compile(r"(?i)\b(?:aasm|r&k|scored?|as|epochs?|state|period|the|of|is|in)\b")
_WITHIN = {S: range(1, 11), NREM: (N1, N2, N3, N4, LIGHT), LIGHT: (N1, N2), N3: (N4,)}


def described_stage(description: str) -> str | None:
    """The stage that a legend describes, as in "N1 (light sleep)"; None if it is not just one.

    Examples
    --------
    >>> [described_stage(each) for each in ("Non-REM stage 2", "Light sleep (N1)", "REM arousal")]
    ['N2', 'N1', None]
    """
    text = _FILLERS.sub(" ", _NUMBERED_NREM.sub(r"N\1", _SPELLED_OUT.sub("REM", description[:200])))
    whole = stage_meaning(text.strip(" ."))
    if whole is not None:
        return NAMES[whole]
    parts = [stage_meaning(part.strip()) for part in re.split(r"[()\[\],;:.]| - ", text)]
    if parts[0] is None:
        return None
    codes = {code for code in parts if code is not None}
    finest = {code for code in codes if not (codes - {code}) & set(_WITHIN.get(code, ()))}
    return NAMES[finest.pop()] if len(finest) == 1 else None


def legend_in(text: str) -> dict[str, str]:
    """The codes that a line such as "0: Wake, 1: N1" explains, each with its description."""
    return dict(_ENTRY.findall(text[:2000]))


def with_own_coding(options: ReadOptions, own: Mapping[Any, str], where: str) -> ReadOptions:
    """Options whose coding is the file's, and the user's for codes that the file leaves open."""
    given, stated = coding_table(options.coding), coding_table(own)
    if clashes := [key for key in stated if given.get(key, stated[key]) != stated[key]]:
        key = clashes[0]
        warn(
            f"The coding that was passed is not used where it differs from {where}, in which "
            f"{_as_written(key)!r} is {NAMES[stated[key]]}.",
            kind="coding_contradicted",
        )
    # A named coding that is wrong about some codes cannot be trusted with the others.
    kept = {} if clashes and isinstance(options.coding, str) else given
    return _with_table(options, {**kept, **stated})


def with_usual_coding(options: ReadOptions, usual: Mapping[Any, str]) -> ReadOptions:
    """Options with a program's usual codes. A dict from the user overrides them."""
    given = {} if isinstance(options.coding, str | None) else coding_table(options.coding)
    return _with_table(options, {**coding_table(usual), **given})


def _with_table(options: ReadOptions, table: Mapping[Any, int]) -> ReadOptions:
    return replace(options, coding={_as_written(key): NAMES[code] for key, code in table.items()})


def _as_written(key: float | str) -> float | str:
    return int(key) if isinstance(key, float) and key.is_integer() else key
