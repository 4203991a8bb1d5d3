"""How often the statistics find an effect in simulated studies that have none.

The rates of docs/validation.md: python -m tests.benchmarks.false_positives [WORD ...]
Each design takes a number of studies and gives that many verdicts. Words select designs.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

import sleeptransform as st
from sleeptransform.outcomes.models.cross_validation import CrossValidation
from sleeptransform.outcomes.models.metrics import score_table
from sleeptransform.outcomes.models.permutation import permutation_test

KEYS = {"subject": "subject", "visit": "visit"}
VISITS = [0, 1, 2]
FEATURES = [f"x{k}" for k in range(20)]


def growing(sds):
    """Visits with these spreads, which correlate less the further apart they are."""
    visits = np.arange(len(sds))
    return np.outer(sds, sds) * 0.75 ** np.abs(np.subtract.outer(visits, visits))


def even(n_visits):
    return 0.7 + 0.3 * np.eye(n_visits)


GROWING, EVEN = growing([1, 1.3, 1.7]), even(3)


def courses(rng, n_people, n_measures, covariance):
    """Rows of people x visits, and a column for each unrelated measure."""
    values = rng.multivariate_normal(np.zeros(len(covariance)), covariance, (n_measures, n_people))
    return pd.DataFrame(values.reshape(n_measures, -1).T).add_prefix("x")


def trial(rng, n_people, n_measures=1, covariance=GROWING):
    """Two equal arms at several visits. Age counts, and a quarter of the people drop out."""
    n_visits = len(covariance)
    person, visit = np.repeat(range(n_people), n_visits), np.tile(range(n_visits), n_people)
    age, last = rng.normal(size=n_people)[person], np.full(n_people, n_visits - 1)
    leavers = rng.choice(n_people, n_people // 4, replace=False)
    last[leavers] = rng.integers(n_visits - 1, size=leavers.size)
    table = courses(rng, n_people, n_measures, covariance).add(0.5 * age, axis=0)
    arm = np.where(person % 2, "drug", "placebo")
    keys = pd.DataFrame({"subject": person, "visit": visit, "arm": arm, "age": age})
    return table.join(keys)[visit <= last[person]]


def in_batches(n, tests_of, size=25):
    """Unrelated measures of one trial are separate null studies, and far cheaper."""
    rng = np.random.default_rng(0)
    return np.concatenate([tests_of(rng, size) for _ in range(-(-n // size))])[:n]


def verdicts(p_values):
    """1 for a false positive, 0 for none, and NaN where there was no test."""
    return np.where(np.isnan(p_values), np.nan, np.less_equal(p_values, 0.05))


def mixed_model(n, n_people, covariance=GROWING, **design):
    def tests_of(rng, size):
        table, visits = trial(rng, n_people, size, covariance), range(len(covariance))
        result = st.model_visits(table, **KEYS, visits=visits, covariates=["age"], **design)
        return result.loc[result["visit"] == visits[-1], "p_value"]

    return verdicts(in_batches(n, tests_of))


def selected_arms(n, analysis):
    """Those who are worse at baseline tend to be treated, and the treatment does nothing."""
    rng, p_values = np.random.default_rng(0), []
    for _ in range(n):
        values = rng.multivariate_normal([0, 0], EVEN[:2, :2], 24)
        need = values[:, 0] + rng.normal(0, 0.7, 24)
        arm = np.where(need < np.median(need), "drug", "placebo")
        table = pd.DataFrame({"subject": np.repeat(range(24), 2), "visit": [0, 1] * 24})
        p_values.append(analysis(table.assign(arm=np.repeat(arm, 2), x=values.ravel())).item())
    return verdicts(p_values)


def compared(table, **design):
    return st.compare_visits(table, **KEYS, before=0, after=1, group="arm", **design)["p_value"]


def modelled(table):
    return st.model_visits(table, **KEYS, visits=[0, 1], group="arm")["p_value"]


def correlations(n, covariance=EVEN, decline=0.0, keys=("subject", "visit"), **design):
    def tests_of(rng, size):
        table = trial(rng, 24, size + 1, covariance)
        values = table.filter(regex="^x").sub(0.5 * table["age"] + decline * table["visit"], axis=0)
        given = {"groups": table["subject"]} if "subject" in keys else {}
        given |= {"visit": table["visit"]} if "visit" in keys else {}
        return st.correlate(values.iloc[:, 1:], values["x0"], **given, **design)["p_value"]

    return verdicts(in_batches(n, tests_of))


def few_ranks(n, n_rows):
    def tests_of(rng, size):
        values = pd.DataFrame(rng.normal(size=(n_rows, size + 1))).add_prefix("x")
        return st.correlate(values.iloc[:, 1:], values["x0"], method="spearman")["p_value"]

    return verdicts(in_batches(n, tests_of))


def confounded(rng, n_visits=1):
    """20 features correlate 0.5 with age; an outcome correlates 0.85 with age, and that is all."""

    def noise(n_columns):
        own = np.repeat(rng.normal(size=(24, n_columns)), n_visits, axis=0)
        return np.sqrt(0.7) * own + np.sqrt(0.3) * rng.normal(size=own.shape)

    age = np.repeat(rng.normal(size=24), n_visits)
    table = pd.DataFrame(0.5 * age[:, None] + np.sqrt(0.75) * noise(20), columns=FEATURES)
    table = table.assign(age=age, subject=np.repeat(range(24), n_visits))
    return table, ["age"], lambda: 0.85 * age + np.sqrt(1 - 0.85**2) * noise(1)[:, 0]


def unequal_rows(rng, own_share=0.7, outcome_share=1.0, longer_when_ill=False):
    """24 people with 2 to 20 nights each. Features and outcome both follow age, and that is all.

    The shares say how much of the features' and of the outcome's noise is a person's own.
    """
    sizes = rng.integers(2, 21, 24)
    person = np.repeat(range(24), sizes)

    def noise(n_columns, share):
        own = rng.normal(size=(24, n_columns))[person]
        return np.sqrt(share) * own + np.sqrt(1 - share) * rng.normal(size=own.shape)

    age = rng.normal(size=24)[person]
    explained = 0.6 * age + (0.15 * (sizes[person] - 11) if longer_when_ill else 0)
    table = pd.DataFrame(0.5 * age[:, None] + noise(20, own_share), columns=FEATURES)
    table = table.assign(age=age, subject=person)
    return table, ["age"], lambda: explained + 0.8 * noise(1, outcome_share)[:, 0]


def weak_covariates(rng):
    """Features of noise, and four covariates that each correlate 0.2 with an outcome."""
    held = list("abcd")
    table = pd.DataFrame(rng.normal(size=(24, 24)), columns=[*FEATURES, *held])
    explained = 0.2 * table[held].sum(axis=1).to_numpy()
    return table.assign(subject=range(24)), held, lambda: explained + rng.normal(0, 0.84**0.5, 24)


def evaluated(n, cohort, n_permutations, classes=False, estimator=None):
    """The permutation test's verdict; without shuffles, that of the interval of the gain."""
    rng, found = np.random.default_rng(0), []
    for seed in range(n):
        table, held, outcome = cohort(rng)
        y = outcome()
        result = st.evaluate_outcome(
            st.make_outcome_model(FEATURES, covariates=held, estimator=estimator),
            table,
            y > np.median(y) if classes else y,
            groups="subject",
            n_permutations=n_permutations,
            n_repeats=0,
            random_state=seed,
        )
        found.append(verdict(result.p_value, result.scores))
    return np.array(found, float)


