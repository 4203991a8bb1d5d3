"""What each program's files say of themselves, in forms other than the common samples."""

import json

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.factories import night
from tests.io import samples
from tests.io.format_samples.scorings import BIDS, LEVELS, apnea, lines, nox, ring, rml, sidecar
from tests.io.samples import DATED_NIGHT, NIGHT, START

NIGHT_BOUTS = [(0, 600, "W"), (600, 3000, "2"), (3600, 600, "R"), (4200, 600, "W")]
AHI = st.EventIndex(["apnea", "hypopnea"], name="ahi")
STAGE_NOTES = [(at, length, f"Sleep stage {stage}") for at, length, stage in NIGHT_BOUTS]


def nsrr(*events):
    rows = (
        f"<ScoredEvent><EventType>{kind}</EventType><EventConcept>{label}</EventConcept>"
        f"<Start>{at}</Start><Duration>{length}</Duration></ScoredEvent>"
        for kind, label, at, length in [("Stages|Stages", "Stage 2 sleep|2", 0, 4800), *events]
    )
    return lines("<PSGAnnotation><ScoredEvents>", rows, "</ScoredEvents></PSGAnnotation>")


def one_row(folder):
    with st.collect_problems():
        return st.read_cohort(folder, id_pattern=r"(?P<id>S1)").iloc[0]


@pytest.mark.parametrize(
    ("marks", "lights"),
    [
        ("300 off, 1500 on, 1560 off", (300, None)),
        ("0 on, 300 off", (300, None)),
        ("300 off, 1500 on, 1560 off, 4500 on", (300, 4500)),
        ("300 off, 4500 on, 4700 off", (300, 4500)),
    ],
)
def test_a_brief_light_does_not_end_the_night(marks, lights, write):
    notes = [(int(m.split()[0]), None, f"Lights {m.split()[1]}") for m in marks.split(", ")]
    read = st.read_hypnogram(write(samples.edf(STAGE_NOTES + notes)))
    assert (read.lights_off_s, read.lights_on_s) == lights


def test_lights_reach_the_stages_from_another_file(write):
    write(samples.edf([(300, None, "Lights off"), (4500, None, "Lights on")]), "S1_psg.edf")
    row = one_row(write(samples.edf(STAGE_NOTES), "S1_stages.edf").parent)
    assert row["hypnogram"].in_bed_s == (300, 4500)
    assert list(row.index) == ["hypnogram"]


def test_lights_among_the_events_of_an_xml(write):
    marks = nsrr(("", "Lights Off", 300, 0), ("", "Lights On", 4500, 0))
    assert st.read_recording(write(marks)) == {
        "hypnogram": night("N2:160", lights_off_s=300, lights_on_s=4500)
    }


def test_spo2_under_an_artefact_is_missing(write):
    write(nsrr(("Respiratory", "SpO2 artifact|SpO2 artifact", 60, 90)), "S1.xml")
    path = write(
        lines("time,spo2", (f"{30 * n},{62 if 2 <= n < 5 else 95}" for n in range(8))), "S1.csv"
    )
    assert one_row(path.parent)["spo2"] == st.Signal([95, 95, *[None] * 3, 95, 95, 95], step_s=30)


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


def test_events_and_lights_move_with_stages_that_start_off_the_grid(write):
    stages = ["onset\tduration\ttrial_type", "20\t600\tW", "620\t600\tN2", "1220\t600\tR"]
    others = ["320\t0\tLights off", "1210\t10\tHypopnea", "1810\t10\tHypopnea"]
    right = {
        "hypnogram": night("W:20 N2:20 R:20", lights_off_s=300),
        "events": st.Events([1190, 1790], 10, "Hypopnea"),
    }
    path = write(lines(stages, others), "one/S1.tsv")
    with pytest.warns(st.DataWarning, match="start at 20 s"):
        assert st.read_recording(path) == right
    assert st.read_events(path) == right["events"]
    write(lines(stages), "two/S1_stages.tsv")
    assert one_row(write(lines(stages[0], others), "two/S1_notes.tsv").parent).to_dict() == right


