"""The change in SRI under treatment, by the mixed model for repeated measures.

python examples/sri_before_and_after.py [FOLDER]

FOLDER holds recordings/SUBJECT_VISIT*, and clinical.csv with subject, group and age.
"""

import sys
from pathlib import Path

import sleeptransform as st
from sleeptransform import plotting

if len(sys.argv) > 1:
    folder, pattern = Path(sys.argv[1]), r"(?P<subject>[^_/]+)_(?P<visit>[A-Za-z0-9]+)"
    X = st.read_cohort(folder / "recordings", id_pattern=pattern)
    clinical = [folder / "clinical.csv"]
else:
    print("No folder was given, so the study is SIMULATED and its effect is planted.")
    X, clinical = st.datasets.simulate_cohort(20, n_visits=3, dropout=0.15), []

table = st.read_study(st.extract_features(X, features=["sri", "timing"]), clinical)
print(st.describe_cohort(table, by="group", columns=["age", "sri"]).to_string(index=False))

visits = table["visit"].cat.categories.tolist()
design = {"subject": "subject", "visit": "visit", "visits": visits, "group": "group"}
features = ["sri", "main_tst_min", "sleep_midpoint_h"]
changes = st.model_visits(table, **design, covariates=["age"], features=features)
print(changes.round(3).to_string(index=False))

first = X.dropna(subset="activity").iloc[0]
plotting.plot_course(table, "sri", **design).figure.savefig("course.png")
plotting.plot_actogram(first["activity"], first.get("sleep_wake")).figure.savefig("actogram.png")
plotting.plot_rhythm(first["activity"]).figure.savefig("rhythm.png")
