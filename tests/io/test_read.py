"""Gaps, repeats, ambiguity and limits, on small simulated files."""

import gzip
import tracemalloc
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.factories import night
from tests.io import samples

HOURS = "time,hr\n{}".format


@pytest.mark.parametrize(
    ("text", "options", "bouts"),
    [
        ("epoch,stage\n1,W\n2,\n3,N2\n6,R\n", {}, "W ? N2 ?:2 R"),
        ("onset,stage\n0,W\n30,N1\n60,N2\n150,R\n", {}, "W N1 N2 ?:2 R"),
        ("epoch,stage\n2,N1\n1,W\n2,N1\n3,N2\n", {}, "W N1 N2"),
        ("a,b\n0,0\n2,4\n4,-1\n", {"column": "b", "coding": "aasm"}, "W R ?"),
        (",0\n0,W\n1,W\n2,N2\n4,R\n", {}, "W:2 N2 ? R"),
        ("stage,duration\nW,60\nN2,90\n", {}, "W:2 N2:3"),
        ("onset,duration,event\n0,90,N2\n40,0,awake\n", {}, "N2:3"),
        ("0 0\n30 4\n60 5\n", {"coding": "rk"}, "W N4 R"),
        ("stage\nW\nlicht\n", {"coding": {"Licht": "N2"}}, "W N2"),
        (
            "onset,duration,event\n0,60,W\n10,5,Movement\n60,30,Movement\n90,30,N2\n",
            {},
            "W:2 MT N2",
        ),
        ("N1\t.\t.\te:1\te:2\t.\nL\t.\t.\te:3\t.\t.\nR\t.\t.\te:4\t.\t.\n", {}, "N1:2 ? R"),
        ("# wake\nwake 0 +60\nNREM2 60 ...\nREM 120 150\n", {}, "W:2 N2:2 R"),
    ],
)
def test_stages_keep_their_place(text, options, bouts, write):
    assert st.read_hypnogram(write(text), **options) == night(bouts)


