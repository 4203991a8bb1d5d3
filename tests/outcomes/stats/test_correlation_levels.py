import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import sleeptransform as st
from tests.benchmarks.false_positives import EVEN, trial

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


@pytest.fixture
def table():
    return trial(np.random.default_rng(0), 24, 2, EVEN).reset_index(drop=True)


def test_within_people_equals_bland_and_altman(shared):
    table = pd.read_csv(shared / "data/trials/bland1995.csv")
    result = st.correlate(table[["Subject", "pH"]], table["PaCO2"], level="within").iloc[0]
    assert result["n":"p_value"].tolist() == pytest.approx(
        [47, -0.5067697, -0.7067146, -0.2318631, 0.0008471081], rel=1e-6
    )


def test_within_people_holds_the_visit_constant(table):
    keys = {"groups": table["subject"], "level": "within"}
    named = st.correlate(table["x0"], table["x1"], **keys, visit=table["visit"])
    found = st.correlate(table[["x0", "visit"]], table["x1"], **keys, covariates=table["age"])
    theirs = smf.ols("x1 ~ x0 + C(subject) + C(visit)", table).fit().pvalues["x0"]
    assert [named["p_value"].item(), found["p_value"].item()] == pytest.approx([theirs] * 2)
    with pytest.warns(st.DataWarning, match="No visit is held constant"):
        st.correlate(table["x0"], table["x1"], **keys)


@pytest.mark.parametrize(("visits", "last"), [(None, 2), (["baseline", "6m"], 1)])
def test_change_against_change(table, visits, last):
    wide = table.pivot(index="subject", columns="visit", values=["x0", "x1"])
    changes = (wide.xs(last, axis=1, level=1) - wide.xs(0, axis=1, level=1)).dropna()
    table["visit"] = table["visit"].map({0: "baseline", 1: "6m", 2: "12m"})
    table = table.sample(frac=1, random_state=0).assign(x0=table["x0"] % 24)
    result = st.correlate(
        table[["subject", "visit", "x0"]], table["x1"], level="change", visits=visits, clock="x0"
    )
    assert result.loc[0, ["n", "r", "p_value"]].tolist() == pytest.approx(
        [len(changes), *stats.pearsonr(changes["x0"], changes["x1"])]
    )


@pytest.mark.parametrize("name", ["ID", "Study ID", "PID", "USUBJID"])
def test_people_are_found_under_any_usual_name(table, name):
    result = st.correlate(table[["subject", "x0"]].rename(columns={"subject": name}), table["x1"])
    assert result[["feature", "n"]].values.tolist() == [["x0", 24]]


@pytest.mark.parametrize(
    "arrange",
    [
        lambda t: t[["x0", "x1"]],
        lambda t: t[["x0", "x1", "visit"]].sample(frac=1, random_state=0),
        lambda t: (
            t[["x0", "x1"]]
            .set_axis(
                [f"sub-{a:02}_ses-{b}" for a, b in zip(t["subject"], t["visit"], strict=True)]
            )
            .sample(frac=1, random_state=0)
        ),
    ],
)
def test_visits_taken_for_people_are_noticed(table, arrange):
    rows = arrange(table)
    with pytest.warns(st.DataWarning, match="taken for as many people"):
        st.correlate(rows.drop(columns="x1"), rows["x1"])


def test_one_visit_each_raises_no_doubt(table):
    rows = table.query("visit == 0")
    with st.collect_problems() as problems:
        st.correlate(rows[["x0", "visit"]], rows["x1"])
        for each in (rows.set_index("subject"), rows.rename(index="site1_{}".format)):
            st.correlate(each["x0"], each["x1"])
    assert not problems


@pytest.mark.parametrize("n", [3, 4, 5, 9, 10, 14])
def test_ranks_in_the_same_order_are_no_rarer_than_chance_allows(n):
    result = st.correlate(
        pd.Series(range(n), name="x"), pd.Series(range(n)) ** 2, method="spearman"
    )
    assert result["p_value"].item() == pytest.approx(2 / math.factorial(n), rel=1e-6, abs=0)


def test_spearman_with_ties_equals_every_permutation():
    x, y = pd.Series([1, 1, 2, 3, 5, 8.0], name="x"), pd.Series([0, 2, 1, 2, 2, 7.0])
    theirs = stats.permutation_test(
        [stats.rankdata(y)],
        lambda y, axis: np.abs((y - 3.5) @ (stats.rankdata(x) - 3.5)),
        permutation_type="pairings",
        alternative="greater",
    )
    assert st.correlate(x, y, method="spearman")["p_value"].item() == pytest.approx(theirs.pvalue)


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_one_odd_person_in_both_columns_is_no_discovery(method):
    x = pd.Series([1.0] + [0] * 19, name="x")
    assert st.correlate(x, x.rename("y"), method=method)["p_value"].item() == pytest.approx(1 / 20)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"level": "within"}, "Name the people with groups="),
        ({"level": "change", "groups": [0, 1] * 3}, "Name their column with visit="),
        ({"visit": "baseline"}, "to choose among them, pass visits="),
        ({"clock": ["bedtime"]}, "no column 'bedtime'"),
    ],
)
def test_mistakes(table, arguments, message):
    with pytest.raises(st.DataError, match=message):
        st.correlate(table["x0"][:6], table["x1"][:6], **arguments)
