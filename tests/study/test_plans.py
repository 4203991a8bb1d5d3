"""A plan, from its file to its report."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sleeptransform as st
from sleeptransform.batch import measuring
from sleeptransform.cli import app
from sleeptransform.messages import argument, name_of_argument
from sleeptransform.study import running
from sleeptransform.study.plan import read_plan
from sleeptransform.study.running import run_study
from sleeptransform.study.wording import in_plan_terms
from tests.io import samples
from tests.shared_data import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
HOSTILE = "<script>$\\frac$"

# A stored format: this text must never change, and must always open with this meaning.
VERSION_1 = """
version = 1
title = "Trial"
recordings = ["watches"]
id_pattern = '(?P<subject>\\d+)_(?P<visit>[A-Za-z0-9]+)'
wear_log = "wear.csv"
clinical = ["clinic.csv"]
subject = "Code"
missing = [999]
spo2 = "lab"
date_order = "dmy"

[visits]
baseline = ["pre"]
6m = []
12m = []

[exclude]
"9" = "Withdrew consent."

[extract]
features = ["sri", "timing", "oximetry"]
min_days = 3
denominator = "recording"

[analysis]
group = "Arm"
reference = "usual care"
primary = ["sri"]
outcomes = ["MMSE"]
covariates = ["Age"]
clock = ["Bedtime"]
adjust_baseline = true
method = "spearman"
permutations = 9
seed = 1
"""


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    """Ten people with five days of hourly labels, of which the last lay on a table."""
    root, rng = tmp_path_factory.mktemp("clinic"), np.random.default_rng(0)
    (root / "watches").mkdir(), (root / "lab").mkdir()
    times, log = pd.date_range("2025-03-01 12:00", periods=120, freq="h"), []
    for person in range(1, 11):
        for visit in ("pre", "6mo", "12m")[: 1 if person == 10 else 3]:
            asleep = ((times.hour < 7) ^ (rng.random(120) < 0.1)) | (np.arange(120) >= 96)
            labels = pd.DataFrame({"time": times, "sleep_wake": np.where(asleep, "sleep", "wake")})
            labels.to_csv(root / f"watches/{person:03}_{visit}.csv", index=False)
            last = "02" if (person, visit) == (1, "6mo") else "05"
            log.append([person, visit, "01/03/2025 12:00", f"{last}/03/2025 12:00"])
    (root / "watches/002_12m.csv").write_text("time,sleep_wake\n2025-03-01 12:00,what\n")
    pd.DataFrame(log, columns=["PID", "Visit", "On", "Off"]).to_csv(root / "wear.csv", index=False)
    (root / "lab/PE103, Roe_SpO2_.txt").write_bytes(samples.saved(samples.SAMPLES["trace"]))
    people = pd.DataFrame({"Code": range(1, 12), "Age": rng.integers(60, 90, 11)})
    people["Arm"] = np.resize([HOSTILE, "Usual care"], 11)
    people["PSG no"] = [f"PE{100 + n}" for n in people["Code"]]
    people["Bedtime"] = np.resize([23.5, 0.5, 0], 11)
    people[["MMSE_BL", "MMSE_6m", "MMSE_12m"]] = rng.integers(15, 30, (11, 3))
    people.loc[9, ["MMSE_6m", "MMSE_12m"]] = 999
    people.to_csv(root / "clinic.csv", index=False)
    (root / "study.toml").write_text(VERSION_1)
    return root


@pytest.fixture(scope="module")
def results(clinic):
    return run_study(clinic / "study.toml", clinic / "results")


def test_version_1_opens(clinic):
    plan = read_plan(clinic / "study.toml")
    assert plan.selections[0].paths == [clinic / "watches"]
    assert plan.selections[1].spo2 == clinic / "lab"
    assert (plan.options.date_order, plan.recipe.min_days) == ("dmy", 3)
    assert (plan.visits.names, plan.visits.name_of("PRE")) == (
        ["baseline", "6m", "12m"],
        "baseline",
    )
    assert (plan.analysis.primary, plan.analysis.method) == (["sri"], "spearman")


def test_the_manuals_plan_opens(write):
    page = (ROOT / "docs/outcomes.md").read_text(encoding="utf-8")
    text, sensitivity, one_visit = re.findall(r"```toml\n(.*?)```", page, re.S)
    assert read_plan(write(text, "study.toml")).analysis.primary == ["sri"]
    assert len(read_plan(write(text + sensitivity, "varied.toml")).variants) == 5
    assert read_plan(write(one_visit, "one.toml")).analysis.outcomes == ["group"]


def test_the_wear_log_and_the_laboratory_are_joined(results, clinic):
    row = results.table.set_index(["subject", "visit"]).loc["3", "6m"]
    states = pd.read_csv(clinic / "watches/003_6mo.csv")["sleep_wake"].to_numpy()[:96]
    assert row["sri"] == pytest.approx(200 * np.mean(states[24:] == states[:-24]) - 100)
    assert results.table.dropna(subset="spo2_mean_pct")["subject"].unique().tolist() == ["3"]


def test_everyone_is_accounted_for(results):
    flow = results.flow.groupby(["action", "where", "subject"])["why"].agg(" ".join)
    assert flow["left out", "the plan", "9"].count("Withdrew consent.") == 3
    assert "what" in flow["left out", "the extraction", "2"]
    assert flow["left out", "clinic.csv", "11"] == "No recording."
    assert flow["left out", "the model of sri", "10"] == "No value after baseline."
    assert "No SRI" in flow["missing", "sri", "1"]
    assert results.table["subject"].nunique() == 9


def test_primary_results_are_those_of_the_public_functions(results, clinic):
    book = pd.read_excel(clinic / "results/results.xlsx", None)
    table, visits = st.read_table(clinic / "results/table.csv"), ["baseline", "6m", "12m"]
    design = {"group": "Arm", "reference": "Usual care", "covariates": ["Age"], "features": ["sri"]}
    expected = st.model_visits(table, subject="subject", visit="visit", visits=visits, **design)
    columns = ["n", "estimate", "ci_low", "p_value"]
    assert expected["p_value"].notna().all()
    np.testing.assert_allclose(book["primary"][columns], expected[columns])
    assert book["primary"]["q_value"].isna().all()
    others = book["exploratory"].dropna(subset="p_value")
    assert set(others["role"]) == {"exploratory"}
    assert "sri" not in set(others["feature"])
    assert (others["q_value"] >= others["p_value"] - 1e-12).all()
    assert book["correlations"]["level"].tolist() == ["between", "within", "change"]
    first = table[table["visit"] == "baseline"]
    between = st.correlate(first["sri"], first["MMSE"], covariates=first["Age"], method="spearman")
    assert book["correlations"]["r"][0] == pytest.approx(between["r"].item())

    course = table.pivot(index="subject", columns="visit", values="sri")
    change = (course["12m"] - course["baseline"]).rank()
    by_age = book["exploratory correlations"].query("outcome == 'Age' and level != 'between'")
    ages = first.set_index("subject")["Age"][change.dropna().index].rank()
    assert by_age["r"].item() == pytest.approx(change.corr(ages))


def test_the_report(results, clinic):
    page = (clinic / "results/report.html").read_text(encoding="utf-8")
    sections = "included cohort primary correlations model exploratory recordings methods"
    assert re.findall(r'<h2 id="(\w+)', page) == sections.split()
    assert "<script" not in page
    assert "Roe" not in re.sub('base64,[^"]*', "", page)
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    cards = page.split('<div class="card')[2:]
    assert len(cards) == len(results.recordings) == 26
    (short,) = (card for card in cards if "001_6mo" in card)
    assert all(text in short for text in ("flagged", "1.0 valid days of 5.0", "No SRI", "<img"))
    assert 200 * max(map(len, cards[:-1])) < 5_000_000
    for text in ("Sleep midpoint (h)", "00:00 (", st.__version__, "3 days of scored", "Spearman"):
        assert text in page


def test_a_second_run_reads_only_what_failed(results, clinic, monkeypatch):
    read, load = [], measuring.load
    monkeypatch.setattr(measuring, "load", lambda s, options: read.append(s.id) or load(s, options))
    changed = VERSION_1.replace('outcomes = ["MMSE"]', "").replace('["Age"]', '["mmse_baseline"]')
    (clinic / "changed.toml").write_text(changed)
    earlier = shutil.copytree(clinic / "results", clinic / "again")
    again = run_study(clinic / "changed.toml", earlier)
    assert (again.n_resumed, read) == (25, ["002_12m"])
    assert again.sketches == results.sketches
    pd.testing.assert_series_equal(again.table["sri"], results.table["sri"])
    baseline = results.table.groupby("subject")["MMSE"].transform("first")
    assert again.table["mmse_baseline"].tolist() == baseline.tolist()


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("wear_log", "wearlog", "Did you mean 'wear_log'"),
        ("min_days", "min_day", r"'min_day' in \[extract\]. Did you mean 'min_days'"),
        ("covariates", "covariate", "Did you mean 'covariates'"),
        ("seed = 1", "labeller = 'rest'", r"Move it under \[extract\]"),
        ("version = 1", "verison = 1", "Did you mean 'version'"),
        ("version = 1", "version = 2", "Upgrade"),
        ('"Trial"', "Trial", "This is not TOML"),
        ("min_days = 3", "min_days = 'three'", "min_days must be a number"),
        ("permutations = 9", "permutations = -1", "permutations must be"),
        ('["watches"]', '"watchs"', "Did you mean 'watches'"),
        ("clinic.csv", "clinics.csv", "Did you mean 'clinic.csv'"),
        ("P<visit>", "P<vist>", "Did you mean 'visit'"),
        ("P<subject>", "P<subject>S", "does not match id_pattern"),
        ('["sri"]', '["sir"]', "Did you mean 'sri'"),
        ('["MMSE"]', '["MSME"]', "Did you mean 'MMSE'"),
        ('"Arm"', '"Arms"', "Did you mean 'Arm'"),
        ('"usual care"', '"usual"', "Did you mean 'Usual care'"),
        ('"9" =', '"90" =', "no person or recording"),
        ("seed = 1", "[sensitivity]\nlabeler = ['rest']", "Did you mean 'labeller'"),
        ("seed = 1", "[sensitivity]\nlabeller = ['rust']", r"\[sensitivity\], labeller must be"),
        ("seed = 1", "[sensitivity]\nmethod = ['pearson']", "only the settings of"),
        ("seed = 1", "[sensitivity]\nfeatures = ['sri']", "cannot vary features"),
        ("seed = 1", "predict_change = 'MSME'", "Did you mean 'MMSE'"),
    ],
)
def test_a_slip_is_refused_before_the_long_work(right, wrong, message, clinic, monkeypatch):
    monkeypatch.setattr(running, "extract_variants", None)
    (clinic / "wrong.toml").write_text(VERSION_1.replace(right, wrong))
    with pytest.raises(st.SleepTransformError, match=message):
        run_study(clinic / "wrong.toml", clinic / "never")
    assert not (clinic / "never").exists()


def test_the_command_gives_cures_as_keys_of_the_plan(clinic):
    (clinic / "wear2.csv").write_text("PID,On,Off\n1,01/03/2025 12:00,11/03/2025 12:00\n")
    text = VERSION_1.replace('date_order = "dmy"', "").replace("wear.csv", "wear2.csv")
    (plan := clinic / "undated.toml").write_text(text)
    result = CliRunner().invoke(app, ["study", str(plan), "-o", str(clinic / "never")])
    assert result.exit_code == 1
    assert 'date_order = "dmy"' in result.output


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        (argument("subject"), "subject in the plan"),
        (argument("reference"), "reference under [analysis]"),
        (argument("adjust_baseline", False), "adjust_baseline = false under [analysis]"),
        (argument("columns", {"it's: 2": "spo2"}), """columns = {"it's: 2" = "spo2"}"""),
        (argument("n_jobs", 2), "jobs = 2"),
        (argument("lower", 50), "lower=50 (in Python)"),
        (name_of_argument("min_days"), "min_days"),
        ("The cell holds group='A'.", "The cell holds group='A'."),
    ],
)
def test_only_a_suggested_argument_is_spelt_as_a_key(message, worded):
    assert in_plan_terms(message) == worded


def test_a_refusal_tells_what_was_left_out_before_it(clinic):
    (plan := clinic / "lost.toml").write_text(
        VERSION_1.replace("12m = []", "").replace('"Arm"', '"Arms"')
    )
    with pytest.warns(st.DataWarning, match="not listed"), pytest.raises(st.ParameterError):
        run_study(plan, clinic / "never")


def test_a_laboratory_alone_with_a_screening_visit(clinic, write):
    link = write("ID,PSG_pre,MoCA_screening,MoCA_post\n3,PE103,20,22\n", "link.csv")
    plan = f"version = 1\nspo2 = '{clinic / 'lab'}'\nclinical = '{link}'\nfeatures = 'oximetry'"
    results = run_study(write(plan, "lab.toml"), link.parent / "results")
    assert results.table["visit"].tolist() == ["screening", "pre", "post"]
    assert results.visits == ["pre"]


@pytest.mark.slow
def test_the_clinic_study(shared, tmp_path):
    root = Path(
        shutil.copytree(shared / "data/clinic", tmp_path / "clinic", copy_function=shutil.copyfile)
    )
    root.chmod(0o755)
    plan = root / "short.toml"
    plan.write_text("features = 'sri'\n" + (root / "study.toml").read_text() + "\npermutations = 0")
    run_study(plan, tmp_path / "results")
    table = pd.read_csv(tmp_path / "results/table.csv")
    expected = pd.read_csv(shared / "expected/clinic_sri.csv")
    pd.testing.assert_frame_equal(table[expected.columns], expected, atol=1e-4, rtol=0)
    assert table.dropna(subset="AHI")["subject"].nunique() == 24
