"""The records of a .gt3x's log.bin, found again after any damage."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleeptransform.numerics.types import Indices, Mask

Bytes = NDArray[np.uint8]

_SEPARATOR = 0x1E
_HEAD = np.dtype([("separator", "u1"), ("kind", "u1"), ("time", "<u4"), ("size", "<u2")])
_FRAME = _HEAD.itemsize + 1  # The head and the checksum
_LONGEST = _FRAME + 2**16
_KINDS = 64
_EVENT, _SETTINGS = 3, 21  # Kinds of record
_IDLE_ENDS = {8: 9, 5: 6}  # The event that starts idle sleep, and the one that then ends it.
_IDLE_LEAD_S = 2  # The samples stop up to this long before the event.
_FIRMWARE, _SCALE, _RATE, _START = (0, 13), (0, 55), (1, 10), (1, 12)  # Keys of the settings
_PADDING = 64  # A few zeros between records are no loss.


class Records(NamedTuple):
    """Sound records, and where in ``content`` the damaged stretches begin and end."""

    content: Bytes
    at: Indices
    kind: Bytes
    time_s: NDArray[np.uint32]
    size: Indices
    losses: list[tuple[int, int]]

    def payloads(self, rows: Indices, size: int) -> Bytes:
        return np.asarray(sliding_window_view(self.content, size)[self.at[rows] + _HEAD.itemsize])


class Settings(NamedTuple):
    """What the device logged when it was set up; 0 where it did not."""

    hz: int = 0
    scale: float = 0
    start_s: float = 0
    firmware: str = ""


class IdleTimes:
    """Gathers the times in which the device was idle.

    Damage of ``shortest`` bytes or more may hide the event of waking, so it ends an idle time.
    """

    def __init__(self, found_s: list[tuple[float, float]], shortest: int) -> None:
        self._found_s, self._shortest = found_s, shortest
        self._since_s, self._last_s = 0, 0
        self._awaited: int | None = None

    def add(self, records: Records) -> None:
        rows = np.flatnonzero((records.kind == _EVENT) & (records.size == 1))
        codes = records.payloads(rows, 1)[:, 0].tolist() if rows.size else []
        events = list(
            zip(records.at[rows].tolist(), records.time_s[rows].tolist(), codes, strict=True)
        )
        times_s = np.append(self._last_s, records.time_s)
        for begin, end in records.losses:
            if end - begin >= self._shortest:
                events.append((begin, int(times_s[np.searchsorted(records.at, begin)]), None))
        for _, time_s, code in sorted(events):
            if code in _IDLE_ENDS:
                self._since_s, self._awaited = time_s - _IDLE_LEAD_S, _IDLE_ENDS[code]
            elif self._awaited and code in (self._awaited, None) and time_s > self._since_s:
                self._found_s.append((self._since_s, time_s))
                self._awaited = None
        self._last_s = int(times_s[-1])


def settings_in(beginning: bytes) -> Settings:
    """From the first bytes of a log. The scale is a fraction of 24 bits under a power of two."""
    records, _ = _parse(beginning, (0, 2**32), is_last=True)
    rows = np.flatnonzero((records.kind == _SETTINGS) & (records.size >= 8))[:1]
    if not rows.size:
        return Settings()
    payload = records.payloads(rows, records.size[rows[0]] // 8 * 8).tobytes()
    value = {(a, b): number for a, b, number in struct.iter_unpack("<HHI", payload)}.get
    scale, version = value(_SCALE, 0), value(_FIRMWARE, 0)
    return Settings(
        hz=value(_RATE, 0),
        scale=(scale & 0xFFFFFF) * 2.0 ** ((scale >> 24) - 23),
        start_s=value(_START, 0),
        firmware=f"{version >> 24}.{version >> 16 & 255}.{version & 0xFFFF}",
    )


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
    at, ends = starts[likely], stops[likely]
    losses: list[tuple[int, int]] = []
    used = int(ends[-1]) if ends.size else 0
    is_chain = at.size and at[0] == 0 and np.array_equal(at[1:], ends[:-1])
    is_chain = is_chain and values.size - used <= (0 if is_last else _LONGEST)
    if not (is_chain and (np.bitwise_xor.reduceat(values[:used], at) == 0xFF).all()):
        at, used, losses = _searched(values, starts, stops, is_plausible, likely, is_last)
    heads = _heads(values, at)
    sizes = heads["size"].astype(np.intp)
    return Records(values, at, heads["kind"], heads["time"], sizes, losses), used


def _heads(values: Bytes, at: Indices) -> NDArray[np.void]:
    words = np.ndarray(max(values.size - _HEAD.itemsize + 1, 0), "<u8", values.data, 0, (1,))
    return words[at].view(_HEAD)


def _searched(
    values: Bytes, starts: Indices, stops: Indices, is_plausible: Mask, likely: Mask, is_last: bool
) -> tuple[Indices, int, list[tuple[int, int]]]:
    """Search damaged bytes for records whose checksums hold.

    Gives where those begin, how many bytes are dealt with, and the stretches that are lost.
    """
    running = np.append(np.uint8(0), np.bitwise_xor.accumulate(values))
    holds = (stops <= values.size) & (running.take(stops, mode="clip") ^ running[starts] == 0xFF)
    sure = starts[holds & likely]
    # A damaged length must not swallow the records that follow.
    holds &= np.searchsorted(sure, stops) == np.searchsorted(sure, starts, "right")
    limit = values.size if is_last else values.size - _LONGEST  # A later one may be incomplete.
    found, skipped, used = [], [], 0
    columns = (each[holds].tolist() for each in (starts, stops, is_plausible))
    for start, stop, plausible in zip(*columns, strict=True):
        if start > max(used, limit):
            break
        if start == used or (start > used and plausible):
            if start > used:
                skipped.append((used, start))
            found.append(start)
            used = stop
    if used < limit:
        skipped.append((used, limit))
        used = limit
    return np.array(found, np.intp), used, [(a, b) for a, b in skipped if _is_loss(values[a:b])]


def _is_loss(skipped: Bytes) -> bool:
    return skipped.size > _PADDING or bool(skipped.size and skipped.any())
