from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.multitest import multipletests

import sleeptransform as st

pytestmark = pytest.mark.filterwarnings("ignore:.*nothing says whose they are")
VISITS = {"subject": "subject", "visit": "visit", "before": "pre", "after": "post"}


def null_study(n, n_features, seed=0):
    """Simulated people who differ from each other and do not change."""
    rng = np.random.default_rng(seed)
    values = np.tile(rng.normal(0, 2, (n, n_features)), (2, 1)) + rng.normal(
        size=(2 * n, n_features)
    )
    table = pd.DataFrame(values).add_prefix("x")
    return table.assign(
        subject=[*range(n)] * 2,
        visit=np.repeat(["pre", "post"], n),
        arm=["active", "placebo", "placebo"] * (2 * n // 3),
    )


def test_paired_statistics_equal_scipy_and_statsmodels():
    table = null_study(12, 4)
    result = st.compare_visits(table.sample(frac=1, random_state=0), **VISITS)
    after, before = table.iloc[12:, :4].to_numpy(), table.iloc[:12, :4].to_numpy()
    test = stats.ttest_rel(after, before)
    theirs = [
        *test.confidence_interval(),
        test.statistic / 12**0.5,
        test.pvalue,
        stats.wilcoxon(after, before).pvalue,
    ]
    np.testing.assert_allclose(result.loc[:, "ci_low":"wilcoxon_p"].T, theirs)
    np.testing.assert_allclose(result["q_value"], multipletests(test.pvalue, method="fdr_bh")[1])


def test_arms_are_compared_against_the_control():
    table = null_study(12, 1)
    change = table["x0"].to_numpy()[12:] - table["x0"].to_numpy()[:12]
    active, placebo = change[::3], np.delete(change, slice(None, None, 3))
    result = st.compare_visits(table, **VISITS, group="arm").loc["x0"]
    test = stats.ttest_ind(active, placebo, equal_var=False)
    assert result[["contrast", "n", "n_active"]].tolist() == ["active - placebo", 12, 4]
    assert result[["mean_change", "ci_low", "p_value"]].tolist() == pytest.approx(
        [active.mean() - placebo.mean(), test.confidence_interval().low, test.pvalue]
    )


def test_clock_times_change_on_the_circle_and_single_visits_are_counted():
    table = pd.DataFrame({"subject": list("aabbc"), "visit": ["pre", "post"] * 2 + ["pre"]})
    table["hr_acrophase_h"] = table["mine"] = table["nap_h"] = [
        23 + 5 / 6,
        1 / 6,
        23.5,
        23 + 5 / 6,
        1,
    ]
    with pytest.warns(st.DataWarning, match=r"one of the two visits \(1\): c"):
        result = st.compare_visits(table, **VISITS, clock=["mine"])
    assert (60 * result["mean_change"]).round(6).to_dict() == {
        "hr_acrophase_h": 20,
        "mine": 20,
        "nap_h": -700,
    }
    assert result.loc["mine", ["n", "n_unpaired"]].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: pd.concat([t, t.iloc[:1]]), "0: There are several rows for visit 'pre'"),
        (lambda t: t.replace("post", "later"), "No row has visit 'post'. Choose from pre, later"),
        (lambda t: t.assign(arm=t["visit"]), "differs between the visits"),
        (lambda t: t.assign(arm=t["subject"]), "must have two arms"),
    ],
)
def test_bad_designs(change, message):
    with pytest.raises(st.DataError, match=message):
        st.compare_visits(change(null_study(6, 1)), **VISITS, group="arm")


def assert_nominal(result):
    """Each row is a null cohort of its own; the bounds are 3.5 standard errors of 2,000 draws."""
    assert len(result) == 2000
    assert (result["p_value"] < 0.05).mean() == pytest.approx(0.05, abs=0.017)
    assert (result["ci_low"] * result["ci_high"] < 0).mean() == pytest.approx(0.95, abs=0.017)


@pytest.mark.parametrize(
    "change", [[1, 1, -1, 2, 0, 3, 3], [0, 0, 2, -2], [-1, -1, -1, -4, 2, 0, -2, -3], [0, 0, 5]]
)
def test_the_signed_rank_test_is_exact_with_ties_and_zeros(change):
    n = len(change)
    table = pd.DataFrame({"subject": [*range(n)] * 2, "visit": np.repeat(["pre", "post"], n)})
    table["x"] = [0] * n + change
    moved = [each for each in change if each]
    ranks = stats.rankdata(np.abs(moved))
    sums = np.array([ranks @ signs for signs in product([-1, 1], repeat=len(moved))])
    exact = np.mean(np.abs(sums) >= abs(ranks @ np.sign(moved)))
    assert st.compare_visits(table, **VISITS)["wilcoxon_p"].item() == pytest.approx(exact)


