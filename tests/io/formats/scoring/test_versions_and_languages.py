"""Made-up files in the layouts of other laboratories, versions and languages.

The night has 10 min of wake, 50 of N2, 10 of REM and 10 of wake, so 6 events give an AHI of 6.
"""

import json
import pickle

import pytest

import sleeptransform as st
from sleeptransform.recordings.event_labels import event_kind, lights_mark, scores_breathing
from tests.io.format_samples.scorings import lines, rml
from tests.io.samples import START, at

BOUTS = [(0, 600, "W"), (600, 3000, "N2"), (3600, 600, "R"), (4200, 600, "W")]
EPOCHS = [(first + s, stage) for first, length, stage in BOUTS for s in range(0, length, 30)]
NIGHT = st.Hypnogram([stage for _, stage in EPOCHS])
ONSETS = [1020 + 305 * n for n in range(6)]


@pytest.fixture
def row(write, tmp_path):
    """The standard features of some files of one night."""

    def features(*texts, **options):
        for n, text in enumerate(texts):
            write(text, f"S1_{n}.txt")
        with st.collect_problems():
            cohort = st.read_cohort(tmp_path, id_pattern="(?P<id>S1)", **options)
            return st.extract_features(cohort).iloc[0]

    return features


def domino(name, kind, rows, unit=""):
    head = [f"Signal ID: {name}", f"Start Time: {START:%d.%m.%Y %T}", f"Unit: {unit}"]
    return lines(head, f"Signal Type: {kind}", "", rows)


def domino_events(name, label, delay_s=0):
    spans = (f"{at(s + delay_s):%T},000-{at(s + delay_s + 15):%T},000; 15;{label}" for s in ONSETS)
    return domino(name, "Impuls", spans, "s")


def remlogic(included, label):
    rows = sorted([*((s, stage, 30) for s, stage in EPOCHS), *((s, label, 15) for s in ONSETS)])
    return lines(
        ["RemLogic Event Export", "", "Events Included:", *included, ""],
        "Time [hh:mm:ss]\tEvent\tDuration[s]",
        (f"{at(s):%T}\t{text}\t{length}" for s, text, length in rows),
    )


def listed(rows):
    return lines("onset\tduration\tdescription", ("\t".join(map(str, each)) for each in rows))


PROFILE = domino("SchlafProfil\\profil", "Discret", (f"{at(s):%T},000; {x}" for s, x in EPOCHS))


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        ("Hypopnea (Arousal)", "hypopnea"),
        ("Arousal (Hypopnea)", "arousal"),
        ("Ob.A", "apnea"),
        ("Mx. A", "apnea"),
        ("Bezdech centralny", "apnea"),
        ("阻塞型呼吸暫停", "apnea"),
        ("Apnea start", "apnea"),
        ("Apnea end", None),
        ("Central Apnea (excluded)", None),
        ("Autonomic Arousal", None),
    ],
)
def test_event_kinds(label, kind):
    assert event_kind(label) == kind


@pytest.mark.parametrize("label", ["Apagar luces", "Extinction lumière", "L.Off", "Ljus släckt"])
def test_words_for_lights_off(label):
    assert lights_mark(label) == "lights off"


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


def test_scored_breathing_is_kept_and_old_pickles_lack_it():
    events = st.Events([5, 60], 3, "Snore", breathing_scored=True)
    changed = events.select([0]).shift(1).relabel(str.upper).with_start("23:00")
    assert pickle.loads(pickle.dumps(changed)).breathing_scored
    stored = events.__getstate__()
    del stored["breathing_scored"]
    old = object.__new__(st.Events)
    old.__setstate__(stored)
    assert old == st.Events([5, 60], 3, "Snore")


def test_dominos_lists_by_cause_add_no_hypopneas(row):
    features = row(
        PROFILE,
        domino_events("FlowD\\flow", "Hypopnea"),
        domino_events("KorrelationMA\\MAK", "Hypopnea", 14),
        domino_events("KorrelationPTT\\PTT", "Hypopnea", 12),
    )
    assert features["ahi_per_h"] == 6


