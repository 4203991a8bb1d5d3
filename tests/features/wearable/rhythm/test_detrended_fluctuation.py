"""A few lost minutes a day must not move the exponents."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st


def exponents(signal, **options):
    return st.DetrendedFluctuation(**options).transform([signal]).iloc[0]


def without_three_minutes_a_day(signal):
    times = signal.to_series().index
    lost = times.hour.isin([8, 14, 20]) & (times.minute == 0)
    return signal.with_values(np.where(lost, np.nan, signal.values))


def test_lost_minutes_in_simulated_days(simulated):
    whole = simulated["activity"].iloc[0]
    whole = whole.with_values(np.nan_to_num(whole.values))
    holed = without_three_minutes_a_day(whole)
    pd.testing.assert_series_equal(exponents(holed), exponents(whole), atol=0.05)


def test_lost_minutes_in_a_real_recording(shared):
    counts = st.read_signal(next(shared.glob("data/actigraphy/devices/example_01.AWD*")))
    midnight = counts.start.ceil("D")
    whole = counts.crop(midnight, midnight + pd.Timedelta(days=10))
    holed = without_three_minutes_a_day(whole)
    assert exponents(whole)["dfa_alpha2"] == pytest.approx(0.95, abs=0.01)
    pd.testing.assert_series_equal(exponents(holed), exponents(whole), atol=0.05)
    assert exponents(holed, gaps="skip")["dfa_alpha2"] == pytest.approx(-0.18, abs=0.01)


def test_sparse_readings_are_not_pushed_together():
    values = np.full(10_000, np.nan)
    values[::5] = np.random.default_rng(0).normal(size=2000)
    with pytest.warns(st.DataWarning, match="distort the time scale"):
        assert exponents(st.Signal(values, step_s=60)).isna().all()
