"""The records of a .gt3x's log.bin, found again after any damage."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleeptransform.recordings.runs import Indices

Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]

_SEPARATOR = 0x1E
_HEAD = np.dtype([("separator", "u1"), ("kind", "u1"), ("time", "<u4"), ("size", "<u2")])
_FRAME = _HEAD.itemsize + 1  # The head and the checksum
_LONGEST = _FRAME + 2**16
_KINDS = 64
_PADDING = 64  # A few zeros between records are no loss.


class Records(NamedTuple):
    """Sound records, and how many stretches among them were not."""

    content: Bytes
    at: Indices
    kind: Bytes
    time_s: NDArray[np.uint32]
    size: Indices
    n_damaged: int

    def payloads(self, rows: Indices, size: int) -> Bytes:
        return np.asarray(sliding_window_view(self.content, size)[self.at[rows] + _HEAD.itemsize])


def records_in(batches: Iterable[bytes], plausible_s: tuple[float, float]) -> Iterator[Records]:
    """The records in a stream. After damage, only one with a plausible time starts them again."""
    rest = b""
    for batch in batches:
        content = rest + batch
        records, used = _parse(content, plausible_s, is_last=False)
        yield records
        rest = content[used:]
    if rest:
        yield _parse(rest, plausible_s, is_last=True)[0]


def _parse(content: bytes, plausible_s: tuple[float, float], is_last: bool) -> tuple[Records, int]:
    values = np.frombuffer(content, np.uint8)
    starts = np.flatnonzero(values[: max(values.size - _FRAME + 1, 0)] == _SEPARATOR)
    heads = _heads(values, starts)
    stops = starts + _FRAME + heads["size"]
    is_plausible = (heads["time"] >= plausible_s[0]) & (heads["time"] <= plausible_s[1])
    is_plausible &= heads["kind"] < _KINDS
    # One checksum in 256 holds by chance, so a record is sure only if another follows it.
    following = values.take(stops, mode="clip")
    is_followed = (following == _SEPARATOR) | (following == 0) | (stops == values.size)
    likely = is_plausible & is_followed & (stops <= values.size)
    at, ends, n_damaged = starts[likely], stops[likely], 0
    used = int(ends[-1]) if ends.size else 0
    is_chain = at.size and at[0] == 0 and np.array_equal(at[1:], ends[:-1])
    is_chain = is_chain and values.size - used <= (0 if is_last else _LONGEST)
    if not (is_chain and (np.bitwise_xor.reduceat(values[:used], at) == 0xFF).all()):
        at, used, n_damaged = _searched(values, starts, stops, is_plausible, likely, is_last)
    heads = _heads(values, at)
    sizes = heads["size"].astype(np.intp)
    return Records(values, at, heads["kind"], heads["time"], sizes, n_damaged), used


def _heads(values: Bytes, at: Indices) -> NDArray[np.void]:
    words = np.ndarray(max(values.size - _HEAD.itemsize + 1, 0), "<u8", values.data, 0, (1,))
    return words[at].view(_HEAD)


def _searched(
    values: Bytes, starts: Indices, stops: Indices, is_plausible: Mask, likely: Mask, is_last: bool
) -> tuple[Indices, int, int]:
    """Of all that may be records, those whose checksums hold; the bytes used up; and the losses."""
    running = np.append(np.uint8(0), np.bitwise_xor.accumulate(values))
    holds = (stops <= values.size) & (running.take(stops, mode="clip") ^ running[starts] == 0xFF)
    sure = starts[holds & likely]
    # A damaged length must not swallow the records that follow.
    holds &= np.searchsorted(sure, stops) == np.searchsorted(sure, starts, "right")
    limit = values.size if is_last else values.size - _LONGEST  # A later one may be incomplete.
    found, used, n_damaged = [], 0, 0
    columns = (each[holds].tolist() for each in (starts, stops, is_plausible))
    for start, stop, plausible in zip(*columns, strict=True):
        if start > max(used, limit):
            break
        if start == used or (start > used and plausible):
            n_damaged += _is_loss(values[used:start])
            found.append(start)
            used = stop
    if used < limit:
        n_damaged, used = n_damaged + _is_loss(values[used:limit]), limit
    return np.array(found, np.intp), used, n_damaged


def _is_loss(skipped: Bytes) -> bool:
    return skipped.size > _PADDING or bool(skipped.size and skipped.any())