@pytest.mark.parametrize(
    ("name", "unit", "value"), [("SchlafProfil\\guete", "", 80), ("Pulse Transit Time", "ms", 240)]
)
def test_dominos_other_curves_are_neither_stages_nor_pulse(name, unit, value, write):
    text = domino(name, "Analog", (f"{at(s):%T},000; {value}" for s, _ in EPOCHS), unit)
    with pytest.raises(st.DataError, match="is not read"):
        st.read_recording(write(text))


@pytest.mark.parametrize(
    "rows",
    [
        ["Sample Rate: 4", "Data:", *["95"] * 40],
        [f"{at(n // 4):%T},{n % 4 * 250:03}; 95; N2" for n in range(40)],
    ],
)
def test_dominos_spo2_without_times_or_with_stages(rows, write):
    read = st.read_recording(write(domino("SpO2", "Analog", rows, "%")))
    assert read == {"spo2": st.Signal([95] * 40, step_s=0.25, start=START, unit="%")}


@pytest.mark.parametrize("units", ["[];[];[];[];[s]", ""])
def test_a_list_in_an_unknown_language_is_not_read_by_its_column_of_stages(units, row):
    header = "Uni;Alku;Loppu;Tapahtuma;Kesto" if units else "Sleep;Start;End;Tapahtuma;Duration"
    spans = sorted([*((s, 30, x) for s, x in EPOCHS), *((s, 15, "H. Obstructive") for s in ONSETS)])
    features = row(
        lines(header, units, (f"N2;{at(s):%T};{at(s + d):%T};{x};{d}" for s, d, x in spans))
    )
    assert (features["tst_min"], features["ahi_per_h"]) == (60, 6)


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
    "marks", [[(300, 4200, "lights_off")], [(0, 300, "lights_on"), (4500, 300, "lights_on")]]
)
def test_lights_as_spans(marks, write):
    night = st.read_hypnogram(write(listed([*BOUTS, *marks])))
    assert (night.lights_off_s, night.lights_on_s) == (300, 4500)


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
    assert st.read_hypnogram(path) == NIGHT


def test_a_failed_oximeter_channel_in_rml_masks_spo2(row):
    failed = (
        '<Event Type="ChannelFail" Start="0" Duration="60"><ChannelFail EdfSignal="7"/></Event>'
    )
    channels = '<Channel EdfSignal="7"><Label>SpO2</Label></Channel><Acquisition>'
    study = rml().replace("<Events>", f"<Events>{failed}").replace("<Acquisition>", channels)
    study = study.replace('"Wake"', '"NonREM2"')
    trace = lines("time,spo2", (f"{at(s):%F %T},{70 if s < 60 else 95}" for s in range(1200)))
    assert row(study, trace)["t90_min"] == 0


@pytest.mark.parametrize(
    ("name", "header", "cells"),
    [
        (
            "a.csv",
            "Time,SpO2(%),Pulse Rate(bpm),Motion,A,B,",
            "11:00:{}PM Oct 7, 2025,95,60,0,0,0,",
        ),
        ("a.csv", "Aika,Happitaso,Syke,Liike", "23:00:{} Oct 07 2025,95,60,0"),
        ("a_1759870800000.csv", "Time,Oxygen Level,Pulse,Motion", "23:00:{} 07/10/2025,95,60,0"),
        ("a_20251007.csv", "Time,Oxygen Level,Pulse,Motion", "10/07/2025 23:00:{},95,60,0"),
        ("a-20251007.csv", "Fecha,Hora,SpO2(%),FP(lpm)", "07/10/2025,23:00:{},95,60"),
    ],
)
def test_oximeters(name, header, cells, write):
    read = st.read_recording(write(lines(header, map(cells.format, range(10, 50, 4))), name))
    assert read["spo2"] == st.Signal([95] * 10, step_s=4, start="2025-10-07 23:00:10", unit="%")
    assert read["heart_rate"].values.tolist() == [60] * 10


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


def test_mne_rows_without_an_onset_are_no_empty_list(write):
    with pytest.raises(st.DataError, match="begin with their onset"):
        st.read_recording(write(lines("# MNE-Annotations", "Hypopnea,15,300")))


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


def test_a_luna_desaturation_named_after_its_cause_is_no_hypopnea(write):
    text = lines("resp\thypopnea\t.\t100\t115\t.", "desat\thypopnea\t.\t120\t140\t.")
    assert st.read_events(write(text, "night.annot")).label.tolist() == ["hypopnea", "desat"]
