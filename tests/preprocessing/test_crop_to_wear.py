import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.preprocessing.crop_to_wear import CropToWear

START = "2025-03-10 08:00"


def worn(start=START, **columns):
    cells = {
        "activity": st.Signal(np.ones(48), step_s=3600, start=start, unit="actiwatch_counts"),
        "skin": st.Signal(np.ones(96), step_s=1800, start=start),
        "sleep_wake": st.Hypnogram(["S"] * 48, epoch_s=3600, start=start),
    }
    return pd.DataFrame({name: [cell] for name, cell in (cells | columns).items()}, ["a"])


def kept_hours(X):
    return np.flatnonzero(np.isfinite(CropToWear().transform(X)["activity"].item().values)).tolist()


def test_every_wearable_column_is_blanked_and_the_laboratory_night_is_not():
    night = {
        "hypnogram": st.Hypnogram(["N2"] * 9, start="2025-01-01"),
        "spo2": st.Signal([95], step_s=1, start="2025-01-01"),
        "heart_rate": st.Signal([60], step_s=1, start="2025-01-01"),
    }
    X = worn(wear_start="2025-03-10 10:00", wear_end=pd.Timestamp("2025-03-10 13:00"), **night)
    row = CropToWear().transform(X).iloc[0]
    assert kept_hours(X) == [2, 3, 4]
    assert np.isfinite(row["skin"].values).sum() == 6
    assert "".join(row["sleep_wake"].stages) == "??SSS" + "?" * 43
    assert row["activity"].unit == "actiwatch_counts"
    assert row[list(night)].to_dict() == night


@pytest.mark.parametrize("log", [{}, {"wear_start": pd.NaT, "wear_end": None}])
def test_rows_without_wear_times_pass(log):
    pd.testing.assert_frame_equal(CropToWear().fit_transform(worn(**log)), worn(**log))


def test_open_ends_periods_and_clock_changes():
    assert kept_hours(worn(wear_end="2025-03-10 09:30")) == [0, 1]
    assert kept_hours(worn(wear_start="2025-03-12 06:00")) == [46, 47]
    twice = worn(wear_start="; 2025-03-12 07:00", wear_end="2025-03-10 09:00; ")
    assert kept_hours(twice) == [0, 47]
    spring = pd.Timestamp("2025-03-30 00:00", tz="Europe/Berlin")
    assert kept_hours(worn(spring, wear_end="2025-03-30 04:00")) == [0, 1, 2]


@pytest.mark.parametrize(
    ("start", "log", "message"),
    [
        (START, {"wear_end": "03/04/2025"}, "a: wear_end is '03/04/2025'"),
        (START, {"wear_end": "11:00"}, "Give a date and a time"),
        (START, {"wear_start": "2025-03-11", "wear_end": "2025-03-10"}, "The wear ends at"),
        (None, {"wear_end": "2025-03-11"}, "has no date"),
    ],
)
def test_what_cannot_be_applied_is_refused(start, log, message):
    with pytest.raises(st.DataError, match=message):
        CropToWear().transform(worn(start, **log))


def test_a_log_of_other_days_is_named():
    with pytest.warns(st.DataWarning, match="a: The wear time lies outside"):
        assert kept_hours(worn(wear_end="2024-03-11 10:00")) == []
