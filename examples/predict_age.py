"""Search smoother, cycle rules and model to predict age from Sleep-EDF, with people held out.

python examples/predict_age.py [FOLDER]
"""

import sys

from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import QuantileTransformer
from sklearn.svm import SVR

import sleeptransform as st

if len(sys.argv) > 1:
    X = st.datasets.load_sleep_edf(sys.argv[1]).query("study == 'cassette'")
else:
    print("No folder was given, so the nights are SIMULATED.")
    X = st.datasets.simulate_cohort(15, n_days=1)[["subject", "age", "hypnogram"]]

model = Pipeline(
    [
        ("features", st.SleepFeatures(["macro", "markov", "cycles"])),
        ("impute", SimpleImputer(strategy="median", add_indicator=True, keep_empty_features=True)),
        ("rank", QuantileTransformer(n_quantiles=20)),  # Rare transitions lie many SD out.
        ("model", RidgeCV()),
    ]
)
grid = {
    "features__smoother": [None, st.make_smoother()],
    "features__cycle_detector__rules": ["feinberg", "rem_end"],
    "model": [RidgeCV([1, 10, 100]), SVR(C=50)],
}
search = GridSearchCV(model, grid, cv=GroupKFold(5, shuffle=True, random_state=0))
search.fit(X, X["age"], groups=X["subject"])
print(f"R² {search.best_score_:.2f}, which flatters a little, as the best of eight")
print(search.best_estimator_)
