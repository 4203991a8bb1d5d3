"""The header of an EDF or BDF file, read as far as it can be trusted, and its flaws."""

import datetime as dt
import io
import re
from itertools import accumulate
from typing import IO, NamedTuple

import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.recordings.clock import UNDATED

_BLOCK = 256
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_STARTDATE = re.compile(r"Startdate (?:X|(\d\d?)-([A-Za-z]{3})-((?:19|20|21)\d\d))")
_DOTTED = re.compile(r"\d\d\.\d\d\.(\d\d|yy)\d\d\.\d\d\.\d\d")
_DIGITS = re.compile(r"[0-9]+")
_ANONYMOUS = dt.date(1985, 1, 1)
# Where each field of the signals begins, in widths of one signal, and how wide it is.
_LABEL, _UNIT, _SAMPLES = (0, 16), (96, 8), (216, 8)
_LIMITS = ((104, 8), (112, 8), (120, 8), (128, 8))


class Channel(NamedTuple):
    """``limits`` are the physical and the digital ones, as written; ``offset`` is in a record."""

    label: str
    unit: str
    limits: tuple[str, ...]
    n_samples: int
    offset: int

    @property
    def is_annotation(self) -> bool:
        return self.label.casefold().endswith("df annotations")


class Layout(NamedTuple):
    """Where everything lies in the file. The patient's details are not kept."""

    start: pd.Timestamp | None
    channels: list[Channel]
    header_bytes: int
    sample_bytes: int
    record_bytes: int
    record_s: float
    n_records: int
    discontinuous: bool
    flaws: list[str]


def read_layout(stream: IO[bytes]) -> Layout:
    size = stream.seek(0, io.SEEK_END)
    header, header_bytes, flaws = _header(stream, size)
    samples = list(map(int, _field(header, *_SAMPLES)))
    sample_bytes = 2 if header[0] == "0" else 3
    record_s, stated = float(header[244:252].replace(",", ".")), int(header[236:244])
    if min(samples) < 0 or not any(samples) or not 0 <= record_s < 1e7:
        raise ValueError("its header gives impossible sizes")
    *offsets, record_bytes = accumulate((n * sample_bytes for n in samples), initial=0)
    n_records, left_over = divmod(size - header_bytes, record_bytes)
    if n_records < 1:
        raise DataError(
            "The EDF holds no whole data record. Export or copy it again.",
            kind="edf_without_records",
        )
    if int(header[184:192]) not in (len(header), header_bytes):
        if left_over or n_records != stated:
            raise ValueError("its header gives impossible sizes")
        flaws.append("the header's size is stated wrongly")
    if left_over and n_records == stated and _is_line_end(stream, header_bytes, left_over):
        flaws.append("a line end follows the header, and is passed over")
        header_bytes, left_over = header_bytes + left_over, 0

    start, start_flaws = _start(header)
    flaws += start_flaws + _count_flaws(stated, n_records, left_over)
    if not header[8:].isascii():
        flaws.append("the header has non-ASCII characters, such as a degree sign in a unit")
    limits = zip(*(_field(header, *each) for each in _LIMITS), strict=True)
    labels, units = (map(_as_written, _field(header, *each)) for each in (_LABEL, _UNIT))
    return Layout(
        start=start,
        channels=list(map(Channel, labels, units, limits, samples, offsets)),
        header_bytes=header_bytes,
        sample_bytes=sample_bytes,
        record_bytes=record_bytes,
        record_s=record_s,
        n_records=min(n_records, stated) if stated > 0 else n_records,
        discontinuous=header[193:197] == "DF+D",
        flaws=flaws,
    )


def _count_flaws(stated: int, n_records: int, left_over: int) -> list[str]:
    """How the stated number of records differs from the number that the file's size gives."""
    if stated == -1:
        return ["the number of data records is not stated, so the file's size gives it"]
    if n_records < stated or left_over:
        return [f"the file is cut short or padded: {n_records} of {stated} records are whole"]
    if n_records > stated > 0:
        return [f"the header states {stated} data records, and the rest are not read"]
    if n_records > stated:
        return [f"the header states {stated} data records, and there are {n_records}"]
    return []


