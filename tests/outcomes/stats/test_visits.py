import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import sleeptransform as st
from sleeptransform.outcomes.stats.mixed import COMMON_COVARIANCE, NO_COVARIANCE, fit_repeated
from tests.benchmarks.false_positives import KEYS, VISITS, trial

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
DESIGN = {**KEYS, "visits": VISITS, "group": "arm", "covariates": ["age"]}


@pytest.fixture
def table():
    return trial(np.random.default_rng(0), 24, 2)


@pytest.fixture
def complete(table):
    return table[table.groupby("subject")["visit"].transform("size") == 3]


@pytest.fixture
def fev(shared):
    return pd.read_csv(shared / "data/trials/fev_data.csv")


def test_arm_by_visit_terms_equal_the_published_ones(fev):
    result = st.model_visits(
        fev,
        subject="USUBJID",
        visit="AVISIT",
        visits=["VIS1", "VIS2", "VIS3", "VIS4"],
        group="ARMCD",
        covariates=["RACE", "SEX"],
        adjust_baseline=False,
        features=["FEV1"],
    )
    assert result["contrast"].tolist() == ["TRT - PBO"] * 3
    assert result["estimate"].tolist() == pytest.approx([-0.04193, -0.69369, 0.62423], abs=0.001)
    assert result["df"].tolist() == pytest.approx([138.56, 158.17, 129.72], abs=0.02)


def fitted_fev(fev, design):
    response = fev["FEV1"].to_numpy().reshape(200, 4)
    seen = ~np.isnan(response).all(axis=1)
    return fit_repeated(response[seen], np.reshape(design, (200, 4, -1))[seen])


def test_likelihood_and_model_based_errors_equal_the_published_ones(fev):
    fit = fitted_fev(fev, smf.ols("VISITN ~ RACE + SEX + ARMCD * AVISIT", fev).exog)
    assert fit.deviance == pytest.approx(3386.44988, abs=0.001)
    errors = np.sqrt(np.diag(fit.model_based))[-3:]
    assert errors == pytest.approx([1.12932, 1.18765, 1.85085], abs=0.001)
    assert np.diag(fit.covariance) == pytest.approx([40.5537, 26.5715, 14.8979, 95.5568], abs=0.001)


def test_kenward_roger_equals_sas(fev):
    fit = fitted_fev(fev, smf.ols("VISITN ~ ARMCD", fev).exog)
    estimate, se, df = fit.contrast(np.array([0.0, 1.0]))
    assert [estimate, se] == pytest.approx([3.819725, 0.661244], abs=0.0001)
    assert df == pytest.approx(160.69, abs=0.005)


def test_ten_visits_of_eighteen_people_give_the_paired_tests(shared):
    table = pd.read_csv(shared / "data/trials/sleepstudy.csv")
    result = st.model_visits(table, subject="Subject", visit="Days", visits=range(10))
    wide = table.pivot(index="Subject", columns="Days", values="Reaction").to_numpy()
    np.testing.assert_allclose(result["p_value"], stats.ttest_rel(wide[:, 1:], wide[:, :1]).pvalue)


def test_without_dropouts_it_is_the_analysis_of_covariance_or_a_t_test(complete):
    wide = complete.pivot(index=["subject", "arm"], columns="visit", values="x0").add_prefix("v")
    wide = wide.reset_index().assign(treated=lambda t: (t["arm"] == "drug") * 1)
    for design, formula, term in (
        ({"group": "arm"}, "v2 ~ treated + v0", "treated"),
        ({"group": "arm", "adjust_baseline": False}, "I(v2 - v0) ~ treated", "treated"),
        ({}, "I(v2 - v0) ~ 1", "Intercept"),
    ):
        ours = st.model_visits(complete, **KEYS, visits=VISITS, features="x0", **design).iloc[1]
        ols = smf.ols(formula, wide).fit()
        theirs = [ols.params[term], ols.bse[term], ols.df_resid, *ols.conf_int().loc[term]]
        assert ours["n":"p_value"].tolist() == pytest.approx([18, *theirs, ols.pvalues[term]], 1e-4)


