"""Simulated days at home: sleep with naps and awakenings, and what a wrist device records."""

import numpy as np
import pandas as pd

from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.stages import S, W
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS, OF_COLUMN

_DAY_MIN = 1440


def simulate_days(
    rng: np.random.Generator, noon: pd.Timestamp, n_days: int, bedtime_h: float, irregularity: float
) -> tuple[Hypnogram, Signal, Signal]:
    """The true sleep/wake, activity counts and heart rate by the minute, from noon.

    ``irregularity`` scales the scatter of bed and rise times, the naps and the awakenings.
    """
    n = n_days * _DAY_MIN
    asleep = np.zeros(n, dtype=bool)
    for day in range(0, n, _DAY_MIN):
        onset, offset = day + 60 * (
            bedtime_h - 12 + np.array([0, 8]) + rng.normal(0, irregularity, 2)
        )
        asleep[max(int(onset), day + 360) : min(int(offset), day + 1380)] = True
        for begin in rng.uniform(onset, offset, rng.poisson(1 + 2 * irregularity)).astype(int):
            asleep[begin : begin + int(4 + rng.exponential(14))] = False
        if rng.random() < 0.15 + 0.5 * irregularity:
            begin = day + rng.integers(60, 270)
            asleep[begin : begin + rng.integers(35, 90)] = True

    def slow(width: int) -> np.ndarray:
        window = np.hanning(width)
        return np.convolve(rng.normal(size=n), window, "same") / np.linalg.norm(window)

    daylight = np.cos(2 * np.pi * (np.arange(n) / 60 - (bedtime_h - 21)) / 24)
    effort = np.exp(0.3 * daylight + 0.5 * slow(61)) * rng.lognormal(0, 0.15)
    stirring = (rng.random(n) < 0.12) * rng.gamma(1.5, 30, n)
    counts = np.rint(np.where(asleep, stirring, rng.gamma(2, 250 * effort)))
    waking = np.convolve(~asleep, np.hanning(9) / 4, "same")
    rate = rng.normal(58, 4) + 1.5 * slow(91) + waking * (13 + 6 * effort)
    rate = np.rint(rate + rng.normal(0, 1 + 3.5 * waking))
    for day in rng.choice(n_days, rng.poisson(0.2 * n_days)):
        begin = day * _DAY_MIN + rng.integers(0, 420)
        off_wrist = slice(begin, begin + rng.integers(100, 180))
        counts[off_wrist], rate[off_wrist] = 0, np.nan
    truth = Hypnogram.from_codes(np.where(asleep, S, W), epoch_s=60, start=noon)
    activity = Signal(counts, step_s=60, start=noon, unit=ACTIGRAPH_COUNTS)
    return truth, activity, Signal(rate, step_s=60, start=noon, unit=OF_COLUMN["heart_rate"])
