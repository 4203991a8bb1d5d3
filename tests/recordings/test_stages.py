"""Stage words in the languages of the scoring programs, and coarser stages."""

import pickle

import pytest

import sleeptransform as st
from tests.factories import night


@pytest.mark.parametrize(
    "words",
    [
        "Éveil, Stade 1, Stade 2, Sommeil profond, Sommeil paradoxal, Non scoré",
        "Wach, Stadium 1, Schlafstadium 2, Tiefschlaf, REM-Schlaf, Artefakt",
        "Vigilia, Fase 1, Etapa de sueño 2, Sueño profundo, MOR, Artefacto",
        "Veglia, Stadio 1, Stadio N2, Sonno profondo, Sonno REM, Artefatto",
        "Wakker, N1, Slaapstadium 2, Diepe slaap, REM-slaap, Onbekend",
        "각성, 1단계, 2단계 수면, 깊은 수면, 렘수면, ?",
        "清醒, N1期, Ｎ２, 深睡, 快速眼动, ?",
        "Wake, NonREM1, Stage II, Stage 3 sleep, Stage - R, No Stage",
    ],
)
def test_stages(words):
    assert st.Hypnogram(words.split(", ")) == night("W N1 N2 N3 R ?")


@pytest.mark.parametrize(
    ("bouts", "shown", "coarse"),
    [
        ("W NREM REM", "W S R", "NREM"),
        ("wake light deep rem", "W S N3 R", "light"),
        ("W light NREM", "W S S", "NREM"),
        ("W core asleep", "W S S", None),
        ("W N2 R", "W N2 R", None),
    ],
)
def test_coarser_stages_are_remembered(bouts, shown, coarse):
    read = night(bouts)
    assert read.stages.tolist() == shown.split()
    kept = [
        read.with_lights(30),
        read.crop(30),
        read.with_codes(read.codes),
        read.with_start("1:00"),
    ]
    assert {each.coarse_stage for each in [*kept, pickle.loads(pickle.dumps(read))]} == {coarse}


def test_a_hypnogram_stored_without_a_coarse_stage_opens():
    stored, opened = night("W S R").__getstate__(), object.__new__(st.Hypnogram)
    del stored["coarse_stage"]
    opened.__setstate__(stored)
    assert opened == night("W S R")
