"""One person's export is one row, however it was unpacked."""

import numpy as np
import pytest

import sleeptransform as st
from tests.io.formats.wearable.consumer import exports
from tests.io.formats.wearable.consumer.exports import MINUTE, SLEEP_MIN, bedtimes, minutes_asleep

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

DAYS = bedtimes(3)


def minutes_of_pulse(X):
    return X["heart_rate"].map(lambda pulse: np.isfinite(pulse.values).sum()).to_dict()


@pytest.mark.parametrize(
    "name",
    [
        "{who}/{day:%F}/10000000000{n}_WELLNESS.fit",
        "{who}/{day:%Y%m%d} (1)/10000000000{n}_WELLNESS.fit",
        "{who}/{day:%Y/%m/%d}/10000000000{n}_WELLNESS.fit",
        "{who}/day {n}/Monitor/M6{n}00000.FIT",
        "{who}/Wellness/{day:%F}/{day:%F}_WELLNESS.fit",
        "{who}_{day:%F}/10000000000{n}_WELLNESS.fit",
        "{who}/Garmin/MONITOR/46{n}00000.FIT",
        "{who}/DI_CONNECT/DI-Connect-Uploaded-Files/UploadedFiles_0-_Part{n}/a@b.c_10000000000{n}.fit",
    ],
)
def test_a_garmin_export_in_any_folders(name, write, tmp_path):
    for who, rate in (("P01", 60), ("P02", 70)):
        for n, day in enumerate(DAYS, 1):
            write(exports.fit_day(day, rate=rate), name.format(who=who, day=day, n=n))
    X = st.read_cohort(tmp_path)
    assert minutes_of_pulse(X) == {"P01": 90, "P02": 90}
    assert st.read_recording(tmp_path, person="P02")["heart_rate"] == X.loc["P02", "heart_rate"]


@pytest.mark.parametrize(
    ("folders", "ids"),
    [
        (["P01/2024-06-01", "P01/2024-12-01"], ["2024-06-01", "2024-12-01"]),
        (["P01/day1", "P01/day28"], ["day1", "day28"]),
        (["P01_2024-06-01", "P02_2024-06-01"], ["P01_2024-06-01", "P02_2024-06-01"]),
        (["2021", "2022"], ["2021", "2022"]),
        (["20210001", "20210002"], ["20210001", "20210002"]),
        (["2001-01", "2001-02"], ["2001-01", "2001-02"]),
        (["pre/P01/Sleep", "post/P01/Sleep"], ["post/P01", "pre/P01"]),
    ],
)
def test_visits_and_people_stay_apart(folders, ids, write, tmp_path):
    for folder, day in zip(folders, DAYS, strict=False):
        write(exports.fit_day(day), f"{folder}/100000000001_WELLNESS.fit")
    assert st.read_cohort(tmp_path).index.tolist() == ids
    with pytest.raises(st.DataError, match=f"2 people: {ids[0]}, {ids[1]}"):
        st.read_recording(tmp_path)


def test_months_without_data_in_one_export_are_named(write, tmp_path):
    for day in (DAYS[0], *bedtimes(1, "2024-12-01 12:00")):
        write(exports.fit_day(day), f"P01/{day:%F}.fit")
    assert [each.kind for each in st.read_cohort(tmp_path).attrs["problems"]] == [
        "long_gap_in_export"
    ]


@pytest.mark.parametrize("folder", ["{kind}", "P01/{kind}", "{kind}/P01"])
def test_fitabase_tables_in_a_folder_for_each_kind(folder, write, tmp_path):
    tables = {
        ("SleepStages", "30secondSleepStages"): exports.fitabase_stages(DAYS[:1]),
        ("Heart Rate", "heartrate_1min"): "Time,Value\n6/1/2024 11:00:00 PM,55\n",
        ("Heart Rate", "dailyRestingHeartRate"): "Day,Value\n6/1/2024,55\n6/2/2024,56\n",
    }
    person = "" if "P01" in folder else "P01_"
    for (kind, name), text in tables.items():
        write(text, f"{folder.format(kind=kind)}/{person}{name}_20240601_20240602.csv")
    X = st.read_cohort(tmp_path)
    assert minutes_of_pulse(X) == {"P01": 1}
    assert X.loc["P01", "hypnogram"] == exports.night(30, zoned=False)


@pytest.mark.parametrize(
    ("sleeps", "summary"),
    [
        ("Sleep", "Sleep/sleep_score.csv"),
        ("Sleep", "Sleep/Device Temperature - 2024-06-01.csv"),
        ("Sleep", "Stress/Stress Score.csv"),
        ("Takeout/Google Health/Global Export Data", "Takeout/Google Health/Sleep Score/a.csv"),
    ],
)
def test_fitbits_summaries_are_passed_over(sleeps, summary, write, tmp_path):
    write(exports.fitbit_sleep(DAYS[:1]), f"P01/{sleeps}/sleep-2024-06-01.json")
    write("timestamp,overall_score\n2024-06-02T07:00:00Z,80\n", f"P01/{summary}")
    X = st.read_cohort(tmp_path)
    assert X["hypnogram"].map(minutes_asleep).to_dict() == {"P01": SLEEP_MIN}


def test_a_month_of_files_gives_each_warning_once(write, tmp_path):
    for bedtime in bedtimes(30):
        files = {
            "100000000001_WELLNESS.fit": exports.fit_day(bedtime, 5),
            "100000000002_SLEEP_DATA.fit": exports.fit(exports.fit_levels(bedtime)),
            "100000000003_SLEEP_DATA.fit": exports.fit_awake_all_day(bedtime + 60 * MINUTE),
        }
        write(exports.zipped(files), f"P01/{bedtime:%F}.zip")
    kinds = ["first_stage_without_start", "levels_without_sleep", "unknown_between_sleeps"]
    assert [each.kind for each in st.read_cohort(tmp_path).attrs["problems"]] == kinds
    assert exports.read(tmp_path / "P01")[1] == kinds
