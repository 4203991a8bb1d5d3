"""One simulated laboratory night: stages in cycles, breathing events and SpO2."""

import numpy as np
import pandas as pd

from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.stages import IS_SLEEP, N1, N2, N3, R, W
from sleeptransform.recordings.units import OF_COLUMN

_BREATHING = ["Hypopnea", "Obstructive apnea", "Central apnea"]


def simulate_hypnogram(
    rng: np.random.Generator, start: pd.Timestamp | None = None, fragmentation: float = 1.0
) -> Hypnogram:
    """Cycles of about 95 min, with deep sleep early, REM late, and brief intrusions throughout."""
    bouts = [(W, rng.gamma(3, 6))]
    for cycle in range(rng.integers(4, 6)):
        usual = [
            (N1, 5),
            (N2, 24),
            (N3, 34 * 0.55**cycle),
            (N2, 20 + 3 * cycle),
            (R, 11 + 5 * cycle),
        ]
        bouts += [(stage, minutes * rng.gamma(12, 1 / 12)) for stage, minutes in usual]
        bouts.append((W, rng.exponential(5 * fragmentation)))
    bouts.append((W, 2 + rng.exponential(6)))
    stages, minutes = zip(*bouts, strict=True)
    codes = np.repeat(stages, np.rint(2 * np.array(minutes)).astype(int))
    asleep = np.flatnonzero(IS_SLEEP[codes])
    for epoch in rng.choice(asleep, rng.poisson(40 * fragmentation)):
        intrusion = rng.choice([N2, N2, W] if codes[epoch] == N3 else [W, N1, N1])
        codes[epoch : epoch + rng.geometric(0.55)] = intrusion
    return Hypnogram.from_codes(codes, start=start)


def simulate_breathing(
    rng: np.random.Generator, night: Hypnogram, ahi: float
) -> tuple[Signal, Events]:
    """SpO2 at 1 Hz that dips after each apnea and hypopnea, with a drop-out; and the events."""
    slots_s = np.arange(120, night.duration_s - 180, 60)
    slots_s = slots_s[IS_SLEEP[night.codes_at(slots_s)]]
    onsets_s = slots_s[rng.random(slots_s.size) < ahi / 60]
    onsets_s = onsets_s + rng.integers(0, 15, onsets_s.size)
    durations_s = rng.integers(10, 35, onsets_s.size)
    labels = rng.choice(_BREATHING, onsets_s.size, p=[0.6, 0.3, 0.1])
    n_samples = int(night.duration_s)
    falls = np.zeros(n_samples)
    depths = rng.gamma(6, np.where(labels == "Hypopnea", 0.6, 1.1))
    falls[(onsets_s + durations_s + 18).astype(int)] = depths
    dips = np.convolve(falls, np.exp(-0.5 * (np.arange(-36, 37) / 9) ** 2), "same")
    drift = np.convolve(rng.normal(size=n_samples), np.hanning(121), "same") / 16
    values = np.minimum(np.rint(rng.normal(95.5, 0.8) + drift - dips), 100)
    lost = rng.integers(n_samples)
    values[lost : lost + rng.integers(20, 100)] = np.nan
    aroused = rng.random(onsets_s.size) < 0.6
    arousals_s = np.append((onsets_s + durations_s)[aroused], rng.choice(slots_s, 30) + 52)
    events = Events(
        np.append(onsets_s, arousals_s),
        np.append(durations_s, np.full(arousals_s.size, 6)),
        [*labels, *["Arousal"] * arousals_s.size],
        start=night.start,
    )
    in_order = events.select(np.argsort(events.onset_s, kind="stable"))
    return Signal(values, step_s=1, start=night.start, unit=OF_COLUMN["spo2"]), in_order
