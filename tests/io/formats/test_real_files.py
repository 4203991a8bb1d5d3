import numpy as np
import pandas as pd
import pytest

import sleeptransform as st


@pytest.mark.filterwarnings("ignore:.*day first or month first")
def test_one_night_in_nine_formats(shared):
    paths = sorted((shared / "data/formats/one_night").iterdir())
    nights = [
        np.char.replace(st.read_hypnogram(path).stages, "N4", "N3").tolist() for path in paths
    ]
    assert nights == [nights[0]] * 9
    assert pd.Series(nights[0]).value_counts().to_dict() == {
        "W": 204,
        "N1": 101,
        "N2": 529,
        "N3": 136,
        "R": 122,
    }


def test_bids_events(shared):
    (path,) = (shared / "data/formats/bids").glob("*.tsv")
    coding = {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "R", 8: "?", -2: "?"}
    stages = pd.read_csv(path, sep="\t")["stage_hum"].map(coding).tolist()
    assert st.read_hypnogram(path, column="stage_hum", coding=coding).stages.tolist() == stages


@pytest.mark.parametrize(
    ("name", "flaw"),
    [
        ("colons_in_start_time", "colons"),
        ("degree_sign_in_unit", "degree sign"),
        ("gap_90s_after_300s", "discontinuous.*90 s"),
        ("last_record_cut", "19 of 20"),
        ("latin1_annotation", "Latin-1"),
        ("record_count_unknown", "not stated"),
    ],
)
def test_flawed_edf_reads_with_a_warning(name, flaw, shared):
    clean = st.read_recording(shared / "data/formats/edf/clean.edf")
    with pytest.warns(st.DataWarning, match=f"{name}.*{flaw}"):
        flawed = st.read_recording(shared / f"data/formats/edf/{name}.edf")
    values = clean["spo2"].values
    values = (
        np.insert(values, 300, [np.nan] * 90)
        if "gap" in name
        else values[: 570 if "cut" in name else 600]
    )
    np.testing.assert_allclose(flawed["spo2"].values, values)
    assert flawed["spo2"].start == clean["spo2"].start
    assert flawed["events"].label[0] == (
        "Apnée obstructive" if "latin1" in name else "Apnee obstructive"
    )


def test_every_actigraph_export_reads(shared):
    X = st.read_cohort(shared / "data/actigraphy/devices/*.gz")
    assert X["activity"].count() == 11
    table = st.read_signal(next((shared / "data/formats").glob("AW*")), "activity")
    assert table == st.read_signal(
        shared / "data/actigraphy/actilife/GT3XPlus-RawData-Day01-10sec60sec.csv.gz", "activity"
    )


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_watch_exports_with_repeats_and_irregular_times(shared):
    X = st.read_cohort(shared / "data/sleep_accel/heart_rate")
    assert X["heart_rate"].count() == 31
    labels = st.read_cohort(shared / "data/sleep_accel/labels", coding="rk")
    assert {each.epoch_s for each in labels["hypnogram"]} == {30}


def test_seapipe_project(shared):
    X = st.read_seapipe(shared / "data/formats/seapipe_project")
    assert st.MacroArchitecture().transform(X)["tib_min"].to_dict() == {
        "sub-01_ses-V1": 449,
        "sub-01_ses-V2": 546,
    }
    assert st.CycleFeatures().transform(X)["cycle1_duration_min"].iloc[0] == 196.5
    assert st.read_seapipe(
        shared / "data/formats/seapipe_project", subs=["01"], sessions="V2"
    ).index.tolist() == ["sub-01_ses-V2"]


def test_sleep_edf(sleep_edf):
    assert sleep_edf.groupby("study")["subject"].nunique().to_dict() == {
        "cassette": 78,
        "telemetry": 22,
    }
    assert sleep_edf.loc["ST7012", ["age", "sex", "drug"]].tolist() == [60, "male", "temazepam"]
    assert sleep_edf.loc["SC4001", "hypnogram"].lights_off_s == 30300
    assert st.MacroArchitecture().transform(sleep_edf)["final_wake_min"].max() == 15