def test_those_who_drop_out_count_as_their_earlier_visits_predict():
    """With dropouts only, the estimate has a closed form: each visit regressed on those before."""
    table = trial(np.random.default_rng(0), 400)
    worsened = table.query("visit == 1 and x0 < 0")["subject"]
    table = table[~(table["subject"].isin(worsened) & (table["visit"] == 2))]
    wide = table.pivot(index="subject", columns="visit", values="x0").add_prefix("v")
    means = wide[["v0"]].mean().to_frame().T
    for name, formula in (("v1", "v1 ~ v0"), ("v2", "v2 ~ v0 + v1")):
        means[name] = smf.ols(formula, wide).fit().predict(means)
    change = (means["v2"] - means["v0"]).item()
    modelled = st.model_visits(table, **KEYS, visits=VISITS, features="x0")
    assert modelled.loc[1, "estimate"] == pytest.approx(change, abs=1e-5)
    assert (wide["v2"] - wide["v0"]).mean() > change + 0.2


def test_order_units_and_spelling_change_nothing(table):
    result = st.model_visits(table, **DESIGN)
    assert result.loc[:, :"n"].values.tolist() == [
        [name, visit, (table["visit"] == visit).sum()] for name in ("x0", "x1") for visit in (1, 2)
    ]
    other = table.sample(frac=1, random_state=0).astype({"visit": str, "arm": "category"})
    other = other.assign(x0=1e6 * other["x0"] + 1e9, x1=1e-6 * other["x1"])
    other["age"] = (1e4 * other["age"]).where(other["visit"] == "0")
    again = st.model_visits(other.set_index(["subject", "visit"]), **DESIGN)
    np.testing.assert_allclose(again["p_value"], result["p_value"], rtol=1e-6)


def test_each_arm_is_compared_with_the_reference(complete):
    table = complete.assign(arm=np.array(["low", "high", "placebo"])[complete["subject"] % 3])
    result = st.model_visits(table, **KEYS, visits=[0, 2], group="arm", features="x0")
    wide = table.pivot(index=["subject", "arm"], columns="visit", values="x0").add_prefix("v")
    theirs = smf.ols("v2 ~ C(arm, Treatment('placebo')) + v0", wide.reset_index()).fit()
    assert result["contrast"].tolist() == ["high - placebo", "low - placebo"]
    np.testing.assert_allclose(result["estimate"], theirs.params.iloc[1:3])


@pytest.mark.parametrize(
    "design", [{}, {"group": "arm"}, {"group": "arm", "adjust_baseline": False}]
)
def test_a_failed_fit_costs_only_its_feature(table, design):
    bad = {
        "constant": 3.0,
        "empty": np.nan,
        "trait": table["age"],
        "rare": table["x0"].where(table["subject"] < 2),
        "copied": table["x0"].mask(table["visit"] == 2, table["x0"].shift()),
    }
    with st.collect_problems() as problems:
        result = st.model_visits(
            table.assign(**bad), **KEYS, visits=VISITS, features=[*bad, "x0"], **design
        )
    alone = st.model_visits(table, **KEYS, visits=VISITS, features="x0", **design)
    pd.testing.assert_frame_equal(result.tail(2).reset_index(drop=True), alone)
    assert result.iloc[:-2].loc[:, "estimate":"q_value"].isna().all(axis=None)
    failures = " ".join(each.record for each in problems if each.kind == "not_fitted")
    assert [name for name in (*bad, "x0") if name in failures] == list(bad)


def test_a_visit_without_the_feature_costs_only_its_row(table):
    with pytest.warns(st.DataWarning, match="x0: There is no estimate at 1"):
        result = st.model_visits(table.assign(x0=table["x0"].mask(table["visit"] == 1)), **DESIGN)
    direct = st.model_visits(table, **DESIGN | {"visits": [0, 2]})
    assert np.isnan(result.loc[0, "estimate"])
    assert result.loc[1, "p_value"] == pytest.approx(direct.loc[0, "p_value"])


def test_a_covariate_that_is_the_arm_leaves_no_estimate(table):
    with pytest.warns(st.DataWarning, match="cannot be told from the arm"):
        result = st.model_visits(table.assign(age=table["arm"]), **DESIGN)
    assert result["estimate"].isna().all()


