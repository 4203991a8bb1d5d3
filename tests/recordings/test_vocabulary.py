"""Stage and event words in the languages of the scoring programs, and coarser stages."""

import pickle
import tracemalloc

import numpy as np
import pytest

import sleeptransform as st
from sleeptransform.recordings.event_labels import (
    doubtful_labels,
    event_kind,
    is_named,
    lights_mark,
    scores_breathing,
)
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
    ("kind", "labels"),
    [
        ("apnea", "A. Obstructive, A. Centrale, A. Mixte, A. Gemischt, Zentrale Apnoe, Apnée, OA"),
        ("apnea", "Apnea ostruttiva, Apneia, Apneu, Apné, ObstructiveApnea, APNEA-MIXED, 무호흡"),
        ("apnea", "Apnea with desaturation, Apnea@@Arousal channel, Obs. A"),
        ("hypopnea", "Hypopnée, H. Obstructive, Hypopnoe, Hipopnea, Ipopnea, HYP-C, 低通气"),
        ("hypopnea", "Hypopnea w/arousal, Hypopnea w/ arousal, Hypopnea+Arousal"),
        ("hypopnea", "Hypopnée avec micro-éveil, Hypopnea w/o arousal, Hypopnoe mit Arousal"),
        ("arousal", "Micro-éveil, Microdespertar, Arousal (apnea), Apnea arousal, Weckreaktion"),
        ("arousal", "Arousal with hypopnea, Snore with arousal, Arousal (ARO RES)"),
        (None, "Desaturation@@Apnea flow, Desaturation (apnea), Capnography, Désat, Snore, MJ"),
        (None, "Started Analyzer - Apnea, MCAP-A1, Obs, LM w/ apnea, PLM w/o arousal"),
    ],
)
def test_events(kind, labels):
    assert [label for label in labels.split(", ") if event_kind(label) != kind] == []


def test_the_type_of_an_event_is_found_in_any_language():
    labels = ["A. Obstructive", "Obstruktive Apnoe", "OA", "A. Centrale", "H. Obstructive"]
    named = is_named(st.Events(range(5), 10, labels), ["obstructive apnea"])
    assert named.tolist() == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("labels", "shown"),
    [
        ([], True),
        (["Snore", "A. Obstructive"], True),
        (["RERA", "Snore"], True),
        (["RERA", "Légzéskimaradás"], False),
        (["Snore", "SpO2 desaturation", "Respiratory artifact", "Arousal (apnea)"], False),
    ],
)
def test_what_shows_that_breathing_was_scored(labels, shown):
    assert scores_breathing(labels) is shown


@pytest.mark.parametrize(
    ("label", "duration_s", "is_doubtful"),
    [
        ("Unsure", 5, True),
        ("Légzéskimaradás", 18, True),
        ("Légzéskimaradás", 0, True),
        ("Respiratory event", 3, True),
        ("Desat hypopnea", 3, True),
        ("Xy", 2, False),
        *((label, 18, False) for label in ("Snore", "Désat", "PLM", "Supine", "SpO2 artifact")),
    ],
)
def test_labels_that_may_be_respiratory(label, duration_s, is_doubtful):
    events = st.Events(np.arange(6) * 60, duration_s, [*[label] * 5, "Hypopnea"])
    assert doubtful_labels(events) == [label] * is_doubtful


def test_lights():
    off = ["Lights Off", "LightsOut", "lights_off", "Licht aus", "Lumières éteintes", "소등"]
    assert {lights_mark(label) for label in off} == {"lights off"}
    assert {lights_mark(label) for label in ("Lights on@@EEG", "Licht an")} == {"lights on"}
    assert {lights_mark(label) for label in ("Light", "Light onset", "Highlights on")} == {None}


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


def test_one_long_label_costs_only_its_own_memory():
    events = st.Events(range(5001), 10, [*["Hypopnea"] * 5000, "n" * 100_000])
    tracemalloc.start()
    n_hypopneas = (events.label == "Hypopnea").sum(), events.select(is_named(events, ["hypopnea"]))
    assert len(events.to_frame()) == 5001
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (n_hypopneas[0], n_hypopneas[1].n_events) == (5000, 5000)
    assert peak < 2e6
