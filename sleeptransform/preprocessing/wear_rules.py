"""The rules that tell a device that is off the wrist from a wearer who lies still.

No rule names a number of counts or a time of day. Levels are shares of the recording's own typical
movement, and the hours of sleep are those in which this person usually rests.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from sleeptransform.errors import warn
from sleeptransform.numerics.runs import join_where, true_runs
from sleeptransform.numerics.types import Floats, Indices, Mask
from sleeptransform.numerics.windows import running_total, window_counts

_HOUR_MIN, _DAY_MIN = 60, 1440

# Levels, as shares of the typical active epoch
_MOVING = 0.2  # An epoch this far above the floor is movement.
_STIRRING = 0.015  # A larger change from one quiet epoch to the next is a sign of life.
_NOISE_STEPS = 5  # It must also be this many times the sensor's usual change at rest.
_PLAINLY_STIRRING = 0.1  # A change of this size is a sign of life whatever the noise.

# Shares of the person's mean rate of movement
_AWAKE_BESIDE = 0.5  # In the minutes on one side of a still spell
_AWAKE_FOR_HOURS = 0.8
_ASLEEP_FOR_HOURS = 0.4

_STUCK_MIN, _STUCK_EPOCHS = 60, 10
_ONE_LEVEL_RATIO = 5  # Of the highest to the lowest epoch. A worn day has far more.
_FEWEST_CHANGES = 30  # Of one active epoch to the next, to show that the device has many levels
_SPELL_MIN, _SPELL_EPOCHS = 30, 3  # Shorter stillness says nothing.
_BRIEF_GAP_MIN = 30  # Missing time of this length does not end a still spell.
_KNOCK_MIN = 2
_SIDE_MIN, _WIDE_SIDE_MIN = 40, 180
# The days before and after a spell, which show what the person usually does at that time
_OTHER_DAYS = np.r_[-1:-15:-1, 1:15]
_NEARLY_ALL = 0.75  # Of the nights
_OFF_BETWEEN_MOVEMENT_MIN = 90
_OFF_BY_DAY_MIN = 170
_OFF_AMID_SLEEP_MIN = 6 * _HOUR_MIN
_ALWAYS_OFF_MIN = 10 * _HOUR_MIN
# With the person awake on no side of the spell, on one side, and on both
_LONGEST_IN_USUAL_SLEEP_MIN = (_ALWAYS_OFF_MIN, 8 * _HOUR_MIN, 0)
_LONGEST_IN_BED_MIN = 15 * _HOUR_MIN
_ABSENCE_MIN = 20 * _HOUR_MIN
_JOLT_MIN = 45  # The longest movement of a parcel, and its shortest rest
_MOVING_ON_A_DESK = 0.005  # The share of an absence that may have movement
_CARRIED_MIN = 90  # The longest that staff carry a watch about
_BRIEF_WEAR_MIN, _BRIEF_WEAR_SHARE = 12 * _HOUR_MIN, 0.2


class _Spans(NamedTuple):
    """Stretches of epochs, in order: the first epoch of each, and the one after its last."""

    starts: Indices
    stops: Indices
    epoch_min: float

    @classmethod
    def of(cls, marks: Mask, epoch_min: float) -> "_Spans":
        return cls(*true_runs(marks), epoch_min)

    @property
    def minutes(self) -> Floats:
        return np.multiply(self.stops - self.starts, self.epoch_min, dtype=float)

    @property
    def gaps(self) -> "_Spans":
        return _Spans(self.stops[:-1], self.starts[1:], self.epoch_min)

    def where(self, keep: Mask) -> "_Spans":
        return _Spans(self.starts[keep], self.stops[keep], self.epoch_min)

    def at_least(self, minutes: float) -> "_Spans":
        return self.where(self.minutes >= minutes)

    def minutes_in(self, others: "_Spans") -> Floats:
        """For each span, the total length of the others that begin inside it."""
        before, through = np.searchsorted(others.starts, [self.starts, self.stops])
        total = running_total(others.minutes)
        return np.asarray(total[through] - total[before])

    def holding(self, others: "_Spans") -> "_Spans":
        return self.where(self.minutes_in(others) > 0)

    def joined(self, across: Mask) -> "_Spans":
        """The same spans, made one across each of the ``gaps`` that is marked."""
        return _Spans(*join_where(self.starts, self.stops, across), self.epoch_min)

    def mask(self, n_epochs: int) -> Mask:
        marks = np.zeros(n_epochs, bool)
        for start, stop in zip(self.starts.tolist(), self.stops.tolist(), strict=True):
            marks[start:stop] = True
        return marks


class _Wearer:
    """When this person moves, and for how long they lie still in their sleep."""

    def __init__(self, moving: Mask, seen: Mask, spells: _Spans, *, is_noisy: bool) -> None:
        self.n_epochs = moving.size
        self._n_moving, self._n_seen = running_total(moving), running_total(seen)
        self._mean_rate = self._n_moving[-1] / max(self._n_seen[-1], 1)
        self.still_in_sleep_min = self._usual_longest_in_sleep(spells, is_noisy)

    def sides_awake(self, spells: _Spans, side_min: float = _SIDE_MIN) -> Indices:
        """On how many sides of each spell the person is awake. A side with no data counts."""
        width = max(round(side_min / spells.epoch_min), 1)
        firsts = np.array([spells.starts - width, spells.stops])
        n_moving, n_expected = self._movement(firsts, firsts + width)
        before, after = n_moving >= _AWAKE_BESIDE * n_expected
        return np.add(before, after, dtype=np.intp)

    def is_awake_in(self, spans: _Spans) -> Mask:
        n_moving, n_expected = self._movement(spans.starts, spans.stops)
        return n_moving >= _AWAKE_FOR_HOURS * n_expected

    def is_usually_up(self, spells: _Spans) -> Mask:
        """Whether the person is awake on the other days, at the time of day of each spell."""
        n_moving, n_expected = self._movement_on_other_days(spells)
        return n_moving > _AWAKE_FOR_HOURS * n_expected

    def is_usually_asleep(self, spells: _Spans) -> Mask:
        """Whether the person rests on the other days, at the time of day of each spell."""
        n_moving, n_expected = self._movement_on_other_days(spells)
        return n_moving < _ASLEEP_FOR_HOURS * n_expected

    def _movement_on_other_days(self, spells: _Spans) -> tuple[Indices, Floats]:
        shifts = np.rint(_OTHER_DAYS * _DAY_MIN / spells.epoch_min).astype(np.intp)
        n_moving, n_expected = self._movement(
            spells.starts + shifts[:, None], spells.stops + shifts[:, None]
        )
        return n_moving.sum(axis=0), n_expected.sum(axis=0)

    def _movement(self, starts: Indices, stops: Indices) -> tuple[Indices, Floats]:
        """How many epochs of each range have movement, and how many would at the mean rate."""
        first, last = (np.minimum(np.maximum(at, 0), self.n_epochs) for at in (starts, stops))
        n_seen = self._n_seen[last] - self._n_seen[first]
        return self._n_moving[last] - self._n_moving[first], self._mean_rate * n_seen

    def _usual_longest_in_sleep(self, spells: _Spans, is_noisy: bool) -> float:
        """The length of still spell that this person's sleep reaches about every other day."""
        at_rest = spells.where(~self.is_usually_up(spells) & (spells.minutes < _ALWAYS_OFF_MIN))
        n_awake, is_long = self.sides_awake(at_rest), at_rest.minutes >= _OFF_AMID_SLEEP_MIN
        # A spell of a whole night may be the table, unless there is sleep on both sides of it.
        in_sleep = np.where(is_long, n_awake == 0, n_awake < 2)
        n_days = self._n_seen[-1] * spells.epoch_min / _DAY_MIN
        n_lifeless = np.count_nonzero(is_long & ~in_sleep)
        if is_noisy and n_lifeless >= _NEARLY_ALL * int(n_days):
            in_sleep[:] = True  # The noise may hide every sign of life in this person's sleep.
        else:
            n_days = max(n_days - n_lifeless, 0)  # Such nights do not show how the person sleeps.
        minutes, rank = at_rest.minutes[in_sleep], int(n_days / 2)
        return float(np.sort(minutes)[-1 - rank]) if rank < minutes.size else 0.0


