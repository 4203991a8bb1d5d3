"""A Series that is indexed by time keeps its clock, its step and its gaps."""

import pickle
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st

NIGHT = st.Hypnogram(["W", "N1", "?", "N2", "R"] * 4, epoch_s=60, start="2025-03-10 23:00")
RATE = st.Signal([60, 61, None, 63, 64] * 4, step_s=60, start="2025-03-10 23:00", unit="bpm")


@pytest.mark.parametrize("build", [st.Hypnogram, st.Hypnogram.from_series])
@pytest.mark.parametrize("start", [None, "2025-03-10 23:00", "2025-03-10 23:00+01:00"])
def test_labels_come_back_whatever_their_order_and_gaps(build, start):
    night = NIGHT.with_start(start)
    labels = night.to_series()
    assert build(labels[labels != "?"].sample(frac=1, random_state=0)) == night


@pytest.mark.parametrize("step", [{}, {"step_s": 60}])
def test_a_signal_comes_back_whatever_its_order_and_gaps(step):
    assert st.Signal(RATE.to_series().dropna()[::-1], **step) == RATE


def test_sleep_time_is_the_same_with_and_without_the_constructor():
    labels = NIGHT.to_series()
    table = st.MacroArchitecture().transform([labels, st.Hypnogram(labels)])
    assert table["tst_min"].tolist() == [12, 12]


def test_an_index_of_row_numbers_is_no_time():
    labels = pd.Series(["W", "N1", "N2"], index=[10, 11, 15])
    assert st.Hypnogram(labels) == st.Hypnogram(["W", "N1", "N2"])
    with pytest.raises(st.DataError, match="only counts its rows"):
        st.Hypnogram.from_series(labels.reset_index(drop=True))


def test_a_step_that_contradicts_the_index_is_refused():
    with pytest.raises(st.DataError, match="steps of 60 s, but epoch_s is 30"):
        st.Hypnogram(NIGHT.to_series(), epoch_s=30)
    with pytest.raises(st.DataError, match="steps of 60 s, but step_s is 30"):
        st.Signal(RATE.to_series(), step_s=30)


def test_a_start_that_is_given_replaces_the_index_start():
    assert st.Hypnogram(NIGHT.to_series(), start="2024-01-01") == NIGHT.with_start("2024-01-01")


def test_two_labels_for_one_time_are_refused():
    labels = NIGHT.to_series()
    assert st.Hypnogram(pd.concat([labels, labels])) == NIGHT
    with pytest.raises(st.DataError, match="different labels for 2025-03-10 23:00"):
        st.Hypnogram(pd.concat([labels, labels.replace("W", "R")]))


@pytest.mark.parametrize(
    ("name", "unit", "false"), [(None, "bpm", 0), ("heart_rate", None, 255), ("activity", None, -1)]
)
def test_impossible_readings_are_missing_as_in_a_file(name, unit, false):
    series = RATE.to_series().fillna(false).rename(name)
    with pytest.warns(st.DataWarning, match="4 values cannot be true"):
        assert st.Signal.from_series(series, unit=unit) == RATE


def test_a_repeated_hour_is_not_averaged_in_silence():
    series = RATE.to_series()
    with pytest.warns(st.DataWarning, match="give the index its time zone"):
        st.Signal.from_series(pd.concat([series, series + 1]))


def test_crop_takes_clock_times():
    first, stop = "2025-03-10 23:05", pd.Timestamp("2025-03-10 23:10")
    assert NIGHT.crop(first, stop) == NIGHT.crop(300, 600)
    assert RATE.crop(first, stop) == RATE.crop(300, 600)
    events = st.Events([0, 290, 400, 600], 20, list("abcd"), start=NIGHT.start)
    assert events.crop(first, stop) == st.Events([-10, 100], 20, list("bc"), start=first)
    with pytest.raises(st.ParameterError, match="need a date"):
        NIGHT.with_start(None).crop(first)


def test_a_cell_shows_its_start_and_length():
    assert repr(NIGHT) == "Hypnogram(20 x 60 s, 20 min from 2025-03-10 23:00)"
    assert repr(NIGHT.with_start("23:00")) == "Hypnogram(20 x 60 s, 20 min from 23:00)"
    assert repr(st.Signal(np.ones(7 * 24), step_s=3600)) == "Signal(168 x 3600 s, 7 d)"


@pytest.mark.parametrize(
    ("cell", "n_boxes", "labels"),
    [
        (NIGHT, 16, ["W", "R", "N1", "N2"]),
        (RATE, 16, ["64", "60"]),
        (st.Signal([None], step_s=1), 0, []),
        (st.Events([0, 50], 10, ["<b>", "apnea"]), 2, ["<b>", "apnea"]),
        (st.Events([], [], []), 0, []),
    ],
)
def test_a_cell_draws_itself_in_a_notebook(cell, n_boxes, labels):
    picture = ElementTree.fromstring(cell._repr_html_().replace("<br>", ""))
    assert picture.find(".//{*}path").get("d").count("M") == n_boxes
    assert [text.text for text in picture.findall(".//{*}text")] == labels


def test_a_main_sleep_is_kept_until_the_night_is_cut():
    night = NIGHT.with_main_sleep(60, 600).with_traits(shows_naps=False)
    assert pickle.loads(pickle.dumps(night)).main_sleep_s == (60, 600)
    assert night.crop(60).main_sleep_s is None


def test_mne_annotations_go_in_as_they_are():
    import mne

    stages = ["Sleep stage W", "Sleep stage 2", "Arousal"]
    marks = mne.Annotations([0, 60, 70], [60, 90, 5], stages, orig_time="2025-03-10 23:00:00.0")
    assert st.Hypnogram(marks) == st.Hypnogram(["W"] * 2 + ["N2"] * 3, start="2025-03-10 23:00")
    assert st.MacroArchitecture().transform([marks])["tst_min"].item() == 1.5
    with pytest.raises(st.DataError, match="no sleep stages"):
        st.Hypnogram(mne.Annotations([0], [5], ["Arousal"]))
