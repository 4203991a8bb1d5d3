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
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.wearable.raw.calendar import seconds_since_1970
from sleeptransform.io.formats.wearable.raw.grid import Blocks
from sleeptransform.io.formats.wearable.raw.recording import (
    GIVES,
    Source,
    check_gzip,
    read_raw,
    warn_of_damage,
)
from sleeptransform.io.options import Recording
from sleeptransform.recordings.bouts import Floats

_PAGE_SAMPLES = 300
_PAGE_DIGITS = 12 * _PAGE_SAMPLES
_BATCH_BYTES = 2**20
_PAGE_MARK = b"Recorded Data"
_LONGEST_PAGE = 2 * _PAGE_DIGITS
_PAGE_HEAD = re.compile(
    rb"Page Time: *(\d{4}-\d\d?-\d\d? \d\d?:\d\d?:\d\d?[:.]\d{1,3})[ \0]*[\r\n].{0,80}?"
    rb"Temperature: *([^\r\n]*).{0,200}?Frequency:[^\r\n]*[\r\n]+",
    re.DOTALL,
)
_SPACED = bytes.maketrans(b"-:.", b"   ")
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
    source = Source(
        blocks=partial(_blocks, file, scales),
        # Every page repeats the rate, so one damaged line does not decide it.
        nominal_hz=max(rates, key=rates.count, default=np.nan),
        channels=() if scales.lux is None else ("light",),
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
        warn("The header does not say how light is scaled, so light is left out.")
        return _Scales(gain, offset, None)
    level = np.arange(1024)
    if first("Device Model") >= 1.2:  # It stores bright light in coarser steps.
        level = np.choose(
            level >> 8, [level, 2 * (level - 128), 4 * (level - 320), 16 * (level - 656)]
        )
    return _Scales(gain, offset, (level * first("Lux") / first("Volts")).astype(np.float32))


def _batches(file: File) -> Iterator[tuple[bytes, int]]:
    """Text, and how much of it is whole pages. The rest comes again in the next."""
    with file.open() as stream:
        rest = b""
        while read := stream.read(_BATCH_BYTES):
            text = rest + read
            end = text.rfind(_PAGE_MARK, -_LONGEST_PAGE)
            end = end if end >= 0 else max(len(text) - _LONGEST_PAGE, 0)
            yield text, end
            rest = text[end:]
        yield rest + b"\n", len(rest) + 1


def _blocks(file: File, scales: _Scales, with_others: bool) -> Iterator[Blocks]:
    n_damaged, is_first = 0, True
    for text, end in _batches(file):
        at = max(text.find(_PAGE_MARK, 0, end), 0) if is_first else 0
        if is_first and not text.startswith(_PAGE_MARK, at, end):
            continue
        is_first = False
        times, degrees, starts, n_lost = _pages(text, at, end)
        n_damaged += n_lost
        if not starts:
            continue
        digits = sliding_window_view(np.frombuffer(text, np.uint8), _PAGE_DIGITS)[starts]
        start_s = _clock_s(times)
        is_sound = _is_hexadecimal(digits) & np.isfinite(start_s)
        n_damaged += int(np.sum(~is_sound))
        blocks = Blocks(
            start_s,
            np.full(start_s.size, _PAGE_SAMPLES),
            _samples(digits, scales, with_others),
            {"temperature": _degrees(degrees)} if with_others else {},
        )
        yield blocks.select(is_sound)
    warn_of_damage(n_damaged, "page")


def _pages(text: bytes, at: int, end: int) -> tuple[list[bytes], list[bytes], list[int], int]:
    """The time, temperature and first digit of each whole page, and how many others there are."""
    times, degrees, starts, n_lost = [], [], [], 0
    while head := _PAGE_HEAD.search(text, at, end):
        n_lost += (head.start() - at + _PAGE_DIGITS // 2) // _PAGE_DIGITS
        at = head.end()
        if at + _PAGE_DIGITS < end and text[at + _PAGE_DIGITS] in b"\r\n \0":
            times.append(head[1])
            degrees.append(head[2])
            starts.append(at)
            at += _PAGE_DIGITS
        else:
            n_lost += 1
            following = text.find(_PAGE_MARK, at, end)
            at = end if following < 0 else following
    if text[at:end].strip(b"\r\n \0\x1a"):
        n_lost += max((end - at) // _PAGE_DIGITS, 1)
    return times, degrees, starts, n_lost


def _clock_s(times: list[bytes]) -> Floats:
    fields = np.fromstring(b" ".join(times).translate(_SPACED), np.int64, sep=" ").reshape(-1, 7).T
    return np.asarray(seconds_since_1970(*fields[:6]) + fields[6] / 1000)


def _degrees(texts: list[bytes]) -> Floats:
    known = {text: _number(text) for text in set(texts)}
    degrees, (lowest, highest) = np.array([known[text] for text in texts]), _PLAUSIBLE_DEGREES
    return np.where((degrees >= lowest) & (degrees <= highest), degrees, np.nan)


def _is_hexadecimal(digits: NDArray[np.uint8]) -> NDArray[np.bool_]:
    is_digit = digits - ord("0") < 10
    is_digit |= (digits | 32) - ord("a") < 6
    return np.asarray(is_digit.all(axis=1))


def _samples(digits: NDArray[np.uint8], scales: _Scales, with_light: bool) -> Samples:
    """Each sample is four numbers of three digits: x, y, z, and light above two other bits."""
    values = np.zeros(digits.size + 1, np.uint8)
    np.add(digits & 15, (digits >> 6) * 9, out=values[:-1].reshape(digits.shape))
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
