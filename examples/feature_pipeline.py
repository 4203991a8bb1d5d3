"""
How do I turn scored nights into a feature table?
=================================================

Each extractor is a scikit-learn transformer, so ``make_union`` puts their columns side by side.

For real data, give a folder with one file of sleep stages for each night.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline, make_union

import sleeptransform as st

# In a notebook, whose own arguments begin with "-", put your folder here.
folder = sys.argv[1] if len(sys.argv) > 1 and not sys.argv[1].startswith("-") else None
source = f"Data from {Path(folder).resolve().name}" if folder else "SIMULATED data"
print(source)

# %%
# ``X`` has one row for each night. The column ``hypnogram`` holds that night's stages.

X = st.read_cohort(folder, errors="skip") if folder else st.datasets.simulate_cohort(20, n_days=1)
print(X["hypnogram"].iloc[0])

# %%
# Most extractors read the stages as they were scored. Cycles are easier to find after smoothing,
# so that branch first writes a smoothed copy to a column of its own.

cycles = make_pipeline(
    st.make_smoother(output="smooth"), st.CycleDetector(column="smooth"), st.CycleFeatures()
)
features = make_union(
    st.MacroArchitecture(),
    st.MarkovTransitions(),
    st.LempelZivComplexity(),
    cycles,
    verbose_feature_names_out=False,
).set_output(transform="pandas")

table = features.fit_transform(X)
st.write_table(table, "features.csv")
print(f"{len(table)} nights and {table.shape[1]} features")
print(table[["tst_min", "se_pct", "p_n2_to_rem", "n_cycles"]].head().round(2))

# %%
# Look at the features before you model them. ``feature_dictionary`` defines each one.

figure, axes = plt.subplots(2, 2, figsize=(8, 5.5), layout="constrained")
for name, ax in zip(["tst_min", "se_pct", "waso_min", "n_transitions"], axes.flat, strict=True):
    st.plotting.plot_distribution(table, name, ax=ax)
figure.suptitle(source)
figure.savefig("feature_pipeline.png")
plt.show()
