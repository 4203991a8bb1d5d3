"""
How do I write my own feature?
==============================

An extractor says which columns it gives, which it reads, and how to measure one recording.
``RowExtractor`` does the rest: missing recordings, parallel work, and errors that name the row.

For real data, give a folder with one file of sleep stages for each night.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sleeptransform as st

# In a notebook, whose own arguments begin with "-", put your folder here.
folder = sys.argv[1] if len(sys.argv) > 1 and not sys.argv[1].startswith("-") else None
source = f"Data from {Path(folder).resolve().name}" if folder else "SIMULATED data"
print(source)

# %%
# This one measures how much of the deep sleep (N3) falls in the first hours after sleep begins.
# A night without deep sleep has no such share. It gives no value, which becomes NaN in the table.


class EarlyDeepSleep(st.RowExtractor):
    def __init__(
        self, hours: float = 3, *, column: str = "hypnogram", n_jobs: int | None = None
    ) -> None:
        self.hours = hours
        self.column = column
        self.n_jobs = n_jobs

    def _features(self) -> list[st.Feature]:
        return [st.Feature("early_n3_pct", "%", "Share of N3 in the first hours of sleep")]

    def _inputs(self) -> dict[str, type]:
        return {self.column: st.Hypnogram}

    def _extract_row(self, row: dict) -> dict[str, float]:
        night = row[self.column]
        asleep = np.flatnonzero(np.isin(night.stages, ["N1", "N2", "N3", "N4", "R"]))
        deep = np.flatnonzero(np.isin(night.stages, ["N3", "N4"]))
        if deep.size == 0:
            return {}
        hours_after_onset = (deep - asleep[0]) * night.epoch_s / 3600
        return {"early_n3_pct": 100 * np.mean(hours_after_onset < self.hours)}


# %%
# Try it first on nights whose answer you know. Here an epoch lasts an hour.

half_early = st.Hypnogram(["W", "N2", "N3", "R", "N2", "N3"], epoch_s=3600)
no_deep_sleep = st.Hypnogram(["W", "N2", "R"], epoch_s=3600)
print(EarlyDeepSleep().transform([half_early, no_deep_sleep]))

# %%
# It now works beside the built-in extractors, in a Pipeline and in a search.

X = st.read_cohort(folder, errors="skip") if folder else st.datasets.simulate_cohort(15, n_days=1)
table = st.SleepFeatures(["macro", EarlyDeepSleep()]).fit_transform(X)
print(table[["tst_min", "n3_min", "early_n3_pct"]].head().round(1))

# %%
# Changing its parameter shows how deep sleep builds up over the night. Each line is a night.

hours = np.arange(0, 8.5, 0.5)
shares = [EarlyDeepSleep(limit).transform(X)["early_n3_pct"] for limit in hours]

figure, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
ax.plot(hours, shares, color="tab:blue", alpha=0.3)
ax.set(xlabel="Time since sleep began (h)", ylabel="Share of the night's deep sleep so far (%)")
figure.suptitle(source)
figure.savefig("own_extractor.png")
plt.show()
