"""Wearables' files as they reach a study: cut, saved again, renamed, or from two devices."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.io.format_samples.counts import (
    ACTICAL_HEAD,
    CONDOR_HEAD,
    COUNTS,
    actilife_text,
    awd_text,
    lines,
    signal,
)
from tests.io.formats.wearable.consumer import exports
from tests.io.formats.wearable.consumer.exports import (
    MINUTE,
    ZONE,
    american,
    apple_record,
    bedtimes,
)

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

HOURS = pd.date_range("2024-06-01", periods=3 * 24 + 1, freq="h", tz=ZONE)
HEADS_AND_ROWS = {
    "actilife": (actilife_text("Date,Time,Axis1,Steps\n", 1), "{t:%m/%d/%Y,%T},{a},1"),
    "actical": (ACTICAL_HEAD.replace("Elapsed", "Day"), "1,1,{t:%d-%b-%y,%T},{a},1,1"),
    "actiware": ("Actiware-exportbestand\nDatum,Tijd,Activiteit,Wit licht\n", "{t:%F,%T},{a},1"),
    "condor": (CONDOR_HEAD, "{t:%d/%m/%Y %T};0;31;20;{a};0;5;1;1;0"),
    "tempatilumi": ("Data; Hora; Atividade; Luminosidade\n", "{t:%Y/%m/%d; %T}; {a}; 2"),
}
QUARTERS = signal(range(100, 111), step_s=15, start="2025-03-04 23:58:30")


def quarters(head, row):
    return head + "".join(
        row.format(t=at, a=int(count)) + "\n" for at, count in QUARTERS.to_series().items()
    )


def steps_per_day(path, **options):
    return st.DailySteps().transform([st.read_recording(path, **options)["steps"]]).iloc[0, 0]


@pytest.mark.parametrize("maker", HEADS_AND_ROWS)
def test_a_cut_last_line_costs_only_itself(maker, write):
    text = quarters(*HEADS_AND_ROWS[maker])
    for end in (text.rindex("110") + 2, text.rindex(":00") - 1):
        with pytest.warns(st.DataWarning, match="cut short|note under the table"):
            assert st.read_recording(write(text[:end]))["activity"] == QUARTERS.crop(0, 150)


@pytest.mark.parametrize("maker", HEADS_AND_ROWS)
def test_epochs_whose_seconds_were_cut_off_are_spread_over_their_minute(maker, write):
    head, row = HEADS_AND_ROWS[maker]
    with pytest.warns(st.DataWarning, match="epochs of 15 s"):
        recording = st.read_recording(write(quarters(head, row.replace("%T", "%H:%M"))))
    assert recording["activity"] == QUARTERS


@pytest.mark.parametrize(
    "body", ["Date,Time,Axis1\n" + lines("{d},{t},{a}"), "Time,Axis1\n" + lines("{t},{a}")]
)
def test_actilifes_rows_are_dated_whatever_the_order_of_its_header(body, write):
    dates = {"start": "03-04-2025", "download": "03-19-2025", "title": "date format dd/MM/yyyy"}
    assert st.read_signal(write(actilife_text(body, 0, **dates))) == signal(COUNTS)


def test_an_emptied_row_among_untimed_counts_is_named(write):
    with pytest.warns(st.DataWarning, match="Blank lines"):
        st.read_recording(write(actilife_text("7,1\n,\n310,1\n4,1\n", 1)))


def test_an_actiwatchs_first_epochs_are_not_taken_for_an_acticals_header(write):
    path = write(awd_text("L11", lines("{a}") + lines("{a} , {b}")), "a.AWD")
    assert st.read_signal(path, "activity") == signal(COUNTS * 2, "actiwatch_counts")


def test_actiware_labels_without_counts(write):
    head = "Actiware Export File\nLine,Date,Time,Sleep/Wake,Interval Status\n"
    recording = st.read_recording(write(head + lines("1,{iso},{t},{still},REST")))
    assert "".join(recording["sleep_wake"].stages) == "SWSW"


def test_a_condor_clock_that_slips_keeps_its_epoch(write):
    times = pd.date_range("2025-03-04 23:58", periods=900, freq="min")
    times += pd.to_timedelta(np.arange(900) // 20, unit="s")
    rows = (f"{at:%d/%m/%Y %T};0;31;20;7;0;5;1;1;0\n" for at in times)
    counts = st.read_signal(write(CONDOR_HEAD + "".join(rows)), "activity")
    assert (counts.step_s, np.nansum(counts.values)) == (60, 7 * 900)


def test_biobanks_older_layout(write):
    head = "acceleration (mg) - 2025-03-04 23:58:00 - 2025-03-04 23:58:10 - sampleRate = 5 seconds"
    recording = st.read_recording(write(f"{head},imputed\n2.5,0\n30.1,1\n4.0,0\n"))
    assert recording == {"activity": signal([2.5, None, 4], "mg", 5)}


def walks_by_phone(*more):
    return exports.apple(
        [], *(apple_record("StepCount", t, 5, 500, "iPhone") for t in HOURS), *more
    )


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("export.xml", walks_by_phone()),
        ("export.xml", walks_by_phone(*(apple_record("HeartRate", t, 0, 60) for t in HOURS[::24]))),
        ("raw_tracker_steps.csv", exports.withings((t, [60] * 5, [100] * 5) for t in HOURS)),
        ("steps.json", exports.fitbit_series(HOURS, "500")),
    ],
    ids=["phone", "phone beside a watch", "withings", "fitbit"],
)
def test_steps_per_day_where_only_walks_are_listed(name, content, write):
    assert steps_per_day(write(content, name), timezone=ZONE) == pytest.approx(12_000, rel=0.02)


def test_a_day_without_a_listed_step_is_missing(write):
    walks = ((at, [60], [100]) for at in HOURS.delete(range(25, 50)))
    steps = st.read_signal(write(exports.withings(walks), "raw_tracker_steps.csv"))
    assert np.isnan(steps.values).sum() == 26 * 60 - 1


def test_two_watches_do_not_count_one_walk_twice(write):
    walks = [(5, 500, "Jo's Watch"), (10, 1000, "Jo's new Watch")]
    records = (apple_record("StepCount", HOURS[0], *walk) for walk in walks)
    with pytest.warns(st.DataWarning, match="5 minutes counts overlap"):
        steps = st.read_signal(write(exports.apple([], *records), "export.xml"))
    assert steps.values.tolist() == [100] * 10


def pulse_table(times, rates, person=None):
    lead = f"{person}," if person else ""
    rows = (f"{lead}{american(at)},{rate}\n" for at, rate in zip(times, rates, strict=True))
    return "Id," * bool(person) + "Time,Value\n" + "".join(rows)


def test_fitabases_means_fill_in_only_where_the_readings_are_absent(write, tmp_path):
    for name, freq, size, rate in [("seconds", "15s", 480, 60), ("1min", "min", 180, 70)]:
        times = pd.date_range("2024-06-01", periods=size, freq=freq)
        write(pulse_table(times, [rate] * size), f"a/P1_heartrate_{name}.csv")
    pulse = st.read_cohort(tmp_path / "a").loc["P1", "heart_rate"].resample(60)
    assert pulse.values.tolist() == [60] * 120 + [70] * 60


def test_the_hour_that_comes_twice_is_placed_by_the_order_of_rows(write):
    times = pd.date_range("2024-11-03", periods=240, freq="min", tz=ZONE)
    rates = 60 + np.arange(240) // 60
    path = write(pulse_table(times, rates), "P1_heartrate_1min.csv")
    assert st.read_signal(path, timezone=ZONE) == st.Signal(rates, step_s=60, start=times[0])


def test_a_renamed_table_of_several_people_is_still_split(write):
    first, second = (pulse_table(HOURS[:2], [55, 56], who) for who in "AB")
    path = write(first + second.partition("\n")[2], "all.csv")
    with pytest.raises(st.DataError, match="read_cohort"):
        st.read_recording(path)
    assert [np.nansum(each.values) for each in st.read_cohort(path)["heart_rate"]] == [111, 111]


def test_fitabase_minutes_with_short_years_and_no_log(write):
    text = "date,value\n6/1/24 01:00:30,1\n6/1/24 01:01:30,2\n"
    right = st.Hypnogram(["S", "W"], epoch_s=60, start="2024-06-01 01:00:30")
    assert st.read_hypnogram(write(text, "P1_minuteSleep.csv")) == right


def test_a_cut_withings_table_keeps_its_whole_sleeps(write):
    path = write(exports.withings_sleep(bedtimes(2))[:-8], "raw_bed_sleep-state.csv")
    with pytest.warns(st.DataWarning, match="cut short in line 3"):
        assert st.read_hypnogram(path) == exports.night(60)


def test_the_mat_and_the_watch_in_withings_api_are_kept_apart(write):
    series = [
        {"startdate": 1717297200, "enddate": 1717326000, "state": state, "model": model}
        for model, state in (("Aura Sensor V2", 3), ("ScanWatch", 2))
    ]
    path = write(json.dumps({"body": {"series": series}}), "a.json")
    for device, stage in (("bed", "R"), ("tracker", "N3")):
        assert st.read_hypnogram(path, device=device).stages.tolist() == [stage] * 480


def oura_table():
    (night,) = json.loads(exports.oura(bedtimes()))["data"]
    pulse = '"{""interval"": 300.0, ""items"": [null, 55.0]}"'
    return (
        "id;bedtime_start;heart_rate;sleep_phase_30_sec;sleep_phase_5_min;type\n"
        f"a;{night['bedtime_start']};{pulse};;{night['sleep_phase_5_min']};long_sleep\n"
        "b;2024-06-02T14:00:00.000-04:00;;;2222;rest\n"
    )


def test_ouras_tables_join_without_the_sleeps_that_were_rejected(write, tmp_path):
    files = {
        "App Data/sleepmodel.csv": oura_table(),
        "App Data/heartrate.csv": "timestamp;bpm;source\n2024-06-02T03:06:00.000Z;70;awake\n",
        "App Data/dailysleep.csv": "id;day;score\na;2024-06-02;80\n",
    }
    for name, content in files.items():
        write(content, f"rings/P1/{name}")
    write(exports.zipped(files), "rings/P2.zip")
    X = st.read_cohort(tmp_path / "rings")
    assert list(X.index) == ["P1", "P2"]
    pulse = st.Signal([55, 70], step_s=60, start=bedtimes()[0] + 5 * MINUTE)
    assert (X["hypnogram"].tolist(), X["heart_rate"].tolist()) == (
        [exports.night(300)] * 2,
        [pulse] * 2,
    )


def test_ouras_stages_that_became_a_number_are_refused(write):
    with pytest.raises(st.DataError, match="line 2 are no longer digits"):
        st.read_recording(write(re.sub(r"\d{90,}", "4.42222E+95", oura_table())))


def test_a_pulse_every_five_minutes_has_its_daily_peak():
    minutes = np.arange(4 * 1440)
    rates = np.where(minutes % 5, np.nan, 70 + 10 * np.cos(2 * np.pi * (minutes / 60 - 15) / 24))
    table = st.SingularSpectrum().transform([st.Signal(rates, step_s=60, start="2024-06-01")])
    assert table["ssa_acrophase_h"].item() == pytest.approx(15, abs=0.1)


def test_measures_that_need_a_day_give_one_cause():
    counts = st.Signal(np.arange(600) % 50, step_s=60, start="2024-06-01")
    with st.collect_problems() as problems:
        for each in (st.Cosinor, st.SingularSpectrum, st.RestActivity, st.DailyActivity):
            each().transform([counts])
    assert (len(problems), len({each.reason.partition(": ")[2] for each in problems})) == (4, 1)
