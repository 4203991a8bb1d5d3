"""ActiGraph's .gt3x: a zip with a log of records, or in the old layout one stream of samples."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleeptransform.acceleration.epochs import USUAL_RANGE_G
from sleeptransform.acceleration.pieces import Samples
from sleeptransform.errors import DataError, collect_problems, warn
from sleeptransform.io.formats.core.cut_zip import open_unchecked, stated_checksum
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.raw.clock import DeviceClock, stated_offset_s
from sleeptransform.io.formats.wearable.raw.damage import Batches
from sleeptransform.io.formats.wearable.raw.grid import MAX_SPAN_DAYS, Blocks
from sleeptransform.io.formats.wearable.raw.gt3x_log import (
    Bytes,
    IdleTimes,
    Records,
    Settings,
    records_in,
    settings_in,
)
from sleeptransform.io.formats.wearable.raw.recording import (
    GIVES,
    UNITS,
    Source,
    check_gzip,
    read_raw,
    warn_of_damage,
)
from sleeptransform.io.options import Recording
from sleeptransform.io.text.decoding import as_damage, check_size
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import DAY_S

_LOG, _OLD_STREAM = "log.bin", "activity.bin"
_PACKED, _WORDS = 0, 26  # Kinds of record
_SCALES = {"NEO": 341, "CLE": 341, "MRA": 341, "MOS": 256, "TAS": 256}  # By serial number
_TICKS_PER_S, _TICKS_TO_1970_S = 10**7, 62_135_596_800
_HEAD_BYTES = 2**16
_BATCH_BYTES = 9 * 2**17  # Two packed samples take nine bytes.
_FASTEST_HZ = 1024
_TURNED_FIRMWARE = "1.6.0"


class _Info(NamedTuple):
    """What is needed of info.txt. The wearer's name, also in there, is never kept."""

    hz: int
    start_s: float
    scale: float
    range_g: float
    family: str
    is_turned: bool  # One firmware stores the axes turned by a quarter.
    utc_offset_s: float | None


def _read(file: File) -> Recording:
    check_gzip(file)
    with file.archive() as archive:
        check_size(sum(each.file_size for each in archive.infolist()), file.most_unpacked)
        log_head = next(_log(archive), b"") if _LOG in file.members else b""
        info = _info(_beginning(archive, "info.txt"), settings_in(log_head[:_HEAD_BYTES]))
        if re.search(rb'(?i)"isCalibrated"\s*:\s*false', _beginning(archive, "calibration.json")):
            raise DataError(
                "The samples lack the maker's calibration, as in some of CentrePoint's files. "
                "Export them as raw CSV."
            )
        idle_s: list[tuple[float, float]] = []
        if _LOG in file.members:
            blocks = partial(_logged_blocks, archive, info, idle_s)
            light = {}
        else:
            blocks = partial(_streamed_blocks, archive, info)
            light = _old_light(archive, info, file)
        source = Source(
            blocks=blocks,
            nominal_hz=info.hz,
            range_g=info.range_g,
            idle_s=idle_s,
            signals=light,
            clock=_clock(info, log_head),
        )
        return read_raw(source, file.options)


def _beginning(archive: zipfile.ZipFile, name: str) -> bytes:
    if name not in archive.namelist():
        return b""
    with as_damage("zip file"), archive.open(name) as stream:
        return stream.read(_HEAD_BYTES)


