"""The data records of an EDF or BDF file: samples, annotations, and when each record begins.

No library does this here. pyedflib refuses many real files, and in refusing one it closes another
that the caller has open, which then reads as zeros. The tests compare the values with its own.
"""

import re
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.edf.layout import Channel, Layout
from sleeptransform.io.text.decoding import check_size, encoding_of
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.limits import MAX_EPOCHS, check_samples

# An annotation is +onset, then perhaps byte 21 and a duration, then texts that end in byte 20.
_TIMING = rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14"
_WITH_TEXT = re.compile(_TIMING + rb"\x14?([^\x00\x14][^\x00]*)")
_RECORD_TIME = re.compile(_TIMING + rb"\x14")
_MAX_ANNOTATION_BYTES = 2**28
_BYTES_AT_ONCE = 2**18
_SMALL_RECORD_BYTES = 2**12  # Of larger records, only the channel's own bytes are read.


class Annotations(NamedTuple):
    onset_s: Floats
    duration_s: Floats
    labels: list[str]


def read_samples(stream: IO[bytes], layout: Layout, channel: Channel) -> NDArray[np.int32]:
    """One channel's digital values."""
    check_samples(channel.n_samples * layout.n_records)
    stored = _bytes_of(stream, layout, channel).reshape(-1, layout.sample_bytes)
    values = stored[:, -1].view(np.int8).astype(np.int32)
    for at in reversed(range(layout.sample_bytes - 1)):
        values <<= 8
        values |= stored[:, at]
    return values


def read_annotations(stream: IO[bytes], layout: Layout) -> tuple[Floats, Annotations]:
    """When each record begins, and all annotations, in seconds from the header's start."""
    channels = [each for each in layout.channels if each.is_annotation and each.n_samples]
    n_bytes = layout.n_records * layout.sample_bytes * sum(each.n_samples for each in channels)
    check_size(n_bytes, _MAX_ANNOTATION_BYTES)
    end = np.zeros((layout.n_records if channels else 0, 1), np.uint8)
    parts = [part for each in channels for part in (_bytes_of(stream, layout, each), end)]
    records = np.concatenate(parts or [end], axis=1)
    content = records.tobytes()
    if content.count(b"\x14") > MAX_EPOCHS + 2 * layout.n_records:
        raise DataError("The EDF's annotations are past the limit. Split the recording.")
    stamps = (_RECORD_TIME.match(content, at) for at in range(0, len(content), records.shape[1]))
    times_s = np.array([float(stamp[1]) if stamp else np.nan for stamp in stamps])
    return times_s, _annotations(_WITH_TEXT.findall(content))


def _annotations(lists: list[tuple[bytes, bytes, bytes]]) -> Annotations:
    """Each list is an onset, a duration and one or more texts."""
    onsets, durations, texts = zip(*lists, strict=True) if lists else ((), (), ())
    onset_s = np.array(list(map(float, onsets)))
    duration_s = np.array([float(each) if each.strip(b".") else 0.0 for each in durations])
    distinct = list(dict.fromkeys(texts))
    all_text = b"\n".join(distinct)
    encoding = "utf-8" if all_text.isascii() else encoding_of(all_text)
    labels = {each: _labels(each, encoding) for each in distinct}
    if encoding != "utf-8":
        warn(
            "Flawed EDF: an annotation is not in UTF-8, and is read as Latin-1 or the like.",
            kind="edf_annotation_encoding",
        )
    if any(len(each) != 1 for each in labels.values()):
        counts = [len(labels[each]) for each in texts]
        onset_s, duration_s = np.repeat(onset_s, counts), np.repeat(duration_s, counts)
    return Annotations(onset_s, duration_s, [label for each in texts for label in labels[each]])


def _labels(texts: bytes, encoding: str) -> list[str]:
    try:
        decoded = texts.decode()
    except UnicodeError:
        decoded = texts.decode("latin-1" if encoding == "utf-8" else encoding, "replace")
    return [each.strip() for each in decoded.split("\x14") if each]


def _bytes_of(stream: IO[bytes], layout: Layout, channel: Channel) -> NDArray[np.uint8]:
    """A row of one channel's bytes for each record. No other channel is held."""
    width, size = channel.n_samples * layout.sample_bytes, layout.record_bytes
    if size > _SMALL_RECORD_BYTES:
        content = bytearray()
        for record in range(layout.n_records):
            stream.seek(layout.header_bytes + record * size + channel.offset)
            content += stream.read(width)
        return np.frombuffer(content, np.uint8).reshape(layout.n_records, width)
    stream.seek(layout.header_bytes)
    rows, step = np.empty((layout.n_records, width), np.uint8), _BYTES_AT_ONCE // size
    for first in range(0, layout.n_records, step):
        part = rows[first : first + step]
        records = np.frombuffer(stream.read(len(part) * size), np.uint8).reshape(-1, size)
        part[:] = records[:, channel.offset : channel.offset + width]
    return rows
