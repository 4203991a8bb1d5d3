"""
How well can heart rate alone tell sleep from wake?
===================================================

The heart-rate rule calls a long stretch of low heart rate sleep. Its settings can be tuned against
labels that you trust, from an expert or from a diary.

For real data, give the folder of the MMASH data set. Its labels are each person's times of sleep.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import sleeptransform as st

# In a notebook, whose own arguments begin with "-", put your folder here.
folder = sys.argv[1] if len(sys.argv) > 1 and not sys.argv[1].startswith("-") else None
source = f"Data from {Path(folder).resolve().name}" if folder else "SIMULATED data"
print(source)

# %%
# ``y`` holds the trusted labels of each row. A diary has one sleep window a night, so against a
# diary the rule is not asked for naps and awakenings.

if folder:
    X = st.read_cohort(folder, id_pattern=r"(?P<id>user_\d+)", errors="skip")
    X = X.dropna(subset=["heart_rate", "diary"])
    y = st.DiarySleepLabeller().predict(X)
    tuner = st.HeartRateSleepLabellerCV(selection="neighbourhood", naps=False, awakenings=False)
else:
    X = st.datasets.simulate_cohort(6, n_days=2).query("visit == 'baseline'")
    y = X["sleep_wake"]
    tuner = st.HeartRateSleepLabellerCV(selection="neighbourhood")

# %%
# The tuner tries the published grid of settings. Report the held-out scores: each person is scored
# with the setting that the other people chose. Kappa is 1 for full agreement, and 0 for chance.

tuner.fit(X, y)
print("Chosen:", tuner.best_params_)
print(f"Mean kappa on held-out people: {tuner.held_out_scores_.mean():.2f}")

# %%
# Above is what the tuned rule makes of one person. Below is the score of each setting, with a
# star at the highest. The tuner prefers a setting whose neighbours score well too, so its choice
# may lie beside the star.

figure, (top, bottom) = plt.subplots(2, figsize=(8, 6.5), layout="constrained")
st.plotting.plot_heart_rate(X["heart_rate"].iloc[0], tuner, ax=top)
st.plotting.plot_search(tuner, "quantile", "min_block_min", ax=bottom)
figure.suptitle(source)
figure.savefig("tune_heart_rate.png")
plt.show()
