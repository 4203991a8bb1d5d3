"""Other programs' scorings and oximeters, against values worked out without this package."""

import json

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.recordings.clock import is_undated
from sleeptransform.recordings.event_labels import doubtful_labels, event_kind, scores_breathing
from tests.shared_data import expected, shared_folder

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

STAGES = {"w": ["W"], "n1": ["N1"], "n2": ["N2"], "n3": ["N3", "N4"], "rem": ["R"]}
FIVE_RUNS = "scorings/bids/ds003768/sub-01-sleep-stage.tsv"
_LISTED = shared_folder() / "expected/scorings.csv"
FILES = list(pd.read_csv(_LISTED)["file"]) if _LISTED.is_file() else [FIVE_RUNS]


def minutes(nights):
    return {
        f"{name}_min": sum(np.isin(n.stages, labels).sum() * n.epoch_s / 60 for n in nights)
        for name, labels in STAGES.items()
    }


def measured(recording):
    found = minutes([recording["hypnogram"]]) if "hypnogram" in recording else {}
    if "events" in recording:
        kinds = [event_kind(label) for label in recording["events"].label]
        found |= {f"n_{kind}": kinds.count(kind) for kind in ("apnea", "hypopnea", "arousal")}
    spo2 = recording.get("spo2", st.Signal([None], step_s=1))
    valid = spo2.values[(spo2.values >= 50) & (spo2.values <= 100)]
    return found | {
        "spo2_s": valid.size * spo2.step_s,
        "spo2_mean": valid.sum() / (valid.size or 1),
    }


@pytest.mark.parametrize("name", FILES)
def test_each_file_gives_its_right_values(name, shared):
    right = expected(shared, "scorings.csv").loc[name].dropna().to_dict()
    path, options = shared / "data" / name, json.loads(right.pop("options"))
    start = right.pop("start", None)
    if name == FIVE_RUNS:
        with pytest.raises(st.DataError, match=r"5 recordings.*read_cohort"):
            st.read_recording(path, **options)
        nights = st.read_cohort(path, **options)["hypnogram"]
        assert [night.n_epochs for night in nights] == [20, 20, 30, 30, 30]
        assert minutes(nights) == pytest.approx(right)
        return
    recording = st.read_recording(path, **options)
    found = measured(recording)
    assert {key: found.get(key) for key in right} == pytest.approx(right, abs=0.01)
    main = next(recording[key] for key in ("hypnogram", "spo2", "events") if key in recording)
    shown = main.start and f"{main.start:{'' if is_undated(main.start) else '%F '}%T}"
    assert shown == start


def test_french_labels_are_all_understood(shared):
    without, with_breathing = (
        st.read_events(shared / f"data/scorings/noxturnal/events_{n}.csv") for n in (1, 2)
    )
    assert doubtful_labels(without) == doubtful_labels(with_breathing) == []
    assert scores_breathing(with_breathing.label)
    assert not scores_breathing(without.label)


@pytest.mark.parametrize(
    "name",
    [
        "bids/ds004348/sub-001_ses-001_task-sleep_acq-scoring_events.tsv",
        "visbrain/elan.hyp",
        "visbrain/seconds.txt",
        "yasa/data_full_6hrs_100Hz_hypno_30s.txt",
        "wfdb/slp03.an",
    ],
)
@pytest.mark.parametrize("options", [{}, {"coding": "rk"}, {"coding": "aasm"}])
def test_a_files_own_word_comes_first(name, options, shared):
    right = expected(shared, "scorings.csv").loc[f"scorings/{name}"]
    found = minutes([st.read_hypnogram(shared / "data/scorings" / name, **options)])
    assert found == pytest.approx(right[list(found)].to_dict())
