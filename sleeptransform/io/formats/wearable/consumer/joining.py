"""One person's logs as one recording."""

from collections.abc import Sequence

import numpy as np

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.formats.core.export import LONGEST_GAP_IN_A_VISIT_DAYS
from sleeptransform.io.formats.core.signals import with_missing
from sleeptransform.io.formats.wearable.consumer.grids import (
    UNLISTED,
    EvenValues,
    count_grid,
    mean_grid,
    stage_grid,
)
from sleeptransform.io.formats.wearable.consumer.log import (
    HEART_RATE,
    IN_BED,
    SLEEP,
    STEPS,
    Log,
    Readings,
    are_sleep,
    warn_of_no_sleep,
)
from sleeptransform.io.formats.wearable.consumer.wear import (
    leaves_zeros_out,
    with_wake,
    without_unworn_zeros,
)
from sleeptransform.io.formats.wearable.consumer.zones import WearerClock, clock_of_logs
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.stages import AS_SLEEP_WAKE, UNSCORED, S, W
from sleeptransform.recordings.units import OF_COLUMN


def join_logs(logs: Sequence[Log], options: ReadOptions) -> Recording:
    """Stages, sleep and wake, heart rate and steps, each from one source and all on one clock."""
    clock = clock_of_logs(logs, options.timezone)
    readings = _usable([clock.place(each) for log in logs for each in log.readings])
    if not readings:
        raise DataError(
            "The export holds no sleep, heart rate or steps. Export it with them.",
            kind="empty_export",
        )
    chosen = _one_source_each(readings, options.device)
    recording: Recording = {}
    if SLEEP in chosen and options.wants("stages"):
        recording |= _labels(stage_grid(chosen[SLEEP]), readings, clock, options.between_sleeps)
    if HEART_RATE in chosen and options.wants("signals"):
        recording[HEART_RATE] = _signal(HEART_RATE, mean_grid(chosen[HEART_RATE]), clock)
    if STEPS in chosen and options.wants("signals"):
        recording[STEPS] = _signal(STEPS, _steps(chosen[STEPS], readings), clock)
    _warn_of_long_gap(readings, clock)
    return recording


def _usable(readings: Sequence[Readings]) -> list[Readings]:
    """Without the values that stand for no reading, and the labels that never say asleep."""
    measured = []
    for each in readings:
        values = with_missing(each.channel, each.values)
        is_reading = np.isfinite(values) & (values >= 0)
        if each.channel != IN_BED and is_reading.any():
            measured.append(each.at(is_reading))
    labels = [each for each in measured if each.channel == SLEEP]
    with_sleep = {each.source for each in labels if are_sleep(each.values).any()}
    if not with_sleep and any(W in each.values for each in labels):
        warn_of_no_sleep()
    return [each for each in measured if each.channel != SLEEP or each.source in with_sleep]


def _one_source_each(readings: Sequence[Readings], wanted: str | None) -> dict[str, list[Readings]]:
    """For each channel the user's source, else that of the sleeps, else the fullest."""
    asked_for = _source_called(wanted, readings)
    preferred, chosen = asked_for, {}
    for channel in (SLEEP, HEART_RATE, STEPS):
        offered: dict[str, list[Readings]] = {}
        for each in readings:
            if each.channel == channel:
                offered.setdefault(each.source, []).append(each)
        if not offered:
            continue
        worth = {name: sum(map(_worth, own)) for name, own in offered.items()}
        source = preferred if preferred in offered else max(sorted(worth), key=worth.__getitem__)
        if len(offered) > 1 and source != asked_for:
            _warn_of_other_sources(channel, source, offered)
        chosen[channel], preferred = offered[source], preferred or source
    return chosen


