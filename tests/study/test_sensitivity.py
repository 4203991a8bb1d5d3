"""A plan's sensitivity analysis, reliability and models, on simulated wrist counts."""

import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sleeptransform as st
from sleeptransform.batch import measuring
from sleeptransform.cli import app
from sleeptransform.datasets.simulated_week import simulate_days

pytestmark = [pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning"), pytest.mark.slow]
ESTIMATES = ["n", "estimate", "ci_low", "ci_high", "p_value"]
PLAN = """
version = 1
recordings = "watches"
id_pattern = '(?P<subject>\\d+)_(?P<visit>[a-z0-9]+)'
clinical = "clinic.csv"
visits = ["baseline", "6m", "12m"]
features = ["sri", "rest_activity"]
counts = "actigraph"

[analysis]
group = "arm"
primary = ["sri"]
covariates = ["age"]
permutations = 0
"""
VARIED = """
[sensitivity]
labeller = ["rest", "heart_rate"]
min_days = [7]
hb_method = "calchb"
"""


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """Twelve people wear a watch twice. Person 1's file has only labels, and 2 wears it less."""
    root, rng = tmp_path_factory.mktemp("trial"), np.random.default_rng(0)
    (root / "watches").mkdir()
    for person in range(1, 13):
        for visit in ("baseline", "6m"):
            irregularity = 0.3 + person / 12 if visit == "baseline" or person % 2 else 0.2
            n_days = 6 if person == 2 else 8
            noon = pd.Timestamp("2025-01-06 12:00")
            truth, counts, _ = simulate_days(rng, noon, n_days, 23, irregularity)
            values = counts.to_series().rename("activity")
            if person == 1:
                values = pd.Series(truth.stages, values.index, name="sleep_wake")
            values.to_csv(root / f"watches/{person}_{visit}.csv")
    people = pd.DataFrame({"id": range(1, 13), "arm": ["placebo", "drug"] * 6})
    people["age"] = rng.integers(60, 90, 12)
    people["MMSE_baseline"] = rng.integers(24, 30, 12)
    people["MMSE_12m"] = people["MMSE_baseline"] - people["id"]
    people.to_csv(root / "clinic.csv", index=False)
    return root


def run(trial, text, name):
    (trial / f"{name}.toml").write_text(text)
    return st.run_study(trial / f"{name}.toml", trial / name)


@pytest.fixture
def files_read(monkeypatch):
    read, load = [], measuring.load
    monkeypatch.setattr(measuring, "load", lambda s, options: read.append(s.id) or load(s, options))
    return read


@pytest.fixture(scope="module")
def results(trial):
    more = 'predict_change = "MMSE"\nmedians = "age"\n'
    return run(trial, PLAN + more + VARIED, "varied")


def test_the_sheet_has_the_planned_rows_and_then_each_setting(results, trial):
    book = pd.read_excel(trial / "varied/results.xlsx", None)
    sheet = book["sensitivity"]
    assert list(sheet) == ["setting", "value", "feature", "visit", *ESTIMATES]
    assert sheet["setting"].tolist() == ["planned", "labeller", "labeller", "min_days", "hb_method"]
    assert sheet["value"].tolist()[1:] == ["rest", "heart_rate", 7, "calchb"]
    assert sheet["n"].tolist() == [12, 11, 0, 11, 12]
    np.testing.assert_allclose(sheet[ESTIMATES][:1], book["primary"][ESTIMATES])


def test_a_setting_gives_what_a_plan_with_it_gives(results, trial):
    text = PLAN.replace("counts =", 'labeller = "rest"\ncounts =') + '[exclude]\n1 = "No counts."'
    alone = run(trial, text, "rest").changes.query("role == 'primary'")
    varied = results.sensitivity.query("value == 'rest'")
    np.testing.assert_allclose(varied[ESTIMATES], alone[ESTIMATES])
    assert varied["estimate"].item() != pytest.approx(results.sensitivity["estimate"][0], rel=1e-3)


def test_a_setting_that_recordings_do_not_allow_is_named(results, trial):
    page = (trial / "varied/report.html").read_text(encoding="utf-8").replace("&#34;", '"')
    for text in (
        'labeller = "rest": 2 of 24 recordings do not allow this setting',
        "min_days = 7: 2 of 24 recordings do not allow",
        "2_6m",
        'hb_method = "calchb": This setting changes no value',
        "There is no estimate with labeller = heart_rate.",
        'alt="The planned estimate at 6m',
        "Covariance of the mixed model: unstructured.",
    ):
        assert text in page


def test_files_are_read_once_and_then_not_at_all(results, trial, files_read):
    again = run(trial, PLAN + VARIED, "once")
    assert sorted(files_read) == sorted(results.recordings.index)
    files_read.clear()
    command = CliRunner().invoke(app, ["study", str(trial / "once.toml"), "-o", trial / "once"])
    assert (command.exit_code, files_read) == (0, [])
    assert "do not allow this setting" in command.output
    stored = pd.read_excel(trial / "once/results.xlsx", "sensitivity")
    np.testing.assert_allclose(stored[ESTIMATES], again.sensitivity[ESTIMATES])


def test_a_new_primary_feature_keeps_the_finished_table(results, trial):
    shutil.copytree(trial / "varied", trial / "other")
    other = run(trial, PLAN.replace('["sri"]', '["interdaily_stability"]'), "other")
    assert other.n_resumed == 24
    assert other.reliability["feature"].tolist() == ["interdaily_stability"]


def test_reliability_is_that_of_the_public_function(results, trial):
    X = st.read_cohort(
        trial / "watches", id_pattern=r"(?P<subject>\d+)_(?P<visit>[a-z0-9]+)", counts="actigraph"
    )
    expected = st.feature_reliability(X, ["sri"], days=[3], groups="subject")
    pd.testing.assert_frame_equal(results.reliability, expected, check_dtype=False)


def test_a_change_is_predicted_from_the_first_visit_alone(results):
    details = results.models["MMSE_change"].details
    assert details.index.tolist() == [f"{person}_baseline" for person in range(1, 13)]
    assert details["observed"].tolist() == list(range(-1, -13, -1))
    assert results.predicted_changes["MMSE_change"] == ("MMSE", "baseline", "12m")
    assert "SleepRegularity" in results.models["MMSE_change"].importances_by_extractor.index


def test_table_1_gives_a_named_median(results):
    assert results.cohort.set_index("variable").loc["age", "statistic"].startswith("median")


def test_one_visit_with_the_arm_as_the_outcome(trial):
    text = PLAN.replace('"watches"', '"watches/*_6m.csv"') + 'outcomes = "arm"\n'
    results = run(trial, text + "[sensitivity]\nlabeller = 'sadeh'", "one")
    primary = results.correlations.query("role == 'primary'")
    assert primary["outcome"].tolist() == ["arm: drug - placebo"]
    assert results.sensitivity["contrast"].tolist() == ["arm: drug - placebo"] * 2
    assert results.sensitivity["estimate"][0] == pytest.approx(primary["r"].item())
    sheet = pd.read_excel(trial / "one/results.xlsx", "sensitivity")
    assert list(sheet) == ["setting", "value", "feature", "visit", *ESTIMATES]
    page = (trial / "one/report.html").read_text(encoding="utf-8")
    for words in ("ROC AUC", "Brier score", 'alt="Calibration', "the probability of placebo"):
        assert words in page
    for words in ("clear correlation, r = ", 'alt="Each person&#39;s value'):
        assert words in page


def test_a_recording_that_only_another_setting_can_read_is_named(trial):
    shutil.copytree(trial / "watches", trial / "mixed")
    path = trial / "mixed/3_6m.csv"
    counts = pd.read_csv(path, index_col=0, parse_dates=True)
    counts.rename(columns={"activity": "v7"}).assign(v8=1).to_csv(path)
    text = PLAN.replace('"watches"', '"mixed/[3-6]_6m.csv"').replace('covariates = ["age"]', "")
    results = run(trial, text + '[sensitivity]\ncolumns = [{ v7 = "activity" }]', "further")
    (note,) = [each for each in results.notes if each.kind == "read_only_with_a_setting"]
    assert note.reason.endswith("3_6m.")


def test_sensitivity_needs_a_primary_feature_of_the_recordings(trial, files_read):
    with pytest.raises(st.ParameterError, match="no feature of the recordings is primary"):
        run(trial, PLAN.replace('["sri"]', '["MMSE"]') + VARIED, "never")
    assert not files_read