def regressions(n, cohort, n_permutations):
    """The same for the default regression, whose folds can be prepared once for many outcomes."""

    def tests_of(rng, size):
        table, held, outcome = cohort(rng)
        model = st.make_outcome_model(FEATURES, covariates=held)
        folds = CrossValidation.of(model, table, pd.Series(outcome()), table["subject"], [], 5, 0)
        folds = replace(folds, true=folds.true.copy())
        for _ in range(size):
            folds.true[:, 0] = outcome()
            both = folds.predict_each(folds.true[None])[0], folds.baseline()
            p_value, _ = permutation_test(folds, both[0], n_permutations, rng, None)
            r2, scores = {"r2": folds.metrics["r2"]}, None
            if p_value is None:
                scores = score_table(r2, folds.true, both, folds.person, 0.95, rng)
            yield verdict(p_value, scores)

    return in_batches(n, lambda rng, size: list(tests_of(rng, size))).astype(float)


def verdict(p_value, scores):
    return scores["difference_ci_low"].iloc[0] > 0 if p_value is None else p_value <= 0.05


MIXED_MODELS = {
    "two arms, adjusted": {"group": "arm"},
    "two arms, unadjusted": {"group": "arm", "adjust_baseline": False},
    "one arm": {},
}
WITHIN = partial(correlations, decline=0.5, level="within")
SHUFFLED = {"cohort": confounded, "n_permutations": 39}
RESAMPLED = {"cohort": weak_covariates, "n_permutations": 0}
UNEQUAL = {
    "one outcome a person": {},
    "an outcome each night": {"outcome_share": 0.3},
    "more rows with a higher outcome": {"longer_when_ill": True},
}
FIVE_VISITS = {"growing spread": growing([1, 1.15, 1.3, 1.5, 1.7]), "even spread": even(5)}
# Each design, and the number of studies.
DESIGNS = {
    **{
        f"model_visits, {name}, {n_people} people, growing spread": (
            partial(mixed_model, n_people=n_people, **design),
            4000 if n_people > 8 else 1000,
        )
        for name, design in MIXED_MODELS.items()
        for n_people in (8, 12, 24)
    },
    **{
        f"model_visits, {name}, 8 people, five visits, {spread}": (
            partial(mixed_model, n_people=8, covariance=covariance, **design),
            500,
        )
        for name, design in MIXED_MODELS.items()
        for spread, covariance in FIVE_VISITS.items()
    },
    "selected arms, compare_visits": (partial(selected_arms, analysis=compared), 1000),
    "selected arms, compare_visits adjusted": (
        partial(selected_arms, analysis=partial(compared, adjust_baseline=True)),
        1000,
    ),
    "selected arms, model_visits": (partial(selected_arms, analysis=modelled), 1000),
    "correlate between, people named": (correlations, 4000),
    "correlate between, people not named": (partial(correlations, keys=()), 4000),
    "correlate within": (WITHIN, 4000),
    "correlate within, growing spread": (partial(WITHIN, covariance=GROWING), 4000),
    "correlate within, visits not named": (partial(WITHIN, keys=["subject"]), 4000),
    "correlate change": (
        partial(correlations, covariance=GROWING, decline=0.5, level="change"),
        4000,
    ),
    "correlate by Spearman, 4 rows": (partial(few_ranks, n_rows=4), 4000),
    "correlate by Spearman, 8 rows": (partial(few_ranks, n_rows=8), 4000),
    "permutation test": (partial(regressions, **SHUFFLED), 1000),
    "permutation test, three visits": (
        partial(regressions, cohort=partial(confounded, n_visits=3), n_permutations=39),
        1000,
    ),
    "permutation test, classes": (partial(evaluated, **SHUFFLED, classes=True), 200),
    **{
        f"permutation test, unequal rows, {name}": (
            partial(regressions, cohort=partial(unequal_rows, **options), n_permutations=39),
            1000,
        )
        for name, options in UNEQUAL.items()
    },
    "permutation test, unequal rows, classes": (
        partial(evaluated, cohort=unequal_rows, n_permutations=19, classes=True),
        400,
    ),
    "interval of the gain": (partial(regressions, **RESAMPLED), 1000),
    "interval of the gain, classes": (partial(evaluated, **RESAMPLED, classes=True), 200),
    "interval of the gain, another estimator": (
        partial(evaluated, **RESAMPLED, estimator=Ridge(100)),
        200,
    ),
}


def main(words=(), n_studies=None):
    for name, (design, n) in DESIGNS.items():
        if all(word in name for word in words):
            with st.collect_problems():
                found = design(n_studies or n)
            untested = f"; {np.isnan(found).mean():.1%} untested" if np.isnan(found).any() else ""
            print(f"{name}: {np.nanmean(found):.1%} of {found.size}{untested}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
