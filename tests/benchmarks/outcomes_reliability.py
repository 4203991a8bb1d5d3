"""Whether feature_reliability finds the known values of simulated people.

python -m tests.benchmarks.outcomes_reliability
"""

import numpy as np
import pandas as pd

import sleeptransform as st
from sleeptransform.outcomes.stats.reliability import reliability_table

BETWEEN_SD_H, NIGHTLY_SD_H = 0.6, 0.8


def sleepers(n_people, n_days=14, seed=0):
    """Simulated labels from noon to noon. Sleep begins around midnight, and lasts 7 h."""
    rng, hours = np.random.default_rng(seed), (np.arange(288) + 0.5) / 12
    cells = []
    for habit in rng.normal(12, BETWEEN_SD_H, n_people):
        onsets = rng.normal(habit, NIGHTLY_SD_H, (n_days, 1))
        labels = np.where((hours > onsets) & (hours < onsets + 7), "S", "W").ravel()
        cells.append(st.Hypnogram(labels, epoch_s=300, start="2025-01-06 12:00"))
    return pd.DataFrame({"sleep_wake": cells})


def known_values(days):
    """The ICC and the error of the mean sleep onset of so many nights."""
    error = NIGHTLY_SD_H**2 / days
    return pd.DataFrame(
        {"icc": BETWEEN_SD_H**2 / (BETWEEN_SD_H**2 + error), "sem": np.sqrt(error)}, days
    )


def intervals_cover(n_studies, n_people, most_recordings):
    """The share of intervals that hold a true ICC of 0.6, with 2 to 4 stretches a recording."""
    rng = np.random.default_rng(0)
    person = np.repeat(range(n_people), rng.integers(1, most_recordings + 1, n_people))
    recording = np.repeat(range(person.size), rng.integers(2, 5, person.size))
    values = (
        rng.normal(0, 0.5**0.5, (n_people, n_studies))[person[recording]]
        + rng.normal(0, 0.1**0.5, (person.size, n_studies))[recording]
        + rng.normal(0, 0.4**0.5, (recording.size, n_studies))
    )
    keys = pd.DataFrame({"recording": recording.astype(str), "days": 3})
    found = reliability_table(keys.join(pd.DataFrame(values).add_prefix("x")), pd.Series(person))
    return np.mean((found["ci_low"] <= 0.6) & (found["ci_high"] >= 0.6))


def main(n_studies=4000, n_sleepers=200):
    for n_people, most_recordings in ((8, 1), (40, 1), (8, 3), (40, 3)):
        share = intervals_cover(n_studies, n_people, most_recordings)
        print(f"{n_people} people, 1 to {most_recordings} recordings: {share:.1%} cover the ICC")
    found = st.feature_reliability(sleepers(n_sleepers), ["sleep_onset_h"]).set_index("days")
    print(found.join(known_values(found.index.to_numpy()).add_prefix("true_")).round(3).to_string())


if __name__ == "__main__":
    main()
