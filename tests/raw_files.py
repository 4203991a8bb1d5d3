"""A simulated wrist with known faults, and writers of the raw formats from their descriptions."""

import zipfile
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

START = pd.Timestamp("2025-03-10 15:00")
START_S = int(START.timestamp())
EPOCHS_PER_H = 720


@dataclass(frozen=True)
class Wrist:
    """Asleep from 23:00 to 07:00 but for 20 min from 03:00, and on a table in the hours ``off``."""

    hours: float
    hz: float = 100
    off: tuple = ()
    gain: tuple = (1.03, 0.97, 1.02)
    offset: tuple = (0.04, -0.03, 0.02)
    noise_g: float = 0.004

    @cached_property
    def hour(self):
        return np.arange(round(self.hours * EPOCHS_PER_H)) / EPOCHS_PER_H

    @cached_property
    def worn(self):
        on_table = [(self.hour >= begin) & (self.hour < end) for begin, end in self.off]
        return ~np.any([np.zeros(self.hour.size, bool), *on_table], axis=0)

    @cached_property
    def asleep(self):
        clock = (self.hour + START.hour) % 24
        return ((clock >= 23) | (clock < 7)) & ~((clock >= 3) & (clock < 3 + 1 / 3)) & self.worn

    @cached_property
    def _postures(self):
        rng = np.random.default_rng(0)
        moving = self.worn & ~self.asleep
        turns = self.asleep & (np.arange(self.hour.size) % 240 == 0)
        changes = moving | turns | np.diff(self.worn, prepend=True)
        gravity = rng.normal(size=(3, changes.sum() + 1))
        gravity /= np.linalg.norm(gravity, axis=0)
        swing = np.where(moving | turns, rng.gamma(2, 0.06, moving.size) + 0.04, 0)
        return gravity[:, np.cumsum(changes)].astype("f4"), swing.astype("f4")

    def hours_of_samples(self, per=600):
        """Some true and measured samples at a time, in a multiple of ``per``, and their epochs."""
        rng, (gravity, swing) = np.random.default_rng(1), self._postures
        gain, offset = (np.array(each, "f4")[:, None] for each in (self.gain, self.offset))
        n_samples = int(self.hours * 3600 * self.hz) // per * per
        for first in range(0, n_samples, 200 * per):
            time_s = np.arange(first, min(first + 200 * per, n_samples)) / self.hz
            epoch = (time_s / 5 + 1e-9).astype(int)
            beat = np.sin((time_s * 1.7 % 1 * 2 * np.pi).astype("f4"))
            true = gravity[:, epoch] * (1 + swing[epoch] * beat)
            true += self.noise_g * rng.standard_normal(true.shape, "f4")
            yield true, true * gain + offset, epoch

    def measured(self, per=600):
        return (measured for _, measured, _ in self.hours_of_samples(per))

    def true_enmo_mg(self):
        sums, counts = np.zeros((2, self.hour.size))
        for true, _, epoch in self.hours_of_samples():
            excess = np.maximum(np.linalg.norm(true, axis=0) - 1, 0)
            sums += np.bincount(epoch, excess, sums.size)
            counts += np.bincount(epoch, minlength=sums.size)
        return np.where(self.worn & (counts > 0), 1000 * sums / np.maximum(counts, 1), np.nan)


