"""
How do I get from a long DataFrame to a model on days?
======================================================

A long table has a row for each minute of each person. This example cuts it into days, and asks from
a single day which group the person is in. It uses scikit-learn's own cross-validation.

For real data, give the folder of OBF-Psychiatric, with ``control`` and ``depression`` in it.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sleeptransform as st

# In a notebook, whose own arguments begin with "-", put your folder here.
folder = sys.argv[1] if len(sys.argv) > 1 and not sys.argv[1].startswith("-") else None
source = f"Data from {Path(folder).resolve().name}" if folder else "SIMULATED data"
print(source)

# %%
# Put your own DataFrame in the place of this one. Say which make of watch gave the counts, since
# that decides how sleep is labelled.

if folder:
    options = {"counts": "actiwatch", "timezone": "Europe/Oslo"}
    table = pd.concat(
        pd.read_csv(file).assign(id=file.name.split(".")[0], group=group)
        for group in ["control", "depression"]
        for file in sorted(Path(folder, group).glob("*.csv*"))
    )
else:
    options = {"counts": "actigraph"}
    people = st.datasets.simulate_cohort(20, effect=0.9).query("visit == 'followup'")
    table = st.to_long(people[["activity"]]).join(people["group"], on="id")
    table = table.rename(columns={"time": "timestamp"})
table = table[["id", "group", "timestamp", "activity"]]
print(table.head(3))

# %%
# ``from_long`` makes a row for each person. Sleep is labelled on each whole recording, because a
# labeller does worse on a single day. Only then are the recordings cut.

X = st.from_long(table, id="id", time="timestamp", **options)
days = st.split_recordings(st.SleepFeatures().prepare(X), by="day")
print(f"{len(table):,} minutes, {len(X)} people, {len(days)} days")

# %%
# A day's features come from that day alone, so they can be extracted once, before the folds are
# made. The warnings say which days lack a feature, and why.

extractor = st.SleepFeatures(["timing", "daily_activity"], keep_empty_features=False)
features = extractor.fit_transform(days)

# %%
# One person's days are much alike. ``groups`` keeps them in one fold, or the model could score well
# just by recognising the person. An AUC of 0.5 is chance, and 1 is perfect.

model = make_pipeline(
    SimpleImputer(strategy="median"),
    StandardScaler(),
    LogisticRegression(C=0.1),
)
probabilities = cross_val_predict(
    model,
    features,
    days["group"],
    groups=days["recording"],
    cv=StratifiedGroupKFold(5),
    method="predict_proba",
)
days["probability"] = probabilities[:, 1]  # Of the group that comes last in the alphabet.
auc = roc_auc_score(days["group"], days["probability"])
print(f"AUC on the days of held-out people: {auc:.2f}")

# %%
# Each column of dots is one person's days. People are sorted by their mean.

place = days.groupby("recording")["probability"].transform("mean").rank(method="dense")
figure, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
for group, rows in days.assign(place=place).groupby("group"):
    ax.scatter(rows["place"], rows["probability"], s=16, alpha=0.7, label=group)
ax.set(xlabel="People", xticks=[], ylabel=f"Predicted probability of '{max(days['group'])}'")
ax.legend(title="True group")
figure.suptitle(source)
figure.savefig("long_table_to_model.png")
plt.show()
