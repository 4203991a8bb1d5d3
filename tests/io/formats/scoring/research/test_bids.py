"""BIDS tables and their sidecars. All files are made up."""

import json

import pytest

import sleeptransform as st
from tests.factories import night
from tests.io.format_samples.scorings import BIDS, LEVELS, lines, sidecar
from tests.io.formats.scoring import laboratory
from tests.io.formats.scoring.laboratory import BOUTS, EPOCHS, ONSETS, listed
from tests.io.samples import NIGHT


def test_a_sidecar_is_inherited_and_the_nearest_wins(write):
    path = write(BIDS, "set/sub-1/ses-a/eeg/sub-1_ses-a_task-sleep_events.tsv")
    write(sidecar(dict(zip(LEVELS, "WWWWR", strict=True))), "set/task-nap_events.json")
    write(sidecar(LEVELS), "task-sleep_events.json")
    with pytest.raises(st.DataError, match="never guessed"):
        st.read_hypnogram(path)
    write(sidecar(LEVELS), "set/task-sleep_events.json")
    assert st.read_hypnogram(path) == NIGHT
    write(sidecar(LEVELS | {"2": "N1"}), "set/sub-1/sub-1_events.json")
    assert "R" not in st.read_hypnogram(path).stages


def test_levels_are_believed_over_a_coding(write):
    write(sidecar(LEVELS), "a_events.json")
    with pytest.warns(st.DataWarning, match="not used where it differs.*1 is W"):
        assert st.read_hypnogram(write(BIDS, "a_events.tsv"), coding="rk") == NIGHT


def test_levels_in_words(write):
    words = ["Wakefulness", {"Description": "Rapid eye movement (REM) sleep"}, "Light sleep (N1)"]
    words += ["Non-REM stage 2", "N3: slow-wave sleep"]
    write(sidecar(dict(zip(LEVELS, words, strict=True))), "a_events.json")
    assert st.read_hypnogram(write(BIDS, "a_events.tsv")) == NIGHT


def test_a_level_that_is_no_stage(write):
    path = write(BIDS + "1200\t0\t8\n", "a_events.tsv")
    write(sidecar(LEVELS | {"8": "Disconnected"}), "a_events.json")
    with pytest.warns(st.DataWarning, match="Disconnected"):
        assert st.read_hypnogram(path).stages[-2:].tolist() == ["W", "?"]
    write(sidecar(LEVELS | {"2": "Dreaming", "8": "Artefact"}), "a_events.json")
    with pytest.raises(st.DataError, match=r"Dreaming.*coding=\{'2': 'R'\}"):
        st.read_hypnogram(path)
    assert st.read_hypnogram(path, coding={"2": "R"}).crop(0, 1200) == NIGHT


@pytest.mark.parametrize("column", ["value", "trial_type"])
def test_levels_of_stages_and_events_in_one_column(column, write):
    write(sidecar({"1": "Wake", "2": "REM", "9": "Apnea"}, column), "a_events.json")
    path = write(f"onset\tduration\t{column}\n0\t60\t1\n60\t30\t2\n65\t12\t9\n", "a_events.tsv")
    assert st.read_recording(path) == {
        "hypnogram": night("W:2 R"),
        "events": st.Events([65], 12, "Apnea"),
    }


def test_stages_and_events_in_columns_of_their_own(write):
    rows = ["0\t60\tn/a\tW", "60\t30\tn/a\tR", "65\t12\tApnea\tn/a", "n/a\tn/a\tNote\tn/a"]
    path = write(lines("onset\tduration\ttrial_type\tstage", rows), "a_events.tsv")
    with pytest.warns(st.DataWarning, match="line 5, have no onset"):
        read = st.read_recording(path)
    assert read == {"hypnogram": night("W:2 R"), "events": st.Events([65], 12, "Apnea")}


def test_two_scorers_in_a_sidecar(write):
    levels = {"Levels": {"0": "Wake", "4": "REM"}}
    write(json.dumps({"human": levels, "machine": levels}), "a_events.json")
    path = write("onset\tduration\thuman\tmachine\n0\t30\t0\t0\n30\t30\t4\t0\n", "a_events.tsv")
    with pytest.raises(st.DataError, match=r"\['human', 'machine'\].*column="):
        st.read_hypnogram(path)
    assert st.read_hypnogram(path, column="human") == night("W R")


@pytest.mark.parametrize(
    ("sidecar", "per_second"),
    [
        ({"value": {"Description": "Stage: 5 = Wake, 2 = N2, 4 = REM"}}, 1),
        (
            {
                "onset": {"Units": "ms"},
                "duration": {"Units": "ms"},
                "value": {
                    "Levels": {
                        "5": "Wakefulness (W)",
                        "4": "Rapid eye movement (REM) sleep",
                        "2": "Non-rapid eye movement sleep stage 2",
                    }
                },
            },
            1000,
        ),
    ],
)
def test_a_sidecars_units_and_descriptions(sidecar, per_second, write):
    codes = {"W": 5, "N2": 2, "R": 4}
    rows = (f"{s * per_second}\t{30 * per_second}\t{codes[x]}" for s, x in EPOCHS)
    write(json.dumps(sidecar), "sub-1_events.json")
    path = write(lines("onset\tduration\tvalue", rows), "sub-1_events.tsv")
    assert st.read_hypnogram(path) == laboratory.NIGHT


def test_each_scorer_of_a_bids_night_gets_a_row_with_its_events(tmp_path):
    folder = tmp_path / "sub-1" / "eeg"
    folder.mkdir(parents=True)
    tables = {
        "_acq-scoring1": BOUTS,
        "_acq-scoring2": [(s, d, x.replace("R", "W")) for s, d, x in BOUTS],
        "": [(s, 15, "Hypopnea") for s in ONSETS],
    }
    for entity, rows in tables.items():
        (folder / f"sub-1_task-sleep{entity}_events.tsv").write_text(listed(rows))
    with pytest.warns(UserWarning, match="several scorings"):
        cohort = st.read_cohort(tmp_path)
    rates = st.extract_features(cohort)["ahi_per_h"].to_dict()
    assert rates == pytest.approx({"sub-1_acq-scoring1": 6, "sub-1_acq-scoring2": 7.2})
    assert cohort["subject"].tolist() == ["sub-1", "sub-1"]
