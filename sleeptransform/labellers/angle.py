"""Sleep from the stillness of the arm's angle."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.acceleration.epochs import arm_angle
from sleeptransform.acceleration.non_wear import (
    JUDGED_MIN,
    runs_holding,
    usual_on_other_days,
    with_brief_wear,
)
from sleeptransform.acceleration.pieces import AXES, EPOCH_S
from sleeptransform.base import Row
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, ParameterError, warn
from sleeptransform.frames import as_frame, has
from sleeptransform.labellers.base import Days, Labeller, as_labels, odd_width
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import join_where, mask_of, true_runs
from sleeptransform.numerics.types import Floats, Indices, Mask
from sleeptransform.numerics.windows import running_total
from sleeptransform.parameters import DAY_START, NOT_NEGATIVE, POSITIVE, Rule, number, one_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import local_seconds
from sleeptransform.recordings.days import find_day_start
from sleeptransform.recordings.gaps import bridged, in_short_gap

_PER_MIN = 60 // EPOCH_S
_NIGHT_H = (10, 18)  # Into the day: 22:00 to 06:00 if it begins at noon.
_TABLE_SD_DEG = 0.75  # The tilt that moves an axis by the 13 mg of the rule for non-wear.
_TABLE_RANGE_DEG = 5
_NUDGE_MIN = 5  # A median over this long hides a knock against the table.
# A rest goes on across a gap in the data of under 4 h, if under 15 min of that gap were seen.
_BREAK_SEEN_MIN, _BREAK_MIN = 15, 240
_MOST_UNMOVED = 2 / 3
_LONGEST_REST_MIN = 120
_SETTLING_MIN = 10  # A still block can begin and end with a little movement.


class _Rests(NamedTuple):
    spans: Indices  # A row of start and stop for each rest.
    is_main: Mask  # The longest of its day.
    is_stand_in: Mask  # The longest only because the night of its day is missing.
    is_cut_off: Mask  # Only missing time lies between it and the longest.


@complete_docstring
class AngleSleepLabeller(Labeller):
    """Label sleep from the stillness of the arm's angle (van Hees et al. 2015 and 2018).

    It reads the ``angle`` signal, or else ``acc_x``, ``acc_y`` and ``acc_z``. A *rest* is a stretch
    in which the angle hardly changes. Each day's longest rest is its *sleep period*.

    A device that lies unworn is unscored. :class:`AccelerationEpochs` sees that more surely than
    the angle alone can, so put it first where there are axes.

    Parameters
    ----------
    sleep : {"period", "inactivity", "all"}, default="period"
        What counts as sleep. "period" is the whole sleep period. "inactivity" is the sustained
        inactivity within it, which leaves awakenings. These two follow GGIR, and find no naps.
        "all" is the sustained inactivity within every rest, so it finds naps and both parts of a
        broken night. The standard table uses "all", with ``max_still_min=220``.
    posture_deg : float, default=5
        A larger step of the angle is a change of posture.
    inactivity_min : float, default=5
        Sustained inactivity has no change of posture for longer than this.
    max_still_min : float or None, default=150
        An angle that does not move for longer is a device on a table. Not to move is to have an SD
        under 0.75° and a range under 5°. Outside sleep, or apart at its end, an hour is enough. A
        nap in which the arm never moves is unscored too. None takes the device as always worn.
    window_min : float, default=5
        The centred window over which the median change of angle is taken.
    percentile : float, default=10
        The percentile of each day's changes from which its threshold is made.
    multiplier : float, default=15
        The threshold is that percentile times this. A change under it is still.
    min_threshold_deg : float, default=0.13
        The lowest threshold.
    max_threshold_deg : float, default=0.5
        The highest threshold.
    min_block_min : float, default=30
        Only still blocks longer than this are kept.
    merge_gap_min : float, default=60
        Blocks less than this far apart form one rest.
    day_start_h : float or "auto", default="auto"
        The clock hour at which a day begins. "auto" is noon, unless sleep lies near noon.
    column : str, default="angle"
        The column of angles, in degrees, at steps of 5 s or less.
    output : str, default="sleep_wake"
        The column to write.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    AccelerationEpochs : Makes the angle from raw axes, and finds non-wear.
    RestSleepLabeller : Labels ENMO or counts.

    Examples
    --------
    A simulated day from noon, with a nap of 1 h and a night of 8 h:

    >>> rng = np.random.default_rng(0)
    >>> hour = np.arange(24 * 720) / 720
    >>> asleep = ((hour >= 2) & (hour < 3)) | ((hour >= 11) & (hour < 19))
    >>> degrees = np.where(asleep, 20 * (hour * 3 // 1 % 2), rng.uniform(-60, 60, hour.size))
    >>> angle = Signal(degrees, step_s=5, start="2025-03-10 12:00")
    >>> for sleep in ("inactivity", "all"):
    ...     labels = AngleSleepLabeller(sleep=sleep).predict([angle])[0]
    ...     print(sleep, round(24 * np.mean(labels.stages == "S")), "h")
    inactivity 8 h
    all 9 h
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        **dict.fromkeys(("window_min", "multiplier", "max_threshold_deg"), POSITIVE),
        **dict.fromkeys(("min_threshold_deg", "min_block_min", "merge_gap_min"), NOT_NEGATIVE),
        "percentile": number(at_least=0, at_most=100),
        "day_start_h": DAY_START,
        "sleep": one_of("period", "inactivity", "all"),
        **dict.fromkeys(("posture_deg", "inactivity_min"), POSITIVE),
        "max_still_min": POSITIVE.or_none(),
    }

    def __init__(
        self,
        *,
        sleep: str = "period",
        posture_deg: float = 5,
        inactivity_min: float = 5,
        max_still_min: float | None = 150,
        window_min: float = 5,
        percentile: float = 10,
        multiplier: float = 15,
        min_threshold_deg: float = 0.13,
        max_threshold_deg: float = 0.5,
        min_block_min: float = 30,
        merge_gap_min: float = 60,
        day_start_h: float | str = "auto",
        column: str = "angle",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.sleep = sleep
        self.posture_deg = posture_deg
        self.inactivity_min = inactivity_min
        self.max_still_min = max_still_min
        self.window_min = window_min
        self.percentile = percentile
        self.multiplier = multiplier
        self.min_threshold_deg = min_threshold_deg
        self.max_threshold_deg = max_threshold_deg
        self.min_block_min = min_block_min
        self.merge_gap_min = merge_gap_min
        self.day_start_h = day_start_h
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def applies_to(self, X: Any) -> Mask:
        """Mark the rows that have an angle or the axes."""
        frame = as_frame(X, self.column)
        return has(frame, self.column) | has(frame, *AXES)

    @property
    def _source_name(self) -> str | None:
        return "angle_naps" if self.sleep == "all" else None

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.min_threshold_deg > self.max_threshold_deg:
            raise ParameterError("min_threshold_deg must not be above max_threshold_deg.")

    def _inputs(self) -> Mapping[str, type]:
        return dict.fromkeys((self.column, *AXES), Signal)

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        has_axes = self.column not in frame.columns and frame.columns.isin(AXES).any()
        return AXES if has_axes else [self.column]

    def _lacks_input(self, row: Row) -> bool:
        return row.get(self.column) is None and any(row.get(axis) is None for axis in AXES)

    def _apply_row(self, row: Row) -> Hypnogram:
        angle = row.get(self.column) or arm_angle(*(row[axis] for axis in AXES))
        if angle.step_s > EPOCH_S:
            raise DataError(
                f"The angle rule is made for 5 s epochs, and these are {angle.step_s:g} s. "
                "Export the raw axes, or angles at 5 s.",
                kind="epochs_too_long",
            )
        angle = angle.resample(EPOCH_S)
        if self.max_still_min is None:
            blocks, days, _ = self._still_blocks(angle)
            unknown = np.isnan(angle.values)
            rests = _joined(blocks, self._are_near(blocks))
            asleep = _marked(rests if self.sleep == "all" else _longest(rests, days), angle)
        else:
            unknown, asleep = self._unknown_and_resting(angle, self.max_still_min)
        if self.sleep != "period":
            asleep &= self._inactive(np.where(unknown, np.nan, angle.values))
        return as_labels(angle, asleep, unknown).with_traits(
            shows_brief_wake=self.sleep != "period", shows_naps=self.sleep == "all"
        )

    def _unknown_and_resting(self, angle: Signal, max_still_min: float) -> tuple[Mask, Mask]:
        """Mark the time that is unscored, and the rests that count as sleep."""
        missing = np.isnan(angle.values)
        off = missing | with_brief_wear(_on_a_table(angle.values, max_still_min), EPOCH_S)
        rests = self._rests(angle.with_values(np.where(off, np.nan, angle.values)))
        if self.sleep == "all":
            is_table = _rests_on_a_table(rests, angle)
            resting = _marked(rests.spans[~is_table], angle)
            off |= _marked(rests.spans[is_table], angle)
        else:
            resting = _marked(rests.spans[rests.is_main], angle)
        off |= _unmoved(np.where(resting, np.nan, angle.values), JUDGED_MIN)
        if np.sum(~missing) < JUDGED_MIN * _PER_MIN:
            off |= resting  # Too short to tell a sleeper from a table.
        if off_min := np.sum(off & ~missing) / _PER_MIN:
            warn(
                f"For {off_min:,.0f} min the angle is as still as on a table, and that time is "
                "unscored. If the device was worn, pass " + argument("max_still_min", None) + ".",
                kind="angle_as_on_a_table",
            )
        if self.sleep != "all":
            off |= _doubtful_rests(rests, angle, off)
        return off, resting

    def _rests(self, angle: Signal) -> _Rests:
        blocks, days, movement = self._still_blocks(angle)
        is_table = _are_tables(blocks, self._are_near(blocks), angle.values)
        if self.sleep == "all":
            is_table &= ~_at_usual_rest(blocks, is_table, angle)
        blocks = blocks[~is_table]
        n_seen = running_total(~np.isnan(angle.values))
        apart_min, seen_min = (_between(each) / _PER_MIN for each in (blocks, n_seen[blocks]))
        is_break = (seen_min < min(_BREAK_SEEN_MIN, self.merge_gap_min)) & (apart_min < _BREAK_MIN)
        spans = _joined(blocks, self._are_near(blocks) | is_break)
        is_main = np.isin(spans[:, 0], _longest(spans, days)[:, 0])
        return _Rests(
            spans,
            is_main,
            is_stand_in=is_main & _miss_the_night(spans, days, movement, self.day_start_h),
            is_cut_off=~is_main & _have_beside(is_main, self._are_near(n_seen[spans])),
        )

    def _are_near(self, blocks: Indices) -> Mask:
        return _between(blocks) < self.merge_gap_min * _PER_MIN

    def _still_blocks(self, angle: Signal) -> tuple[Indices, Days, Signal]:
        """The still blocks as rows of start and stop, the days, and the change of the angle."""
        steps = pd.Series(np.abs(np.diff(angle.values, prepend=np.nan)))
        window = steps.rolling(odd_width(self.window_min, EPOCH_S), center=True, min_periods=1)
        change = window.median().where(steps.notna())
        movement = angle.with_values(change)
        days = Days(movement, self.day_start_h)
        usual = change.groupby(days.number).transform("quantile", self.percentile / 100)
        limit = (usual * self.multiplier).clip(self.min_threshold_deg, self.max_threshold_deg)
        still, lost = (change < limit).to_numpy(), steps.isna().to_numpy(copy=True)
        lost[0] = False
        # A few lost epochs must not cut a block into pieces that are each too short to count.
        starts, stops = true_runs(still | in_short_gap(lost, _PER_MIN))
        long = stops - starts > self.min_block_min * _PER_MIN
        return np.column_stack((starts, stops))[long], days, movement

    def _inactive(self, angle: Floats) -> Mask:
        """Mark the time between changes of posture that lie far apart, both changes included."""
        unseen = np.isnan(angle) & ~in_short_gap(np.isnan(angle), _PER_MIN)
        held = pd.Series(angle).ffill().to_numpy()
        moves = (np.abs(np.diff(held)) > self.posture_deg) | unseen[1:] | unseen[:-1]
        changes = np.concatenate(([0], np.flatnonzero(moves), [angle.size - 1]))
        apart = np.diff(changes) > self.inactivity_min * _PER_MIN
        return mask_of(changes[:-1][apart], changes[1:][apart] + 1, angle.size)


def _doubtful_rests(rests: _Rests, angle: Signal, off: Mask) -> Mask:
    """Mark the rests of which missing time hides whether they are the day's main sleep."""
    if rests.is_stand_in.any():
        warn(
            "On a day whose night is missing, the longest rest is left unscored.",
            kind="rest_without_its_night",
        )
    if (_marked(rests.spans[rests.is_cut_off], angle) & ~off).any():
        warn(
            "A rest is left unscored, because only missing time lies between it and the night.",
            kind="rest_beyond_a_gap",
        )
    return _marked(rests.spans[rests.is_stand_in | rests.is_cut_off], angle)


def _rests_on_a_table(rests: _Rests, angle: Signal) -> Mask:
    """Mark the rests beside the main sleep in which the arm hardly moves, unless they are sleep.

    Such a rest is sleep at a time when the person rests on other days. It is also sleep if it lies
    close to a main sleep that is just as still, as the first half of a broken night does.
    """
    spans, is_night = rests.spans, rests.is_main & ~rests.is_stand_in

    def lie_unmoved(among: Mask) -> Mask:
        unmoved = among.copy()
        unmoved[among] = [_lies_unmoved(angle.values[a:b]) for a, b in spans[among]]
        return unmoved

    is_table = lie_unmoved(~is_night)
    is_table &= ~_at_usual_rest(spans, is_table, angle)
    are_close = _between(spans) < _BREAK_MIN * _PER_MIN
    is_still_night = lie_unmoved(is_night & _have_beside(is_table, are_close))
    return is_table & ~_have_beside(is_still_night, are_close)


def _at_usual_rest(blocks: Indices, is_doubtful: Mask, angle: Signal) -> Mask:
    """Mark the blocks at whose time of day the other days mostly have a block beyond doubt."""
    awake = ~_marked(blocks, angle) & ~np.isnan(angle.values)
    at_rest = _marked(blocks[~is_doubtful], angle)
    return usual_on_other_days(at_rest, awake, blocks[:, 0], blocks[:, 1], EPOCH_S)


def _lies_unmoved(angle: Floats) -> bool:
    """Whether a rest is mostly in one posture throughout, or in postures of an hour or more."""
    minutes = min(JUDGED_MIN, angle.size / _PER_MIN - _SETTLING_MIN)
    return minutes > 0 and bool(_unmoved(angle, minutes).mean() > _MOST_UNMOVED)


def _between(blocks: Indices) -> Indices:
    return blocks[1:, 0] - blocks[:-1, 1]


def _joined(blocks: Indices, join: Mask) -> Indices:
    return np.column_stack(join_where(blocks[:, 0], blocks[:, 1], join))


def _longest(blocks: Indices, days: Days) -> Indices:
    return np.array(days.longest(blocks.tolist()), dtype=np.intp).reshape(-1, 2)


def _marked(blocks: Indices, angle: Signal) -> Mask:
    return mask_of(blocks[:, 0], blocks[:, 1], angle.n_samples)


def _have_beside(marked: Mask, are_near: Mask) -> Mask:
    """Whether each block is near to one that is marked."""
    beside = np.zeros(marked.size, bool)
    beside[1:] = marked[:-1] & are_near
    beside[:-1] |= marked[1:] & are_near
    return beside


def _are_tables(blocks: Indices, are_near: Mask, angle: Floats) -> Mask:
    """Mark a rest's first or last block if it is an hour in one posture, unlike the next."""
    unmoved, near_before, near_after = np.zeros((3, len(blocks)), bool)
    near_before[1:], near_after[:-1] = are_near, are_near
    is_end = near_before != near_after
    for at in np.flatnonzero(_have_beside(is_end, are_near) | is_end):
        block, settling = angle[slice(*blocks[at])], _SETTLING_MIN * _PER_MIN
        core = block[settling:-settling]
        # Most blocks plainly turn, and are spared the slower test.
        if core.size and np.fmax.reduce(core) - np.fmin.reduce(core) < _TABLE_RANGE_DEG:
            least = max(JUDGED_MIN * _PER_MIN, block.size - settling)
            unmoved[at] = _unmoved(block, JUDGED_MIN).sum() >= least
    return is_end & unmoved & _have_beside(~unmoved, are_near)


def _miss_the_night(
    blocks: Indices, days: Days, movement: Signal, day_start_h: float | str
) -> Mask:
    """Mark the blocks that are brief or outside their day's night, when most of it is missing."""
    if movement.start is None:
        return np.zeros(len(blocks), bool)
    clock_h = local_seconds(movement.start, movement.offsets_s) / 3600
    hours_in = (clock_h - find_day_start(movement, day_start_h)) % 24
    night = (hours_in >= _NIGHT_H[0]) & (hours_in < _NIGHT_H[1])
    lost, whole = (np.bincount(days.number, night & m) for m in (np.isnan(movement.values), True))
    is_lost = 2 * lost > whole
    is_sleep = [b - a > _LONGEST_REST_MIN * _PER_MIN and night[a:b].any() for a, b in blocks]
    return np.array([is_lost[days.of(a, b)] for a, b in blocks], bool) & ~np.array(is_sleep, bool)


def _on_a_table(angle: Floats, minutes: float) -> Mask:
    """Mark what is unmoved for so long, and what goes on at the same angle after a knock."""
    unmoved = _unmoved(angle, minutes)
    if not unmoved.any():
        return unmoved
    window = pd.Series(angle).rolling(odd_width(_NUDGE_MIN, EPOCH_S), center=True, min_periods=1)
    steady = np.where(np.isnan(angle), np.nan, window.median())
    return runs_holding(unmoved | _unmoved(steady, minutes), unmoved)


def _unmoved(angle: Floats, minutes: float) -> Mask:
    """Mark the stretches of over so many minutes that stay within a few degrees."""
    width = int(minutes * _PER_MIN) + 1
    if JUDGED_MIN / 2 * _PER_MIN <= angle.size < width:
        width = angle.size  # A short recording that never moves shows no sign of a wearer.
    window = pd.Series(bridged(angle, _PER_MIN)).rolling(width, min_periods=width)
    is_still = (window.std() < _TABLE_SD_DEG) & (window.max() - window.min() < _TABLE_RANGE_DEG)
    stops = np.flatnonzero(is_still) + 1
    return mask_of(stops - width, stops, angle.size)
