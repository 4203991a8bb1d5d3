"""Marks of lights and of artefacts among the annotations. All files are made up."""

import pytest

import sleeptransform as st
from tests.factories import night
from tests.io import samples
from tests.io.format_samples.scorings import lines
from tests.io.formats.scoring.files import STAGE_NOTES, nsrr, one_row
from tests.io.formats.scoring.laboratory import BOUTS, listed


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


def test_lights_that_go_on_before_any_sleep_do_not_end_the_night(write):
    with pytest.warns(st.DataWarning, match="on before any sleep"):
        read = st.read_hypnogram(write(samples.edf([*STAGE_NOTES, (10, None, "Lights on")])))
    assert read.in_bed_s == (0, 4800)


@pytest.mark.parametrize(
    "marks", [[(300, 4200, "lights_off")], [(0, 300, "lights_on"), (4500, 300, "lights_on")]]
)
def test_lights_as_spans(marks, write):
    night = st.read_hypnogram(write(listed([*BOUTS, *marks])))
    assert (night.lights_off_s, night.lights_on_s) == (300, 4500)