def _info(content: bytes, logged: Settings) -> _Info:
    """Read info.txt. A zip that is cut short has lost it, so the log's settings fill in."""
    pairs = (line.partition(":") for line in content.decode("utf-8-sig", "replace").splitlines())
    stated = {key.strip().casefold(): value.strip() for key, _, value in pairs}

    def number(key: str) -> float:
        text = stated.get(key, "").replace(",", ".")
        return float(text) if re.fullmatch(r"[0-9]{1,20}(\.[0-9]*)?", text) else 0

    family = stated.get("serial number", "")[:3].upper()
    hz = float(number("sample rate") or logged.hz)
    scale = number("acceleration scale") or logged.scale or _SCALES.get(family, 0)
    if not stated and not (hz and scale and logged.firmware != _TURNED_FIRMWARE):
        raise DataError(
            "The zip file is damaged or cut short, and has lost the info.txt that says how to read "
            "the samples. Copy or download it again."
        )
    if not (1 <= hz <= _FASTEST_HZ and hz.is_integer() and 16 <= scale <= 2**15):
        raise DataError(
            "Its info.txt gives no usable sample rate or scale. Download the file again, or export "
            "it as raw CSV."
        )
    ticks = number("start date")
    return _Info(
        hz=int(hz),
        start_s=round(ticks / _TICKS_PER_S - _TICKS_TO_1970_S, 3) if ticks else logged.start_s,
        scale=scale,
        range_g=max(number("acceleration max") or (6 if scale == 341 else USUAL_RANGE_G), 2),
        family=family,
        is_turned=family == "MOS" and stated.get("firmware", logged.firmware) == _TURNED_FIRMWARE,
        utc_offset_s=stated_offset_s(stated.get("timezone")),
    )


def _clock(info: _Info, log_head: bytes) -> DeviceClock:
    """The log says if the clock is in UTC. Then the wearer's own offset comes first."""
    is_utc = re.search(rb'"UsedUtc"\s*:\s*"?[tT]rue', log_head) is not None
    logged = [_logged_offset_s(log_head, each) for each in (b"SubjectTimeLog", b"LocalTimeLog")]
    offsets_s = [*logged, info.utc_offset_s] if is_utc else [info.utc_offset_s, logged[1]]
    return DeviceClock(next((each for each in offsets_s if each is not None), None), is_utc)


def _logged_offset_s(log_head: bytes, kind: bytes) -> float | None:
    """The UtcOffset in the JSON of the first metadata record of this kind."""
    at = log_head.find(b'"%s"' % kind)
    if at < 0:
        return None
    record = log_head[max(log_head.rfind(b"{", 0, at), 0) : log_head.find(b"}", at)]
    found = re.search(rb'"UtcOffset"\s*:\s*"([-+\d:]+)"', record)
    return stated_offset_s(found[1].decode()) if found else None


def _log(archive: zipfile.ZipFile) -> Iterator[bytes]:
    with open_unchecked(archive, _LOG) as stream:
        yield from Batches(stream, _BATCH_BYTES, ends=(zlib.error, EOFError))


def _old_stream(archive: zipfile.ZipFile) -> Iterator[bytes]:
    """The old layout's samples, whose only checksum is the zip's.

    A bad byte spoils one sample if the member is stored as it is, and all the rest if it is packed.
    """
    entry, checksum = archive.getinfo(_OLD_STREAM), 0
    with open_unchecked(archive, _OLD_STREAM) as stream:
        while batch := stream.read(_BATCH_BYTES):
            checksum = zlib.crc32(batch, checksum)
            yield batch
    if stated_checksum(entry) in (None, checksum):
        return
    if entry.compress_type != zipfile.ZIP_STORED:
        raise DataError("The zip file is damaged. Copy or download it again.")
    warn(
        "The samples fail their one checksum, so some are damaged. Any that are zeroed are "
        "missing; others may be wrong.",
        kind="checksum_failed",
    )


