"""Noxturnal's exports. All files are made up."""

import pytest

import sleeptransform as st
from tests.factories import night
from tests.io.format_samples.scorings import lines, nox
from tests.io.samples import DATED_NIGHT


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


def test_the_stage_beside_each_of_noxturnals_events_is_no_hypnogram(write):
    rows = ["23:00:00,23:00:30,Wake,Wake", "23:00:30,23:01:00,N1,N1", "23:00:40,23:00:55,LM,N1"]
    read = st.read_recording(write(lines("Start Time,End Time,Event,Sleep", "[],[],[],[]", rows)))
    assert read == {
        "hypnogram": night("W N1", start="23:00"),
        "events": st.Events([40], 15, "LM", start="23:00"),
    }
