"""What a plan excludes. All data is simulated."""

import pytest

import sleeptransform as st
from tests.io import samples

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


def test_a_file_a_visit_or_a_person_can_be_excluded(plan, run, tmp_path):
    for name in ("007_BL_again", "012_BL"):
        (tmp_path / f"w/{name}.csv").write_text("time,sleep_wake\n2025-04-01 00:00,sleep\n")
    (tmp_path / "c.csv").write_text("ID,Age\n7,70\n11,71\n12,72\n12,73\n")
    excluded = "[exclude]\n'007_BL_again.csv' = 'Repeat.'\n11_6m = 'Ill.'\n12 = 'Two people.'"
    results = run(plan(f"clinical = 'c.csv'\n{excluded}"))
    assert results.table["recording"].tolist() == ["007_BL", "007_6mo", "011_BL"]
    lines = results.flow.query("where == 'the plan'")[["subject", "why"]].values.tolist()
    assert lines == [["7", "Repeat."], ["11", "Ill."], ["12", "Two people."]]


def test_an_excluded_persons_laboratory_night_goes_too(plan, run, tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/PE103, Roe_SpO2_.txt").write_bytes(samples.saved(samples.SAMPLES["trace"]))
    (tmp_path / "c.csv").write_text("ID,PSG\n7,PE103\n11,PE104\n")
    results = run(plan("clinical = 'c.csv'\nspo2 = 'lab'\n[exclude]\n7 = 'Withdrew.'"))
    assert set(results.table["subject"]) == {"11"}
    assert "PE103" in results.flow.query("where == 'the plan'")["recording"].tolist()


def test_an_exclusion_that_means_nothing_is_refused(plan, run):
    with pytest.raises(st.ParameterError, match="no person or recording"):
        run(plan("[exclude]\n007_BL_agian = 'Repeat.'"))
