"""GENEActiv's .bin: a text header, then pages of 300 samples in hexadecimal."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleeptransform.acceleration.pieces import Samples
from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.raw.clock import (
    DeviceClock,
    seconds_since_1970,
    stated_offset_s,
)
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
from sleeptransform.numerics.types import Floats, Indices

Bytes = NDArray[np.uint8]

_PAGE_SAMPLES = 300
_PAGE_DIGITS = 12 * _PAGE_SAMPLES
_BATCH_BYTES = 2**21
_PAGE_MARK = b"Recorded Data"
_LONGEST_PAGE = 2 * _PAGE_DIGITS
_PAGE_BYTES = _PAGE_DIGITS + 230  # About, with its eight lines above
_LONGEST_PAGE_HEAD = 600
_TIME, _TEMPERATURE = b"Page Time:", b"Temperature:"
_TIME_FORM = np.frombuffer(b"0000-00-00 00:00:00:000", np.uint8)
_ANY_TIME = re.compile(
    rb"""
    [ ]* (\d{4}) - (\d\d?) - (\d\d?)        # 2011-10-9
    [ ] (\d\d?) : (\d\d?) : (\d\d?)         # 11:24:8
    [:.] (\d{1,3}) \s                       # milliseconds
    """,
    re.VERBOSE,
)
_PLAUSIBLE_GAINS = (20_000, 32_000)  # 100 times the counts in 1 g, which are about 256.
_PLAUSIBLE_DEGREES = (-40, 85)


class _Scales(NamedTuple):
    gain: Floats
    offset: Floats
    lux: Samples | None  # Of each stored value.


def _number(text: bytes) -> float:
    found = re.match(rb"[ \0]*(-?\d+(?:[.,]\d+)?)(?:[ \0]*(?:Hz)?[ \0\r]*$)", text)
    return float(found[1].replace(b",", b".")) if found else np.nan


def _stated(head: bytes, key: str) -> list[float]:
    return [_number(each) for each in re.findall(rb"[\r\n]%s:([^\r\n]*)" % key.encode(), head)]


def _read(file: File) -> Recording:
    check_gzip(file)
    scales = _scales(file.head)
    rates = [hz for hz in _stated(file.head, "Measurement Frequency") if hz > 0]
    zone = re.search(rb"[\r\n]Time Zone:([^\r\n]*)", file.head)
    source = Source(
        blocks=partial(_blocks, file, scales),
        # Every page repeats the rate, so one damaged line does not decide it.
        nominal_hz=max(rates, key=rates.count, default=np.nan),
        channels=() if scales.lux is None else ("light",),
        clock=DeviceClock(
            stated_offset_s(zone[1].decode("latin-1")) if zone else None, zero_may_be_unset=True
        ),
    )
    return read_raw(source, file.options)


def _scales(head: bytes) -> _Scales:
    def first(key: str) -> float:
        return next(iter(_stated(head, key)), np.nan)

    gain, offset = (np.array([first(f"{a} {key}") for a in "xyz"]) for key in ("gain", "offset"))
    lowest, highest = _PLAUSIBLE_GAINS
    if not ((gain > lowest) & (gain < highest) & (np.abs(offset) < gain)).all():
        raise DataError(
            "The header's gains and offsets are missing or damaged. Extract the file again."
        )
    if not (first("Lux") > 0 and first("Volts") > 0):
        warn(
            "The header does not say how light is scaled, so light is left out.",
            kind="light_scale_unknown",
        )
        return _Scales(gain, offset, None)
    level = np.arange(1024)
    if first("Device Model") >= 1.2:  # It stores bright light in coarser steps.
        level = np.choose(
            level >> 8, [level, 2 * (level - 128), 4 * (level - 320), 16 * (level - 656)]
        )
    return _Scales(gain, offset, (level * first("Lux") / first("Volts")).astype(np.float32))


def _batches(file: File) -> Iterator[tuple[bytes, int]]:
    """Each batch of text, and where its last whole page ends. The next batch begins there."""
    with file.open() as stream:
        rest = b""
        for read in Batches(stream, _BATCH_BYTES):
            text = rest + read
            end = text.rfind(_PAGE_MARK)
            end = end if end > 0 else max(len(text) - _LONGEST_PAGE, 0)
            yield text, end
            rest = text[end:]
        yield rest + b"\n", len(rest) + 1


def _blocks(file: File, scales: _Scales, with_others: bool) -> Iterator[Blocks]:
    n_damaged, header_bytes = 0, max(file.head.find(_PAGE_MARK), 0)
    for text, end in _batches(file):
        content = np.frombuffer(text, np.uint8)
        starts, times, degrees = _pages(content, end)
        between = np.append(starts, end) - np.append(header_bytes, starts + _PAGE_DIGITS)
        lost = np.ceil((between - _LONGEST_PAGE_HEAD) / _PAGE_BYTES).clip(0)
        lost[-1] = max(lost[-1], bool(text[end - between[-1] : end].strip(b"\r\n \0\x1a")))
        n_damaged, header_bytes = n_damaged + int(lost.sum()), max(header_bytes - end, 0)
        if not starts.size:
            continue
        digits, start_s = _at(content, starts, _PAGE_DIGITS), _clock_s(content, times)
        is_sound = _is_hexadecimal(digits) & np.isfinite(start_s)
        n_damaged += int(np.sum(~is_sound))
        blocks = Blocks(
            start_s,
            np.full(start_s.size, _PAGE_SAMPLES),
            _samples(digits, scales, with_others),
            {"temperature": _degrees(content, degrees)} if with_others else {},
        )
        yield blocks.select(is_sound)
    warn_of_damage(n_damaged, "page")


def _at(content: Bytes, starts: Indices, width: int) -> Bytes:
    """The bytes from each of these places, one a row."""
    return np.asarray(sliding_window_view(content, width)[np.minimum(starts, content.size - width)])


def _pages(content: Bytes, end: int) -> tuple[Indices, Indices, Indices]:
    """Where each whole page's samples, time and temperature begin. A lost temperature is -1."""
    breaks = np.flatnonzero(content[:end] <= ord("\r"))
    lines, lengths = breaks[:-1] + 1, np.diff(breaks) - 1
    starts = lines[lengths == _PAGE_DIGITS]
    if not starts.size:
        return starts, starts, starts

    def above(label: bytes) -> Indices:
        begun = lines[content[lines] == label[0]]
        begun = begun[_at(content, begun, len(label)).view(f"S{len(label)}")[:, 0] == label]
        nearest = np.append(-_LONGEST_PAGE_HEAD, begun)[np.searchsorted(begun, starts)]
        return np.where(starts - nearest < _LONGEST_PAGE_HEAD, nearest + len(label), -1)

    times, degrees = above(_TIME), above(_TEMPERATURE)
    return starts[times >= 0], times[times >= 0], degrees[times >= 0]


