"""The columns and arms that a plan names. All data is simulated."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.tables.assembly.flow import Flow
from sleeptransform.study import running
from sleeptransform.study.analysis import analyse
from sleeptransform.study.columns import resolved
from sleeptransform.study.plan import Analysis, read_plan
from tests.study.workbooks import VISITS

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ("primary = 'Sex'", "holds 'F'"),
        ("covariates = 'Born'", "holds dates"),
        ("clock = 'Age'", "no time of day"),
        ("primary = 'tst_min'", "features or settings leave out"),
        ("covariates = ['Aeg', 'Sx']", r"mean 'Age'\?.*mean 'Sex'\?"),
        ("primary = 'regularity'", "are 'Age', 'Sex', .*sleeptransform features"),
        ("outcomes = 'MMSE'", r"If MMSE_V1, MMSE_V2 are its visits"),
    ],
)
def test_an_unfit_column_is_refused_before_the_long_work(analysis, message, plan, run, monkeypatch):
    monkeypatch.setattr(running, "_extract", None)
    path = plan(f"clinical = 'c.csv'\n[analysis]\n{analysis}")
    path.with_name("c.csv").write_text(
        "ID,Age,Sex,Born,MMSE_V1,MMSE_V2\n7,70,F,1955-01-20,1,2\n11,71,M,1954-02-21,3,4"
    )
    with pytest.raises(st.SleepTransformError, match=message):
        run(path)


def test_a_covariate_of_codes_and_one_that_is_the_baseline(plan):
    rng = np.random.default_rng(0)
    rows = {"subject": np.repeat(range(12), 2), "visit": VISITS[:2] * 12, "recording": "r"}
    features = pd.DataFrame(rows | {"sri": rng.normal(size=24), "MMSE": rng.normal(size=24)})
    table = st.read_study(features.assign(Site=np.repeat([1, 2, 3], 8)))
    text = "primary = ['sri', 'MMSE']\noutcomes = 'MMSE'\ncovariates = ['MMSE_baseline', 'Site']"
    planned = read_plan(plan(f"[analysis]\n{text}\ncategories = 'Site'\npermutations = 0"))
    study = resolved(planned.analysis, table, ["sri"], planned.visits)
    results = analyse(study.table, ["sri"], study.analysis, Flow(), 1)

    first = features[::2][["sri", "MMSE"]]
    within_site = first - first.groupby(np.repeat([1, 2, 3], 4)).transform("mean")
    assert results.correlations["r"][0] == pytest.approx(within_site.corr().iloc[0, 1])
    change = np.diff(features["MMSE"])[::2].mean()
    assert results.changes["estimate"][1] == pytest.approx(change)
    assert not (results.correlations["r"].abs() > 0.999).any()


def one_visit(**columns):
    """Eight people, of whom the last four sleep more regularly."""
    return pd.DataFrame({"subject": list("stuvwxyz"), "sri": [1.0, 3, 2, 4, 6, 5, 8, 7]} | columns)


@pytest.mark.parametrize(("reference", "sign"), [("drug", 1), ("standard care", -1)])
def test_the_reference_is_subtracted_in_every_table(reference, sign):
    features = one_visit(Arm=np.repeat(["drug", "standard care"], 4), recording=list("stuvwxyz"))
    plan = Analysis(group="Arm", reference=reference, primary=["sri"])
    results = analyse(st.read_study(features), ["sri"], plan, Flow(), 1)
    assert results.cohort["smd"].iloc[-1] == pytest.approx(sign * 4 / np.sqrt(5 / 3))
    assert results.correlations["r"][0] == pytest.approx(sign * 2 / np.sqrt(5.25))


def test_arms_without_a_control_are_pointed_out(plan):
    table = st.read_study(one_visit(Arm=np.repeat(["drug", "standard care"], 4)))
    planned = read_plan(plan("[analysis]\ngroup = 'Arm'"))
    with pytest.warns(st.DataWarning, match="'drug', is subtracted"):
        resolved(planned.analysis, table, ["sri"], planned.visits)


def test_table_1_has_no_names_remarks_or_record_numbers():
    features = pd.concat([one_visit(visit=visit, recording="r") for visit in VISITS])
    people = {"ID": list("stuvwxyz"), "Carer": list("abcdefgh"), "PSG": range(501, 509)}
    people |= {"Comments": ["ill", "away"] * 4, "Initials": "A", "Sex": list("FM") * 4}
    table = st.read_study(features, pd.DataFrame(people | {"Why": ["ill", "away", *[None] * 6]}))
    results = analyse(table, ["sri"], Analysis(primary=["sri"]), Flow(), 1)
    assert results.cohort["variable"].unique().tolist() == ["People", "Sex", "sri"]
    assert set(results.correlations["outcome"]) == {"Sex=M"}


@pytest.mark.slow
def test_a_clinical_primary_does_not_predict_an_outcome():
    score = np.array([20.0, 28, 25, 21, 22, 29, 23, 24])
    table = st.read_study(one_visit(ADAS=70 - 2 * score, MMSE=score, recording=list("stuvwxyz")))
    plan = Analysis(primary=["sri", "ADAS"], outcomes=["MMSE"], permutations=0)
    found = analyse(table, ["sri"], plan, Flow(), 1).models["MMSE"]
    alone = st.evaluate_outcome(st.make_outcome_model(["sri"]), table, "MMSE", groups="subject")
    assert found.predictions.tolist() == pytest.approx(alone.predictions.tolist())


def test_three_arms_at_one_visit_are_compared_in_pairs():
    sri = [1.0, 2, 4, 3, 6, 5, 9, 7, 8]
    arms = np.repeat(list("abc"), 3)
    table = st.read_study(pd.DataFrame({"id": list("rstuvwxyz"), "sri": sri, "Arm": arms}))
    results = analyse(table, ["sri"], Analysis(group="Arm", primary=["sri"]), Flow(), 1)
    found = results.correlations.set_index("outcome")["r"]
    assert len(found) == 3
    assert found["Arm: b - a"] == pytest.approx(np.corrcoef(sri[:6], arms[:6] == "b")[0, 1])
