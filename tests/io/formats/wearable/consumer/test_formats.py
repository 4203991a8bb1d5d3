"""Each consumer format on its own: the real samples, and the variants that they do not show."""

import contextlib
import json
import re

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.formats.wearable.consumer import apple_health
from tests.io.formats.wearable.consumer import exports
from tests.io.formats.wearable.consumer.exports import (
    MINUTE,
    SLEEP_MIN,
    ZONE,
    apple_record,
    bedtimes,
    fit_time,
)

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

(BEDTIME,) = NIGHT = bedtimes()
MIDNIGHT = BEDTIME.normalize()


def read(path, **options):
    with st.collect_problems() as problems:
        return st.read_recording(path, **options), "\n".join(p.reason for p in problems)


def sleep_min(labels):
    return np.sum(~np.isin(labels.stages, ["W", "?"])) * labels.epoch_s / 60


@pytest.mark.parametrize("maker", ["garmin", "fitbit", "withings", "made_up"])
def test_the_samples_equal_their_separate_parsers(maker, shared):
    expected = pd.read_csv(shared / "expected/devices.csv")
    rows = list(expected[expected["file"].str.startswith(f"devices/{maker}/")].itertuples())
    assert len(rows) >= 3
    for row in rows:
        recording = st.read_recording(shared / "data" / row.file)
        cell = recording[row.column]
        assert cell.start.tz_localize(None) == pd.Timestamp(row.start)
        if isinstance(cell, st.Signal):
            step_s, size, n_valid = cell.step_s, cell.n_samples, np.isfinite(cell.values).sum()
            assert np.nanmean(cell.values) == pytest.approx(row.mean, rel=1e-6)
            assert cell.unit == {"steps": "steps", "heart_rate": "bpm"}[row.column]
        else:
            step_s, size, n_valid = cell.epoch_s, cell.n_epochs, np.sum(cell.stages != "?")
            assert sleep_min(cell) == row.sleep_min
        assert n_valid == row.n_valid
        if not np.isnan(row.step_s):
            assert step_s == row.step_s
            assert row.n == (n_valid if "n is scored epochs" in str(row.note) else size)
        if maker == "garmin":
            assert np.nansum(recording["steps"].values) == pytest.approx(int(row.note.split()[-1]))


def test_fitbit_lays_brief_wakes_over_the_stages_and_counts_restless_as_wake(write):
    log = exports.fitbit_log(BEDTIME)
    log["levels"]["shortData"] = [
        {"dateTime": "2024-06-02T01:00:00", "level": "wake", "seconds": 90}
    ]
    levels = [("asleep", "14:00"), ("restless", "14:20")]
    data = [{"dateTime": f"2024-06-02T{at}:00", "level": s, "seconds": 1200} for s, at in levels]
    nap = {"type": "classic", "levels": {"data": data}}
    recording, _ = read(write(json.dumps({"sleep": [nap, log]}), "api.json"))
    assert sleep_min(recording["hypnogram"]) == SLEEP_MIN - 1.5 + 20


@pytest.mark.parametrize("first", ["2024-03-09 23:00", "2024-11-02 23:00"])
def test_a_sleep_through_a_clock_change_keeps_its_length(first, write):
    path = write(exports.fitbit_sleep(bedtimes(2, first)), "sleep.json")
    recording, _ = read(path, timezone=ZONE)
    assert sleep_min(recording["hypnogram"]) == 2 * SLEEP_MIN
    clock = recording["hypnogram"].to_series().index
    assert clock[-len(exports.stages(30))] == bedtimes(2, first)[1]


def test_fitbit_series_are_told_by_name_or_by_channel(write):
    path = write(exports.fitbit_series(NIGHT, "7"), "calories-2024-06-01.json")
    with pytest.raises(st.DataError, match="channel='steps'"):
        st.read_recording(path)
    steps = st.read_signal(path, "steps", timezone=ZONE)
    assert steps == st.Signal([7], step_s=60, start=BEDTIME)


def test_fitbit_intraday_answers_are_in_local_time(write):
    answer = {
        "activities-heart": [{"dateTime": "2024-06-01"}],
        "activities-heart-intraday": {
            "dataset": [{"time": "23:00:00", "value": 61}, {"time": "23:02:00", "value": 63}],
            "datasetType": "minute",
        },
    }
    pulse = st.read_signal(write(json.dumps(answer), "day.json"))
    assert pulse == st.Signal([61, None, 63], step_s=60, start="2024-06-01 23:00")


def test_fitabase_wide_and_long_agree(write):
    hours = ["4/5/2016 11:00:00 PM", "4/6/2016 12:00:00 AM"]
    wide = ["ActivityHour," + ",".join(f"Steps{m:02d}" for m in range(60))]
    wide += [f"{hour}," + ",".join(map(str, range(60))) for hour in hours]
    long = ["ActivityMinute,Steps"]
    long += [f"{hour.replace(':00:', f':{m:02d}:')},{m}" for hour in hours for m in range(60)]
    right = st.Signal([*range(60)] * 2, step_s=60, start="2016-04-05 23:00")
    for rows in (wide, long):
        assert st.read_recording(write("\n".join(rows))) == {"steps": right}