def _clock_s(content: Bytes, at: Indices) -> Floats:
    figures = _at(content, at, _TIME_FORM.size) - _TIME_FORM
    is_usual = (figures <= 9 * (ord("0") == _TIME_FORM)).all(axis=1)
    spans = ((0, 4), (5, 7), (8, 10), (11, 13), (14, 16), (17, 19), (20, 23))
    fields = np.array([figures[:, a:b] @ 10 ** np.arange(b - a)[::-1] for a, b in spans])
    for page in np.flatnonzero(~is_usual):
        found = _ANY_TIME.match(content[at[page] : at[page] + 40].tobytes())
        fields[:, page] = [int(each) for each in found.groups()] if found else 0
    return np.asarray(seconds_since_1970(*fields[:6]) + fields[6] / 1000)


def _degrees(content: Bytes, at: Indices) -> Floats:
    texts, places = np.unique(_at(content, at, 8).view("S8")[:, 0], return_inverse=True)
    degrees = np.array([_number(re.split(rb"[\r\n]", text)[0]) for text in texts])[places]
    lowest, highest = _PLAUSIBLE_DEGREES
    return np.where((at >= 0) & (degrees >= lowest) & (degrees <= highest), degrees, np.nan)


def _is_hexadecimal(digits: Bytes) -> NDArray[np.bool_]:
    is_digit = digits - ord("0") < 10
    is_digit |= (digits | 32) - ord("a") < 6
    return np.asarray(is_digit.all(axis=1))


def _samples(digits: Bytes, scales: _Scales, with_light: bool) -> Samples:
    """Each sample is four numbers of three digits: x, y, z, and light above two other bits."""
    values = np.zeros(digits.size + 1, np.uint8)
    # Only the low four bits are used below. Those of "A" (0x41) are 1, so adding 9 makes them 10.
    past_nine = (digits > ord("9")).view(np.uint8) * np.uint8(9)
    np.add(digits, past_nine, out=values[:-1].reshape(digits.shape))
    n_rows = 4 if with_light and scales.lux is not None else 3
    samples = np.empty((n_rows, digits.size // 12), np.float32)
    for row, channel in enumerate(samples):
        word = np.ndarray(channel.size, "<u4", values.data, 3 * row, (12,)).copy()
        # One product moves the three digits side by side to the top of the word.
        word &= 0x0F0F0F
        word *= (1 << 28) + (1 << 16) + (1 << 4)
        if row < 3:
            channel[:] = word.view(np.int32) >> 20
            channel *= float(100 / scales.gain[row])
            channel -= float(scales.offset[row] / scales.gain[row])
        elif scales.lux is not None:
            scales.lux.take(word >> 22, out=channel, mode="clip")
    return samples


FORMAT = Format(
    name="GENEActiv .bin",
    gives=(*GIVES, "light", "temperature"),
    notes="Timed page by page",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    recognises=lambda file: b"Device Identity" in file.head[:32] or b"\nx gain:" in file.head,
    read=_read,
)
