"""What the label of an event means, in the languages of the scoring programs."""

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


def test_scored_breathing_is_kept_and_old_pickles_lack_it():
    events = st.Events([5, 60], 3, "Snore", breathing_scored=True)
    changed = events.select([0]).shift(1).relabel(str.upper).with_start("23:00")
    assert pickle.loads(pickle.dumps(changed)).breathing_scored
    stored = events.__getstate__()
    del stored["breathing_scored"]
    old = object.__new__(st.Events)
    old.__setstate__(stored)
    assert old == st.Events([5, 60], 3, "Snore")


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


def test_one_long_label_costs_only_its_own_memory():
    events = st.Events(range(5001), 10, [*["Hypopnea"] * 5000, "n" * 100_000])
    tracemalloc.start()
    n_hypopneas = (events.label == "Hypopnea").sum(), events.select(is_named(events, ["hypopnea"]))
    assert len(events.to_frame()) == 5001
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (n_hypopneas[0], n_hypopneas[1].n_events) == (5000, 5000)
    assert peak < 2e6
