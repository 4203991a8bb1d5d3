"""Wrote outcome_models_0_1.pickle.gz, with commit fdc18fd on the path. Its data are simulated.

Do not run it with later code: the point of the file is that an earlier release made it.
"""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression

import sleeptransform as st

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    nights = [
        st.Hypnogram(np.repeat(rng.choice(["W", "N2", "N3", "R"], 40), 20)) for _ in range(12)
    ]
    cohort = st.datasets.simulate_cohort(2, n_days=6)
    columns = {
        "sri": [np.nan, *rng.normal(70, 8, 11).tolist()],
        "sleep_onset_h": (rng.normal(size=12) % 24).tolist(),
        "age": rng.normal(70, 8, 12).tolist(),
        "sex": ["F", "M", "ND", None] * 3,
        "hypnogram": nights,
        "activity": [*cohort["activity"][:2], *[None] * 10],
        "heart_rate": [None, None, *cohort["heart_rate"][2:4], *[None] * 8],
        "events": [st.Events(range(0, 20000, 500 + n), 15, "apnea") for n in range(12)],
    }
    X, y = pd.DataFrame(columns), rng.normal(size=12)
    table, held = ["sri", "sleep_onset_h", "age", "sex"], ["age", "sex"]
    models = {
        "default on a table": (st.make_outcome_model(), table, y),
        "default on recordings": (st.make_outcome_model(covariates=held), list(X), y),
        "named": (st.make_outcome_model(table[:2], covariates=held, scaling="standard"), table, y),
        "clock covariate": (st.make_outcome_model(["sri"], covariates=table[1:]), table, y),
        "extractors": (st.make_outcome_model([st.MacroArchitecture()]), list(X), y),
        "classifier": (st.make_outcome_model(estimator=LogisticRegression()), table, y > 0),
    }
    stored = {"columns": columns, "y": y.tolist(), "models": {}}
    for name, (model, used, outcome) in models.items():
        unfitted = pickle.dumps(clone(model))
        predicted = model.fit(X[used], outcome).predict(X[used]).tolist()
        stored["models"][name] = unfitted, pickle.dumps(model), used, predicted
    path = Path(__file__).with_name("outcome_models_0_1.pickle.gz")
    path.write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