def _logged_blocks(
    archive: zipfile.ZipFile, info: _Info, idle_s: list[tuple[float, float]], with_others: bool
) -> Iterator[Blocks]:
    plausible_s = (info.start_s - DAY_S, info.start_s + MAX_SPAN_DAYS * DAY_S)
    n_damaged, idle = 0, IdleTimes(idle_s, shortest=info.hz * 9 // 2)
    for records in records_in(_log(archive), plausible_s if info.start_s > 0 else (0, 2**32)):
        if with_others:
            idle.add(records)
        counts = np.select(
            [records.kind == _WORDS, records.kind == _PACKED],
            [records.size // 6, records.size * 2 // 9],
        )
        n_damaged += len(records.losses) + int(np.sum(counts > info.hz))
        rows = np.flatnonzero((counts > 0) & (counts <= info.hz))
        if rows.size:
            samples = _in_g(_stored(records, rows, counts[rows]), info)
            yield Blocks(records.time_s[rows].astype(float), counts[rows], samples)
    warn_of_damage(n_damaged, "section")


def _stored(
    records: Records, rows: NDArray[np.intp], counts: NDArray[np.intp]
) -> NDArray[np.int16]:
    """The samples of these records, one a row. Those of one kind and size are decoded together."""
    shapes = records.size[rows] * 2 + (records.kind[rows] == _PACKED)
    parts = {}
    for shape in np.unique(shapes).tolist():
        size, is_packed = divmod(shape, 2)
        size = size if is_packed else size // 6 * 6
        payloads = records.payloads(rows[shapes == shape], size)
        parts[shape] = _unpacked(payloads) if is_packed else payloads.view("<i2").reshape(-1, 3)
    if len(parts) == 1:
        return parts.popitem()[1]
    stored, shape_of_sample = np.empty((counts.sum(), 3), np.int16), np.repeat(shapes, counts)
    for shape, part in parts.items():
        stored[shape_of_sample == shape] = part
    return stored


def _unpacked(payloads: Bytes) -> NDArray[np.int16]:
    """Rows of 12-bit values in the order y, x, z, as samples of x, y, z."""
    n_rows, n_samples = len(payloads), payloads.shape[1] * 2 // 9
    pairs = np.zeros((n_rows, 9 * -(-n_samples // 2)), np.uint8)
    pairs[:, : payloads.shape[1]] = payloads[:, : pairs.shape[1]]
    axes = np.empty((3, pairs.size // 9, 2), np.int16)
    for place in range(6):
        word = np.ndarray(pairs.size // 9, ">i2", pairs.data, place * 3 // 2, (9,)).astype(np.int16)
        axes[(1, 0, 2)[place % 3], :, place // 3] = (word << 4 if place % 2 else word) >> 4
    return axes.reshape(3, n_rows, -1)[..., :n_samples].reshape(3, -1).T


def _in_g(stored: NDArray[np.int16], info: _Info) -> Samples:
    axes = np.empty(stored.shape[::-1], np.float32)
    for axis, values in zip(axes, stored.T, strict=True):
        axis[:] = values
    axes /= info.scale
    return np.stack([axes[1], -axes[0], axes[2]]) if info.is_turned else axes


def _streamed_blocks(archive: zipfile.ZipFile, info: _Info, with_others: bool) -> Iterator[Blocks]:
    if not info.start_s > 0:
        raise DataError("Its info.txt gives no start. Download the file again.")
    n_before = 0
    for batch in _old_stream(archive):
        if len(batch) * 2 >= 9:
            samples = _in_g(_unpacked(np.frombuffer(batch, np.uint8)[None]), info)
            start_s = info.start_s + n_before / info.hz
            yield Blocks(np.array([start_s]), np.array(samples.shape[1:]), samples)
            n_before += samples.shape[1]


def _old_light(archive: zipfile.ZipFile, info: _Info, file: File) -> dict[str, Signal]:
    if "lux.bin" not in file.members or not info.start_s > 0:
        return {}
    try:
        check_size(archive.getinfo("lux.bin").file_size, 2 * MAX_SPAN_DAYS * DAY_S)
        with as_damage("zip file"):
            content = archive.read("lux.bin")
    except DataError:
        warn("Its lux.bin is damaged, so light is left out.", kind="light_damaged")
        return {}
    stored = np.frombuffer(content, "<u2", len(content) // 2)
    factor, brightest = (3.25, 6000) if info.family == "MRA" else (1.25, 2500)
    lux = np.where((stored < 20) | (stored == 0xFFFF), 0, np.minimum(stored * factor, brightest))
    if not lux.size:
        return {}
    with collect_problems():  # The axes give the same warnings.
        start = DeviceClock(info.utc_offset_s).time_at(info.start_s, file.options)
    return {"light": Signal(lux, step_s=1, start=start, unit=UNITS["light"])}


FORMAT = Format(
    name="ActiGraph .gt3x",
    gives=(*GIVES, "idle", "light"),
    notes="Both layouts; `light` from the old one only. The axes are missing in idle sleep",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    recognises=lambda file: _LOG in file.members or _OLD_STREAM in file.members,
    read=_read,
    suffixes=(".gt3x",),
)