def test_an_empty_cell_in_a_single_column_is_an_epoch(write):
    with pytest.warns(st.DataWarning, match="line 4"):
        assert st.read_hypnogram(write("stage\nW\nN1\n\nN2\n")) == night("W N1 ? N2")


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (bytes(range(256)), "neither text nor"),
        ("epoch,stage\n", "no rows"),
        ("epoch,stage\n1,W\n2,N7\n", r"'N7' \(line 3\).*coding="),
        ("X\nW\nN1\n", r"'X' \(line 1\)"),
        ("stage\n0\n4\n", "never guessed.*coding='aasm'"),
        ("time,sleep\n23:00,0\n23:01,1\n", r"coding=\{0: 'W', 1: 'S'\}"),
        ("anna,ben\nW,W\nN1,N2\n", r"\['anna', 'ben'\].*column="),
        ("epoch,stage\n1,W\n1,N2\n", "Lines 2 and 3 give different values"),
        ("onset,duration,stage\n0,90,W\n30,30,N2\n", "Two different stages"),
        ("subject,epoch,stage\na,1,W\nb,1,N2\n", "2 people"),
        (HOURS("03/04/2025 10:00,60\n03/04/2025 10:01,61\n"), "date_order='dmy'"),
        (HOURS('10:00,"1,234"\n10:01,61\n'), "decimal=','"),
        (HOURS("10:00,60,5\n10:01,61,5\n"), "Line 2 has 3 cells"),
        (HOURS("10:00,60\n10:01,6o\n"), "Line 3, column 'hr': '6o' is not a number"),
        (
            HOURS("2025-03-25 10:00,60\n2025-03-25 10:01,60\n2125-03-25 10:02,61\n"),
            "100 years.*line 4",
        ),
        (HOURS("0,60\n1,60\n2,60\n99999999,61\n"), "past the limit"),
        ("time,stage\n12:59:30,W\n01:00:00,N1\n", "without AM or PM"),
        ("date,bedtime,waketime\n2025-03-10,11:00,7:00\n", "over 16 h"),
        ("onset,duration (epochs),event\n0,2,Apnea\n", "counts epochs"),
        ("time,spo2\n0,0.95\n1,0.96\n", "fraction"),
        ("Trace Name: SpO2\n\n23:00:00:0\t0\n23:00:00:100\t0\n", "all zero"),
        ("Trace Name: SpO2\n\n", "trace is empty"),
        ("onset,duration,stage\n0,1e12,W\n", "past the limit"),
        ("epoch,stage\n1,W\n1000000000000,W\n", "past the limit"),
        (samples.edf([(0, 1e12, "Sleep stage W")]), "past the limit"),
        (samples.edf([(0, 30, "Sleep stage X")]), "Unknown stage label"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><annotations>&b;</annotations>', "entities"),
        (samples.wonambi(["A", "B"]), r"several raters.*\['A', 'B'\].*rater="),
        (samples.pdf(["Total Recording Time:", "400 minutes"]), "no 'Total Sleep Time'"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_errors_name_the_file_the_cause_and_the_cure(content, message, write):
    with pytest.raises(st.DataError, match=f"night.csv: .*{message}"):
        st.read_recording(write(content))


def test_wrong_options_are_named(write):
    with pytest.raises(st.ParameterError, match="time zone such as"):
        st.read_recording(write("stage\nW"), timezone="Mars")
    with pytest.raises(st.ParameterError, match="no reading option 'tz'"):
        st.read_recording(write("stage\nW"), tz="UTC")


@pytest.mark.slow
def test_a_gzip_bomb_is_refused_without_being_held(write):
    path = write(gzip.compress(b"W\n" * 2**23) * 80)
    tracemalloc.start()
    with pytest.raises(st.DataError, match="past the limit"):
        st.read_recording(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**27


def test_signal_rows_are_sorted_and_gaps_are_missing(write):
    path = write("time,value\n00:00:30,93\n23:59:30,95\n23:59:30,95\n00:00:00,0\n00:01:30,96\n")
    assert st.read_signal(path, "SpO2") == st.Signal(
        [95, None, 93, None, 96], step_s=30, start="23:59:30"
    )


def test_days_that_run_on_settle_the_date_order(write):
    path = write(HOURS("03/04/2025 23:59,60\n03/05/2025 00:00,61\n"))
    assert st.read_signal(path).start == pd.Timestamp("2025-03-04 23:59")


def test_trace_milliseconds_are_not_padded_and_may_jitter(write):
    rows = "23:59:59:889\t95\n23:59:59:990\t94\n00:00:00:89\t0\n00:00:00:189\t93\n"
    expected = st.Signal([95, 94, None, 93], step_s=0.1, start="23:59:59.889")
    assert st.read_signal(write(f"Trace Name: Sp02\n\n{rows}"), "spo2") == expected
    assert st.read_signal(write(f"Trace Name: Sp02\n\n{rows}".replace("\t", ";"))) == expected


@pytest.mark.parametrize("day", ["2025-10-26", "2025-03-30"])
def test_a_time_zone_resolves_a_clock_change(day, write):
    times = pd.date_range(day, periods=30, freq="10min", tz="Europe/Berlin")
    path = write(HOURS("".join(f"{t:%Y-%m-%d %H:%M},{60 + n}\n" for n, t in enumerate(times))))
    rate = st.read_signal(path, timezone="Europe/Berlin").to_series()
    assert (rate.index == times).all()
    assert rate.tolist() == list(range(60, 90))
    if day == "2025-10-26":
        with pytest.raises(st.DataError, match="timezone="):
            st.read_signal(path)


@pytest.mark.parametrize("day", ["2025-10-26", "2025-03-30"])
def test_a_device_clock_that_ignores_the_change_gets_no_gap(day, write):
    times = pd.date_range(day, periods=30, freq="10min")
    with pytest.warns(st.DataWarning, match="ran straight through"):
        rate = st.read_signal(
            write(HOURS("".join(f"{t},60\n" for t in times))), timezone="Europe/Berlin"
        )
    assert rate.values.tolist() == [60] * 30


def test_three_axes_with_unix_times(write):
    path = write("timestamp,x,y,z\n1742946600000,0,0,1\n1742946600500,0,1,0\n")
    recording = st.read_recording(path, timezone="Asia/Seoul")
    assert recording["acc_y"].to_series().to_dict() == {
        pd.Timestamp("2025-03-26 08:50", tz="Asia/Seoul"): 0,
        pd.Timestamp("2025-03-26 08:50:00.5", tz="Asia/Seoul"): 1,
    }


@pytest.mark.parametrize(
    ("meaning", "second_h"), [("evening", 26), ("morning", 26), ("calendar", 50)]
)
def test_what_a_diary_date_is_of(meaning, second_h, write):
    second = "2025-03-27" if meaning == "calendar" else "2025-03-25"
    path = write(f"date,bedtime,waketime\n2025-03-24,23:00,07:00\n{second},01:00,08:00\n")
    diary = st.read_events(path, diary_date=meaning)
    assert diary.start == pd.Timestamp(
        "2025-03-23 23:00" if meaning == "morning" else "2025-03-24 23:00"
    )
    assert (diary.to_frame().iloc[:, :2] / 3600).values.tolist() == [[0, 8], [second_h, 7]]


def test_actilife_without_timestamps(write):
    head = "--- Data File Created By ActiGraph date format M/d/yyyy ---\nStart Time 23:50:00\n"
    head += "Start Date 3/4/2025\nEpoch Period (hh:mm:ss) 00:00:10\n----------\n"
    expected = st.Signal([5, 0], step_s=10, start="2025-03-04 23:50")
    assert st.read_signal(write(head + "5,1,1\n0,2,2\n"), "activity") == expected


def test_agd(write):
    assert st.read_signal(write(samples.agd())) == samples.signal(samples.COUNTS)


def test_wonambi_rater_and_marked_cycles(write):
    marks = "<cyc_start>120</cyc_start><cyc_end>1140</cyc_end><cyc_start>600</cyc_start>"
    cycles = st.read_recording(write(samples.wonambi("AB", marks)), rater="B")["cycles"]
    assert cycles == st.Events([120, 600], [480, 540], "cycle", start=samples.START)


@pytest.mark.parametrize("value", ["291.5 minutes", "4 hours 51.5 minutes", "291,5 min"])
def test_sleep_time_is_found_by_its_label(value, write):
    rows = [
        ["Sleep Period:", "400 minutes", "N1:", "9 minutes"],
        ["Total Sleep Time:", value, "N2:", "7 minutes"],
    ]
    assert st.read_recording(write(samples.pdf(*rows))) == {"report_tst_min": 291.5}


def test_edf_lights_events_and_channel_from_threads(write):
    annotations = [(0, 1200, "Sleep stage 2"), (60, None, "Lights off"), (90, 10, "Apnée")]
    path = write(samples.edf(annotations, EEG=np.zeros(2400), SaO2=samples.LEVELS), "밤.edf")
    expected = {
        "hypnogram": night("N2:40", start=samples.START, lights_off_s=60),
        "events": st.Events([90], 10, "Apnée", start=samples.START),
        "spo2": samples.signal(samples.LEVELS),
    }
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(st.read_recording, [path] * 32)) == [expected] * 32
    assert st.read_recording(write(gzip.compress(path.read_bytes()))) == expected
    assert st.read_signal(path, "eeg").step_s == 0.5


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize("cut", [0, 1])
def test_one_edf_channel_does_not_load_the_others(cut, write):
    content = samples.edf(EEG=np.zeros(6_000_000), SpO2=samples.LEVELS)
    path = write(content[: len(content) - cut], "large.edf")
    st.read_signal(path, "spo2")
    tracemalloc.start()
    values = st.read_signal(path, "spo2").values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values.tolist() == samples.LEVELS[: 40 - cut]
    assert peak < len(content) / 10


def test_other_columns_settle_a_thousands_mark(write):
    events = st.read_events(write("onset;duration;event\n2.030;12,5;Apnea\n"))
    assert events == st.Events([2030], 12.5, "Apnea")


def test_an_unusual_code_page_can_be_named(write):
    path = write("id,site\n1,Москва\n".encode("cp1251"))
    assert st.read_table(path, encoding="cp1251")["site"].item() == "Москва"


def test_a_file_name_from_macos_joins_its_table(write):
    path = write("stage\nW\n", unicodedata.normalize("NFD", "밤é.csv"))
    assert st.read_cohort(path, table=write("id,age\n밤é,70\n", "t.csv"))["age"].item() == 70


@pytest.mark.parametrize(
    "text",
    [
        "date,time,stage\n2025-03-25,23:59:00,W\n2025-03-25,23:59:30,W\n2025-03-25,00:00:00,R\n",
        ",stage\n2025-03-25 23:59:00,W\n2025-03-25 23:59:30,W\n2025-03-26 00:00:00,R\n",
        "time,stage\n25-03-25 23:59:00,W\n25-03-25 23:59:30,W\n25-03-26 00:00:00,R\n",
        "time,stage\n23:59:00 25/03/2025,W\n23:59:30 25/03/2025,W\n00:00:00 26/03/2025,R\n",
        "dateTime,level,seconds\n2025-03-25T23:59:00.000,wake,60\n2025-03-26T00:00:00.000,rem,30\n",
        "startDate,endDate,stage\n2025-03-25 23:59,2025-03-26 00:00,W\n"
        "2025-03-26 00:00,2025-03-26 00:00:30,R\n",
    ],
)
def test_ways_of_timing_a_night_across_midnight(text, write):
    assert st.read_hypnogram(write(text)) == night("W:2 R", start="2025-03-25 23:59")


def test_a_list_of_stage_changes(write):
    with pytest.warns(st.DataWarning, match="lists changes of stage"):
        assert st.read_hypnogram(write("onset,stage\n0,W\n600,N1\n720,N2\n1800,R\n")) == night(
            "W:20 N1:4 N2:36 R"
        )


@pytest.mark.parametrize(
    "extra", ["spo2\n30,10,Apnea,91\n90,10,Apnea,92", "stage\n30,10,Apnea,N2\n90,10,Apnea,R"]
)
def test_events_stay_events_beside_other_columns(extra, write):
    assert st.read_recording(write(f"onset,duration,event,{extra}")) == {
        "events": st.Events([30, 90], 10, "Apnea")
    }


def test_diaries_and_events_in_a_time_zone(write):
    diary = st.read_events(
        write("start,end\n2025-03-10T14:00:00Z,2025-03-10T22:00:00Z\n"), timezone="Asia/Seoul"
    )
    assert diary.start == pd.Timestamp("2025-03-10 23:00", tz="Asia/Seoul")
    rows = "".join(f"2025-10-{at},10,Apnea\n" for at in ("25 23:00", "26 02:30", "26 05:00"))
    assert (
        st.read_events(write("time,duration,event\n" + rows), timezone="Europe/Berlin").onset_s[-1]
        == 7 * 3600
    )


def test_device_codes_for_no_signal_are_missing(write):
    recording = st.read_recording(write("time,hr,counts\n0,60,-1\n60,65535,0\n"))
    assert [np.isnan(each.values).tolist() for each in recording.values()] == [
        [False, True],
        [True, False],
    ]