def test_days_of_stages_stay_a_hypnogram(write):
    rows = (f"{600 * n},600,{['W', 'N2', 'N3', 'R'][n % 4]}" for n in range(480))
    with pytest.warns(st.DataWarning, match="cover 80 h"):
        read = st.read_recording(write(lines("onset,duration,stage", rows)))
    assert read["hypnogram"] == read["sleep_wake"] == night("W:20 N2:20 N3:20 R:20 " * 120)


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        (
            "L 0 60, W 60 120, L 120 150, N2 150 210, L 210 300",
            night("?:2 W:2 ? N2:2 ?:3", lights_off_s=60, lights_on_s=210),
        ),
        ("W 0+00:00:00 0+00:01:00, N2 0+00:01:00 0+00:02:30", night("W:2 N2:3")),
        ("W e:30:1 e:30:4, N2 e:30:5 .", night("W:4 N2")),
        ("W e:20:1 ., N2 e:20:20:2 e:20:20:3", night("W N2:2", epoch_s=20)),
        ("W d1-23:59:00 d2-00:00:30, R d2-00:00:30 +30", night("W:3 R", start="23:59")),
        ("W 23:59:00 00:00:30, R 00:00:30 00:01:00", night("W:3 R", start="23:59")),
        ("W 23.59.00 00.00.30, R 00.00.30 00.01.00", night("W:3 R", start="23:59")),
        ("W 03/04/2025-01:00:00 03/04/2025-01:01:00", night("W:2", start="2025-04-03 01:00")),
        ("W 25-03-25-01:00:00 25-03-25-01:01:00", night("W:2", start="2025-03-25 01:00")),
    ],
)
def test_luna_times(rows, right, write):
    cells = (row.split() for row in rows.split(", "))
    path = write(lines(f"{c}\t.\t.\t{a}\t{b}\t." for c, a, b in cells), "night.annot")
    assert st.read_hypnogram(path) == right


def test_luna_mixes_clock_and_elapsed_times_from_its_start(write):
    rows = [
        "start_hms\t23.00.00\t.\t.\t.\t.",
        "W\t.\t.\t0\t60\t.",
        "N2\t.\t.\t23:01:00\t23:01:30\t.",
    ]
    assert st.read_hypnogram(write(lines(rows))) == night("W:2 N2", start="23:00")
    with pytest.raises(st.DataError, match="start that the file lacks"):
        st.read_hypnogram(write(lines(rows[1:])))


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
    ("header", "wake", "event"),
    [
        ("Start Time,End Time,Event,Duration", "Wake", "A. Central"),
        ("Hora de inicio,Hora de fin,Evento,Duración", "Vigilia", "A. Obstructiva"),
        ("Alkuaika,Loppuaika,Tapahtuma,Kesto", "Valve", "Hypopnea"),
    ],
)
def test_noxturnal_in_other_languages(header, wake, event, write):
    read = st.read_recording(write(nox(header, wake, event).encode("utf-16")))
    assert read["hypnogram"] == DATED_NIGHT
    assert read["events"].label.tolist() == [event]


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


def test_philips_prefers_the_scorer_to_the_machine(write):
    machine = '<MachineStaging><A><Stage Type="REM" Start="0"/></A></MachineStaging>'
    assert st.read_hypnogram(write(rml(others=machine))) == DATED_NIGHT
    with pytest.warns(st.DataWarning, match="machine's stages"):
        assert st.read_hypnogram(write(rml("Machine"))) == DATED_NIGHT


def domino(name, kind, *rows):
    return lines(
        [f"Signal ID: {name}", "Start Time: 25.03.2025 23:50:00", f"Signal Type: {kind}", ""], rows
    )


def test_the_files_of_a_domino_night(write):
    profile = ["23:50:00,000; A", "23:50:30,000; Wach", "23:51:00,000; Stadium 2"]
    write(domino("SchlafProfil\\profil", "Discret", *profile), "S1 Schlafprofil.txt")
    write(domino("FlowD\\flow", "Impuls", "00:10:00,000-00:10:14,500; 15;Hypopnoe"), "S1 Flow.txt")
    write(domino("User markers", "Discret", "23:50:30,000; Licht aus"), "S1 Marker.txt")
    write(domino("Lage", "Discret", "23:50:00,000; Rücken"), "S1 Lage.txt")
    path = write(domino("SpO2_Type", "Analog", "23:50:00,000; 95", "23:50:00,250; 94"), "S1 O2.txt")
    assert one_row(path.parent).to_dict() == {
        "hypnogram": night("? W N2", start=START, lights_off_s=30),
        "events": apnea("Hypopnoe").shift(900),
        "spo2": st.Signal([95, 94], step_s=0.25, start=START),
    }


def test_only_dominos_flow_events_can_be_empty(write):
    assert st.read_events(write(domino("FlowD\\flow", "Impuls"))).n_events == 0
    with pytest.raises(st.DataError, match="lists no events"):
        st.read_events(write(domino("PLM", "Impuls")))


@pytest.mark.parametrize("first", ["# MNE-Annotations\n# onset, duration, description\n", None])
def test_mne_without_a_start_has_no_clock(first, write):
    csv = "onset,duration,description\n1970-01-01 00:00:30,30,W\n1970-01-01 00:01:00,60,N2\n"
    assert st.read_hypnogram(write(f"{first}30,30,W\n60,60,N2\n" if first else csv)) == night(
        "? W N2:2"
    )


def test_wfdb_with_clock_times_and_durations(write):
    notes = [("00", "SLEEP-S0 30 W C3"), ("10", "MCAP-A1 4 W C3"), ("30", "SLEEP-REM 30 R C3")]
    rows = (
        f'[23:00:{s}.000 02/03/2001]   {int(s) * 128}     "    0    0    0\t{n}' for s, n in notes
    )
    read = st.read_recording(write(lines(rows)))
    assert read["hypnogram"] == night("W R", start="2001-03-02 23:00")
    assert read["events"].label.tolist() == ["MCAP-A1"]


