"""Hypoxic burden by the rules of de Chazal's calcHB 1.1, on a trace at 1 Hz."""

import math

import numpy as np

from sleeptransform.features.oximetry.prominence import Response
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.types import Floats

_REACH_S = 120
_BASELINE_S = 100
_LATEST_S = 90
_DEFAULT_WINDOW_S = (-5, 45)
_PEAK_SHARE = 0.75


def calchb_response(spo2: Floats, onsets_s: Floats, durations_s: Floats) -> Response:
    """The smoothed mean curve, its window, and each event's baseline and area."""
    ends = np.floor(onsets_s + durations_s + 1e-6).astype(np.intp)
    offset_s = np.arange(-_REACH_S, _REACH_S + 1)
    cuts = spo2[ends[(ends >= _REACH_S) & (ends + _REACH_S + 1 < spo2.size), None] + offset_s]
    curve = _low_pass(ratio(np.nansum(cuts, axis=0), np.isfinite(cuts).sum(axis=0)))
    interval_s = math.ceil(np.diff(onsets_s).mean()) if ends.size > 1 else _LATEST_S
    kept = (offset_s >= -math.ceil(durations_s.mean())) & (offset_s <= min(_LATEST_S, interval_s))
    start, stop = _window(offset_s[kept], curve[kept]) or _DEFAULT_WINDOW_S

    baselines, areas = np.full((2, ends.size), np.nan)
    counted_to = 0
    for event, end in enumerate(ends.tolist()):
        if end >= _BASELINE_S and end + stop + 1 < spo2.size:
            baselines[event] = np.fmax.reduce(spo2[end - _BASELINE_S : end + 1])
            depth = baselines[event] - spo2[max(end + start, counted_to) : end + stop + 1]
            counted_to = end + stop
            if depth.size == 0 or not np.isnan(depth).all():
                areas[event] = np.fmax(depth, 0).sum() / 60
    return Response(offset_s.astype(float), curve, (start, stop), baselines, areas)


def _low_pass(curve: Floats) -> Floats:
    from scipy.signal import filtfilt, remez

    taps = remez(31, [0, 1 / 30, 0.188, 0.5], [1, 0], weight=[1, 57.565], fs=1)
    return filtfilt(taps, 1, curve, padlen=3 * (taps.size - 1))


def _window(offset_s: Floats, curve: Floats) -> tuple[int, int] | None:
    from scipy.signal import find_peaks

    curve = curve.round(10)  # or filtering noise would make peaks in a flat stretch
    minima, maxima = find_peaks(-curve)[0], find_peaks(curve)[0]
    if minima.size == 0:
        return None
    nadir = minima[np.argmin(curve[minima])]
    if not 2 <= nadir < curve.size - 2:
        return None
    edges = []
    for peaks in (maxima[maxima < nadir][::-1], maxima[maxima > nadir]):
        if peaks.size == 0:
            return None
        heights = curve[peaks] - curve[nadir]
        edges.append(int(offset_s[peaks[np.argmax(heights > _PEAK_SHARE * heights.max())]]) + 1)
    return edges[0], edges[1]
