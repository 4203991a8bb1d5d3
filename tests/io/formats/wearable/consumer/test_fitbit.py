"""Fitbit's JSON as scripts and published studies save it."""

import json

import pandas as pd
import pytest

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
