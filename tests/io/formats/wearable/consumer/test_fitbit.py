"""Fitbit's JSON as scripts and published studies save it."""

import json

import pandas as pd
import pytest

import sleeptransform as st
from tests.io.formats.wearable.consumer import exports
from tests.io.formats.wearable.consumer.exports import SLEEP_MIN, bedtimes, minutes_asleep, read

NIGHTS = bedtimes(3)
ANSWERS = [{"sleep": [exports.fitbit_log(bedtime)], "summary": {}} for bedtime in NIGHTS]


@pytest.mark.parametrize(
    "content",
    [ANSWERS, dict(zip("abc", ANSWERS, strict=True)), {"data": ANSWERS}],
    ids=["list", "by day", "wrapped"],
)
def test_many_answers_of_the_web_api_in_one_file(content, write):
    recording, kinds = read(write(json.dumps(content)))
    assert recording == read(write(exports.fitbit_sleep(NIGHTS)))[0]
    assert kinds == ["unknown_between_sleeps"]


def test_the_minutes_of_the_first_web_api(write):
    values = ["3"] * 10 + ["1"] * 200 + ["2"] * 5 + ["1"] * 260
    minutes = [{"dateTime": "", "value": value} for value in values]
    log = {"dateOfSleep": "2024-06-02", "startTime": "2024-06-01T23:00:30.000"}
    recording, kinds = read(write(json.dumps({"sleep": [log | {"minuteData": minutes}]})))
    labels = recording["sleep_wake"]
    assert (minutes_asleep(labels), labels.duration_s) == (SLEEP_MIN, 60 * len(values))
    assert (labels.start, kinds) == (pd.Timestamp("2024-06-01 23:00:30"), [])


@pytest.mark.parametrize(("ending", "hour", "kinds"), [("", 12, ["rewritten_times"]), ("Z", 8, [])])
def test_steps_whose_times_were_rewritten(ending, hour, kinds, tmp_path):
    steps = [{"dateTime": f"2024-06-01 12:0{at}:00{ending}", "value": "7"} for at in range(5)]
    path = tmp_path / "steps.json"
    path.write_text(json.dumps(steps))
    recording, found = read(path, timezone=exports.ZONE)
    assert (recording["steps"].values.sum(), recording["steps"].start.hour) == (35, hour)
    assert found == kinds


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_answers_that_are_named_by_their_dates_make_one_row(write, tmp_path):
    for bedtime, answer in zip(NIGHTS, ANSWERS, strict=True):
        rates = {"dataset": [{"time": "12:00:00", "value": 70}]}
        day = {"activities-heart": [{"dateTime": f"{bedtime:%F}"}]}
        write(
            json.dumps(day | {"activities-heart-intraday": rates}), f"P01/heart/{bedtime:%F}.json"
        )
        write(json.dumps(answer), f"P01/sleep/{bedtime:%F}.json")
    X = st.read_cohort(tmp_path)
    assert X["hypnogram"].map(minutes_asleep).to_dict() == {"P01": 3 * SLEEP_MIN}
    assert X.loc["P01", "heart_rate"].to_series().count() == 3


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_two_makers_that_both_give_stages_are_named(write, tmp_path):
    write(exports.fitbit_sleep(NIGHTS), "P01/sleep-2024-06-01.json")
    write(exports.oura(NIGHTS), "P01/oura_2024-06-09.json")
    with pytest.raises(st.DataError, match=r"Oura.* and Fitbit.* each give a 'hypnogram'"):
        st.read_cohort(tmp_path)
