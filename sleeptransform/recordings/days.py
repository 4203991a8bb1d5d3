"""Where one day of a recording ends and the next begins."""

import numpy as np
from numpy.typing import NDArray

from sleeptransform.recordings.clock import DAY_S, local_seconds
from sleeptransform.recordings.hypnogram import Hypnogram
from sleeptransform.recordings.signal import Signal
from sleeptransform.recordings.stages import IS_SLEEP

NOON_H = 12

_BIN_S = 600
_WINDOW_H = 8
_SHORTEST_MAIN_H = 4
_MAINS_APART_H = 14
_NEAR_H = 3
_MANY = 0.25


def find_day_start(
    recording: Hypnogram | Signal, day_start_h: float | str = "auto", *, usual_h: float = NOON_H
) -> float:
    """The clock hour at which this recording's days begin.

    A number is returned as it is. "auto" gives ``usual_h``, unless a quarter of the main sleeps
    have their middle within 3 h of it, or two have and it puts two main sleeps in one day. Then it
    gives the whole hour that is furthest from any middle.

    Parameters
    ----------
    recording : Hypnogram or Signal
        Labels, or a signal that is low in sleep, such as heart rate or movement. One without a
        clock is taken to begin at ``usual_h``.

    Examples
    --------
    >>> days = (["W"] * 8 + ["S"] * 8 + ["W"] * 8) * 3
    >>> find_day_start(Hypnogram(days, epoch_s=3600, start="2025-03-10 15:00"))
    12.0
    >>> find_day_start(Hypnogram(days, epoch_s=3600, start="2025-03-10 00:00"))
    0.0
    """
    if not isinstance(day_start_h, str):
        return float(day_start_h)
    middles_h = local_seconds(recording.start, _main_sleep_middles_s(recording)) / 3600
    middles_h = middles_h + usual_h * (recording.start is None)
    n_near = np.sum(_hours_apart(middles_h, usual_h) < _NEAR_H)
    if n_near == 0:
        return float(usual_h)
    hours = np.arange(DAY_S // 3600)
    own_h = float(np.argmax(_hours_apart(middles_h, hours[:, None]).min(axis=1)))
    own_days, usual_days = (np.unique((middles_h - at) // 24).size for at in (own_h, usual_h))
    moves = n_near >= _MANY * middles_h.size or (n_near > 1 and own_days > usual_days)
    return own_h if moves and own_days >= usual_days else float(usual_h)


def _hours_apart(
    hours: NDArray[np.float64], other: float | NDArray[np.intp]
) -> NDArray[np.float64]:
    return np.abs((hours - other + 12) % 24 - 12)


def _main_sleep_middles_s(recording: Hypnogram | Signal) -> NDArray[np.float64]:
    """The centres of the 8 h that hold the most rest, then of the next far from them, and so on."""
    rest, step_s = _rest(recording)
    # Rest that runs into either end was not seen whole, and is often a device on a desk.
    active = np.flatnonzero(rest <= 0.5)
    if active.size == 0:
        return np.empty(0)
    rest[: active[0]] = rest[active[-1] + 1 :] = 0
    reach, apart = (round(hours * 3600 / step_s) for hours in (_WINDOW_H / 2, _MAINS_APART_H))
    held_h = np.convolve(rest, np.ones(2 * reach + 1))[reach : reach + rest.size] * step_s / 3600
    middles, moments = [], rest * np.arange(0.5, rest.size)
    while held_h[peak := int(held_h.argmax())] >= _SHORTEST_MAIN_H:
        window = slice(max(peak - reach, 0), peak + reach + 1)
        middles.append(moments[window].sum() / rest[window].sum())
        held_h[max(peak - apart, 0) : peak + apart + 1] = 0
    return np.array(middles, dtype=float) * step_s


def _rest(recording: Hypnogram | Signal) -> tuple[NDArray[np.float64], float]:
    """The share of rest in each bin of 10 min or more, and the length of a bin."""
    if isinstance(recording, Hypnogram) and _BIN_S % recording.epoch_s == 0:  # The quick way.
        per_bin = round(_BIN_S / recording.epoch_s)
        firsts = np.arange(0, recording.n_epochs, per_bin)
        n_asleep = np.add.reduceat(IS_SLEEP.take(recording.codes), firsts, dtype=np.int32)
        return n_asleep / np.minimum(per_bin, recording.n_epochs - firsts), _BIN_S
    if isinstance(recording, Hypnogram):
        asleep = Signal(IS_SLEEP.take(recording.codes), step_s=recording.epoch_s)
        binned = asleep.resample(max(_BIN_S, asleep.step_s))
        return binned.values.copy(), binned.step_s
    binned = recording.resample(max(_BIN_S, recording.step_s))
    if np.isnan(binned.values).all():
        return np.zeros(binned.n_samples), binned.step_s
    # Halfway between a level of sleep and one of wake, for any likely share of sleep.
    limit = np.nanquantile(binned.values, [0.15, 0.6]).mean()
    return (binned.values < limit).astype(float), binned.step_s
