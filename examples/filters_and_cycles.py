"""
What do the filters change, and where are the sleep cycles?
===========================================================

A scored night is full of bouts that last an epoch or two. The filters of Gao, Nagao and Kume remove
them, so that the cycles of NREM and REM sleep stand out.

For real data, give the folder of Sleep-EDF Expanded.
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
    X = st.datasets.load_sleep_edf(folder).query("study == 'cassette'")
else:
    X = st.datasets.simulate_cohort(20, n_days=1)

# %%
# The smoother is a Pipeline of filters. Its first step only replaces movement time, so the changes
# are counted from there.

smoother = st.make_smoother("supplement")
shares = st.share_changed(smoother[1:], smoother[0].transform(X))
print(f"Smoothing changes {shares['total_pct'].mean():.2f} % of the epochs.")

# %%
# The detector adds the column ``cycles``. With these rules, a cycle ends when its REM sleep ends.

smoothed = st.CycleDetector("rem_end").transform(smoother.transform(X))
night = smoothed.iloc[0]

figure, axes = plt.subplot_mosaic(
    [["scored", "scored"], ["smoothed", "smoothed"], ["shares", "lengths"]],
    figsize=(9.5, 8),
    height_ratios=[2, 2, 3],
    layout="constrained",
)
st.plotting.plot_hypnogram(X["hypnogram"].iloc[0], ax=axes["scored"])
st.plotting.plot_hypnogram(night["hypnogram"], night["cycles"], ax=axes["smoothed"])
st.plotting.plot_share_changed(shares, ax=axes["shares"])
st.plotting.plot_cycle_lengths(smoothed, max_cycles=5, ax=axes["lengths"])
axes["scored"].set_title("One night, as it was scored")
axes["smoothed"].set_title("The same night after smoothing, with its cycles")
figure.suptitle(source)
figure.savefig("filters_and_cycles.png")
plt.show()

# %%
# The simplifier goes further than the smoother. Here is the same night after each of its filters.

figure = st.plotting.plot_filter_cascade(st.make_simplifier(), X["hypnogram"].iloc[0]).figure
figure.suptitle(source)
figure.savefig("filter_cascade.png")
plt.show()
