"""
Does wrist activity tell people with depression from controls?
==============================================================

This example goes from a published data set's files to a score on held-out people. The simulated
groups differ only in how regular their sleep is, and say nothing about depression.

For real data, give the folder of OBF-Psychiatric (Garcia-Ceja et al. 2025,
doi:10.1038/s41597-025-04384-3). It has a folder of recordings and a table for each group.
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
# A file is named like ``control_12.csv``, so the pattern takes each person's group from its name.
# The two tables add age and sex.

if folder:
    X = st.read_cohort(
        [Path(folder, "control"), Path(folder, "depression")],
        table=[Path(folder, "control-info.csv"), Path(folder, "depression-info.csv")],
        id_pattern=r"(?P<group>[a-z]+)_\d+",
        timezone="Europe/Oslo",
    )
else:
    people = st.datasets.simulate_cohort(40, effect=0.4).query("visit == 'followup'")
    X = people[["group", "activity"]].replace({"treated": "control", "untreated": "depression"})

# %%
# The default model takes every sleep feature, and none of the other columns. For two groups it is
# a logistic regression. An AUC of 0.5 is chance, and 1 is perfect.

table = st.extract_features(X)
result = st.evaluate_outcome(st.make_outcome_model(), table, "group", groups="id")
print(result)
print(result.scores[["score", "ci_low", "ci_high", "baseline"]].round(2))

# %%
# Above are the predictions for held-out people, and whether their probabilities can be trusted.
# Below is how much worse the model does when one extractor's columns are shuffled.

figure, axes = plt.subplot_mosaic(
    [["counts", "calibration"], ["importances", "importances"]],
    figsize=(9, 8),
    layout="constrained",
)
st.plotting.plot_predictions(result, ax=axes["counts"])
st.plotting.plot_calibration(result, ax=axes["calibration"])
st.plotting.plot_importances(result, ax=axes["importances"])
figure.suptitle(source)
figure.savefig("depression_against_controls.png")
plt.show()
