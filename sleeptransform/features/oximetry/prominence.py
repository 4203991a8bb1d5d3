"""Hypoxic burden with the search window taken from the prominent peaks of the mean curve."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Signal

_REACH_S = 100
_BIN_S = 0.5
_PROMINENCE = 0.5
_FALLBACK_S = 50
_EXACT = 1e-6


class Response(NamedTuple):
    """How SpO2 follows a set of events. Times are seconds from an event's end."""

    offset_s: Floats
    mean_spo2: Floats
    window_s: tuple[float, float]
    baseline: Floats
    area_pct_min: Floats


def prominence_response(spo2: Signal, ends_s: Floats) -> Response:
    """The mean curve, its window, and each event's baseline and area."""
    offset_s, mean_spo2 = _mean_curve(spo2, ends_s)
    baselines, areas = np.full((2, ends_s.size), np.nan)
    if offset_s.size == 0:
        return Response(offset_s, mean_spo2, (np.nan, np.nan), baselines, areas)
    start_s, stop_s = _window(offset_s, mean_spo2)
    values = spo2.values
    for event, end_s in enumerate(ends_s.tolist()):
        before = values[_samples(spo2, end_s - _REACH_S, end_s)]
        baselines[event] = np.fmax.reduce(before, initial=np.nan)
        depth = baselines[event] - values[_samples(spo2, end_s + start_s, end_s + stop_s)]
        if not np.isnan(depth).all():
            areas[event] = np.fmax(depth, 0).sum() * spo2.step_s / 60
    return Response(offset_s, mean_spo2, (start_s, stop_s), baselines, areas)


def _samples(spo2: Signal, start_s: float, stop_s: float) -> slice:
    """The samples from one time to another, both included."""
    first = math.ceil(start_s / spo2.step_s - _EXACT)
    stop = math.floor(stop_s / spo2.step_s + _EXACT) + 1
    return slice(max(first, 0), max(stop, 0))


def _mean_curve(spo2: Signal, ends_s: Floats) -> tuple[Floats, Floats]:
    # Bins finer than the sampling would each hold other events, and so make false peaks.
    bin_s = max(_BIN_S, spo2.step_s)
    first_bin, last_bin = math.floor(-_REACH_S / bin_s), math.floor(_REACH_S / bin_s)
    valid = ~np.isnan(spo2.values)
    known = np.where(valid, spo2.values, 0)
    # Events at one phase of the sampling grid share their bins, so they are added up first.
    alike = defaultdict(list)
    for end_s in ends_s.tolist():
        cut = _samples(spo2, end_s - _REACH_S, end_s + _REACH_S)
        alike[round(cut.start * spo2.step_s - end_s, 6), known[cut].size].append(cut)
    sums, counts = np.zeros((2, last_bin - first_bin + 1))
    for (first_s, size), cuts in alike.items():
        bins = np.floor((first_s + np.arange(size) * spo2.step_s) / bin_s + 100 * _EXACT)
        bins = np.clip(bins, first_bin, last_bin).astype(np.intp) - first_bin
        sums += np.bincount(bins, sum(known[cut] for cut in cuts), sums.size)
        counts += np.bincount(bins, sum(valid[cut] for cut in cuts), sums.size)
    filled = np.flatnonzero(counts)
    # Rounding keeps a flat stretch flat, whatever the order of summing.
    return (filled + first_bin).astype(float) * bin_s, np.round(sums[filled] / counts[filled], 10)


def _window(offset_s: Floats, curve: Floats) -> tuple[float, float]:
    from scipy.signal import find_peaks

    peaks_s = offset_s[find_peaks(curve, prominence=_PROMINENCE)[0]]
    troughs_s = offset_s[find_peaks(-curve, prominence=_PROMINENCE)[0]]
    nadir_s = next(iter(troughs_s[troughs_s > 0]), 0.0)

    def edge(side: int) -> float:
        away_s = side * (peaks_s - nadir_s)
        if (away_s > 0).any():
            return float(nadir_s + side * away_s[away_s > 0].min())
        away_s = side * (offset_s - nadir_s)
        near = np.flatnonzero((away_s > 0) & (away_s <= _FALLBACK_S))[::side]
        return float(offset_s[near[np.argmax(curve[near])]] if near.size else nadir_s)

    return edge(-1), edge(1)
