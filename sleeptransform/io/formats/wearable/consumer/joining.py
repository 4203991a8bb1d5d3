"""One person's logs as one recording."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.formats.core.signals import with_missing
from sleeptransform.io.formats.wearable.consumer.grids import (
    UNLISTED,
    Grid,
    count_grid,
    mean_grid,
    stage_grid,
)
from sleeptransform.io.formats.wearable.consumer.log import HEART_RATE, SLEEP, STEPS, Log, Readings
from sleeptransform.io.formats.wearable.consumer.wear import (
    leaves_zeros_out,
    with_wake,
    without_unworn_zeros,
)
from sleeptransform.io.formats.wearable.consumer.zones import on_one_clock, start_at, zone_of
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.stages import AS_SLEEP_WAKE, UNSCORED, S, W
from sleeptransform.recordings.units import OF_COLUMN


def join_logs(logs: Sequence[Log], options: ReadOptions) -> Recording:
    """Stages, sleep and wake, heart rate and steps, each from one source and all on one clock."""
    zone = zone_of(logs, options.timezone)
    placed = (_measured(on_one_clock(each, zone)) for log in logs for each in log.readings)
    readings = [each for each in placed if each.values.size]
    if not readings:
        raise DataError("The export holds no sleep, heart rate or steps. Export it with them.")
    chosen = _one_source_each(readings, options.device)
    recording: Recording = {}
    if SLEEP in chosen and options.wants("stages"):
        recording |= _labels(stage_grid(chosen[SLEEP]), readings, zone, options.between_sleeps)
    if not options.wants("signals"):
        return recording
    grids = {HEART_RATE: mean_grid(chosen[HEART_RATE])} if HEART_RATE in chosen else {}
    if STEPS in chosen:
        grids[STEPS] = _steps(chosen[STEPS], readings)
    return recording | {
        name: Signal(values, step_s=step_s, start=start_at(first_s, zone), unit=OF_COLUMN[name])
        for name, (values, first_s, step_s) in grids.items()
    }


def _measured(readings: Readings) -> Readings:
    """Without the values that stand for no reading."""
    values = with_missing(readings.channel, readings.values)
    return readings.at(np.isfinite(values) & (values >= 0))


def _one_source_each(readings: Sequence[Readings], wanted: str | None) -> dict[str, list[Readings]]:
    """For each channel the user's source, else that of the sleeps, else the fullest."""
    sources = sorted({each.source for each in readings} - {""})
    preferred = next((s for s in sources if wanted and s.casefold() == wanted.casefold()), None)
    if wanted and sources and preferred is None:
        raise DataError(f"The export has no device {wanted!r}. Choose from {sources}.")
    chosen = {}
    for channel in (SLEEP, HEART_RATE, STEPS):
        offered: dict[str, list[Readings]] = {}
        for each in readings:
            if each.channel == channel:
                offered.setdefault(each.source, []).append(each)
        if not offered:
            continue
        worth = {name: sum(map(_worth, own)) for name, own in offered.items()}
        source = preferred if preferred in offered else max(sorted(worth), key=worth.__getitem__)
        if len(offered) > 1 and not (wanted and source == preferred):
            others = list_some([repr(name) for name in offered if name != source])
            warn(
                f"Only the {channel} of {source!r} is read. Pass "
                + argument("device")
                + f" for that of {others}.",
                kind="other_devices_not_read",
            )
        chosen[channel], preferred = offered[source], preferred or source
    return chosen


def _worth(readings: Readings) -> float:
    if readings.channel != SLEEP:
        return readings.values.size
    # Any stages count for more than sleep without them, which apps copy from one another.
    return float(readings.durations_s @ np.where(_is_stage(readings.values), 1, 1e-6))


def _is_stage(codes: Floats) -> np.ndarray:
    return ~np.isin(codes, (W, S, UNSCORED, UNLISTED))


def _labels(
    stages: Grid, readings: Sequence[Readings], zone: dt.tzinfo | None, between_sleeps: str | None
) -> Recording:
    """Stages are a ``hypnogram``. Several days, or sleep without stages, are ``sleep_wake``."""

    def labels(codes: np.ndarray) -> Hypnogram:
        return Hypnogram.from_codes(
            np.where(codes == UNLISTED, UNSCORED, codes),
            epoch_s=stages.step_s,
            start=start_at(stages.first_s, zone),
        )

    many_days = stages.end_s - stages.first_s > DAY_S
    filled = stages.values
    if many_days or between_sleeps:
        pulse_s, steps_s = (_signs_s(readings, channel) for channel in (HEART_RATE, STEPS))
        filled = with_wake(stages, pulse_s, steps_s, between_sleeps)
    recording = {}
    if _is_stage(stages.values).any():
        recording["hypnogram"] = labels(filled if between_sleeps else stages.values)
    if many_days or not recording:
        recording["sleep_wake"] = labels(AS_SLEEP_WAKE[labels(filled).codes])
    return recording


def _signs_s(readings: Sequence[Readings], channel: str) -> Floats:
    """When the wearer had a pulse, or took steps."""
    own = [each.times.seconds[each.values > 0] for each in readings if each.channel == channel]
    return np.concatenate([[], *own])


def _steps(listed: Sequence[Readings], readings: Sequence[Readings]) -> Grid:
    """A minute without steps is 0, unless the device that counts them was not worn."""
    own = [r for r in readings if r.channel == HEART_RATE and r.source == listed[0].source]
    pulse_s = _signs_s(own, HEART_RATE)
    steps = count_grid(listed)
    if all(each.lists_zeros for each in listed) and not leaves_zeros_out(steps):
        worn = without_unworn_zeros(steps, pulse_s)
        if n_unworn := np.sum(np.isnan(worn.values) & (steps.values == 0)):
            hours = n_unworn * steps.step_s / 3600
            warn(
                f"{hours:.1f} h of zero steps are missing values, as the device was not worn.",
                kind="unworn_zero_steps",
            )
        return worn
    steps = steps.covering(pulse_s)
    return without_unworn_zeros(steps._replace(values=np.nan_to_num(steps.values)), pulse_s)
