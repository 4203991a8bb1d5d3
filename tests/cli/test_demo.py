"""The commands demo and report."""

import shlex
from pathlib import Path

import pytest

import sleeptransform as st
from sleeptransform.datasets import export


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
