"""How often prediction intervals hold the outcome of people that the evaluation never saw.

python -m tests.benchmarks.outcomes_coverage
"""

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

import sleeptransform as st
from tests.shared_data import shared_folder

COVERAGES = (0.8, 0.9)
FEATURES = [f"x{k}" for k in range(10)]


def covered(known, unknown, outcome, features=None):
    """For each new row and each coverage, whether the interval holds the outcome."""
    model = st.make_outcome_model(features)
    result = st.evaluate_outcome(model, known, outcome, groups="subject", n_repeats=0)
    intervals = {each: result.predict(unknown, coverage=each) for each in COVERAGES}
    return pd.DataFrame(
        {each: unknown[outcome].between(at["low"], at["high"]) for each, at in intervals.items()}
    )


def cohort(rng, n_people, most_rows, own_share):
    """Simulated people with 1 to most_rows rows. own_share of all noise is a person's own."""
    person = np.repeat(range(n_people), rng.integers(1, most_rows + 1, n_people))
    own = rng.standard_t(5, (n_people, 11))[person]
    values = own_share**0.5 * own + (1 - own_share) ** 0.5 * rng.standard_t(5, own.shape)
    table = pd.DataFrame(values[:, :10], columns=FEATURES).assign(subject=person)
    return table.assign(y=table["x0"] + 0.5 * table["x1"] + values[:, 10])


def simulated(n_studies, n_people, most_rows, own_share=0.7):
    rng, found = np.random.default_rng(0), []
    for _ in range(n_studies):
        known, unknown = (cohort(rng, n, most_rows, own_share) for n in (n_people, 300))
        found.append(covered(known, unknown, "y", FEATURES).mean())
    return pd.DataFrame(found).mean()


def sleep_edf_ages(X, n_repeats):
    X = X.query("study == 'cassette'")
    table = st.SleepFeatures().fit_transform(X).join(X[["subject", "age"]])
    found = [
        covered(table.iloc[train], table.iloc[test], "age")
        for seed in range(n_repeats)
        for train, test in GroupKFold(5, shuffle=True, random_state=seed).split(
            table, groups=table["subject"]
        )
    ]
    return pd.concat(found).mean()


def show(name, shares):
    text = ", ".join(f"{share:.1%} for {asked:.0%}" for asked, share in shares.items())
    print(f"{name}: {text}", flush=True)


def main(n_studies=40, n_repeats=4):
    with st.collect_problems():
        for n_people, most_rows, own_share in (
            (20, 1, 0.7),
            (60, 1, 0.7),
            (20, 14, 0.1),
            (20, 14, 0.9),
            (60, 14, 0.7),
        ):
            name = f"{n_people} simulated people, 1 to {most_rows} rows, {own_share:.0%} their own"
            show(name, simulated(n_studies, n_people, most_rows, own_share))
        if n_repeats:
            X = st.datasets.load_sleep_edf(shared_folder() / "data/sleep_edf")
            show("Sleep-EDF ages", sleep_edf_ages(X, n_repeats))


if __name__ == "__main__":
    main()