def test_only_a_heart_rate_file_has_its_values_taken_for_one(write):
    text = "Time,Value\n4/12/2016 7:21:00 AM,97\n4/12/2016 7:22:00 AM,96\n"
    pulse = st.read_signal(write(text, "a_heartrate_1min.csv"))
    assert pulse == st.Signal([97, 96], step_s=60, start="2016-04-12 07:21")
    with pytest.raises(st.DataError):
        st.read_recording(write(text, "oximeter.csv"))


def test_fitabase_epochs_without_their_seconds_are_refused(write):
    text = re.sub(r":\d\d ", " ", exports.fitabase_stages(NIGHT))
    with pytest.raises(st.DataError, match="lost their seconds"):
        st.read_recording(write(text))


def test_oura_joins_night_and_day_pulse_on_the_rings_clock(write):
    (sleep,) = json.loads(exports.oura(NIGHT))["data"]
    content = {
        "activity": [{"class_5min": "1" * 70_000}],
        "sleep": [{**sleep, "hr_5min": [0, 55, 56]}, {**sleep, "type": "deleted"}],
        "heart_rate": [{"bpm": 80, "timestamp": "2024-06-02T03:00:00+00:00"}],
    }
    recording, said = read(write(json.dumps(content), "a.json"))
    assert recording["hypnogram"] == exports.night(300)
    pulse = recording["heart_rate"].to_series().dropna()
    assert dict(zip(pulse.index.strftime("%H:%M"), pulse, strict=True)) == {
        "23:00": 80,
        "23:05": 55,
        "23:10": 56,
    }
    assert said == "1 sleeps that the wearer rejected or deleted are left out."


def test_withings_api_is_in_utc_until_a_zone_is_given(write):
    codes = ["wake", "light", "deep", "rem"]
    series = [
        {"startdate": (s := int(at.timestamp())), "enddate": s + 60 * n, "state": codes.index(name)}
        for at, n, name in exports.bouts(BEDTIME)
    ]
    series[0]["hr"] = {str(series[0]["startdate"]): 58}
    path = write(json.dumps({"status": 0, "body": {"series": series}}), "a.json")
    assert "in UTC" in read(path)[1]
    recording, said = read(path, timezone=ZONE)
    assert (recording["hypnogram"], recording["hypnogram"].start.hour) == (exports.night(60), 23)
    assert (recording["heart_rate"].values.tolist(), said) == ([58], "")


def test_changing_offsets_keep_bedtime_on_the_local_clock(write):
    nights = bedtimes(4, "2024-11-01 23:00")
    labels = st.read_hypnogram(write(exports.oura(nights), "a.json")).to_series()
    begins = labels.index[(labels != "?") & (labels.shift(fill_value="?") == "?")]
    assert begins.strftime("%H:%M").tolist() == ["23:00"] * 4
    abroad = [*nights[:2], nights[3].tz_convert("Asia/Tokyo")]
    assert "after a journey" in read(write(exports.oura(abroad), "b.json"))[1]


def test_apple_takes_one_source_and_never_shows_its_owner(write):
    others = [
        apple_record("SleepAnalysis", BEDTIME, 600, "AsleepUnspecified", "AutoSleep"),
        apple_record("SleepAnalysis", BEDTIME, 700, "InBed", "Roe"),
        apple_record("StepCount", BEDTIME, 2, 30),
        apple_record("StepCount", BEDTIME, 2, 50, "Roe"),
    ]
    path = write(exports.apple(NIGHT, *others), "a.xml")
    recording, said = read(path)
    assert recording["hypnogram"] == exports.night(30)
    assert recording["steps"].values.tolist() == [15, 15]
    assert "'AutoSleep'" in said
    with pytest.raises(st.DataError, match="Choose from") as refusal:
        st.read_recording(path, device="Fitbit")
    assert not any(private in said + str(refusal.value) for private in ("Roe", "1950"))
    assert sleep_min(st.read_hypnogram(path, device="AutoSleep")) == 600
    for source in ("other 1", "Roe"):
        assert st.read_signal(path, "steps", device=source).values.tolist() == [25, 25]


def test_apple_follows_the_zone_of_the_night_and_not_of_the_export(write):
    zone = f'<MetadataEntry key="HKTimeZone" value="{ZONE}"/>'
    winter = pd.Timestamp("2024-01-10 23:00", tz=ZONE).tz_convert("Etc/GMT+4")
    path = write(exports.apple([], apple_record("SleepAnalysis", winter, 60, "Asleep", inner=zone)))
    assert st.read_hypnogram(path).start.hour == 23
    assert "on the day of export" in read(write(exports.apple([winter, BEDTIME])))[1]


