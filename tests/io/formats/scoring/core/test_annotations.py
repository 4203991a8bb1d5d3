"""Which annotations are stages and which are events. All files are made up."""

import pytest

import sleeptransform as st
from sleeptransform.recordings.event_labels import scores_breathing
from tests.factories import night
from tests.io import samples
from tests.io.format_samples.scorings import lines, nox
from tests.io.formats.scoring.files import STAGE_NOTES, nsrr
from tests.io.formats.scoring.laboratory import (
    BOUTS,
    EPOCHS,
    NIGHT,
    ONSETS,
    PROFILE,
    domino,
    domino_events,
    listed,
)
from tests.io.samples import DATED_NIGHT, START, at

AHI = st.EventIndex(["apnea", "hypopnea"], name="ahi")


def test_a_label_is_what_the_user_says(write):
    path = write(nsrr(("Respiratory", "Unsure|Unsure", 60, 20), ("", "Dunkel", 30, 0)))
    read = st.read_recording(path, event_labels={"unsure": "hypopnea", "Dunkel": "lights off"})
    assert read["events"] == st.Events([60], 20, "hypopnea")
    assert read["hypnogram"].lights_off_s == 30


def test_standard_texts_of_edf_plus(write):
    notes = [(0, 600, "Sleep stage W@@EEG C4-M1"), (600, 600, "Sleep stage N")]
    read = st.read_recording(write(samples.edf([*notes, (700, 10, "Desaturation@@Apnea flow")])))
    assert read["hypnogram"] == night("W:20 NREM:20", start=START)
    assert read["events"].label.tolist() == ["Desaturation"]


def test_days_of_stages_stay_a_hypnogram(write):
    rows = (f"{600 * n},600,{['W', 'N2', 'N3', 'R'][n % 4]}" for n in range(480))
    with pytest.warns(st.DataWarning, match="cover 80 h"):
        read = st.read_recording(write(lines("onset,duration,stage", rows)))
    assert read["hypnogram"] == read["sleep_wake"] == night("W:20 N2:20 N3:20 R:20 " * 120)


def test_a_night_begins_with_its_first_stage_and_not_with_a_note(write):
    rows = [
        "22:50:10,0,Start of analysis",
        "22:58:00,3,Movement",
        "23:00:00,60,W",
        "23:01:00,30,N1",
    ]
    read = st.read_recording(write(lines("time,duration,event", rows)))
    assert read["hypnogram"] == night("W:2 N1", start="23:00")
    assert read["events"].n_events == 2


def test_short_events_with_a_stages_name_stay_events(write):
    rows = ["0,60,W", "60,90,N2", *(f"{at},1.5,Slow wave" for at in (70, 80, 95)), "150,12,R"]
    read = st.read_recording(write(lines("onset,duration,event", rows)))
    assert read == {
        "hypnogram": night("W:2 N2:3"),
        "events": st.Events([70, 80, 95], 1.5, "Slow wave"),
    }


def test_an_unknown_stage_among_events_is_named_with_its_cure(write):
    path = write(nox("Start Time,End Time,Event,Duration", "Czuwanie", "Apnea"))
    with pytest.warns(st.DataWarning, match=r"coding=\{'Czuwanie': 'W'\}"):
        st.read_recording(path)
    assert st.read_hypnogram(path, coding={"Czuwanie": "W"}) == DATED_NIGHT


def test_rows_that_say_that_they_are_stages(write):
    rows = ["0\t60\tsleep_stage\tW", "60\t30\tsleep_stage\tR", "65\t12\tApnea\t1"]
    read = st.read_recording(write(lines("onset\tduration\ttrial_type\tvalue", rows)))
    assert read == {"hypnogram": night("W:2 R"), "events": st.Events([65], 12, "Apnea")}


def _every_minute(label, n_events, first_s=700):
    return [(first_s + 60 * at, 12, label) for at in range(n_events)]


@pytest.mark.parametrize(
    ("notes", "ahi"),
    [
        (_every_minute("Snore", 25) + _every_minute("A. Obstructive", 25, 720), 25),
        (_every_minute("Desaturation@@Apnea flow", 5) + _every_minute("Hypopnea", 1, 2000), 1),
        (_every_minute("Hypopnea w/arousal", 5) + _every_minute("Apnea", 1, 2000), 6),
    ],
)
def test_the_ahi_of_other_programs_labels(notes, ahi, write):
    X = st.read_cohort(write(samples.edf(STAGE_NOTES + notes)))
    assert AHI.transform(X)["ahi_per_h"].item() == ahi