def _warn_of_other_sources(channel: str, source: str, offered: dict[str, list[Readings]]) -> None:
    """The days tell the user whether the source that was taken is the one of the study."""
    shown = {}
    for name, own in offered.items():
        n_days = np.unique(np.concatenate([each.times.seconds // DAY_S for each in own])).size
        shown[name] = f"{name!r} (on {n_days:,} {'day' if n_days == 1 else 'days'})"
    taken = shown.pop(source)
    warn(
        f"For {channel.replace('_', ' ')}, only {taken} is read. Pass "
        + argument("device")
        + f" to read {list_some(list(shown.values()))}.",
        kind=f"{channel}_of_other_devices",
    )


def _source_called(wanted: str | None, readings: Sequence[Readings]) -> str | None:
    sources = sorted({each.source for each in readings} - {""})
    if not wanted or not sources:
        return None
    for source in sources:
        if source.casefold() == wanted.casefold():
            return source
    raise DataError(
        f"The export has no device {wanted!r}. Choose from {sources}.", kind="no_such_device"
    )


def _worth(readings: Readings) -> float:
    if readings.channel != SLEEP:
        return readings.values.size
    # Any stages count for more than sleep without them, which apps copy from one another.
    return float(readings.durations_s @ np.where(_is_stage(readings.values), 1, 1e-6))


def _is_stage(codes: Floats) -> np.ndarray:
    return ~np.isin(codes, (W, S, UNSCORED, UNLISTED))


def _labels(
    stages: EvenValues, readings: Sequence[Readings], clock: WearerClock, between_sleeps: str | None
) -> Recording:
    """Stages are a ``hypnogram``. Several days, or sleep without stages, are ``sleep_wake``."""
    has_stages = bool(_is_stage(stages.values).any())
    # With neither stages nor any wake, the device gives only the start and end of each sleep.
    shows_brief_wake = has_stages or W in stages.values

    def labels(codes: np.ndarray) -> Hypnogram:
        return Hypnogram.from_codes(
            np.where(codes == UNLISTED, UNSCORED, codes),
            epoch_s=stages.step_s,
            start=clock.start_at(stages.first_s),
        ).with_traits(lists_sleeps=True, shows_brief_wake=shows_brief_wake)

    many_days = stages.end_s - stages.first_s > DAY_S
    filled = stages.values
    if many_days or between_sleeps:
        pulse_s, steps_s = (_signs_of_wear_s(readings, each) for each in (HEART_RATE, STEPS))
        filled = with_wake(stages, pulse_s, steps_s, between_sleeps)
    recording = {}
    if has_stages:
        recording["hypnogram"] = labels(filled if between_sleeps else stages.values)
    if many_days or not has_stages:
        recording["sleep_wake"] = labels(AS_SLEEP_WAKE[labels(filled).codes])
    return recording


def _signs_of_wear_s(readings: Sequence[Readings], channel: str) -> Floats:
    """When the wearer had a pulse, or took steps."""
    own = [each.times.seconds[each.values > 0] for each in readings if each.channel == channel]
    return np.concatenate([[], *own])


def _steps(listed: Sequence[Readings], readings: Sequence[Readings]) -> EvenValues:
    """A minute without steps is 0, unless the device that counts them was not worn."""
    of_same_device = [each for each in readings if each.source == listed[0].source]
    pulse_s = _signs_of_wear_s(of_same_device, HEART_RATE)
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


def _signal(name: str, grid: EvenValues, clock: WearerClock) -> Signal:
    values = np.where(clock.skips(grid.times_s) & (grid.values == 0), np.nan, grid.values)
    start = clock.start_at(grid.first_s)
    return Signal(values, step_s=grid.step_s, start=start, unit=OF_COLUMN[name])


def _warn_of_long_gap(readings: Sequence[Readings], clock: WearerClock) -> None:
    days = np.unique(np.concatenate([np.unique(each.times.seconds // DAY_S) for each in readings]))
    gaps = np.diff(days) - 1
    if gaps.max(initial=0) > LONGEST_GAP_IN_A_VISIT_DAYS:
        first_day = clock.start_at((days[gaps.argmax()] + 1.5) * DAY_S)
        warn(
            f"The export has no data for {gaps.max():.0f} days from {first_day:%Y-%m-%d}, and is "
            "read as one recording. If it holds several visits, tell their files apart with "
            + argument("id_pattern")
            + ", or give each visit its dates in a wear log.",
            kind="long_gap_in_export",
        )
