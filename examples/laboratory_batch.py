"""
How much oxygen do breathing events cost?
=========================================

The apnea-hypopnea index (AHI) counts breathing events. Hypoxic burden also weighs each one by how
far and how long the oxygen saturation (SpO2) falls.

For real data, give a laboratory's folder, with ``SpO2``, ``Events`` and ``Reports`` in it.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.pipeline import make_union

import sleeptransform as st

# In a notebook, whose own arguments begin with "-", put your folder here.
folder = sys.argv[1] if len(sys.argv) > 1 and not sys.argv[1].startswith("-") else None
source = f"Data from {Path(folder).resolve().name}" if folder else "SIMULATED data"
print(source)

if folder:
    X = st.read_psg_lab(Path(folder, "SpO2"), Path(folder, "Events"), Path(folder, "Reports"))
else:
    X = st.datasets.simulate_cohort(8, n_days=1)

# %%
# Three extractors give hypoxic burden, the weighted hypoxemia index (WHI) and the AHI.

features = make_union(
    st.HypoxicBurden(),
    st.WeightedHypoxemiaIndex(),
    st.EventIndex(["apnea", "hypopnea"], name="ahi"),
    verbose_feature_names_out=False,
).set_output(transform="pandas")

table = features.fit_transform(X)
st.write_table(table, "oximetry.xlsx")
print(table[["hb_apnea", "hb_hypopnea", "hb_total", "whi", "ahi_per_h"]].head().round(2))

# %%
# To check a night's figure, list the events that it was summed from.

night = X.dropna(subset=["spo2", "events"]).iloc[0]
print(st.hypoxic_burden_events(night["spo2"], night["events"]).head().round(1).to_string())

# %%
# On the left is that night's mean SpO2 around the ends of its events. The burden is measured in the
# window that is marked. On the right, each dot is a night.

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
st.plotting.plot_spo2_response(night["spo2"], night["events"], ax=left)
right.scatter(table["ahi_per_h"], table["hb_total"])
right.set(xlabel="AHI (events/h)", ylabel="Hypoxic burden (% min/h)")
figure.suptitle(source)
figure.savefig("laboratory_batch.png")
plt.show()