def test_an_unsure_event_is_named_and_counts_once_it_is_explained(write):
    listed = _every_minute("Unsure|Unsure", 16) + _every_minute("Hypopnea|Hypopnea", 4, 2000)
    path = write(nsrr(*(("Respiratory", label, at, length) for at, length, label in listed)))
    with pytest.warns(st.DataWarning, match=r"event_labels=\{'Unsure': 'hypopnea'\}"):
        assert AHI.transform(st.read_cohort(path))["ahi_per_h"].item() == 3
    X = st.read_cohort(path, event_labels={"Unsure": "hypopnea"})
    assert AHI.transform(X)["ahi_per_h"].item() == 15


def remlogic(included, label):
    rows = sorted([*((s, stage, 30) for s, stage in EPOCHS), *((s, label, 15) for s in ONSETS)])
    return lines(
        ["RemLogic Event Export", "", "Events Included:", *included, ""],
        "Time [hh:mm:ss]\tEvent\tDuration[s]",
        (f"{at(s):%T}\t{text}\t{length}" for s, text, length in rows),
    )


@pytest.mark.parametrize(
    ("included", "label", "is_scored"),
    [
        (["APNEA", "HYPOPNEA", "SNORE"], "SNORE", True),
        (["SNORE"], "SNORE", False),
        (["APNEA", "XY"], "XY", False),
    ],
)
def test_a_header_shows_that_breathing_was_scored(included, label, is_scored, write):
    assert scores_breathing(st.read_events(write(remlogic(included, label)))) == is_scored


def test_a_recorders_activity_is_no_count(write):
    rows = (f"{at(s):%F %T},95,0.01" for s in range(20))
    text = lines("Time stamp,SpO2,Activity", "[],[%],[g/s]", rows)
    assert list(st.read_recording(write(text))) == ["spo2"]


@pytest.mark.parametrize("header", [[], ["Time,Epoch,Stage,Type,Duration,Low,Drop,Position"]])
def test_epoch_numbers_place_events_on_a_hypnogram_without_a_clock(header, row):
    rows = (f"{at(s):%T},{s // 30 + 1},N2,Hypopnea,0:15.5,-,-,Left" for s in [*ONSETS, 3700])
    features = row(lines(stage for _, stage in EPOCHS), lines(header, rows))
    assert (features["ahi_per_h"], features["ahi_rem_per_h"]) == (7, 6)


def test_a_technicians_remark_is_no_event_unless_the_user_says_so(row, write):
    remarks = [(2000, 0, "pt has apnea"), (2100, 0, "CPAP 6 cm after two hypopneas")]
    text = listed([*BOUTS, *((s, 15, "Hypopnea") for s in ONSETS), *remarks])
    with pytest.warns(UserWarning, match=r"remark.*event_labels={'pt has apnea'"):
        st.read_events(write(text, "S1_0.txt"))
    assert row(text)["ahi_per_h"] == 6
    assert row(text, event_labels={"pt has apnea": "apnea"})["ahi_per_h"] == 7


def test_changes_of_stage_without_lengths_among_many_events(row):
    changes = [(s, 0, x.replace("N", "Stage")) for s, _, x in BOUTS]
    apneas = [(s + delay, 15, "ObstructiveApnea") for s in ONSETS for delay in (0, 50, 100)]
    features = row(listed(sorted([*changes, *apneas])))
    assert (features["tst_min"], features["ahi_per_h"]) == (60, 18)


def test_an_unknown_stage_without_lengths_is_named(write):
    path = write(listed((s, 0, "Xy" if x == "R" else x) for s, x in [*EPOCHS, (4800, "N1")]))
    with pytest.warns(UserWarning, match=r"coding=\{'Xy'"):
        st.read_recording(path)
    assert st.read_hypnogram(path, coding={"Xy": "R"}).codes[:160].tolist() == NIGHT.codes.tolist()


