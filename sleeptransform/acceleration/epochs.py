"""The second pass: ENMO and the arm's angle in epochs of 5 s."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from sleeptransform.acceleration.calibration import Calibration, calibrate
from sleeptransform.acceleration.idle import held, resting_epochs, warn_of_lost_idle_time, with_rest
from sleeptransform.acceleration.non_wear import not_worn, not_worn_by_van_hees
from sleeptransform.acceleration.pieces import (
    EPOCH_S,
    Chunk,
    Piece,
    Samples,
    chunks_of,
    epoch_edges,
    epoch_of,
    pieces_of,
)
from sleeptransform.acceleration.stuck import clipped_blocks, stuck_windows
from sleeptransform.acceleration.windows import WINDOW_S, Windows
from sleeptransform.errors import warn
from sleeptransform.numerics.types import Floats, Mask
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.units import MILLI_G, OF_COLUMN

USUAL_RANGE_G = 8
_TICKS_PER_S = 10  # The rate of the samples under a median, as in GGIR.
_MEDIAN_TICKS = EPOCH_S * _TICKS_PER_S + 1
_HOUR_EPOCHS = 3600 // EPOCH_S


class WearRule(NamedTuple):
    """One way to find the time that cannot be used."""

    not_worn: Callable[[Windows], Mask]
    stuck: Callable[[Windows], Mask]
    calibrates_without_stuck: bool


RULES = {
    "auto": WearRule(not_worn, stuck_windows, calibrates_without_stuck=True),
    "van_hees": WearRule(not_worn_by_van_hees, clipped_blocks, calibrates_without_stuck=False),
}


def to_epochs(
    windows: Windows,
    pieces: Iterable[Piece],
    start: pd.Timestamp | None,
    *,
    temperature: Signal | None = None,
    idle: Events | None = None,
    calibrated: bool = True,
    masked: bool = True,
    rule: WearRule = RULES["auto"],
) -> dict[str, Any]:
    """``enmo``, ``angle`` and ``calibration``, from the windows and the samples' second pass.

    ``idle`` is when the device saved power by not recording, which it does while it is still.
    """
    step_s = windows.step_s
    clock = Signal(np.zeros(2 * windows.share.size), step_s=EPOCH_S, start=start)
    degrees = _temperatures(temperature, clock)
    with np.errstate(over="ignore", invalid="ignore"):
        stuck = rule.stuck(windows)
    sound = windows._replace(
        share=np.where(stuck & rule.calibrates_without_stuck, 0, windows.share)
    )
    calibration = calibrate(sound, degrees[::2]) if calibrated else Calibration()
    if calibration.failure:
        warn(
            f"Calibration failed: {calibration.failure}. ENMO uses the maker's calibration.",
            kind="calibration_failed",
        )

    share, enmo, angle = np.zeros((3, clock.n_samples))
    angle[:] = np.nan
    for chunk in chunks_of(pieces, step_s):
        epochs = chunk.first_epoch + np.arange(chunk.starts.size)
        shifts = calibration.shifts(degrees.take(epochs, mode="clip"))
        inside = epochs < clock.n_samples
        values = (
            *_enmo(chunk, calibration.gain, shifts),
            _angles(chunk, step_s, calibration.gain, shifts),
        )
        for column, part in zip((share, enmo, angle), values, strict=True):
            column[epochs[inside]] = part[inside]

    n_epochs = _whole_epochs(windows.n_samples, step_s)
    # Only the non-wear rule tells a still wearer from a table, and it needs an hour.
    resting = np.zeros(share.size, bool)
    if idle is not None and n_epochs >= _HOUR_EPOCHS:
        resting = resting_epochs(idle, clock, share)
        share[resting], angle = 1, held(angle, resting)
        windows = with_rest(windows, resting[::2] | resting[1::2])
    missing = share < min(0.5, windows.n_samples * step_s / EPOCH_S / 2)
    if masked:
        missing |= np.repeat(_unusable(windows, stuck, rule), 2)
        warn_of_lost_idle_time(resting, missing)
    enmo = 1000 * enmo / np.maximum(share, 1e-9)

    def signal(values: Floats, unit: str) -> Signal:
        kept = np.where(missing, np.nan, values)[:n_epochs]
        return Signal(kept, step_s=EPOCH_S, start=start, unit=unit)

    return {
        "enmo": signal(enmo, MILLI_G),
        "angle": signal(angle, OF_COLUMN["angle"]),
        "calibration": "failed" if calibration.failure else "succeeded" if calibrated else "off",
    }


def arm_angle(x: Signal, y: Signal, z: Signal) -> Signal:
    """The z axis's angle to the horizontal in degrees, from 5 s medians, averaged to 5 s."""
    angle = np.full(epoch_of(x.n_samples - 1, x.step_s) + 1, np.nan)
    for chunk in chunks_of(pieces_of((x, y, z)), x.step_s):
        values = _angles(chunk, x.step_s, np.ones(3), np.zeros((3, chunk.starts.size)))
        place = angle[chunk.first_epoch : chunk.first_epoch + values.size]
        place[:] = values[: place.size]
    return Signal(angle, step_s=EPOCH_S, start=x.start, unit=OF_COLUMN["angle"])


