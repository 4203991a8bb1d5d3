"""DOMINO's exports, in its versions and languages. All files are made up."""

import pytest

import sleeptransform as st
from tests.factories import night
from tests.io.format_samples.scorings import apnea, lines
from tests.io.formats.scoring.files import one_row
from tests.io.formats.scoring.laboratory import EPOCHS, ONSETS, PROFILE, domino, domino_events
from tests.io.samples import START, at


def export(name, kind, *rows):
    return lines(
        [f"Signal ID: {name}", "Start Time: 25.03.2025 23:50:00", f"Signal Type: {kind}", ""], rows
    )


def test_the_files_of_a_domino_night(write):
    profile = ["23:50:00,000; A", "23:50:30,000; Wach", "23:51:00,000; Stadium 2"]
    write(export("SchlafProfil\\profil", "Discret", *profile), "S1 Schlafprofil.txt")
    write(export("FlowD\\flow", "Impuls", "00:10:00,000-00:10:14,500; 15;Hypopnoe"), "S1 Flow.txt")
    write(export("User markers", "Discret", "23:50:30,000; Licht aus"), "S1 Marker.txt")
    write(export("Lage", "Discret", "23:50:00,000; Rücken"), "S1 Lage.txt")
    path = write(export("SpO2_Type", "Analog", "23:50:00,000; 95", "23:50:00,250; 94"), "S1 O2.txt")
    assert one_row(path.parent).to_dict() == {
        "hypnogram": night("? W N2", start=START, lights_off_s=30),
        "events": apnea("Hypopnoe").shift(900),
        "spo2": st.Signal([95, 94], step_s=0.25, start=START),
    }


def test_only_dominos_flow_events_can_be_empty(write):
    assert st.read_events(write(export("FlowD\\flow", "Impuls"))).n_events == 0
    with pytest.raises(st.DataError, match="lists no events"):
        st.read_events(write(export("PLM", "Impuls")))


def test_dominos_exports_without_a_signal_id(write):
    begun = "Start Time: 25.03.2025 23:50:00"
    rows = ["25.03.2025 23:50:00,000; 93", "25.03.2025 23:50:00,250; 94"]
    trace = lines("Signal Type: SPO2_Type", begun, "Sample Rate: 4", "", "Data:", rows)
    assert st.read_signal(write(trace)) == st.Signal([93, 94], step_s=0.25, start=START)
    markers = lines(begun, "Version: 1.0", "", "23:50:00,000; Start", "23:55:00,000; Lights off")
    assert st.read_recording(write(markers)) == {
        "lights": st.Events([300], 0, "lights off", start=START)
    }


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
