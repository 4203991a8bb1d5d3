"""
Can a night's sleep stages predict age?
=======================================

The rules that make the features can be tuned together with the model. All nights of a person stay
in one fold, so the score is for people whom the model has not seen.

For real data, give the folder of Sleep-EDF Expanded.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV

import sleeptransform as st

# In a notebook, whose own arguments begin with "-", put your folder here.
folder = sys.argv[1] if len(sys.argv) > 1 and not sys.argv[1].startswith("-") else None
source = f"Data from {Path(folder).resolve().name}" if folder else "SIMULATED data"
print(source)

if folder:
    X = st.datasets.load_sleep_edf(folder).query("study == 'cassette'")
else:
    X = st.datasets.simulate_cohort(40, n_days=1).query("visit == 'baseline'")
    X = X.assign(age=140 - 3 * X["mmse"])  # Planted: older people have more broken sleep.
X = X[["subject", "age", "hypnogram"]]

# %%
# The model extracts the features, fills in missing values, and fits a ridge regression. Any
# parameter of its steps can be searched. Here that is whether to smooth before finding cycles.

features = st.SleepFeatures(["macro", "markov", "cycles"])
model = st.make_outcome_model(features)
search = GridSearchCV(model, {"table__features__smoother": [None, "auto"]}, cv=2)

# %%
# The search runs again within each training fold, so its choice does not flatter the score.

result = st.evaluate_outcome(search, X, "age", groups="subject", n_repeats=0)
print(result)
print("Chosen on all nights:", result.model.best_params_)

# %%
# Each dot is a night. With perfect predictions, all would lie on the dashed line.

figure, ax = plt.subplots(figsize=(5.5, 5), layout="constrained")
st.plotting.plot_predictions(result, label="age (years)", ax=ax)
figure.suptitle(source)
figure.savefig("predict_age.png")
plt.show()