def off_wrist(counts: Floats, epoch_min: float) -> Mask:
    """Mark the epochs in which the device was off the wrist or stuck. NaN counts are missing."""
    missing = np.isnan(counts)
    if missing.all():
        return np.zeros(counts.size, bool)
    floor = float(np.sort(counts)[np.count_nonzero(~missing) // 20])  # NaN is sorted last.
    heights, steps = counts - floor, np.abs(np.diff(counts, prepend=np.nan))
    at_one_level = _at_one_level(heights, epoch_min)
    typical = _typical_movement(heights.compress((steps > 0) & ~at_one_level), epoch_min)
    if floor > 0 and typical == 0 and counts.size * epoch_min < _ABSENCE_MIN:
        return np.zeros(counts.size, bool)  # A few hours at one level do not show the floor.
    moving = counts > floor + _MOVING * typical
    stuck = _stuck(moving, steps, epoch_min) | (at_one_level & moving)
    moving, seen = moving & ~stuck, ~missing & ~stuck
    quiet = seen & ~moving
    noise = _noise(steps, quiet)
    stirs = _stirs(heights, steps, typical / epoch_min, noise)
    stirs[1:] &= quiet[:-1]  # The drop after a movement is no new sign of life.
    spells = _still_spells(quiet & ~stirs, seen, epoch_min)

    # Days with hardly any movement must not pass for this person's habits.
    off = _on_a_desk(moving, seen, epoch_min) | at_one_level
    idle = _idle_days(spells)
    usual = seen & ~off & ~idle.mask(counts.size)
    wearer = _Wearer(moving & usual, usual, spells.where(usual[spells.starts]), is_noisy=noise > 0)
    knocked = _across_knocks(spells, wearer)
    for found in (
        _in_the_post(spells, idle, wearer),
        _too_long_for_sleep(spells, wearer),
        _between_movement(knocked, wearer),
        _in_the_waking_day(knocked, wearer),
    ):
        off |= found.mask(counts.size)
    if off.any():
        off |= _beside_an_absence(off, spells, wearer).mask(counts.size)
        off = _with_brief_wear(off, missing, epoch_min, wearer).mask(counts.size)
    _warn_of_lifeless_nights(spells.where(~off[spells.starts]), seen & ~off)
    return (off | stuck) & ~missing


def _warn_of_lifeless_nights(kept: _Spans, worn: Mask) -> None:
    n_long = kept.at_least(_OFF_AMID_SLEEP_MIN).starts.size
    n_days = np.count_nonzero(worn) * kept.epoch_min / _DAY_MIN
    if n_long > max(n_days / 2, 1):
        warn(
            f"{n_long} nights have no sign of life for over 6 h, and are kept as still sleep. If "
            "the device was taken off at night, the sleep features of this recording are wrong.",
            kind="lifeless_nights_kept",
        )


def _typical_movement(heights: Floats, epoch_min: float) -> float:
    """How far above the floor an active epoch usually is.

    It is found from the most active hour down, so weeks on a table do not lower it.
    """
    heights = np.sort(heights.compress(heights > 0))
    if not heights.size:
        return 0.0
    brisk = heights[-1 - min(int(_HOUR_MIN / epoch_min), heights.size // 20)]
    active = heights[heights > brisk / 20]
    return float(active[active.size // 2])


def _at_one_level(heights: Floats, epoch_min: float) -> Mask:
    """Most of a day around one level above the floor, such as 30 to 60 counts on a fridge."""
    width = round(_ABSENCE_MIN / min(epoch_min, _HOUR_MIN)) | 1  # Odd, so that it has a middle
    raised = _Spans.of(heights > 0, epoch_min).at_least(width * epoch_min)
    if not raised.starts.size:
        return np.zeros(heights.size, bool)
    heights = np.where(raised.mask(heights.size), heights, 0)
    lowest = minimum_filter1d(heights, width, mode="constant")
    is_middle = maximum_filter1d(heights, width) < _ONE_LEVEL_RATIO * lowest
    return np.asarray(maximum_filter1d(is_middle, width))


def _stuck(moving: Mask, steps: Floats, epoch_min: float) -> Mask:
    """One high value again and again, such as 322 counts in every minute of two hours."""
    repeats = moving & (steps == 0)
    starts, stops = true_runs(repeats)
    same_value = _Spans(starts - 1, stops, epoch_min)
    stuck = same_value.at_least(max(_STUCK_MIN, _STUCK_EPOCHS * epoch_min)).mask(moving.size)
    # A device that has only a few levels repeats them when it is worn, too.
    goes_on = (moving & ~stuck)[1:] & moving[:-1]
    n_same = np.count_nonzero(goes_on & repeats[1:])
    n_changed = np.count_nonzero(goes_on) - n_same
    return stuck & bool(n_changed > n_same and n_changed > _FEWEST_CHANGES)


def _noise(steps: Floats, quiet: Mask) -> float:
    """The usual change from one quiet epoch to the next. It is 0 for most devices."""
    at_rest = steps[1:].compress(quiet[1:] & quiet[:-1])
    if 2 * np.count_nonzero(at_rest) <= at_rest.size:
        return 0.0
    return float(np.median(at_rest))


def _stirs(heights: Floats, steps: Floats, typical_minute: float, noise: float) -> Mask:
    """Mark the faint signs of life: the changes that are too large to be the sensor's own."""
    is_large = steps > max(_STIRRING * typical_minute, _NOISE_STEPS * noise)
    # A device that rests above its floor also wavers more, as between 5 and 9 counts.
    doubles = steps > np.minimum(heights, np.roll(heights, 1))
    return np.asarray((is_large & doubles) | (steps > _PLAINLY_STIRRING * typical_minute))


def _still_spells(still: Mask, seen: Mask, epoch_min: float) -> _Spans:
    """The stretches without a sign of life. Their level may be above the floor, if it is steady."""
    spells = _Spans.of(still, epoch_min)
    if not seen.all():
        gaps, n_seen = spells.gaps, running_total(seen)
        is_missing = n_seen[gaps.stops] == n_seen[gaps.starts]
        spells = spells.joined(is_missing & (gaps.minutes <= _BRIEF_GAP_MIN))
    return spells.at_least(max(_SPELL_MIN, _SPELL_EPOCHS * epoch_min))


def _idle_days(spells: _Spans, shortest_min: float = _ABSENCE_MIN) -> _Spans:
    """Most of a day of long still spells, with only brief movement between them."""
    long = spells.at_least(_JOLT_MIN)
    return long.joined(long.gaps.minutes <= _JOLT_MIN).at_least(shortest_min)


def _on_a_desk(moving: Mask, seen: Mask, epoch_min: float) -> Mask:
    """Most of a day with hardly any movement, though the device may tremble all the time."""
    width = round(_ABSENCE_MIN / min(epoch_min, _HOUR_MIN))  # Never just a few epochs
    n_moving, n_seen = window_counts(moving, width), window_counts(seen, width)
    starts, stops = true_runs((n_moving < _MOVING_ON_A_DESK * n_seen) & (n_seen > 0.9 * width))
    return _Spans(starts, stops + width - 1, epoch_min).mask(moving.size)


def _in_the_post(spells: _Spans, idle: _Spans, wearer: _Wearer) -> _Spans:
    """Idle days at an end of the recording, or with longer stillness than a day in bed has."""
    long = spells.at_least(_limit_min(_OFF_BY_DAY_MIN, 2, wearer))
    is_mostly_long = 2 * idle.minutes_in(long) > idle.minutes
    from_an_end_min = np.minimum(idle.starts, wearer.n_epochs - idle.stops) * idle.epoch_min
    return idle.where(is_mostly_long | (from_an_end_min <= _CARRIED_MIN))


def _too_long_for_sleep(spells: _Spans, wearer: _Wearer) -> _Spans:
    """Six hours without a sign of life, or more as part of the person's usual sleep."""
    long = spells.at_least(_limit_min(_OFF_AMID_SLEEP_MIN, 3, wearer))
    in_idle_days = _idle_days(spells, _LONGEST_IN_BED_MIN).mask(wearer.n_epochs)
    is_sleep = wearer.is_usually_asleep(long) & ~in_idle_days[long.starts]
    is_sleep &= long.minutes < np.take(_LONGEST_IN_USUAL_SLEEP_MIN, wearer.sides_awake(long))
    return long.where(~is_sleep)


def _between_movement(spells: _Spans, wearer: _Wearer) -> _Spans:
    """Stillness that begins and ends in wake, as when the watch is off for a swim or a night."""
    long = spells.at_least(_limit_min(_OFF_BETWEEN_MOVEMENT_MIN, 2, wearer))
    return long.where((wearer.sides_awake(long) == 2) | (long.minutes >= _ALWAYS_OFF_MIN))


def _in_the_waking_day(spells: _Spans, wearer: _Wearer) -> _Spans:
    """About three hours at a time when the person is usually up, even if they sit quietly."""
    long = spells.at_least(_OFF_BY_DAY_MIN)
    # With rest on both sides it may be a day in bed, unless the person is up again soon.
    ends_soon = wearer.sides_awake(long, _WIDE_SIDE_MIN) > 0
    is_unlike_sleep = ends_soon & (long.minutes >= 2 * wearer.still_in_sleep_min)
    is_unlike_sleep |= wearer.sides_awake(long) > 0
    return long.where(wearer.is_usually_up(long) & is_unlike_sleep)


def _limit_min(shortest_min: float, times_own: float, wearer: _Wearer) -> float:
    """A limit on stillness, raised to some times this person's own stillness in sleep."""
    return min(max(shortest_min, times_own * wearer.still_in_sleep_min), _ALWAYS_OFF_MIN)


def _across_knocks(spells: _Spans, wearer: _Wearer) -> _Spans:
    """Join spells across a knock against the table, if each is too long to be usual in sleep."""
    is_unusual = spells.minutes >= _limit_min(_HOUR_MIN, 1.5, wearer)
    # A faint knock ends the stillness for one epoch more, in which the counts drop again.
    is_knock = spells.gaps.minutes <= max(_KNOCK_MIN, spells.epoch_min) + spells.epoch_min
    return spells.joined(is_knock & is_unusual[1:] & is_unusual[:-1])


def _beside_an_absence(off: Mask, spells: _Spans, wearer: _Wearer) -> _Spans:
    """The hours after a watch is handed in, when it lies on a desk and is carried about."""
    absences = _Spans.of(off, spells.epoch_min).at_least(_ALWAYS_OFF_MIN)
    is_too_long = spells.minutes >= _limit_min(_OFF_BETWEEN_MOVEMENT_MIN, 2, wearer)
    unlike_sleep = spells.where(wearer.is_usually_up(spells) | is_too_long)
    idle = _Spans.of(off | unlike_sleep.mask(off.size), spells.epoch_min)
    return idle.joined(idle.gaps.minutes <= _CARRIED_MIN).holding(absences)


def _with_brief_wear(off: Mask, missing: Mask, epoch_min: float, wearer: _Wearer) -> _Spans:
    """Add movement that is short beside the non-wear around it, as when a nurse moves the watch."""
    found = _Spans.of(off | missing, epoch_min).holding(_Spans.of(off, epoch_min))
    # Each end of the recording stands for non-wear of no length.
    starts, stops = (np.concatenate(([0], at, [off.size])) for at in (found.starts, found.stops))
    spans = _Spans(starts, stops, epoch_min)
    while True:
        worn, around_min = spans.gaps, spans.minutes[1:] + spans.minutes[:-1]
        by_an_absence = np.maximum(spans.minutes[1:], spans.minutes[:-1]) >= _ALWAYS_OFF_MIN
        # Beside a long absence, time with little movement is more likely a desk than a wearer.
        share = np.where(by_an_absence & ~wearer.is_awake_in(worn), 1, _BRIEF_WEAR_SHARE)
        is_brief = worn.minutes < np.minimum(share * around_min, _BRIEF_WEAR_MIN)
        is_at_an_end = (worn.starts == 0) | (worn.stops == off.size)
        is_brief &= by_an_absence | ~is_at_an_end
        if not is_brief.any():
            return spans
        spans = spans.joined(is_brief)