def test_apple_is_streamed_and_damage_costs_its_records(write, monkeypatch):
    monkeypatch.setattr(apple_health, "_CHUNK", 500)
    pulse = [apple_record("HeartRate", BEDTIME + at * MINUTE, 0, 60 + at) for at in range(4)]
    pulse[1] = pulse[1].replace("2024-06", "2024-66")
    workout = (
        '<WorkoutStatistics type="HKQuantityTypeIdentifierHeartRate" startDate="" startDate=""/>'
    )
    text = exports.apple(NIGHT, workout, *pulse)
    recording, said = read(write(text[:-90], "a.xml"))
    assert recording["hypnogram"] == exports.night(30)
    assert recording["heart_rate"] == st.Signal([60, None, 62], step_s=60, start=BEDTIME)
    assert "2 damaged records" in said
    assert "cut short" in said
    with pytest.raises(st.DataError, match="entities"):
        st.read_recording(write(text.replace("<!ELEMENT Me EMPTY>", '<!ENTITY a "b">')))


def test_time_in_bed_alone_is_no_sleep(write):
    records = [
        apple_record("SleepAnalysis", BEDTIME, 500, "InBed"),
        apple_record("StepCount", BEDTIME, 1, 9),
    ]
    recording, said = read(write(exports.apple([], *records)))
    assert list(recording) == ["steps"]
    assert "only time in bed" in said


def test_garmin_steps_are_differences_of_the_days_totals(write):
    def totals(begin, *rows):
        noted = [(55, {253: fit_time(begin + m * MINUTE), 3: n, 24: kind}) for m, n, kind in rows]
        return st.read_signal(write(exports.fit_day(begin, 7, more=noted)), "steps").values.tolist()

    walks = (2, 100, 6), (3, 0, 8), (4, 150, 1), (5, 130, 6)
    assert totals(MIDNIGHT, *walks) == [50, 50, 0, 150, 30, 0, 0]
    # A later file opens with the totals so far, and these start again at midnight.
    late = (0, 9000, 6), (2, 9040, 6), (3, 9100, 6), (4, 70, 6)
    assert totals(MIDNIGHT - 3 * MINUTE, *late) == [20, 20, 60, 70, 0, 0, 0]


def test_the_day_between_two_garmin_sleeps_is_no_stage(write):
    levels = [level for bedtime in bedtimes(2) for level in exports.fit_levels(bedtime)]
    recording, said = read(write(exports.fit(levels), "a.fit"))
    assert np.sum(recording["hypnogram"].stages != "?") == 2 * 470
    assert "first stage is left out" in said


def test_a_cut_or_damaged_fit_file_costs_only_that_part(write):
    day, next_day = (exports.fit_day(at, 180) for at in bedtimes(2))
    recording, said = read(write(day[: len(day) // 2], "a.fit"))
    assert 80 < recording["heart_rate"].n_samples < 95
    assert "cut short" in said
    recording, said = read(write(day[:400] + b"\x0f" * 9 + day[409:] + next_day, "b.fit"))
    assert recording["heart_rate"].values[-180:].tolist() == [60] * 180
    assert "damaged" in said


def test_a_wrong_time_in_a_fit_file_does_not_stretch_the_recording(write):
    day = exports.fit_day(BEDTIME, 240)
    full = (fit_time(BEDTIME) + 3600).to_bytes(4, "little")
    short = ((fit_time(BEDTIME) + 600) % 65_536).to_bytes(2, "little")
    for right, wrong in ((full, full[:3] + b"\x7f"), (short, bytes([short[0], short[1] ^ 0x40]))):
        recording, said = read(write(day.replace(right, wrong, 1), "a.fit"))
        assert recording["heart_rate"].n_samples == 240
        assert np.isfinite(recording["heart_rate"].values).sum() >= 180
        assert "checksum" in said


def test_seeded_damage_to_a_real_fit_file_is_never_silent(shared, write):
    content = (shared / "data/devices/garmin/56617121373.fit").read_bytes()
    rng, n_read = np.random.default_rng(0), 0
    for at in rng.integers(14, len(content) - 2, 12):
        changed = bytearray(content)
        changed[at] ^= int(rng.integers(1, 256))
        with contextlib.suppress(st.DataError):
            recording, said = read(write(bytes(changed), "a.fit"))
            assert "FIT file" in said
            assert recording["heart_rate"].duration_s <= 86_400
            n_read += 1
    assert n_read >= 10


def test_the_limits_hold_before_memory_is_taken(write):
    with pytest.raises(st.DataError, match="span 30 years"):
        st.read_recording(write(exports.fitbit_sleep([*NIGHT, *bedtimes(1, "1994-06-01")])))
    endless = exports.withings((BEDTIME + at * MINUTE, [10**8], [1]) for at in range(50))
    with pytest.raises(st.DataError, match="decades"):
        st.read_recording(write(endless, "raw_bed_sleep-state.csv"))
    with pytest.raises(st.DataError, match="limit of 32 MB"):
        st.read_recording(
            write(exports.zipped({"56201616041.fit": exports.fit([]) + bytes(2**25)}))
        )
