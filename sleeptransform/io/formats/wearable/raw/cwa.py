"""Axivity's .cwa: a header, then blocks of 512 bytes that each pin one sample to the clock."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleeptransform.acceleration.pieces import Samples
from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.raw.clock import seconds_since_1970
from sleeptransform.io.formats.wearable.raw.damage import Batches
from sleeptransform.io.formats.wearable.raw.grid import Blocks
from sleeptransform.io.formats.wearable.raw.recording import (
    GIVES,
    Source,
    check_gzip,
    read_raw,
    warn_of_damage,
)
from sleeptransform.io.options import Recording
from sleeptransform.numerics.types import Floats

_HEADER_BYTES = 1024
_BLOCK = np.dtype(
    {
        "names": "mark fraction number time scale temperature rate layout pin count body".split(),  # noqa: SIM905
        "formats": ["S4", "<u2", "<u4", "<u4", "<u2", "<u2", "u1", "u1", "<i2", "<u2", "120<u4"],
        "offsets": [0, 4, 10, 14, 18, 20, 24, 25, 26, 28, 30],
        "itemsize": 512,
    }
)
_BLOCK_HEAD_BYTES = 30
_MARK = b"AX\xfc\x01"
_BATCH_BYTES = 2048 * _BLOCK.itemsize
_PACKED = 0x30
_CAPACITY = {_PACKED: 120, 0x32: 80, 0x62: 40, 0x92: 26}  # By the axes and the bytes of each.

Records = NDArray[Any]


class _Setting(NamedTuple):
    rate: int
    layout: int

    @property
    def hz(self) -> float:
        return float(3200 / 2 ** (15 - (self.rate & 15)))


def _recognises(file: File) -> bool:
    first_blocks = (file.head[at : at + 4] for at in range(_HEADER_BYTES, 8192, _BLOCK.itemsize))
    return file.head.startswith(b"MD\xfc\x03") or _MARK in first_blocks


def _read(file: File) -> Recording:
    check_gzip(file)
    first = next((sound for sound, _ in _sound_blocks(file) if sound.size), None)
    if first is None:
        raise DataError("The file holds no sound samples. Download it from the device again.")
    setting = _Setting(*(int(np.bincount(first[name]).argmax()) for name in _Setting._fields))
    source = Source(
        blocks=partial(_blocks, file, setting),
        nominal_hz=setting.hz,
        range_g=16 >> (setting.rate >> 6),
    )
    return read_raw(source, file.options)


def _sound_blocks(file: File) -> Iterator[tuple[Records, int]]:
    """Each batch's blocks that pass their checksum, and the number that do not."""
    with file.open() as stream:
        stream.read(_HEADER_BYTES)
        rest = b""
        for read in Batches(stream, _BATCH_BYTES):
            content = rest + read if rest else read
            blocks = np.frombuffer(content, _BLOCK, len(content) // _BLOCK.itemsize)
            used = blocks.nbytes
            if not _is_sound(blocks).all():
                blocks, used = _realigned(content)
            rest = content[used:]
            yield blocks, -(-used // _BLOCK.itemsize) - blocks.size
        yield np.empty(0, _BLOCK), int(bool(rest))


def _is_sound(blocks: Records) -> NDArray[np.bool_]:
    sums = blocks.view("<u2").reshape(-1, 256).sum(axis=1, dtype=np.uint16)
    return np.asarray((blocks["mark"] == _MARK) & (sums == 0))


def _realigned(content: bytes) -> tuple[Records, int]:
    """The blocks found by their mark, in case bytes were lost or added, and the bytes used up."""
    size, values = _BLOCK.itemsize, np.frombuffer(content, np.uint8)
    n_places = max(values.size - size + 1, 0)
    starts = np.flatnonzero(np.ndarray(n_places, "S4", content, 0, (1,)) == _MARK)
    starts = starts[np.diff(starts, append=n_places + size) > _BLOCK_HEAD_BYTES]
    blocks = np.ndarray(n_places, f"V{size}", content, 0, (1,))[starts].view(_BLOCK)
    is_sound = _is_sound(blocks)
    return blocks[is_sound], int(np.max(starts[is_sound] + size, initial=n_places // size * size))


def _blocks(file: File, setting: _Setting, with_others: bool) -> Iterator[Blocks]:
    if setting.layout not in _CAPACITY:
        raise DataError("The samples are stored in an unknown way. Export the file as CSV.")
    capacity, n_damaged = _CAPACITY[setting.layout], 0
    for blocks, n_bad in _sound_blocks(file):
        pinned_s = _clock_s(blocks["time"])
        usable = (blocks["rate"] == setting.rate) & (blocks["layout"] == setting.layout)
        usable &= np.isfinite(pinned_s) & (blocks["count"] <= capacity)
        n_damaged += n_bad + int(np.sum(~usable))
        usable &= blocks["count"] > 0
        if not usable.all():
            blocks, pinned_s = blocks[usable], pinned_s[usable]
        if not blocks.size:
            continue
        counts, axes = blocks["count"].astype(np.intp), _axes(blocks, setting.layout)
        if (counts < capacity).any():
            axes = axes[:, np.arange(capacity) < counts[:, None]]
        degrees = {"temperature": (blocks["temperature"] & 1023).astype(float) * (75 / 256) - 50}
        start_s = _start_s(blocks, pinned_s, setting.hz)
        yield Blocks(start_s, counts, axes.reshape(3, -1), degrees if with_others else {})
    warn_of_damage(n_damaged, "block")


def _clock_s(packed: NDArray[np.uint32]) -> Floats:
    time = packed.astype(np.int64)
    date = 2000 + (time >> 26), time >> 22 & 15, time >> 17 & 31
    return seconds_since_1970(*date, time >> 12 & 31, time >> 6 & 63, time & 63)


def _start_s(blocks: Records, pinned_s: Floats, nominal_hz: float) -> Floats:
    """The time of each block's first sample, counted back from its pin at the true rate."""
    fraction = np.where(blocks["fraction"] >> 15, (blocks["fraction"] & 0x7FFF) / 32768, 0)
    pinned_s, pins = pinned_s + fraction, blocks["pin"] + np.floor(fraction * nominal_hz)
    elapsed_s, apart = np.diff(pinned_s), blocks["count"][:-1] + np.diff(pins)
    regular = np.abs(elapsed_s * nominal_hz - apart) < 0.25 * apart
    step_s = elapsed_s[regular].sum() / apart[regular].sum() if regular.any() else 1 / nominal_hz
    return np.asarray(pinned_s - pins * step_s)


def _axes(blocks: Records, layout: int) -> Samples:
    """In g, by axis, block and sample."""
    capacity, body = _CAPACITY[layout], np.ascontiguousarray(blocks["body"])
    axes = np.empty((3, blocks.size, capacity), np.float32)
    if layout == _PACKED:
        # Each value goes to the top of a word, for its sign, and comes down by less its exponent.
        down = (22 - (body >> 30)).view(np.int32)
        for axis, up in zip(axes, (22, 12, 2), strict=True):
            value = (body << up).view(np.int32)
            value &= -(1 << 22)
            value >>= down
            axis[:] = value
        axes *= 1 / 256
        return axes
    n_axes = layout >> 4
    values = body.view("<i2")[:, : capacity * n_axes].reshape(-1, capacity, n_axes)
    first = 0 if n_axes == 3 else 3  # A gyroscope's values come first.
    axes[:] = values[..., first : first + 3].transpose(2, 0, 1)
    axes *= (0.5 ** (8 + (blocks["scale"] >> 13))).astype(np.float32)[:, None]
    return axes


FORMAT = Format(
    name="Axivity .cwa (AX3, AX6)",
    gives=(*GIVES, "temperature"),
    notes="At the device's true rate. The gyroscope and the uncalibrated light are not read",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    recognises=_recognises,
    read=_read,
    suffixes=(".cwa",),
)
