"""Oura's tables of every year, and what a damaged cell costs."""

import json

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.io.formats.wearable.consumer import exports
from tests.io.formats.wearable.consumer.exports import (
    MINUTE,
    SLEEP_MIN,
    ZONE,
    bedtimes,
    minutes_asleep,
    read,
)

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

NIGHTS = bedtimes(3)


def sleeps(**columns):
    table = pd.DataFrame(json.loads(exports.oura(NIGHTS))["data"])
    ends = [(bedtime + 480 * MINUTE).isoformat() for bedtime in NIGHTS]
    return table.assign(**{"bedtime_end": ends, "type": "long_sleep"} | columns)


def pulse_table(times):
    stamps = pd.DatetimeIndex(times).tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S.000Z")
    return pd.DataFrame({"timestamp": stamps, "bpm": 70, "source": "awake"}).to_csv(index=False)


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("heart_rate", '{"interval": 300.0, "items": [null, 55.0, 57.0]}'),
        ("heart_rate", "{'interval': 300.0, 'items': [None, 55.0, 57.0]}"),
        ("heart_rate", "{'items': [nan, 55.0, 57.0]}"),
        ("heart_rate_5_min", "None;55;57"),
        ("heart_rate_5_min", ";55;57"),
        ("hr_5min", "[0, 55, 57]"),
        ("heart_rate.items", "[None, 55.0, 57.0]"),
    ],
)
def test_a_nights_rates_in_each_spelling(column, cell, write):
    recording, _ = read(write(sleeps(**{column: cell}).to_csv(index=False)))
    right = {at + m * MINUTE: rate for at in NIGHTS for m, rate in ((5, 55), (10, 57))}
    assert recording["heart_rate"].to_series().dropna().to_dict() == right
    assert minutes_asleep(recording["hypnogram"]) == 3 * SLEEP_MIN


@pytest.mark.parametrize("cell", ["{'items': [55,", "55;fifty", "{1, 2}", "{'items': 5}"])
def test_damaged_rates_cost_only_that_nights_heart_rate(cell, write):
    recording, kinds = read(write(sleeps(heart_rate=["55;55", cell, "57;57"]).to_csv(index=False)))
    assert recording["heart_rate"].to_series().dropna().tolist() == [55, 55, 57, 57]
    assert minutes_asleep(recording["hypnogram"]) == 3 * SLEEP_MIN
    assert "damaged_heart_rates" in kinds


@pytest.mark.parametrize(
    ("cell", "kind"), [("4.42E+95", "damaged_stages"), ("", "sleeps_without_stages")]
)
def test_a_night_without_readable_stages_is_unscored_and_keeps_its_rates(cell, kind, write):
    table = sleeps(heart_rate="55;55")
    table.loc[1, "sleep_phase_5_min"] = cell
    recording, kinds = read(write(table.to_csv(index=False)), between_sleeps="wake")
    assert minutes_asleep(recording["sleep_wake"]) == 2 * SLEEP_MIN
    assert np.sum(recording["sleep_wake"].stages == "?") * 5 == 480
    assert (np.isfinite(recording["heart_rate"].values).sum(), kinds) == (6, [kind])


def test_a_table_of_heart_rates_is_on_whole_minutes_and_survives_a_bad_row(write):
    times = NIGHTS[0] + pd.to_timedelta(np.cumsum([31, 300, 285, 299, 300, 300]), unit="s")
    text = pulse_table(times).replace("03:15:15", "03:75:15")
    recording, kinds = read(write(text, "rates.csv"), timezone=ZONE)
    pulse = recording["heart_rate"]
    assert (pulse.start, pulse.step_s, np.isfinite(pulse.values).sum()) == (NIGHTS[0], 60, 5)
    assert kinds == ["damaged_records"]


def test_a_sleep_that_was_revised_lies_over_its_first_version(write):
    first = sleeps(type="sleep", sleep_phase_5_min="1" * 96)
    recording, _ = read(write(pd.concat([sleeps(), first]).to_csv(index=False)))
    assert recording["hypnogram"].crop(0, 480 * 60) == exports.night(300)


@pytest.mark.parametrize(
    "names",
    [
        "oura_sleep_{0}T09-00-00 oura_heart-rate_{0}T09-01-12 oura_daily-sleep_{0}T09-02-00",
        "sleep_{0}_{0} heartrate_{0}_{0} dailyactivity_{0}_{0}",
        "sleepmodel heartrate oura_{0}_{0}_trends",
    ],
)
def test_the_tables_of_each_year_are_one_row(names, write, tmp_path):
    of_sleeps, of_rates, summary = names.format("2024-06-05").split()
    write(sleeps().to_csv(index=False), f"P01/{of_sleeps}.csv")
    write(pulse_table([NIGHTS[0]]), f"P01/{of_rates}.csv")
    write("day,score\n2024-06-02,80\n2024-06-03,81\n", f"P01/{summary}.csv")
    X = st.read_cohort(tmp_path)
    assert X.index.tolist() == ["P01"]
    assert X.loc["P01", "heart_rate"].start.hour == X.loc["P01", "hypnogram"].start.hour == 23


def test_a_table_of_several_rings_makes_a_row_each(write):
    path = write(sleeps(participant=["A", "B", "B"]).to_csv(index=False), "all.csv")
    X = st.read_cohort(path)
    assert X["hypnogram"].map(minutes_asleep).to_dict() == {"A": SLEEP_MIN, "B": 2 * SLEEP_MIN}
    with pytest.raises(st.DataError, match="read_cohort"):
        st.read_recording(path)


def test_a_table_that_a_client_of_the_api_has_rewritten(write):
    table = sleeps(timezone=-240)
    table["bedtime_start"] = pd.to_datetime(table["bedtime_start"], utc=True)
    letters = str.maketrans("1234", "DLRA")
    table["hypnogram_5min"] = table.pop("sleep_phase_5_min").str.translate(letters)
    labels = read(write(table.to_csv()))[0]["hypnogram"]
    assert exports.clock_times_of_bed(labels) == ["23:00"] * 3
    assert minutes_asleep(labels) == 3 * SLEEP_MIN


def test_an_export_that_opens_with_years_of_scores(write):
    scores = [{"contributors": {"activity_balance": 80, "recovery_index": 90}, "score": 80}] * 2000
    content = {"daily_readiness": scores, "sleep": sleeps().to_dict("records")}
    assert minutes_asleep(read(write(json.dumps(content)))[0]["hypnogram"]) == 3 * SLEEP_MIN


def test_rows_that_were_saved_as_one_cell_are_refused(write):
    header, *rows = sleeps()[["type", "bedtime_start", "sleep_phase_5_min"]].to_csv(sep=";").split()
    with pytest.raises(st.DataError, match="each row as one cell"):
        read(write("\n".join([header, *(f'"{row}"' for row in rows)])))


def test_pages_of_the_api_are_read_and_its_summaries_passed_over(write):
    pages = [{"data": [sleep]} for sleep in sleeps().to_dict("records")]
    write(json.dumps({"data": [{"class_5_min": "112"}]}), "P01/daily_activity.json")
    folder = write(json.dumps(pages), "P01/sleep.json").parent
    with st.collect_problems() as problems:
        X = st.read_cohort(folder.parent)
    assert X["hypnogram"].map(minutes_asleep).to_dict() == {"P01": 3 * SLEEP_MIN}
    assert not any(problem.failed for problem in problems)