@pytest.mark.parametrize(
    ("notes", "epoch_s", "start"),
    [
        (["EPOCH=5.0s", f"START={START.isoformat()}"], 5, START),
        (["Epoch length: 20 s", "Start time: 23:00:00", "", "Stage"], 20, "23:00"),
        (["# Epoch length (s): 20"], 20, None),
        (["# Scored in 4-second epochs"], 4, None),
        (["# Epochs: 160"], 30, None),
    ],
)
def test_notes_above_the_stages_give_the_epoch_and_the_start(notes, epoch_s, start, write):
    stages = [stage for _, stage in EPOCHS]
    read = st.read_hypnogram(write(lines(notes, stages)))
    assert read == st.Hypnogram(stages, epoch_s=epoch_s, start=start)


def test_unknown_numbers_are_not_only_offered_as_stages(write):
    path = write(lines("Time,Level A,Move", (f"{at(s):%F %T},95,{s % 3}" for s in range(20))))
    with pytest.raises(st.DataError, match=r"columns=\{'Level A': 'spo2'}"):
        st.read_recording(path)
    assert st.read_recording(path, columns={"Level A": "spo2"})["spo2"].values.tolist() == [95] * 20


def test_a_4_beside_r_is_not_silently_rem(write):
    path = write(lines(list("W1234RW")))
    with pytest.warns(UserWarning, match="coding='rk'"):
        st.read_hypnogram(path, coding="aasm")
    read = st.read_hypnogram(path, coding="rk")
    assert read == st.Hypnogram(["W", "N1", "N2", "N3", "N4", "R", "W"])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Beginn [Sek];Dauer [Minuten];Stadium", lambda s, d: (s, d // 60)),
        ("Onset;Duración (minutos);Stage", lambda s, d: (s, d // 60)),
        ("Onset;지속시간(분);수면단계", lambda s, d: (s, d // 60)),
        ("Start Epoch;End Epoch;Stage", lambda s, d: (s // 30 + 1, (s + d) // 30)),
        ("Start Epoch;End Epoch;Stage", lambda s, d: (s // 30, (s + d) // 30)),
    ],
)
def test_bouts_in_other_units(header, cells, write):
    rows = ("{};{};{}".format(*cells(s, d), stage) for s, d, stage in BOUTS)
    assert st.read_hypnogram(write(lines(header, rows))) == NIGHT


def test_a_log_of_times_and_texts(row):
    stages = [(s, f"STAGE - {stage}") for s, _, stage in BOUTS]
    events = [(s, "RESPIRATORY EVENT - DUR: 15.5 SEC. - HYPOPNEA") for s in ONSETS]
    features = row(lines(f"{at(s):%T}\t{text}" for s, text in sorted(stages + events)))
    assert (features["tst_min"], features["ahi_per_h"]) == (60, 6)


def test_events_that_are_listed_twice_are_named(write):
    path = write(listed((s + delay, 15, "Hypopnea") for s in ONSETS for delay in (0, 0.2)))
    with pytest.warns(UserWarning, match="6 of 12 apneas and hypopneas overlap"):
        st.read_events(path)


def test_events_with_only_an_epoch_are_named(write):
    rows = (f"{n},{stage},{'Hypopnea' * (n == 50)}" for n, (_, stage) in enumerate(EPOCHS, 1))
    with pytest.warns(UserWarning, match="only an epoch"):
        assert st.read_recording(write(lines("epoch,stage,event", rows))) == {"hypnogram": NIGHT}


@pytest.mark.parametrize(
    "texts",
    [
        [remlogic(["APNEA", "HYPOPNEA", "SNORE"], "SNORE")],
        [PROFILE, domino("FlowD\\flow", "Impuls", []), domino_events("Snore", "Snore")],
    ],
)
def test_a_night_that_was_scored_and_has_only_snores_has_an_ahi_of_0(texts, row):
    assert row(*texts)["ahi_per_h"] == 0


def test_the_stage_beside_events_without_lengths_is_no_hypnogram(write):
    text = lines("Time,Stage,Event", (f"{at(s):%T},N2,Hypopnea" for s in ONSETS))
    with pytest.warns(st.DataWarning, match="'Stage'.* not used"):
        recording = st.read_recording(write(text))
    assert [(name, cell.n_events) for name, cell in recording.items()] == [("events", 6)]
