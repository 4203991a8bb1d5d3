import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.datasets import export


@pytest.fixture
def tables(run):
    rng = np.random.default_rng(0)
    features = pd.DataFrame(
        {"subject": [f"{n:03}" for n in range(12)] * 2, "visit": np.repeat([1, 2], 12)}
    )
    features["sri"] = (
        np.tile(rng.normal(60, 10, 12), 2) + 5 * features["visit"] + rng.normal(size=24)
    )
    clinical = pd.DataFrame(
        {"Patient": [f"{n:03}" for n in range(1, 13)], "arm": ["drug", "placebo"] * 6}
    )
    clinical["mmse"] = np.append(features["sri"][1:12] / 3, 20)
    st.write_table(features, "f.csv"), st.write_table(clinical, "c.xlsx")
    return features[features["subject"] != "000"]


def test_compare_lists_ids_on_one_side_only(run, tables):
    output = run(
        "compare", "f.csv", "--clinical", "c.xlsx", "--before", 1, "--after", 2, "-o", "out.csv"
    )
    assert "Only in the feature table, and left out: 000." in output
    assert "Only in the clinical table, and left out: 012." in output
    result = st.read_table("out.csv").iloc[0]
    assert result[["feature", "n"]].tolist() == ["sri", 11]
    assert result["mean_change"] == pytest.approx(
        tables.groupby("visit")["sri"].mean().diff().iloc[1]
    )


def test_correlate_and_model(run, tables):
    run(
        "correlate",
        "f.csv",
        "--clinical",
        "c.xlsx",
        "--outcomes",
        "mmse",
        "--where",
        "visit=1",
        "-o",
        "r.csv",
    )
    assert st.read_table("r.csv")[["n", "r"]].values.tolist() == [[11, pytest.approx(1)]]
    run(
        "model",
        "f.csv",
        "--clinical",
        "c.xlsx",
        "--outcome",
        "mmse",
        "--permutations",
        4,
        "-o",
        "m.xlsx",
    )
    book = pd.read_excel("m.xlsx", None, index_col=0)
    assert book["table"].loc["r2", "p_value"] == 0.2
    assert len(book["predictions"]) == 22
    assert "ROC AUC" in run("model", "f.csv", "--clinical", "c.xlsx", "--outcome", "arm")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare f.csv --before 1 --after 3", "No row has visit '3'"),
        ("compare f.csv --before 1 --after 2 -o f.csv", "one of the inputs"),
        ("correlate f.csv --outcomes moca", "no column 'moca'"),
        ("model f.csv --outcome moca", "no column 'moca'"),
    ],
)
def test_mistakes(arguments, message, run, tables):
    assert message in run(*arguments.split(), status=1)


@pytest.mark.slow
def test_the_demo_finds_its_effect(run, monkeypatch):
    brief = export.PLAN.replace("counts =", "features = 'sri'\ncounts =") + "permutations = 0\n"
    monkeypatch.setattr(export, "PLAN", brief)
    output = run("demo", "-o", "d")
    assert "Sleep Regularity Index: a clear difference" in output
    assert "with the planned analysis" in output
    sri = st.read_table("d/comparison.csv").set_index("feature").loc["sri"]
    assert sri["ci_low"] > 0
    assert sri["q_value"] < 0.05
    attended = st.read_table("d/table.csv").groupby("subject").size()
    assert (len(attended), attended.max(), (attended < 3).sum()) == (30, 3, 4)


@pytest.mark.slow
def test_the_demo_without_an_effect_reports_none_and_its_commands_work(run, monkeypatch):
    monkeypatch.setattr(export, "PLAN", export.PLAN + "permutations = 9\n")
    output = run("demo", "-o", "d", "--effect", 0, "--subjects", 8)
    assert output.count("Sleep Regularity Index: no clear difference") == 2
    monkeypatch.chdir("d")
    assert not (st.read_table("comparison.csv")["q_value"] < 0.05).any()
    assert st.read_table("features.csv")[["tst_min", "hb_total", "sri"]].notna().all(axis=None)
    assert "Simulated data." in Path("report.html").read_text(encoding="utf-8")
    assert all(Path(name).is_file() for name in ("model.csv", "predictions.csv"))

    # The whole plan has just run, so the commands get by with less.
    plan = Path("study.toml")
    plan.write_text("features = 'sri'\n" + plan.read_text())
    for path in Path("recordings").iterdir():
        if path.name > "SIM007" or "oneyear" in path.name:
            path.unlink()
    commands = [
        shlex.split(line)[1:] for line in output.splitlines() if line.startswith("  sleeptransform")
    ]
    assert len(commands) == 6
    for command in commands:
        fewer = "sri,macro" if "recordings" in command else "sri,tst_min"
        run(*command, *["--features", fewer] * (command[0] != "study"))


def test_the_demo_does_not_write_over_a_users_files(run, write):
    path = write("mine", "d/features.csv")
    assert "would write over" in run("demo", "-o", "d", "--subjects", 8, status=1)
    assert path.read_text() == "mine"


def test_report_of_a_single_recording(run, write):
    run("report", write("W\nN2\nR\n", "one.eannot"))
    page = Path("report.html").read_text(encoding="utf-8")
    assert 'alt="Hypnogram"' in page
    assert "<th>Total sleep time</th><td>1</td>" in page