def _header(stream: IO[bytes], size: int) -> tuple[str, int, list[str]]:
    """The header as text, its size in bytes, and its flaws.

    Some programs pad each field to its width in characters and then write UTF-8. A letter such as
    "ö" then takes two bytes, and all that follows it lies one byte too late.
    """
    stream.seek(0)
    content = stream.read(2 * _BLOCK)
    texts = content.decode("latin-1"), content.decode("utf-8", "surrogateescape")
    counts = [int(text[252:256]) for text in texts if _DIGITS.fullmatch(text[252:256].strip())]
    if not any(counts):
        raise ValueError("it lists no signals")
    content += stream.read(2 * _BLOCK * max(counts))
    by_bytes = _cut(content.decode("latin-1"))
    if by_bytes and by_bytes[1:].isascii():
        return by_bytes, len(by_bytes), []
    by_characters = _cut(content.decode("utf-8", "surrogateescape"))
    n_bytes = len(by_characters.encode("utf-8", "surrogateescape"))
    if _fit(by_characters, size - n_bytes) > _fit(by_bytes, size - len(by_bytes)):
        flaw = (
            f"the header has {n_bytes} bytes, not {len(by_characters)}; the data are read after it"
        )
        return by_characters, n_bytes, [flaw]
    if not by_bytes:
        raise ValueError("its header is cut short")
    return by_bytes, len(by_bytes), []


def _cut(text: str) -> str:
    """The header at the beginning of a text; empty if it is not whole."""
    count = text[252:256].strip()
    length = _BLOCK * (int(count) + 1) if _DIGITS.fullmatch(count) else 0
    return text[:length] if _BLOCK < length <= len(text) else ""


def _fit(header: str, data_bytes: int) -> tuple[int, bool]:
    """How many numbers begin where their fields do, and whether the data make whole records."""
    samples = _field(header, *_SAMPLES) if header else [""]
    if not all(map(_DIGITS.fullmatch, samples)):
        return -1, False
    record_bytes = (2 if header[0] == "0" else 3) * sum(map(int, samples))
    n_signals = len(samples)
    firsts = header[_BLOCK + 216 * n_signals : _BLOCK + 224 * n_signals : 8]
    return sum(map(str.isdigit, firsts)), data_bytes % max(record_bytes, 1) == 0


def _field(header: str, offset: int, width: int) -> list[str]:
    n_signals = len(header) // _BLOCK - 1
    starts = range(_BLOCK + offset * n_signals, _BLOCK + (offset + width) * n_signals, width)
    return [header[start : start + width].strip(" \0") for start in starts]


def _as_written(text: str) -> str:
    """Text that was taken for Latin-1 and is UTF-8, or the other way round."""
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return re.sub("[\udc80-\udcff]", lambda found: chr(ord(found[0]) - 0xDC00), text)


def _is_line_end(stream: IO[bytes], at: int, n_bytes: int) -> bool:
    stream.seek(at)
    return n_bytes <= 2 and stream.read(n_bytes) in (b"\n", b"\r\n")


def _start(header: str) -> tuple[pd.Timestamp | None, list[str]]:
    date, time, flaws = header[168:176], header[176:184], []
    try:
        hour, minute, second = map(int, _DIGITS.findall(time))
        clock = dt.time(hour, minute, second)
    except ValueError:
        return None, ["the start time cannot be read, so the recording has no clock"]
    if not _DOTTED.fullmatch(date + time):
        flaws.append("the start date or time has other separators than dots, such as colons")
    startdate = _STARTDATE.match(header, 88, 168)
    full = _full_date(startdate) if startdate and startdate[1] else None
    calendar = _short_date(date, full) or full
    if (startdate and not startdate[1]) or calendar == _ANONYMOUS:
        calendar = UNDATED.date()  # EDF+ writes an anonymised date so.
    elif calendar is None:
        calendar = UNDATED.date()
        flaws.append("the start date cannot be read, so the recording has clock times only")
    elif full and full != calendar:
        flaws.append("the header's two start dates differ, and the one beside the time is used")
    return pd.Timestamp(dt.datetime.combine(calendar, clock)), flaws


def _full_date(written: re.Match[str]) -> dt.date | None:
    try:
        return dt.date(int(written[3]), _MONTHS.index(written[2].upper()) + 1, int(written[1]))
    except ValueError:
        return None


def _short_date(date: str, full: dt.date | None) -> dt.date | None:
    """Two digits stand for 1985 to 2084, unless the full date gives the century."""
    try:
        day, month, year = map(int, _DIGITS.findall(date))
        if full and full.year % 100 == year:
            return dt.date(full.year, month, day)
        return dt.date(year + (1900 if year >= 85 else 2000), month, day) if year < 100 else None
    except ValueError:
        return None
