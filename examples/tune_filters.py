"""
Does smoothing bring an automatic stager closer to the experts?
===============================================================

Experts disagree with each other, so the truth here is their consensus. A search then finds the
filter that brings the stager nearest to it.

For real data, give the folder of the Dreem Open Datasets, with a CSV file for each night in
``dodh`` and ``dodo``. Each file has a column for each of five scorers, and one for SimpleNet.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, train_test_split

import sleeptransform as st

# In a notebook, whose own arguments begin with "-", put your folder here.
folder = sys.argv[1] if len(sys.argv) > 1 and not sys.argv[1].startswith("-") else None
source = f"Data from {Path(folder).resolve().name}" if folder else "SIMULATED data"
print(source)

# %%
# A simulated scorer is a true night in which some epochs get a stage at random. The simulated
# stager makes more of these mistakes than the scorers do.

rng = np.random.default_rng(0)


def with_mistakes(night: st.Hypnogram, share: float) -> st.Hypnogram:
    guesses = rng.choice(["W", "N1", "N2", "N3", "R"], night.n_epochs)
    return st.Hypnogram(np.where(rng.random(night.n_epochs) < share, guesses, night.stages))


scorers = [f"scorer_{number}" for number in range(1, 6)]
if folder:
    files = sorted(Path(folder).glob("dod?/*.csv"))
    X = st.read_cohort(files, column="simplenet", coding="aasm")
    scorings = st.read_cohort(files, column=scorers, coding="aasm")
else:
    nights = st.datasets.simulate_cohort(20, n_days=1).query("visit == 'baseline'")["hypnogram"]
    X = nights.apply(with_mistakes, share=0.2).to_frame()
    scorings = pd.DataFrame(
        {f"hypnogram_{name}": nights.apply(with_mistakes, share=0.1) for name in scorers}
    )
y = st.consensus(scorings)

# %%
# The filter gives a short bout the stage around it. The search tunes how short the bout must be,
# and how long the stage around it. It sees only half of the nights.

X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.5, random_state=0)
grid = {"max_epochs": [1, 2, 3, 4], "context_epochs": [1, 2, 3, 5, 10]}
search = GridSearchCV(st.MergeShortBouts(), grid, scoring=st.make_agreement_scorer("kappa"), cv=2)
search.fit(X_train, y_train)
print("Chosen:", search.best_params_)

# %%
# The other half shows whether the filter helps. Kappa is 1 for full agreement, and 0 for chance.

before = st.agreement(y_test, X_test)["kappa"]
after = st.agreement(y_test, search.transform(X_test))["kappa"]
print(f"Mean kappa on held-out nights: {before.mean():.3f} before, {after.mean():.3f} after")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
st.plotting.plot_search(search, "max_epochs", "context_epochs", ax=left)
right.plot(["No filter", "Chosen filter"], [before, after], "o-", color="tab:blue", alpha=0.4)
right.set(ylabel="Kappa of each held-out night", xlim=(-0.3, 1.3))
figure.suptitle(source)
figure.savefig("tune_filters.png")
plt.show()

# %%
# The filter helps the simulated stager, whose mistakes are scattered single epochs. A good stager
# makes few of those, and may gain nothing. So always compare with no filter at all.