def _whole_epochs(n_samples: int, step_s: float) -> int:
    """The last epoch counts if half of it was recorded, or if it is the only one."""
    last = epoch_of(n_samples - 1, step_s)
    first, stop = epoch_edges([last, last + 1], step_s)
    return max(last + int(n_samples >= (first + stop) / 2), 1)


def _temperatures(temperature: Signal | None, clock: Signal) -> Floats:
    """The temperature in each epoch; the same in all if it is not known."""
    if temperature is None or np.isnan(temperature.values).all():
        return np.zeros(clock.n_samples)
    temperature = temperature.resample(max(temperature.step_s, EPOCH_S))
    known = ~np.isnan(temperature.values)
    at_s = temperature.offsets_s + offset_between(temperature, clock)
    return np.asarray(np.interp(clock.offsets_s, at_s[known], temperature.values[known]))


@np.errstate(over="ignore", invalid="ignore")
def _enmo(chunk: Chunk, gain: Floats, shifts: Floats) -> tuple[Floats, Floats]:
    """For each epoch, the share that has samples, and their summed ENMO over its full size."""
    sizes = np.diff(chunk.edges)
    squares = np.repeat((shifts / gain[:, None]).astype(np.float32), sizes, axis=1)
    squares += chunk.axes
    squares *= squares
    excess = (gain**2).astype(np.float32) @ squares
    np.sqrt(excess, out=excess)
    excess -= 1
    np.maximum(excess, np.zeros_like(excess), out=excess)  # Several times faster than with 0
    sums, counts = np.add.reduceat(excess, chunk.starts), sizes
    if not np.isfinite(sums).all():
        there = np.isfinite(excess)
        sums = np.add.reduceat(np.where(there, excess, 0), chunk.starts)
        counts = np.add.reduceat(there, chunk.starts, dtype=np.intp)
    return counts / sizes, sums / sizes


@np.errstate(invalid="ignore")
def _angles(chunk: Chunk, step_s: float, gain: Floats, shifts: Floats) -> Floats:
    """Each epoch's mean angle, of medians over 5 s that are centred on each of its seconds."""
    n_seconds, half = chunk.starts.size * EPOCH_S, _MEDIAN_TICKS // 2
    first_tick = chunk.first_epoch * EPOCH_S * _TICKS_PER_S + _TICKS_PER_S // 2 - half
    ticks = first_tick + np.arange((n_seconds - 1) * _TICKS_PER_S + _MEDIAN_TICKS)
    indices = np.floor(ticks / (_TICKS_PER_S * step_s) + 1e-6).astype(np.intp) - chunk.first
    thinned = np.stack([axis.take(indices, mode="clip") for axis in chunk.padded])
    around = sliding_window_view(thinned, _MEDIAN_TICKS, axis=1)[:, ::_TICKS_PER_S]
    medians = _medians(around).reshape(3, -1, EPOCH_S)
    x, y, z = medians * gain[:, None, None] + shifts[:, :, None]
    angles = np.degrees(np.arctan2(z, np.sqrt(x * x + y * y)))
    known = np.isfinite(angles)
    return np.asarray(np.where(known, angles, 0).sum(axis=1) / known.sum(axis=1))


def _medians(around: Samples) -> Samples:
    """The medians along the last axis, without missing values. NaN where the centre is missing."""
    half = around.shape[-1] // 2
    ordered = np.sort(around, axis=-1)
    medians = ordered[..., half].copy()
    absent = np.isnan(around[..., half])
    partial = np.isnan(ordered[..., -1]) & ~absent
    if partial.any():
        rows = ordered[partial]
        row, n_there = np.arange(len(rows)), (~np.isnan(rows)).sum(axis=1)
        medians[partial] = (rows[row, (n_there - 1) // 2] + rows[row, n_there // 2]) / 2
    medians[absent] = np.nan
    return medians


def _unusable(windows: Windows, stuck: Mask, rule: WearRule) -> Mask:
    off = rule.not_worn(windows)
    if stuck.any():
        minutes = max(np.sum(windows.share[stuck]) * WINDOW_S / 60, 1)
        warn(
            f"For {minutes:.0f} min an axis of the sensor is stuck, or at the end of its range. "
            "That time is missing.",
            kind="sensor_stuck",
        )
    if (off | (windows.share == 0)).all():
        warn(
            "The device was not worn at any time, so ENMO and the angle are missing throughout.",
            kind="never_worn",
        )
    return stuck | off
