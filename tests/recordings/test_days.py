import numpy as np
import pytest

import sleeptransform as st
from sleeptransform.recordings.days import find_day_start


def sleeper(onsets_h, length_h=8, start="2025-03-03", naps_h=()):
    """Simulated labels by the minute from midnight, with a sleep at that hour of each day."""
    asleep = np.zeros(1440 * (len(onsets_h) + 1), dtype=bool)
    for day, onset_h in enumerate(onsets_h):
        for at_h, for_h in [(onset_h, length_h), *naps_h]:
            first = round(60 * (24 * day + at_h))
            asleep[first : first + round(60 * for_h)] = True
    return st.Hypnogram(np.where(asleep, "S", "W"), epoch_s=60, start=start)


def pulse(labels):
    asleep = labels.stages == "S"
    noise = np.random.default_rng(0).normal(0, np.where(asleep, 1, 5))
    return st.Signal(np.where(asleep, 55, 80) + noise, step_s=60, start=labels.start)


@pytest.mark.parametrize(
    "labels",
    [
        sleeper([23] * 7),
        sleeper([19] * 7, 12),
        sleeper([27] * 7),
        sleeper([23, 23, 23, 30, 23, 23, 23]),
        sleeper([23] * 7, 6, naps_h=[(10.5, 3)]),
        sleeper([23], 0),
    ],
)
def test_night_sleepers_keep_the_usual_boundary(labels):
    assert find_day_start(labels) == find_day_start(pulse(labels)) == 12


@pytest.mark.parametrize("length_h", [5, 8, 11])
@pytest.mark.parametrize("middle_h", range(24))
def test_every_main_sleep_gets_a_day_of_its_own(middle_h, length_h):
    middles_h = 24 + middle_h + np.array([0.5, -0.5] * 3)
    labels = sleeper([*(middles_h - length_h / 2), 999], length_h)
    for recording in (labels, pulse(labels)):
        days = (middles_h + 24 * np.arange(6) - find_day_start(recording)) // 24
        assert np.diff(days).tolist() == [1] * 5


def test_a_few_day_shifts_among_nights_move_the_boundary():
    onsets_h = np.array([23] * 5 + [32.5] * 2 + [25] + [23] * 6)
    days = (onsets_h + 4 + 24 * np.arange(14) - find_day_start(sleeper(onsets_h))) // 24
    assert np.unique(days).size == 14


def test_a_given_hour_is_kept_and_an_empty_signal_gives_the_usual_one():
    assert find_day_start(sleeper([8] * 5), 12) == 12
    assert find_day_start(st.Signal([np.nan] * 50, step_s=3600), usual_h=15) == 15


def test_heart_rate_labeller_keeps_every_sleep_of_an_afternoon_sleeper():
    truth = sleeper([11.5, 10.5] * 4).crop(0, 8 * 86400)
    labeller = st.HeartRateSleepLabeller(naps=False, awakenings=False)
    assert labeller.score([pulse(truth)], [truth]) > 0.95
    assert labeller.set_params(day_start_h=15).score([pulse(truth)], [truth]) < 0.8
