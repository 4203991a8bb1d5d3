"""Which files make a row, how they lie against one another, and what is passed over."""

import datetime
import json
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sleeptransform as st
from sleeptransform.cli.app import app
from sleeptransform.io.cohort import loading
from tests.io.formats.edf.files import edf_bytes
from tests.io.formats.wearable.consumer import exports

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

STAGES = "onset\tduration\tstage\n0\t600\tW\n600\t3000\tN2\n3600\t600\tR\n4200\t600\tW\n"
EVENTS = "onset\tduration\ttrial_type\n300\t0\tLights Off\n900\t20\tHypopnea\n4500\t0\tLights On\n"
ONE_ROW = {"id_pattern": "(?P<id>night)_"}


def reasons(X):
    return "\n".join(map(str, X.attrs["problems"]))


def epochs(hours):
    return "stage\n" + "N2\n" * round(hours * 120)


def spo2(hours, clock=True):
    """85 % in the second hour, and 96 % in the others."""
    seconds = np.arange(0, hours * 3600, 10)
    time = pd.Timestamp("2025-03-10 23:00") + pd.to_timedelta(seconds, "s") if clock else seconds
    values = np.where(seconds // 3600 == 1, 85, 96)
    return pd.DataFrame({"time" if clock else "time_s": time, "spo2": values}).to_csv(index=False)


def t90_min(X):
    return st.Oximetry().transform(X)["t90_min"].item()


def extracted(path, *flags):
    output = path.parent / f"{path.name}.csv"
    result = CliRunner().invoke(app, ["extract", str(path), "-o", str(output), *flags])
    assert result.exit_code == 0, result.output
    return st.read_table(output).set_index("id")


@pytest.fixture
def bids(write, tmp_path):
    write("{}", "ds/dataset_description.json"), write("1.0.0 First release", "ds/CHANGES")
    write("participant_id\tage\tsex\nsub-01\t70\tF\nsub-02\tn/a\tM\n", "ds/participants.tsv")
    write("{}", "ds/participants.json"), write("{}", "ds/task-sleep_events.json")
    write("session_id\tdrug\nses-pre\tno\nses-post\tyes\n", "ds/sub-01/sub-01_sessions.tsv")
    write(epochs(1), "ds/sourcedata/sub-01/raw.csv")
    for subject, session in (("01", "pre"), ("01", "post"), ("02", "pre")):
        name = f"sub-{subject}/ses-{session}/eeg/sub-{subject}_ses-{session}_task-sleep"
        scorer = "derivatives/scorer/" * (subject == "02")
        write(STAGES, f"ds/{scorer}{name}_acq-scoring_events.tsv")
        write(EVENTS, f"ds/{name}_events.tsv"), write("{}", f"ds/{name}_eeg.json")
        write("name\ttype\tunits\nC3\tEEG\tuV\n", f"ds/{name}_channels.tsv")
        write("name\tx\ty\tz\nC3\t1\t2\t3\n", f"ds/{name}_electrodes.tsv")
        write(b"MATLAB 5.0\0\1", f"ds/{name}_eeg.set")
    return tmp_path / "ds"


def test_a_bids_folder_is_a_cohort(bids):
    X = st.read_cohort(bids)
    assert X[["subject", "visit", "age", "sex", "drug"]].astype(object).fillna(
        ""
    ).values.tolist() == [
        ["sub-01", "ses-post", 70, "F", "yes"],
        ["sub-01", "ses-pre", 70, "F", "no"],
        ["sub-02", "ses-pre", "", "M", ""],
    ]
    assert X.index[0] == "sub-01_ses-post"
    assert {night.in_bed_s for night in X["hypnogram"]} == {(300, 4500)}
    assert {tuple(events.label) for events in X["events"]} == {("Hypopnea",)}
    assert "3 files that are in no format that is read: sub-01_ses-post" in reasons(X)
    assert "assumed" not in reasons(X)
    table = extracted(bids, "--features", "macro,ahi")
    assert table.index.equals(X.index)
    assert table[["tib_min", "sol_min", "ahi_per_h"]].values.tolist() == [[70, 5, 1]] * 3
    assert table["sex"].tolist() == ["F", "F", "M"]


def test_bids_runs_are_rows_and_a_pattern_overrules_the_sessions(write, tmp_path):
    for name in ("sub-1_task-sleep_run-1", "sub-1_task-sleep_run-2", "sub-2_task-sleep_run-1"):
        write(STAGES, f"{name}_events.tsv")
    by_name = st.read_cohort(tmp_path).index.tolist()
    assert by_name[0] == "sub-1_task-sleep_run-1_events"  # Such names alone make no data set.
    write("{}", "sub-2_task-sleep_run-1_events.json")
    assert st.read_cohort(tmp_path).index.tolist() == by_name
    write("{}", "dataset_description.json")
    assert st.read_cohort(tmp_path).index.tolist() == ["sub-1_run-1", "sub-1_run-2", "sub-2"]
    assert st.read_cohort(tmp_path, id_pattern=r"sub-(?P<subject>\d)").index.tolist() == by_name
    X = st.read_cohort(tmp_path, id_pattern=r"sub-(?P<subject>\d).*(?P<visit>\d)")
    assert X.index.tolist() == ["1_1", "1_2", "2_1"]


def test_an_edf_with_only_eeg_is_no_failure_in_bids(bids):
    content = edf_bytes(datetime.datetime(2025, 3, 10), C3=np.arange(1200) % 7)
    (bids / "sub-01/ses-pre/eeg/sub-01_ses-pre_task-sleep_eeg.edf").write_bytes(content)
    assert "among them sub-01_ses-pre_task-sleep_eeg.edf" in reasons(st.read_cohort(bids))


def test_a_scoring_in_both_the_edf_and_its_table_counts_once(write, tmp_path):
    rows = [(0, 600, "Sleep stage W"), (600, 3600, "Sleep stage N2"), (900, 20, "Hypopnea")]
    lines = ["\t".join(map(str, row)) for row in [*rows, (1900, 20, "Hypopnea")]]
    write(
        "\n".join(["onset\tduration\ttrial_type", *lines]), "sub-1/eeg/sub-1_task-sleep_events.tsv"
    )
    write(edf_bytes(datetime.datetime(2025, 3, 10), rows), "sub-1/eeg/sub-1_task-sleep_eeg.edf")
    X = st.read_cohort(tmp_path)
    assert X["hypnogram"].item().start == pd.Timestamp("2025-03-10")
    assert X["events"].item().onset_s.tolist() == [900, 1900]


def test_a_real_bids_session_is_one_row(shared):
    X = st.read_cohort(shared / "data/scorings/bids/ds004348")
    assert X.index.tolist() == ["sub-001_ses-001"]
    assert np.sum(X["hypnogram"].item().stages == "R") == 2 * 77.5
    assert X["hypnogram"].item().lights_off_s is not None
    assert X["events"].item().n_events >= 182


def test_a_time_column_that_starts_again_makes_a_row_each(write, tmp_path):
    rows = [f"{run},{30 * at},N2" for run, n in (("a", 20), ("b", 30)) for at in range(n)]
    write("\n".join(["session,time_s,stage", *rows]), "in/s1.csv")
    table = write("id,age\ns1,70\n", "people.csv")
    X = st.read_cohort(tmp_path / "in", table=table)
    assert X["hypnogram"].map(lambda night: night.n_epochs).to_dict() == {"s1_a": 20, "s1_b": 30}
    features = extracted(tmp_path / "in", "--features", "macro", "--table", str(table))
    assert features[["age", "tst_min"]].T.to_dict("list") == {"s1_a": [70, 10], "s1_b": [70, 15]}


def test_marks_in_another_file_reach_the_stages_and_the_spo2(write, tmp_path):
    write(STAGES, "night_stages.tsv"), write(spo2(4 / 3), "night_spo2.csv")
    write(EVENTS + "3600\t600\tSpO2 artifact\n", "night_marks.tsv")
    X = st.read_cohort(tmp_path, **ONE_ROW)
    assert X["hypnogram"].item().in_bed_s == (300, 4500)
    assert t90_min(X) == 0
    table = pd.DataFrame({"id": ["night"], "lights_off_s": [60]})
    assert st.read_cohort(tmp_path, table=table, **ONE_ROW)["hypnogram"].item().in_bed_s == (
        60,
        4500,
    )


@pytest.mark.parametrize("clock", [True, False])
def test_an_assumed_alignment_is_named_and_the_table_settles_it(clock, write, tmp_path):
    write(epochs(1), "night_stages.csv"), write(spo2(3, clock), "night_spo2.csv")
    assumed = st.read_cohort(tmp_path, **ONE_ROW)
    assert "no clock and another length" in reasons(assumed)
    assert "hypnogram_offset_s" in reasons(assumed)
    for name, value, right_min in (
        ("hypnogram_offset_s", 0, 0),
        ("hypnogram_offset_s", 3600, 60),
        ("hypnogram_offset_min", 30, 30),
        ("spo2_offset_s", -3600, 60),
    ):
        X = st.read_cohort(tmp_path, table=pd.DataFrame({"id": ["night"], name: value}), **ONE_ROW)
        assert (t90_min(X), "assumed" in reasons(X)) == (right_min, False)


def test_stages_that_begin_before_a_signal_without_a_clock(write, tmp_path):
    write("stage\n" + "W\n" * 240 + "N2\n" * 60, "night_stages.csv")
    write(spo2(2, clock=False), "night_spo2.csv")
    table = pd.DataFrame({"id": ["night"], "hypnogram_offset_s": -3600})
    assert t90_min(st.read_cohort(tmp_path, table=table, **ONE_ROW)) == 30
    with pytest.raises(st.DataError, match="Give a number"):
        st.read_cohort(tmp_path, table=table.assign(hypnogram_offset_s="late"), **ONE_ROW)


def test_ordinary_rows_are_not_warned_of(write, tmp_path):
    write(epochs(2 - 1 / 120), "night_stages.csv"), write(spo2(2), "night_spo2.csv")
    write("onset,duration,event\n900,20,Hypopnea\n", "night_list.csv")
    assert reasons(st.read_cohort(tmp_path, **ONE_ROW)) == ""
    write("time,stage\n2025-03-10 23:30:00,N2\n2025-03-10 23:30:30,N2\n", "night_stages.csv")
    (tmp_path / "night_list.csv").unlink()
    assert reasons(st.read_cohort(tmp_path, **ONE_ROW)) == ""


def test_the_command_follows_the_same_offset(shared, write, tmp_path):
    for file in (shared / "data/cases/hypnogram_shorter_than_signal").iterdir():
        write(file.read_bytes(), f"in/{file.name}")
    assert "only assumed" in reasons(st.read_cohort(tmp_path / "in", **ONE_ROW))
    flags = ["--id-pattern", ONE_ROW["id_pattern"], "--features", "oximetry"]
    assert extracted(tmp_path / "in", *flags)["odi3_per_h"].item() == 0
    table = write("id,hypnogram_offset_s\nnight,7200\n", "table.csv")
    assert extracted(tmp_path / "in", *flags, "--table", str(table))["odi3_per_h"].item() > 5


def test_files_of_no_known_format_are_named_and_change_no_id(write, tmp_path):
    write(epochs(1), "stages/a.csv"), write(exports.oura(exports.bedtimes()), "ring.json")
    unknown = {
        "meta/a.json": json.dumps({"stage": ["W"]}),
        "b.zip": exports.zipped({"notes.doc": "x"}),
        "c.bin": bytes(range(256)),
        "d.mat": b"MATLAB 5.0\0\1",
    }
    for name, content in unknown.items():
        write(content, name)
    X = st.read_cohort(tmp_path)
    assert X.index.tolist() == ["a", "ring"]
    assert all(name.rpartition("/")[2] in reasons(X) for name in unknown)
    with pytest.raises(st.DataError, match=r"a\.json are in no format"):
        st.read_cohort(tmp_path / "meta")
    write(bytes(range(256)), "e.fit")
    with pytest.raises(st.DataError, match=r"e\.fit"):
        st.read_cohort(tmp_path)


def test_running_out_of_memory_costs_one_row(write, tmp_path, monkeypatch):
    def format_of(file, usual=loading.format_of):
        if file.name == "big.csv":
            raise MemoryError
        return usual(file)

    write(epochs(1), "big.csv"), write(epochs(1), "small.csv")
    monkeypatch.setattr(loading, "format_of", format_of)
    X = st.read_cohort(tmp_path, errors="skip")
    assert X.index.tolist() == ["small"]
    assert "big.csv: There is not enough memory" in reasons(X)


def test_a_back_end_without_generators_reads_alike(write, tmp_path):
    write(epochs(1), "a.csv"), write(epochs(2), "b.csv")
    with joblib.parallel_config("multiprocessing"):
        assert st.read_cohort(tmp_path, n_jobs=2).equals(st.read_cohort(tmp_path))


def test_a_pickle_that_names_the_old_path_opens():
    assert pickle.loads(b"csleeptransform.io.cohort\nread_cohort\n.") is st.read_cohort
