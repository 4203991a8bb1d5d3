"""
How many days must people wear the watch?
=========================================

A feature from a few days is noisy. To see how noisy, cut each recording into stretches and compare
them. A recording must be at least twice as long as the longest stretch.

For real data, give a folder with one file of activity counts for each person.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import sleeptransform as st

# In a notebook, whose own arguments begin with "-", put your folder here.
folder = sys.argv[1] if len(sys.argv) > 1 and not sys.argv[1].startswith("-") else None
source = f"Data from {Path(folder).resolve().name}" if folder else "SIMULATED data"
print(source)

if folder:
    X = st.read_cohort(folder, errors="skip")
else:
    people = st.datasets.simulate_cohort(24, n_days=14).query("visit == 'followup'")
    X = people[["subject", "activity"]]

# %%
# The intraclass correlation (``icc``) is the share of the variance that lies between people. At 1,
# every stretch of a person gives the same value. One person's change must be larger than
# ``smallest_change`` to be more than noise. That is in the feature's unit.

features = ["sri", "sleep_midpoint_h", "m10", "interdaily_stability"]
reliability = st.feature_reliability(X, features, days=[3, 5, 7])
shown = ["feature", "days", "n", "icc", "smallest_change"]
print(reliability[shown].round(2).to_string(index=False))

# %%
# Choose the number of days at which your main feature is reliable enough.

figure, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
st.plotting.plot_reliability(reliability, ax=ax)
figure.suptitle(source)
figure.savefig("reliability_by_days.png")
plt.show()