def test_yasa_with_four_stages(write):
    saved = {
        "values": ["WAKE", "LIGHT", "DEEP", "UNS"],
        "n_stages": 4,
        "freq": "1min",
        "start": None,
    }
    assert st.read_hypnogram(write(json.dumps(saved))) == night("W light deep ?", epoch_s=60)


@pytest.mark.parametrize(
    "header",
    [
        "Zeit,Sauerstoffgehalt,Pulsfrequenz,Bewegung,O2-Erinnerung,PR-Erinnerung",
        "Aika,Happitaso,Syke,Liike,O2-muistutus,PR-muistutus",
    ],
)
def test_wellue_in_other_languages(header, write):
    read = st.read_recording(write(ring(header, "%T %d/%m/%Y")))
    assert list(read) == ["spo2", "heart_rate"]
    assert (read["spo2"].start, read["spo2"].values[:2].tolist()) == (START, [95, 94])


@pytest.mark.parametrize("day", ["2025-10-07", "2025-07-10"])
def test_an_oximeters_file_name_settles_its_date(day, write):
    text = "Time,Oxygen Level,Pulse Rate,Motion\n23:04:37 07/10/2025,96,60,0\n"
    text += "23:04:41 07/10/2025,--,--,0\n"
    spo2 = st.read_signal(write(text, f"O2Ring 1234_{day.replace('-', '')}230437.csv"), "spo2")
    assert spo2.start == pd.Timestamp(f"{day} 23:04:37")
    assert np.isnan(spo2.values).tolist() == [False, True]
    with pytest.raises(st.DataError, match="date_order"):
        st.read_recording(write(text))


def test_lights_that_go_on_before_any_sleep_do_not_end_the_night(write):
    with pytest.warns(st.DataWarning, match="on before any sleep"):
        read = st.read_hypnogram(write(samples.edf([*STAGE_NOTES, (10, None, "Lights on")])))
    assert read.in_bed_s == (0, 4800)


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


@pytest.mark.parametrize(
    ("date", "header"),
    [
        ("Aufnahmedatum:\t25.03.2025", "Schlafstadium\tZeit [hh:mm:ss]\tEreignis\tDauer[s]"),
        ("Recording Date:\t25/03/2025", "Univaihe\tKello [hh:mm:ss]\tTapahtuma\tKesto[s]"),
    ],
)
def test_remlogic_in_other_languages(date, header, write):
    rows = ["W\t23:50:00\tSLEEP-S0\t30", "R\t23:50:30\tSLEEP-RE\t30"]
    path = write(lines("RemLogic Event Export", date, "", header, rows))
    assert st.read_recording(path) == {"hypnogram": night("W R", start=START)}


def test_rows_that_say_that_they_are_stages(write):
    rows = ["0\t60\tsleep_stage\tW", "60\t30\tsleep_stage\tR", "65\t12\tApnea\t1"]
    read = st.read_recording(write(lines("onset\tduration\ttrial_type\tvalue", rows)))
    assert read == {"hypnogram": night("W:2 R"), "events": st.Events([65], 12, "Apnea")}


def test_the_stage_beside_each_of_noxturnals_events_is_no_hypnogram(write):
    rows = ["23:00:00,23:00:30,Wake,Wake", "23:00:30,23:01:00,N1,N1", "23:00:40,23:00:55,LM,N1"]
    read = st.read_recording(write(lines("Start Time,End Time,Event,Sleep", "[],[],[],[]", rows)))
    assert read == {
        "hypnogram": night("W N1", start="23:00"),
        "events": st.Events([40], 15, "LM", start="23:00"),
    }


def test_dominos_exports_without_a_signal_id(write):
    begun = "Start Time: 25.03.2025 23:50:00"
    rows = ["25.03.2025 23:50:00,000; 93", "25.03.2025 23:50:00,250; 94"]
    trace = lines("Signal Type: SPO2_Type", begun, "Sample Rate: 4", "", "Data:", rows)
    assert st.read_signal(write(trace)) == st.Signal([93, 94], step_s=0.25, start=START)
    markers = lines(begun, "Version: 1.0", "", "23:50:00,000; Start", "23:55:00,000; Lights off")
    assert st.read_recording(write(markers)) == {
        "lights": st.Events([300], 0, "lights off", start=START)
    }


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


@pytest.mark.parametrize("name", ["night.annot", "night.txt"])
def test_lunas_lit_time_is_not_in_bed(name, write):
    path = write("L\t0\t3600\nW\t3600\t4200\nN2\t4200\t25200\nL\t25200\t28800\n", name)
    measured = st.MacroArchitecture().transform(st.read_cohort(path)).iloc[0]
    assert measured[["tib_min", "sol_min"]].tolist() == [360, 10]
