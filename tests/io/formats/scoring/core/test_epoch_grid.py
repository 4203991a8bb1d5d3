"""Short bouts, stated UTC offsets and sidecars' names, in made-up scorings of several formats."""

import json

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.io import samples


def timed(bouts):
    ends = np.cumsum([length for _, length in bouts]).round(3)
    return [(stage, round(end - n, 3), n, end) for (stage, n), end in zip(bouts, ends, strict=True)]


def visbrain(bouts):
    return "*Duration_sec\t1\n" + "".join(f"{stage}\t{end}\n" for stage, *_, end in timed(bouts))


def table(bouts):
    rows = (f"{at},{length},{stage}\n" for stage, at, length, _ in timed(bouts))
    return "onset,duration,stage\n" + "".join(rows)


def luna(bouts):
    rows = (f"{stage}\t.\t.\t{at}\t{end}\t.\n" for stage, at, _, end in timed(bouts))
    return "class\tinstance\tchannel\tstart\tstop\tmeta\n" + "".join(rows)


def edf(bouts):
    return samples.edf([(at, n, f"Sleep stage {stage}") for stage, at, n, _ in timed(bouts)])


def minutes(night, stage):
    return np.count_nonzero(night.stages == stage) * night.epoch_s / 60


@pytest.mark.parametrize("written", [visbrain, table, luna, edf])
@pytest.mark.parametrize(("wake_s", "epoch_s"), [(10, 10), (6, 3), (7, 1), (1, 1)])
def test_a_bout_shorter_than_an_epoch_is_kept(written, wake_s, epoch_s, write):
    bouts = [("W", 60), *[("N2", 90 - wake_s), ("W", wake_s)] * 20, ("R", 300)]
    night = st.read_hypnogram(write(written(bouts)))
    assert night.epoch_s == epoch_s
    assert minutes(night, "N2") == pytest.approx(20 * (90 - wake_s) / 60)


def test_fractions_of_a_second_are_rounded_to_seconds(write):
    bouts = [("W", 60), *[("N2", 81.37), ("W", 8.9)] * 20, ("R", 300)]
    with pytest.warns(st.DataWarning, match="whole epochs of 1 s"):
        night = st.read_hypnogram(write(visbrain(bouts)))
    assert minutes(night, "N2") == pytest.approx(20 * 81.37 / 60, rel=0.002)


def test_a_last_epoch_that_is_cut_short_needs_no_finer_one(write):
    bouts = [("W", 60), ("N2", 600), ("R", 300), ("W", 17)]
    assert st.read_hypnogram(write(visbrain(bouts))).epoch_s == 30


def test_a_given_epoch_length_rounds_short_bouts(write):
    with pytest.warns(st.DataWarning, match="whole epochs of 30 s"):
        night = st.read_hypnogram(write(visbrain([("N2", 83), ("W", 7), ("R", 60)])), epoch_s=30)
    assert night.stages.tolist() == ["N2"] * 3 + ["R"] * 2


def yasa(start):
    return json.dumps({"values": ["WAKE", "N2"], "n_stages": 5, "freq": "30s", "start": start})


def wonambi(start):
    epoch = "<epoch_start>0</epoch_start><epoch_end>30</epoch_end><stage>NREM2</stage>"
    return (
        f"<annotations><dataset><start_time>{start}</start_time></dataset>"
        f'<rater name="a"><stages><epoch>{epoch}</epoch></stages></rater></annotations>'
    )


@pytest.mark.parametrize("written", [yasa, wonambi])
def test_a_stated_offset_is_used(written, write):
    in_berlin = pd.Timestamp("2025-03-10 23:00", tz="Europe/Berlin")
    own = st.read_hypnogram(write(written("2025-03-10T23:00:00+01:00"))).start
    assert (own, own.hour) == (in_berlin, 23)
    path = write(written("2025-03-10T22:00:00Z"))
    local = st.read_hypnogram(path, timezone="Europe/Berlin").start
    assert (local, local.hour) == (in_berlin, 23)
    with pytest.warns(st.DataWarning, match="UTC"):
        assert st.read_hypnogram(path).start == in_berlin


@pytest.mark.parametrize(
    ("name", "sidecar"),
    [
        ("sub-01/eeg/sub-01_task-Sleep_events.tsv", "sub-01/eeg/sub-01_task-sleep_events.json"),
        ("sub-01/eeg/sub-01_task-sleep_events.tsv", "task-Sleep_Events.JSON"),
        ("Night.tsv", "night.json"),
    ],
)
def test_a_sidecar_in_another_letter_case(name, sidecar, tmp_path):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("onset\tduration\tstage\n0\t30\t1\n30\t30\t2\n60\t30\t4\n")
    levels = {"1": "Wake", "2": "REM", "3": "N1", "4": "N2", "5": "N3"}
    (tmp_path / sidecar).write_text(json.dumps({"stage": {"Levels": levels}}))
    assert st.read_hypnogram(tmp_path / name).stages.tolist() == ["W", "R", "N2"]


def test_each_listed_rater_of_a_wonambi_file_gets_a_hypnogram(write):
    text = wonambi("2025-03-10T23:00:00")
    first = text[text.index("<rater") : text.index("</annotations>")]
    second = first.replace('"a"', '"b"').replace("NREM2", "REM")
    recording = st.read_recording(write(text.replace(first, first + second)), rater=["b", "a"])
    stages = {name: night.stages.tolist() for name, night in recording.items()}
    assert stages == {"hypnogram_b": ["R"], "hypnogram_a": ["N2"]}
