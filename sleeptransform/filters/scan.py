"""A left-to-right scan that sees its own changes, done for many nights at once.

No rule here can change a bout of five epochs or more, or see across one. Such bouts therefore cut
a cohort into thousands of short, independent segments. Each round makes the next change in every
segment, and then looks again at only the few epochs that the change could have affected.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleeptransform.numerics.types import Indices
from sleeptransform.recordings.bouts import Epochs

Window = Callable[[int], NDArray[np.int8]]

SUPPLEMENT_MARGINS = (1, 4)  # The supplementary program scans positions 1 to n - 5.
_REACH = 4  # No rule reads or writes further than this from its position.
_LONG_BOUT = 5
_LOOK_AHEAD = np.arange(1, 5)


class ScanRule(NamedTuple):
    """Where ``applies(x)`` holds, the epochs at ``writes`` take the stage at ``source``.

    ``x(d)`` is the stage ``d`` epochs from the position. ``margins`` are the numbers of positions
    left out at a night's beginning and end. Before its beginning, ``x`` wraps round to the end.
    A rule must hold only where it changes something, and only in a bout of under five epochs.
    """

    applies: Callable[[Window], NDArray[np.bool_]]
    writes: tuple[int, ...]
    source: int
    margins: tuple[int, int] = SUPPLEMENT_MARGINS


def scan(epochs: Epochs, rule: ScanRule) -> None:
    """Apply a rule along each night, in place."""
    codes, allowed, firsts = _padded(epochs, rule.margins)
    size = codes.size - 2 * _REACH

    def shifted(by: int) -> NDArray[np.int8]:
        return codes[_REACH + by : _REACH + by + size]

    found = np.flatnonzero(rule.applies(shifted) & allowed[_REACH:-_REACH]) + _REACH
    if found.size == 0:
        return
    segment = np.searchsorted(_barriers(codes, firsts), found, side="right")
    leading = np.flatnonzero(np.diff(segment, prepend=-1))
    # A segment is done when its next untouched match belongs to the segment after it.
    limit = np.append(found[leading[1:]], codes.size)
    position = found[leading]
    found = np.append(found, codes.size)
    while position.size:
        stage = codes[position + rule.source]
        for offset in rule.writes:
            codes[position + offset] = stage
        ahead = _LOOK_AHEAD[:, None] + position
        again = rule.applies(partial(_gather, codes, ahead)) & allowed[ahead]
        untouched = found[np.searchsorted(found, ahead[-1], side="right")]
        position = np.where(again, ahead, untouched).min(axis=0)
        going = position < limit
        position, limit = position[going], limit[going]

    for begin, end, first in zip(
        epochs.offsets[:-1].tolist(), epochs.offsets[1:].tolist(), firsts.tolist(), strict=True
    ):
        epochs.codes[begin:end] = codes[first : first + end - begin]


def _gather(codes: NDArray[np.int8], positions: Indices, by: int) -> NDArray[np.int8]:
    return codes.take(positions + by)


def _padded(
    epochs: Epochs, margins: tuple[int, int]
) -> tuple[NDArray[np.int8], NDArray[np.bool_], Indices]:
    """The codes with room around each night, the positions to scan, and where nights begin."""
    gap = 2 * _REACH
    edges, codes = epochs.offsets.tolist(), epochs.codes.data
    parts = [codes[begin:end] for begin, end in pairwise(edges)]
    padded = np.frombuffer(bytearray(gap).join([b"", *parts, b""]), dtype=np.int8)
    firsts = epochs.offsets[:-1] + gap * np.arange(1, len(edges))
    stops = firsts + np.diff(epochs.offsets)
    wrapped = np.arange(-_REACH, 0)[:, None]
    padded[firsts + wrapped] = padded[stops + wrapped]
    allowed = np.ones(padded.size, dtype=bool)
    allowed[firsts + np.arange(-gap, margins[0])[:, None]] = False
    allowed[stops + np.arange(-margins[1], gap)[:, None]] = False
    return padded, allowed, firsts


def _barriers(codes: NDArray[np.int8], firsts: Indices) -> Indices:
    """Where each night and each long bout begins."""
    same = codes[1:] == codes[:-1]
    size = same.size - _LONG_BOUT + 1
    begins_long = ~same[:size]
    for step in range(1, _LONG_BOUT):
        begins_long &= same[step : step + size]
    begins_long[firsts - 1] = True
    return np.flatnonzero(begins_long) + 1


def supplement_scans(epochs: Epochs, positions: Indices) -> NDArray[np.bool_]:
    """Mark those of the positions that the supplementary program visits."""
    night = epochs.night_of(positions)
    first, stop = epochs.offsets[night], epochs.offsets[night + 1]
    return (positions >= first + SUPPLEMENT_MARGINS[0]) & (positions < stop - SUPPLEMENT_MARGINS[1])