def cwa_blocks(axes, first=0, *, hz=100.0, layout=0x30, times_s=None):
    """Blocks of a device that is set to 100 Hz and runs at ``hz``, one a row."""
    per = {0x30: 120, 0x32: 80, 0x62: 40}[layout]
    values = np.rint(axes.T * 256).astype(np.int32).reshape(-1, per, 3)
    number = first // per + np.arange(len(values))
    if layout == 0x30:
        exponent = np.maximum(np.frexp(np.abs(values).max(axis=2))[1] - 9, 0)
        x, y, z = np.moveaxis(values >> exponent[..., None] & 1023, 2, 0).astype("<u4")
        body = x | y << 10 | z << 20 | exponent.astype("<u4") << 30
    else:
        gyroscope = [np.full_like(values, 77)] if layout == 0x62 else []
        body = np.concatenate([*gyroscope, values * 8], axis=2).astype("<i2")
    exact_s = number * per / hz if times_s is None else times_s
    ticks = np.rint(exact_s * 32768).astype(np.int64)
    at = pd.to_datetime(START_S + ticks // 32768, unit="s")
    parts = (at.year - 2000, at.month, at.day, at.hour, at.minute, at.second)
    time = sum(np.int64(p) << s for p, s in zip(parts, (26, 22, 17, 12, 6, 0), strict=True))
    words = np.zeros((len(values), 256), "<u2")
    words[:, :2] = np.frombuffer(b"AX\xfc\x01", "<u2")
    words[:, 2] = 0x8000 | ticks % 32768
    words[:, 5], words[:, 6] = number & 0xFFFF, number >> 16
    words[:, 7], words[:, 8] = time & 0xFFFF, time >> 16
    words[:, 9], words[:, 10] = 0 if layout == 0x30 else 3 << 13, 256 + number // 500 % 8
    words[:, 12], words[:, 14] = layout << 8 | 0x4A, per
    words[:, 13] = -(ticks % 32768 * 100 // 32768)
    words[:, 15:255] = np.ascontiguousarray(body).reshape(len(values), -1).view("<u2")
    words[:, 255] = -words.sum(axis=1, dtype=np.int64)
    return words.view("u1")


CWA_HEADER = (b"MD\xfc\x03".ljust(64, b"\0") + b"_sc=Simulated+Name").ljust(1024, b" ")


def cwa(pieces, **settings):
    yield CWA_HEADER
    first = 0
    for axes in pieces:
        yield cwa_blocks(axes, first, **settings).tobytes()
        first += axes.shape[1]


GENEACTIV_HEADER = """Device Identity
Device Unique Serial Code:000001
Device Type:GENEActiv
Device Model:{model}
Device Firmware Version:Simulated
Calibration Date:2024-01-01 00:00:00:000

Device Capabilities
Accelerometer Range:-8 to 8
Accelerometer Resolution:0.0039
Accelerometer Units:g
Light Meter Range:0 to 5000
Light Meter Resolution:5
Light Meter Units:lux
Temperature Sensor Range:0 to 70
Temperature Sensor Resolution:0.1
Temperature Sensor Units:deg. C

Configuration Info
Measurement Frequency:{hz:g} Hz
Measurement Period:168 Hours
Start Time:0000-00-00 00:00:00:000
Time Zone:GMT +00:00

Trial Info
Study Centre:
Study Code:
Investigator ID:
Exercise Type:
Config Operator ID:
Config Time:2025-03-10 10:00:00:000
Config Notes:
Extract Operator ID:
Extract Time:2025-06-10 10:00:00:000
Extract Notes:

Subject Info
Device Location Code:
Subject Code:Simulated Name
Date of Birth:1931-02-03
Sex:
Height:
Weight:
Handedness Code:
Subject Notes:

Calibration Data
x gain:25600
x offset:400
y gain:25600
y offset:-800
z gain:25600
z offset:0
Volts:100
Lux:200

Memory Status
Number of Pages:{n_pages}

"""
_PAGE = """Recorded Data
Device Unique Serial Code:000001
Sequence Number:{}
Page Time:{}
Unassigned:
Temperature:{}
Battery voltage:4.1000
Device Status:Recording
Measurement Frequency:{:.1f}
"""


def geneactiv(pieces, *, hz=100, times_s=None, model="1.1", light=50, n_pages=1, newline="\r\n"):
    """The header, and then each page."""
    yield (
        GENEACTIV_HEADER.format(hz=hz, model=model, n_pages=n_pages).replace("\n", newline).encode()
    )
    number = 0
    for axes in pieces:
        x, y, z = np.rint(axes * 256 + [[4], [-8], [0]]).astype(np.int64) & 4095
        words = (x << 36 | y << 24 | z << 12 | light << 2).astype(">u8")
        for page in np.ascontiguousarray(words.view("u1").reshape(-1, 300, 8)[..., 2:]):
            time_s = number * 300 / hz if times_s is None else times_s[number]
            at = np.datetime64(START_S * 1000 + round(time_s * 1000), "ms")
            time = str(at).replace("T", " ").replace(".", ":")
            text = (
                _PAGE.format(number, time, 25 + number // 200 % 4, hz)
                + page.tobytes().hex().upper()
            )
            yield f"{text}\n".replace("\n", newline).encode()
            number += 1


def gt3x_records(kind, times_s, payloads):
    """Records of one kind and size, one a row."""
    payloads = np.atleast_2d(np.asarray(payloads, "u1"))
    head = np.zeros(len(payloads), "u1,u1,<u4,<u2")
    head["f0"], head["f1"], head["f3"] = 0x1E, kind, payloads.shape[1]
    head["f2"] = START_S + np.asarray(times_s)
    records = np.hstack([head.view("u1").reshape(-1, 8), payloads])
    return np.column_stack([records, ~np.bitwise_xor.reduce(records, axis=1)])


def twelve_bits(axes):
    values = np.rint(axes[[1, 0, 2]].T.ravel() * 256).astype(">i2")
    return np.packbits(np.unpackbits(values.view("u1")).reshape(-1, 16)[:, 4:])


def gt3x_seconds(axes, first_s=0, *, hz=100, packed=False):
    if packed:
        payloads = twelve_bits(axes).reshape(-1, hz * 9 // 2)
    else:
        payloads = np.rint(axes.T * 256).astype("<i2", order="C").reshape(-1, 3 * hz).view("u1")
    return gt3x_records(0 if packed else 26, first_s + np.arange(len(payloads)), payloads)


def gt3x_log(pieces, *, hz=100, packed=False):
    yield gt3x_records(6, 0, list(b'{"SubjectName":"Simulated Name"}')).tobytes()
    first_s = 0
    for axes in pieces:
        for minute in np.array_split(gt3x_seconds(axes, first_s, hz=hz, packed=packed), 20):
            yield minute.tobytes() + gt3x_records(2, first_s, [0, 16]).tobytes()
            first_s += len(minute)


def write_gt3x(target, members, *, hz=100, compression=zipfile.ZIP_STORED, **stated):
    """``members`` has the pieces of each member's content, by name."""
    info = {
        "Serial Number": "TAS0000000001",
        "Firmware": "1.7.2",
        "Sample Rate": hz,
        "Start Date": (START_S + 62_135_596_800) * 10**7,
        "Acceleration Scale": "256.0",
        "Subject Name": "Simulated Name",
    } | {key.replace("_", " "): value for key, value in stated.items()}
    with zipfile.ZipFile(target, "w", compression, compresslevel=1) as archive:
        for name, pieces in members.items():
            with archive.open(name, "w", force_zip64=True) as member:
                for piece in pieces:
                    member.write(piece)
        archive.writestr("info.txt", "".join(f"{key}: {value}\r\n" for key, value in info.items()))
    return target


def write_wrist(wrist, path, *, packed=True):
    """The wrist's file in the format that the ending names."""
    if path.suffix == ".gt3x":
        hz = int(wrist.hz)
        return write_gt3x(
            path, {"log.bin": gt3x_log(wrist.measured(), hz=hz, packed=packed)}, hz=hz
        )
    if path.suffix == ".cwa":
        pieces = cwa(wrist.measured(), hz=wrist.hz)
    else:
        pieces = geneactiv(wrist.measured(), hz=wrist.hz, n_pages=int(wrist.hours * 12 * wrist.hz))
    with path.open("wb") as file:
        file.writelines(pieces)
    return path
