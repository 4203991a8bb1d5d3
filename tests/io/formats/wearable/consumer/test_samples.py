"""From the sample exports to features, against what each export itself says."""

import json

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


@pytest.mark.parametrize(
    ("path", "right"),
    [
        ("exports/brief_wakes", {"n_nights": 3, "main_tst_min": 475, "sleep_offset_h": 7}),
        ("exports/apple_asleep_only", {"n_nights": 7, "main_tst_min": 440, "main_waso_min": 15}),
        ("exports/oura_quoted_rates", {"n_nights": 3, "main_tst_min": 460}),
        ("exports/fitabase_subfolders/export", {"n_nights": 2, "main_tst_min": 460}),
        ("exports/fitbit_sleep_score/Sleep", {"n_nights": 3, "main_tst_min": 480}),
        (
            "reports/core_sleep_under_other_stages",
            {"nightly_light_min": 300, "nightly_deep_min": 60, "nightly_rem_min": 120},
        ),
    ],
)
def test_simulated_exports_give_the_nights_that_they_were_made_from(path, right, shared):
    X = st.read_cohort(shared / "data" / path)
    (row,) = st.SleepFeatures(["timing", "nightly_stages"]).fit_transform(X).to_dict("records")
    assert {name: row[name] for name in right} == pytest.approx(right)


@pytest.mark.parametrize("folder", ["garmin_day_folders", "garmin_old_names"])
def test_three_days_of_a_garmin_are_one_row(folder, shared):
    X = st.read_cohort(shared / "data/exports" / folder / "P01")
    assert X["heart_rate"].map(lambda pulse: round(pulse.duration_s / 86_400)).to_dict() == {
        "P01": 3
    }


@pytest.mark.parametrize("between_sleeps", [None, "wake"])
def test_each_night_of_a_real_fitbit_has_its_own_minutes_asleep(between_sleeps, shared):
    path = shared / "data/devices/fitbit/sleep-2019-06-01.json"
    own = pd.DataFrame(json.loads(path.read_text())).groupby("dateOfSleep")["minutesAsleep"].max()
    labels = st.read_recording(path, between_sleeps=between_sleeps)["sleep_wake"]
    np.testing.assert_allclose(st.nightly_sleep(labels)["tst_min"], own, atol=1)


def test_tables_of_people_beside_real_recordings_are_passed_over(shared):
    folder = shared / "data/cohorts/obf_psychiatric"
    X = st.read_cohort([folder / "*.csv", folder / "control/control_1.csv.gz"])
    assert X.index.tolist() == ["control_1"]
    assert "Passed over 5 files" in str(X.attrs["problems"][-1])