def test_clock_times_as_feature_and_as_covariate(table):
    wrapped = table.assign(
        sleep_onset_h=table["x0"] % 24, x0=table["x0"] % 24, age=table["age"] % 24
    )
    result = st.model_visits(
        wrapped, **DESIGN, features=["x0", "sleep_onset_h"], clock=["x0", "age"]
    )
    straight = st.model_visits(table, **DESIGN, features="x0")
    np.testing.assert_allclose(result["estimate"], [*straight["estimate"]] * 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(index=0), "x0, x1: Left out, without a baseline value: 0"),
        (lambda t: t.assign(age=t["age"].mask(t["subject"] == 3)), "'age' is missing: 3"),
        (
            lambda t: t.assign(arm=t["arm"].mask(t["subject"] == 3, "ND")),
            "without a value of 'arm': 3",
        ),
        (lambda t: t.assign(age=t["age"] + t["visit"]), "'age' changes between visits"),
        (lambda t: t.assign(visit=t["visit"].mask(t.index == 1, 7)), "not among the visits: 7"),
    ],
)
def test_what_is_left_out_is_named(table, change, message):
    with pytest.warns(st.DataWarning, match=message):
        assert st.model_visits(change(table), **DESIGN)["estimate"].notna().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"visits": [0, 5]}, "No row has visit 5. Choose from 0, 1, 2"),
        ({"visits": [0]}, "two or more different visits"),
        ({"visits": "012"}, "must be a list"),
        ({"reference": "sham"}, "reference must be one of"),
        ({"covariates": ["Age"]}, "Did you mean 'age'"),
        ({"clock": ["bedtime"]}, "no column 'bedtime'"),
    ],
)
def test_mistakes(table, arguments, message):
    with pytest.raises(st.SleepTransformError, match=message):
        st.model_visits(table, **DESIGN | arguments)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_tiny_studies_give_a_whole_row_or_none():
    table = trial(np.random.default_rng(0), 7, 60)
    table["sex"] = table["subject"] % 3 == 0
    result = st.model_visits(table, **DESIGN | {"covariates": ["age", "sex"]})
    share_missing = result.loc[:, "estimate":"p_value"].isna().mean(axis=1)
    assert (share_missing == (result["covariance"] == "")).all()
    assert result["covariance"].nunique() > 1


@pytest.mark.slow
def test_with_more_visits_than_people_the_covariance_is_simpler_and_equals_statsmodels():
    """To statsmodels, a common covariance is a random intercept and more noise at each visit."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"subject": np.repeat(range(8), 9), "visit": np.tile(range(9), 8)})
    noise = rng.normal(size=72) * (1 + 0.1 * table["visit"])
    table = table.assign(x=3 * rng.normal(size=8)[table["subject"]] + noise).drop(index=[8, 16, 17])
    with pytest.warns(st.DataWarning, match=r"x: At .* a simpler one \(common covariance\)"):
        ours = st.model_visits(table, **KEYS, visits=range(9))
    common = (ours["covariance"] == "common covariance").to_numpy()

    extra = {f"v{k}": f"0 + I(1.0 * (visit == {k}))" for k in range(1, 9)}
    model = smf.mixedlm("x ~ C(visit)", table, groups="subject", re_formula="1", vc_formula=extra)
    theirs = model.fit(
        method="powell", xtol=1e-6, ftol=1e-9
    )  # Its default stops short of the best.
    np.testing.assert_allclose(ours["estimate"][common], theirs.fe_params[1:][common], atol=0.002)
    response = table.pivot(index="subject", columns="visit", values="x").to_numpy()
    design = np.broadcast_to(np.c_[np.ones(9), np.eye(9)[:, 1:]], (8, 9, 9))
    fit = fit_repeated(response, design, COMMON_COVARIANCE)
    assert fit.deviance == pytest.approx(-2 * theirs.llf, abs=0.002)
    assert fit.covariance[0, 1] == pytest.approx(theirs.cov_re.iloc[0, 0], rel=0.01)


def test_without_covariance_each_visit_has_its_own_least_squares(table):
    wide = table.pivot(index=["subject", "arm"], columns="visit", values="x0").add_prefix("v")
    wide = wide.reset_index()
    terms = np.column_stack([np.ones(24), wide["arm"] == "placebo", wide["v0"]])
    design = np.einsum("ab,nt->nabt", np.eye(2), terms).reshape(24, 2, 6)
    fit = fit_repeated(wide[["v1", "v2"]].to_numpy(), design, NO_COVARIANCE)
    ols = smf.ols("v2 ~ arm + v0", wide).fit()
    theirs = [ols.params.iloc[1], ols.bse.iloc[1], ols.df_resid]
    assert fit.contrast(np.eye(6)[4]) == pytest.approx(theirs, rel=1e-4)