@pytest.mark.parametrize("group", [None, "arm"])
def test_false_positives_and_coverage_of_changes(group):
    assert_nominal(st.compare_visits(null_study(60, 2000), **VISITS, group=group))


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_false_positives_and_coverage_of_partial_correlations(method):
    rng = np.random.default_rng(0)
    age = pd.Series(rng.normal(size=40), name="age")
    features = pd.DataFrame(rng.normal(size=(40, 2000))).add(0.5 * age, axis=0)
    outcome = (0.5 * age + rng.normal(size=40)).rename("score")
    assert_nominal(st.correlate(features, outcome, covariates=age, method=method))


@pytest.fixture
def people():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        rng.normal(size=(30, 3)) + rng.normal(size=(30, 1)), columns=["x", "y", "age"]
    )
    table.loc[3, "x"] = np.nan
    return table.assign(site=list("abc") * 10)


def test_correlations_equal_scipy_and_statsmodels(people):
    known = people.dropna()
    plain = st.correlate(people[["x"]], people["y"][::-1]).iloc[0]
    test = stats.pearsonr(known["x"], known["y"])
    assert plain["n":"p_value"].tolist() == pytest.approx(
        [29, test.statistic, *test.confidence_interval(), test.pvalue]
    )
    ranked = st.correlate(people[["x"]], people["y"], method="spearman").iloc[0]
    assert ranked[["r", "p_value"]].tolist() == pytest.approx(
        list(stats.spearmanr(known["x"], known["y"]))
    )
    partial = st.correlate(people[["x"]], people[["y", "age", "site"]], covariates=["age", "site"])
    assert partial["p_value"].item() == pytest.approx(
        smf.ols("y ~ x + age + site", known).fit().pvalues["x"]
    )


def test_repeated_visits_do_not_count_twice(people):
    twice = pd.concat([people.assign(subject=people.index)] * 2, ignore_index=True)
    with pytest.warns(st.DataWarning, match="60 rows are of 30 people"):
        result = st.correlate(twice[["subject", "x"]], twice["y"])
    pd.testing.assert_frame_equal(result, st.correlate(people["x"], people["y"]))


def test_clock_times_correlate_across_midnight():
    hours = pd.Series([22, 23, 0, 1, 2.0], name="sleep_onset_h")
    assert st.correlate(hours, pd.Series(range(5)))["r"].item() == pytest.approx(1)


def test_temazepam(sleep_edf):
    X = sleep_edf.query("study == 'telemetry'")
    table = X.join(st.MacroArchitecture().transform(X))
    result = st.compare_visits(
        table, subject="subject", visit="drug", before="placebo", after="temazepam"
    )
    found = result.loc[["n2_min", "n1_min"], ["n", "mean_change", "p_value"]].round(
        {"mean_change": 2, "p_value": 4}
    )
    assert found.values.tolist() == [[22, 19.66, 0.0163], [22, -9.89, 0.0217]]


def test_a_word_in_a_numeric_covariate_is_named(people):
    age = people["age"].astype(object).mask(people.index == 7, ">89")
    with pytest.raises(st.DataError, match="7: Column 'age' holds '>89'"):
        st.correlate(people["x"], people["y"], covariates=age)
    with pytest.raises(st.DataError, match="7: Column 'age' holds '>89'"):
        st.make_outcome_model(["x"], covariates=["age"]).fit(people.assign(age=age), people["y"])


def test_visits_are_averaged_over_the_rows_that_have_both():
    index = pd.MultiIndex.from_product([range(8), [1, 2]], names=["subject", "visit"])
    sri = pd.Series(np.random.default_rng(0).normal(size=16), index, name="sri")
    with pytest.warns(st.DataWarning, match="16 rows are of 8 people"):
        result = st.correlate(sri, sri.where(index.get_level_values(1) == 1).rename("moca"))
    assert result.loc[0, ["n", "r"]].tolist() == pytest.approx([8, 1])
