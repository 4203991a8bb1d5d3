"""An export's many files as one recording, and the way from its sleeps to an SRI."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.io.formats.wearable.consumer import exports
from tests.io.formats.wearable.consumer.exports import MINUTE, SLEEP_MIN, ZONE, bedtimes

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

WEEK = bedtimes(7)
PULSE_TIMES = pd.date_range(WEEK[0], WEEK[-1] + 480 * MINUTE, freq="10min")
PULSE = exports.fitbit_series(PULSE_TIMES, {"bpm": 60, "confidence": 2})
TAKEOUT = {
    "MyFitbitData/JoRoe/Sleep/sleep-2024-06-01.json": exports.fitbit_sleep(WEEK[:4]),
    "MyFitbitData/JoRoe/Sleep/sleep-2024-06-04.json": exports.fitbit_sleep(WEEK[3:]),
    "MyFitbitData/JoRoe/Sleep/sleep-2024-07-04.json": "[]",
    "MyFitbitData/JoRoe/Sleep/sleep_score.csv": "timestamp,score\n2024-06-01T07:00:00Z,80\n",
    "MyFitbitData/JoRoe/Physical Activity/heart_rate-2024-06-01.json": PULSE,
    "MyFitbitData/JoRoe/Physical Activity/resting_heart_rate-2024-06-01.json": PULSE,
    "MyFitbitData/JoRoe/Physical Activity/calories-2024-06-01.json": "[]",
}
PROFILE = f"full_name,date_of_birth,timezone,member_since\nJo Roe,1950-02-03,{ZONE},2020-01-01\n"


def save(write, files, folder=""):
    for name, content in files.items():
        write(content, f"{folder}{name}")


def reasons(X):
    return "\n".join(map(str, X.attrs["problems"]))


def hours(labels, stage):
    return np.sum(labels.stages == stage) * labels.epoch_s / 3600


def sri(labels):
    return st.SleepRegularity().transform([labels])["sri"].item()


def test_a_folder_a_zip_and_a_cohort_give_the_same_recording(write, tmp_path):
    save(write, TAKEOUT, "study/P01/")
    packed = write(exports.zipped(TAKEOUT), "study/P02.zip")
    X = st.read_cohort(tmp_path / "study", timezone=ZONE)
    recording = st.read_recording(tmp_path / "study/P01", timezone=ZONE)
    assert X.to_dict("index") == {"P01": recording, "P02": recording}
    assert st.read_recording(packed, timezone=ZONE) == recording
    assert hours(recording["sleep_wake"], "S") == pytest.approx(7 * SLEEP_MIN / 60)
    assert (hours(recording["sleep_wake"], "?"), hours(recording["hypnogram"], "?")) == (0, 6 * 16)
    assert sri(recording["sleep_wake"]) == 100
    assert reasons(X) == "Passed over 3 files that are no recording."


def test_utc_and_local_files_need_a_zone_and_each_cure_gives_it(write, tmp_path):
    save(write, TAKEOUT, "P01/")
    with pytest.raises(st.DataError, match=r"P01: .*local time and some in UTC"):
        st.read_cohort(tmp_path)
    by_option = st.read_cohort(tmp_path, timezone=ZONE)
    by_table = st.read_cohort(tmp_path, table=pd.DataFrame({"id": ["P01"], "timezone": ZONE}))
    write(PROFILE, "P01/MyFitbitData/JoRoe/Personal & Account/Profile.csv")
    for X in (by_option, by_table, st.read_cohort(tmp_path)):
        assert X.loc["P01", "heart_rate"].start == X.loc["P01", "sleep_wake"].start == WEEK[0]
        assert X.loc["P01", "heart_rate"].start.hour == 23


def test_names_in_an_exports_paths_reach_no_id_or_message(write, tmp_path):
    save(write, TAKEOUT | {"MyFitbitData/JoRoe/Sleep/sleep-2024-08-01.json": '[{"levels": {'})
    write(exports.fitbit_sleep(WEEK[:1]), "MyFitbitData/AlRoe/Sleep/sleep-2024-06-01.json")
    write(exports.fit_day(WEEK[0])[:-40], "watch/jo.roe@example.org_56201616041.fit")
    write("{}", "jo_roe@example.org_sleepData.json")
    packed = exports.zipped({name: TAKEOUT[name] for name in list(TAKEOUT)[:2]})
    write(packed[:150] + b"damage" + packed[156:], "P2.zip")
    X = st.read_cohort(tmp_path, timezone=ZONE, errors="skip")
    assert len(X) == 4
    assert "The zip file is damaged" in reasons(X)
    assert "damaged or cut short" in reasons(X)
    inner = st.read_cohort(tmp_path / "MyFitbitData/JoRoe", timezone=ZONE, errors="skip")
    assert inner.index.tolist() == ["MyFitbitData"]
    assert "roe" not in (reasons(X) + reasons(inner) + X.to_string()).lower()


def test_a_bad_file_in_a_zip_costs_only_itself(write):
    files = TAKEOUT | {"MyFitbitData/JoRoe/Sleep/sleep-2024-06-04.json": '[{"levels": {'}
    with pytest.warns(st.DataWarning, match=r"sleep-2024-06-04\.json is left out"):
        labels = st.read_recording(write(exports.zipped(files)), timezone=ZONE)["sleep_wake"]
    assert hours(labels, "S") == pytest.approx(4 * SLEEP_MIN / 60)


def test_time_between_sleeps_is_unknown_until_it_is_said_or_shown_to_be_wake(write):
    path = write(exports.oura(WEEK), "a.json")
    with pytest.warns(st.DataWarning, match="100 % of the time between .* is unknown"):
        assert hours(st.read_recording(path)["sleep_wake"], "?") == 6 * 16
    assert sri(st.read_recording(path, between_sleeps="wake")["sleep_wake"]) == 100
    worn = write(exports.zipped(TAKEOUT))
    labels = st.read_recording(worn, timezone=ZONE, between_sleeps="unknown")["sleep_wake"]
    assert hours(labels, "?") == 6 * 16


@pytest.mark.parametrize(("channel", "value"), [("heart_rate", {"bpm": 60}), ("steps", "5")])
def test_hours_off_the_wrist_stay_unknown(channel, value, write):
    off = (WEEK[1] - 360 * MINUTE < PULSE_TIMES) & (WEEK[1] - 180 * MINUTE > PULSE_TIMES)
    files = {
        "sleep-2024-06-01.json": exports.fitbit_sleep(WEEK),
        f"{channel}-2024-06-01.json": exports.fitbit_series(PULSE_TIMES[~off], value),
    }
    labels = st.read_recording(write(exports.zipped(files)), timezone=ZONE)["sleep_wake"]
    assert hours(labels, "?") == pytest.approx(3, abs=1 / 60)


def test_zero_steps_do_not_show_wear(write):
    files = {
        "sleep-2024-06-01.json": exports.fitbit_sleep(WEEK),
        "steps-2024-06-01.json": exports.fitbit_series(PULSE_TIMES, "0"),
    }
    labels = st.read_recording(write(exports.zipped(files)), timezone=ZONE)["sleep_wake"]
    assert hours(labels, "?") == 6 * 16


def test_zero_steps_are_missing_while_the_device_lies_about(write):
    minutes = pd.date_range("2024-06-01", periods=3 * 1440, freq="min")
    counts = np.where((minutes.day != 2) & (minutes.minute == 0) & (minutes.hour > 7), 9, 0)
    rows = [f"{at},{count}" for at, count in zip(minutes, counts, strict=True)]
    files = {"a_minuteStepsNarrow.csv": "\n".join(["ActivityMinute,Steps", *rows])}
    steps = st.read_signal(write(exports.zipped(files)))
    assert np.isnan(steps.values).sum() == 33 * 60 - 1
    # With a pulse, the day without steps was spent in bed, and only the last night is unworn.
    rows = [f"{at},60" for at in minutes[::5] if at.day < 3 or at.hour > 7]
    files["a_heartrate_1min.csv"] = "\n".join(["Time,Value", *rows])
    steps = st.read_signal(write(exports.zipped(files)), "steps")
    assert np.isnan(steps.values).sum() == 8 * 60 + 4


@pytest.mark.parametrize("between_sleeps", [None, "wake"])
def test_a_night_without_a_listed_sleep_is_not_a_night_awake(between_sleeps, write):
    files = {"sleep.json": exports.fitbit_sleep(WEEK[:3] + WEEK[4:]), "heart_rate.json": PULSE}
    with pytest.warns(st.DataWarning, match="no listed sleep"):
        recording = st.read_recording(
            write(exports.zipped(files)), timezone=ZONE, between_sleeps=between_sleeps
        )
    assert hours(recording["sleep_wake"], "?") == 24
    assert sri(recording["sleep_wake"]) == 100


def test_daily_files_join_by_folder_or_by_what_stands_before_their_names(write, tmp_path):
    for number, day in enumerate(WEEK[:2]):
        for name in (f"A/5620161604{number}", f"B_{day:%F}", f"C_day{number}", f"D{number}"):
            write(exports.fit_day(day), f"{name}.fit")
        write(exports.oura([day]), f"E_sleep_{day:%F}.json")
        write(exports.zipped({"56201616041_WELLNESS.fit": exports.fit_day(day)}), f"F/{day:%F}.zip")
    write(exports.fit([(2, {0: 1})]), "A/56201616049.fit")
    write(exports.fit_night(WEEK[0]), "A/56201616048.fit")
    X = st.read_cohort(tmp_path)
    n_minutes = X["heart_rate"].dropna().map(lambda pulse: np.isfinite(pulse.values).sum())
    assert n_minutes.to_dict() == {"A": 60, "B": 60, "C": 60, "D0": 30, "D1": 30, "F": 60}
    assert X.loc["A", "hypnogram"] == exports.night(60)
    assert hours(X.loc["E", "sleep_wake"], "S") == pytest.approx(2 * SLEEP_MIN / 60)
    joined = st.read_cohort(tmp_path / "D?.fit", id_pattern="(?P<id>D)")
    assert joined.loc["D", "heart_rate"] == X.loc["B", "heart_rate"]


def test_two_people_in_one_folder_are_not_mixed(write, tmp_path):
    for number in (1, 2):
        write(exports.fit_day(WEEK[0], 120, rate=60 + number), f"5620161604{number}.fit")
    with pytest.raises(st.DataError, match="as if of two people"):
        st.read_cohort(tmp_path)
    assert len(st.read_cohort(tmp_path, id_pattern=r"(?P<id>\d+)\.fit")) == 2


def test_a_zip_of_two_people_is_refused_by_name(write):
    files = {f"P{n}/sleep-2024-06-01.json": exports.fitbit_sleep([WEEK[n]]) for n in (0, 1)}
    path = write(exports.zipped(files))
    with pytest.raises(st.DataError, match="2 people: P0, P1"):
        st.read_recording(path)
    assert st.read_hypnogram(path, person="P0") == exports.night(30, zoned=False)


def test_a_merged_table_is_split_or_refused_by_name(write, tmp_path):
    first, second = (exports.fitabase_stages([WEEK[n]], f"00{n}") for n in (0, 1))
    path = write(first + second.partition("\n")[2], "pre/30secondSleepStages_merged.csv")
    write("Id,Time,Value\n001,6/2/2024 11:00:00 PM,55\n", "pre/heartrate_seconds_merged.csv")
    write("Id,ActivityDate,TotalSteps\n001,6/2/2024,900\n", "pre/dailyActivity_merged.csv")
    with pytest.raises(st.DataError, match="2 people: 000, 001"):
        st.read_recording(path)
    night = st.read_hypnogram(path, person="000")
    assert night == exports.night(30, zoned=False)
    X = st.read_cohort(tmp_path)
    assert X["heart_rate"].notna().to_dict() == {"000": False, "001": True}
    assert X.loc["000", "hypnogram"] == night
    assert st.read_cohort(tmp_path, person="000").index.tolist() == ["000"]
    visits = st.read_cohort(tmp_path, id_pattern="(?P<visit>pre|post)/")
    assert visits.index.tolist() == ["000_pre", "001_pre"]


def test_withings_tables_join_and_one_sensor_is_taken(write, tmp_path):
    write(exports.withings_sleep(WEEK[:1]), "P1/raw_bed_sleep-state.csv")
    write(exports.withings([(WEEK[0], [600], [1])]), "P1/raw_tracker_sleep-state.csv")
    write(exports.withings([(WEEK[0], [60, 60], [50, 52])]), "P1/raw_bed_hr.csv")
    write(exports.withings([(WEEK[0], [60], [14])]), "P1/raw_bed_respiratory-rate.csv")
    write(
        "from,to,light (s)\n2024-06-01T23:00:00-04:00,2024-06-02T07:00:00-04:00,9\n", "P1/sleep.csv"
    )
    X = st.read_cohort(tmp_path)
    assert X.index.tolist() == ["P1"]
    assert X.loc["P1", "hypnogram"] == exports.night(60)
    assert X.loc["P1", "heart_rate"].values.tolist() == [50, 52]
    assert st.read_cohort(tmp_path, device="tracker").loc["P1", "hypnogram"].n_epochs == 10


def test_apple_exports_are_named_after_their_folders(write, tmp_path):
    files = {
        "apple_health_export/내보내기.xml": exports.apple(WEEK[:1]),
        "apple_health_export/export_cda.xml": "<ClinicalDocument>Jo Roe</ClinicalDocument>",
        "apple_health_export/electrocardiograms/ecg_2024-06-01.csv": "Name,Jo Roe\n",
    }
    save(write, files, "P1_pre/")
    write(exports.zipped(files), "P1_post/export.zip")
    X = st.read_cohort(tmp_path, id_pattern=r"^(?P<subject>P\d)_(?P<visit>\w+)")
    assert X["hypnogram"].to_dict() == dict.fromkeys(["P1_post", "P1_pre"], exports.night(30))


def test_a_utc_signal_beside_a_local_file_asks_for_the_zone(write, tmp_path):
    write(PULSE, "a_pulse.json"), write("time,stage\n2024-06-01 23:00:00,W\n", "a_psg.csv")
    assert "hours apart" in reasons(st.read_cohort(tmp_path, id_pattern="(?P<id>a)_"))
    X = st.read_cohort(tmp_path, id_pattern="(?P<id>a)_", timezone=ZONE)
    assert (reasons(X), X.loc["a", "hypnogram"].start) == ("", X.loc["a", "heart_rate"].start)


def test_real_exports_join(shared):
    devices = shared / "data/devices"
    garmin = st.read_cohort(devices / "garmin")
    assert np.isfinite(garmin.loc["garmin", "heart_rate"].values).sum() == 7007
    assert np.nansum(garmin.loc["garmin", "steps"].values) == pytest.approx(76_900)
    by_steps = st.read_cohort(devices / "fitbit/*2019*", timezone=ZONE).loc["fitbit", "sleep_wake"]
    assert hours(by_steps, "S") == 12_435 / 60
    assert hours(by_steps, "?") < 0.2 * by_steps.duration_s / 3600
