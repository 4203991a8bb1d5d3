"""
Did the treatment make sleep more regular?
==========================================

The Sleep Regularity Index (SRI) is 100 if a person sleeps at the same times every day. This example
compares its change between two arms, by the mixed model for repeated measures. The simulated
effect is planted, and says nothing about any drug.

For real data, give a folder like the one that ``sleeptransform demo`` writes. It holds
``recordings``, with files named like ``P01_baseline.csv``, and ``clinical.csv``, with the columns
``subject``, ``group`` and ``age``.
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
    pattern = r"(?P<subject>[^_/]+)_(?P<visit>[A-Za-z0-9]+)"
    X = st.read_cohort(Path(folder, "recordings"), id_pattern=pattern)
    clinical = Path(folder, "clinical.csv")
else:
    X = st.datasets.simulate_cohort(20, n_visits=3, dropout=0.15)
    clinical = None  # The simulated rows already have a group and an age.

# %%
# The study's table has one row for each person and visit. First see whether the arms began alike.

table = st.read_study(st.extract_features(X, features=["sri", "timing"]), clinical)
if "simulated" in table:  # As in the demo's folder.
    source = "SIMULATED data"
visits = table["visit"].cat.categories.tolist()
baseline = table[table["visit"] == visits[0]]
arms = st.describe_cohort(baseline, by="group", columns=["age", "sri"])
print(arms.round(2).to_string(index=False))

# %%
# Each estimate is the difference between the arms at that visit, in the feature's unit. It is
# adjusted for the baseline value and for age. People who left count with the visits that they have.

design = {"subject": "subject", "visit": "visit", "visits": visits, "group": "group"}
changes = st.model_visits(table, **design, covariates=["age"], features=["sri", "main_tst_min"])
shown = ["feature", "visit", "n", "estimate", "ci_low", "ci_high", "p_value"]
print(changes["contrast"].iloc[0])
print(changes[shown].to_string(index=False, float_format="{:.3g}".format))

# %%
# Each thin line is a person, and each thick line is the mean of an arm.

figure, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
st.plotting.plot_course(table, "sri", **design, ax=ax)
figure.suptitle(source)
figure.savefig("sri_before_and_after.png")
plt.show()
