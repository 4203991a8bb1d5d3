"""Extractors share their work on a recording, and give what each would give alone."""

import weakref

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.errors import warn
from sleeptransform.features.wearable.shared_work import shared, sharing_work
from sleeptransform.features.wearable.sleep import nights


@pytest.fixture(scope="module")
def wrists():
    X = st.datasets.simulate_cohort(2, n_days=6)[["activity"]].iloc[:3]
    with st.collect_problems():
        return st.SleepFeatures().prepare(X)


def test_the_nights_are_found_once_for_each_recording(wrists, monkeypatch):
    searched, find = [], nights.find_day_start
    monkeypatch.setattr(
        nights, "find_day_start", lambda labels, at: searched.append(labels) or find(labels, at)
    )
    extractors = [st.SleepTiming(), st.PhaseAngle(), st.SocialJetLag(), st.FragmentationIndex()]
    with st.collect_problems():
        st.SleepFeatures(extractors).tabulate(wrists, is_prepared=True)
    assert searched == wrists["sleep_wake"].tolist()


def test_extractors_with_other_settings_give_what_they_give_alone(wrists):
    extractors = [
        st.SleepTiming(min_bout_min=200),
        st.PhaseAngle(day_start_h=3),
        st.SocialJetLag(),
        st.Cosinor(12, prefix="half"),
        st.ExtendedCosinor(),
        st.Cosinor(),
        st.RestActivity(),
    ]
    with st.collect_problems() as said_together:
        together = st.SleepFeatures(extractors).tabulate(wrists, is_prepared=True)
    with st.collect_problems() as said_alone:
        alone = pd.concat([each.transform(wrists) for each in extractors], axis=1)
    np.testing.assert_array_equal(together[alone.columns], alone)
    assert said_together == list(dict.fromkeys(said_alone))


def test_a_failure_costs_only_that_extractor_and_row(wrists):
    first, second = wrists["activity"].iloc[:2]
    X = pd.DataFrame({"activity": [first.with_values(-first.values), st.Hypnogram(["W"]), second]})
    features = st.SleepFeatures([st.Cosinor(), st.ExtendedCosinor(log=True)], non_wear=None)
    with st.collect_problems() as problems:
        table = features.tabulate(X, is_prepared=True)
    assert table["mesor"].notna().tolist() == [True, False, True]
    assert table["extended_mesor"].notna().tolist() == [False, False, True]
    failures = {(each.record, each.kind) for each in problems if each.failed}
    assert failures == {("0", "negative_values"), ("1", "wrong_kind_of_cell")}


@shared
def first_hour(signal, later_h=0):
    warn("Said to every caller.", kind="example")
    return np.array([signal.start.hour + later_h])


def test_equal_recordings_in_two_zones_share_nothing():
    start = pd.Timestamp("2025-03-10 12:00", tz="UTC")
    here, there = (
        st.Signal([1], step_s=60, start=at) for at in (start, start.tz_convert("Asia/Tokyo"))
    )
    assert here == there
    with st.collect_problems(), sharing_work():
        assert [first_hour(here), first_hour(there), first_hour(here, 1)] == [12, 21, 13]


def test_every_caller_is_warned_and_nothing_is_kept_afterwards():
    signal = st.Signal([1], step_s=60, start="2025-03-10 12:00")
    with st.collect_problems() as problems, sharing_work():
        result = weakref.ref(first_hour(signal))
        assert first_hour(signal, later_h=0) is result()
    assert len(problems) == 2
    assert result() is None
