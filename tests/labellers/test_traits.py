"""Labels say what they are and what they can show."""

import pickle

import numpy as np
import pytest

import sleeptransform as st
from sleeptransform import Hypnogram, ParameterError

PLAIN = Hypnogram(["W", "S", "S", "W"], start="2025-03-10 23:00")
STATED = {"shows_brief_wake": False, "shows_naps": False, "lists_sleeps": True}


@pytest.mark.parametrize(
    "change",
    [
        lambda labels: labels.crop(30),
        lambda labels: labels.with_codes(labels.codes[::-1]),
        lambda labels: labels.with_lights(30, 90),
        lambda labels: labels.with_start(None),
        lambda labels: labels.with_traits(),
        lambda labels: pickle.loads(pickle.dumps(labels)),
    ],
)
def test_traits_outlast_every_change(change):
    assert change(PLAIN.with_traits(**STATED)).traits == STATED


def test_a_pickle_without_traits_states_nothing():
    stored = {name: value for name, value in PLAIN.__getstate__().items() if name not in STATED}
    opened = Hypnogram.__new__(Hypnogram)
    opened.__setstate__(stored)
    assert opened.traits == {"shows_brief_wake": True, "shows_naps": True, "lists_sleeps": None}


def test_traits_play_no_part_in_equality():
    assert len({PLAIN, PLAIN.with_traits(**STATED)}) == 1


def test_a_trait_is_true_or_false():
    with pytest.raises(ParameterError, match="shows_naps"):
        PLAIN.with_traits(shows_naps="no")


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize(
    ("labeller", "shows"),
    [
        (st.ActivitySleepLabeller(), (True, True)),
        (st.RestSleepLabeller(), (False, True)),
        (st.HeartRateSleepLabeller(naps=False), (True, False)),
        (st.HeartRateSleepLabeller(awakenings=False), (False, True)),
        (st.AngleSleepLabeller(), (False, False)),
        (st.AngleSleepLabeller(sleep="inactivity"), (True, False)),
        (st.AngleSleepLabeller(sleep="all"), (True, True)),
    ],
)
def test_a_labeller_says_what_it_can_show(labeller, shows):
    labels = labeller.predict([st.Signal(np.arange(2000) % 700 / 10 + 30, step_s=5)])[0]
    assert tuple(labels.traits.values()) == (*shows, False)


@pytest.mark.parametrize(
    ("onset_h", "kind", "shows"),
    [(24, "sleep", (False, False)), (15, "nap", (False, True)), (3, "wake", (True, False))],
)
def test_a_diary_shows_only_what_it_notes(onset_h, kind, shows):
    diary = st.Events(
        [0, onset_h * 3600], [28_800, 3600], ["sleep", kind], start="2025-03-10 23:00"
    )
    labels = st.DiarySleepLabeller().predict([diary])[0]
    assert (labels.shows_brief_wake, labels.shows_naps) == shows
