"""Which column of a plain table is what: by its content, or because the user says so."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.factories import night
from tests.io.format_samples.scorings import lines
from tests.io.samples import BOUTS, NIGHT, STAGES

AASM = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "R": 4}
MANY_BOUTS = [("W", 2), ("N1", 1), ("N2", 7), ("N3", 3)] * 3


def bouts(layout):
    fields = (
        {"n": n, "s": s, "code": AASM[s], "a": a, "d": d, "z": a + d, "min": d / 60}
        | {"clock": pd.Timestamp("2025-03-25 23:50") + pd.Timedelta(seconds=a)}
        for n, (a, d, s) in enumerate(BOUTS, 1)
    )
    return lines(layout.format(**each) for each in fields)


def suggested(message, option):
    """The value that a message gives as its example of an option."""
    return {option: ast.literal_eval(re.search(rf"{option}=(\{{.*?\}}|'\w+')", str(message))[1])}


@pytest.mark.parametrize(
    "layout",
    [
        "{a},{d},{s}",
        "{a},{z},{s}",
        "{s},{a},{d}",
        "{s},{a},{z}",
        "{s}\t{z}",
        "{s},{d}",
        "{d},{s}",
        "{n},{s},{d}",
        "{n},{a},{d},{s}",
        "{a},{d},{code}",
        "{code} {d}",
        "{code} {z}",
        "{clock},{d},{s}",
    ],
)
def test_bouts_without_a_header(layout, write):
    assert st.read_hypnogram(write(bouts(layout)), coding="aasm").with_start(None) == NIGHT


@pytest.mark.parametrize(
    ("layout", "columns"),
    [("{s},{min}", {"2": "duration_min"}), ("{s},{d},{min}", {"2": "duration"})],
)
def test_numbers_that_may_time_the_rows_are_asked_about(layout, columns, write):
    path = write(bouts(layout))
    with pytest.raises(st.DataError, match=r"no header.*columns=\{'2': 'duration'\}"):
        st.read_hypnogram(path)
    with st.collect_problems():
        assert st.read_hypnogram(path, columns=columns) == NIGHT


def test_bouts_counted_in_epochs_are_not_taken_for_seconds(write):
    path = write(lines(f"{a // 30},{d // 30},{s}" for a, d, s in BOUTS))
    with pytest.raises(st.DataError, match="fit no epochs") as refusal:
        st.read_hypnogram(path)
    assert st.read_hypnogram(path, **suggested(refusal.value, "columns")) == NIGHT


@pytest.mark.parametrize("first", ["epoch", "start (epochs)"])
def test_columns_that_count_epochs(first, write):
    rows = (f"{a // 30 + 1},{d // 30},{s}" for a, d, s in BOUTS)
    path, given = write(lines(f"{first},duration (epochs),stage", rows)), {}
    for _ in range(first.count("(") + 1):
        with pytest.raises(st.DataError, match="counts epochs") as refusal:
            st.read_hypnogram(path, columns=given)
        given |= suggested(refusal.value, "columns")["columns"]
    assert st.read_hypnogram(path, columns=given) == NIGHT


def test_a_flag_beside_the_stage_is_named(write):
    path = write(lines(f"{AASM[s]} {int(n == 7)}" for n, s in enumerate(STAGES)))
    with pytest.warns(st.DataWarning, match="column 2 are not used"):
        assert st.read_hypnogram(path, coding="aasm") == NIGHT
    assert st.read_hypnogram(path, coding="aasm", columns={"2": "ignore"}) == NIGHT


@pytest.mark.parametrize("rows", ["10,12,Apnea\n90,20,Apnea\n", "Apnea,10,22\nApnea,90,110\n"])
def test_events_without_a_header(rows, write):
    assert st.read_events(write(rows)) == st.Events([10, 90], [12, 20], "Apnea")


def test_bouts_with_only_their_ends(write):
    assert st.read_hypnogram(write("stage,end\n" + bouts("{s},{z}"))) == NIGHT


def test_bouts_with_a_length_of_an_unknown_name(write):
    path = write(lines("stage,kesto", (f"{s},{30 * n}" for s, n in MANY_BOUTS)))
    with pytest.raises(st.DataError, match="bouts and not epochs") as refusal:
        st.read_hypnogram(path)
    read = st.read_hypnogram(path, **suggested(refusal.value, "columns"))
    assert read == night("W:2 N1 N2:7 N3:3 " * 3)


def test_a_latency_that_may_count_samples(write):
    path = write("latency,type\n" + bouts("{a},{s}"))
    with pytest.raises(st.DataError, match="may count samples") as refusal:
        st.read_hypnogram(path)
    with pytest.warns(st.DataWarning, match="changes of stage"):
        read = st.read_hypnogram(path, **suggested(refusal.value, "columns"))
    assert read == NIGHT.crop(0, 1170)


def test_an_unused_column_is_named_where_there_is_nothing_better(write):
    path = write("time,Happi,pulse\n0,95,60\n1,94,61\n")
    with pytest.warns(st.DataWarning, match=r"\['Happi'\] are not used") as caught:
        st.read_recording(path)
    read = st.read_recording(path, **suggested(caught[0].message, "columns"))
    assert read["spo2"] == st.Signal([95, 94], step_s=1)
    assert list(st.read_recording(path, columns={"Happi": "ignore"})) == ["heart_rate"]


def test_a_table_with_nothing_known_says_how_to_name_it(write):
    path = write("time,Happi\n0,95\n1,94\n")
    with pytest.raises(st.DataError, match="No stages") as refusal:
        st.read_recording(path)
    assert st.read_signal(path, **suggested(refusal.value, "columns")).values.tolist() == [95, 94]


def test_given_roles_keep_units_and_displace_other_columns(write):
    path = write("alku (min),kesto,mikä,time,event\n1,12,Apnea,5,x\n2,20,Apnea,6,y\n")
    given = {"alku (min)": "onset", "KESTO": "duration", "mikä": "event", "absent": "spo2"}
    assert st.read_events(path, columns=given) == st.Events([60, 120], [12, 20], "Apnea")
    with pytest.raises(st.ParameterError, match="file's name for the column first"):
        st.read_events(path, columns={"event": "mikä"})


def test_numbered_events_are_what_the_user_says(write):
    path = write("onset,duration,type\n10,12,3\n90,20,3\n")
    assert st.read_events(path, event_labels={"3": "apnea"}) == st.Events(
        [10, 90], [12, 20], "apnea"
    )


def test_steps_temperature_and_enmo(write):
    read = st.read_recording(write("time,steps,Temp (°F),ENMO (g)\n0,3,86,0.02\n60,0,95,0.5\n"))
    assert {name: (each.values.tolist(), each.unit) for name, each in read.items()} == {
        "enmo": ([20, 500], "mg"),
        "steps": ([3, 0], "steps"),
        "temperature": ([30, 35], "°C"),
    }


def test_enmo_without_a_unit(write):
    assert st.read_signal(write("time,enmo\n0,0.4\n5,35\n")).values.tolist() == [0.4, 35]
    path = write("time,enmo\n0,0.004\n5,0.25\n")
    with pytest.warns(st.DataWarning, match="multiplied by 1000") as caught:
        assert st.read_signal(path).values.tolist() == [4, 250]
    assert st.read_signal(path, **suggested(caught[0].message, "columns")).values[1] == 0.25


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("time,stage", "{at},{s}"),
        ("epoch,stage", "{n},{s}"),
        ("session,onset,stage", "{run},{at},{s}"),
        ("run,stage", "{run},{s}"),
        ("onset,duration,event", "{at},30,{s}"),
        ("clock,stage", "{clock:%T},{s}"),
        ("", "{at},30,{s}"),
    ],
)
def test_a_time_that_starts_again_is_several_recordings(header, layout, write):
    nights = {1: STAGES * 4, 2: STAGES[::-1] * 5}
    clocks = pd.date_range("2025-03-25 23:50", periods=300, freq="30s")
    rows = (
        layout.format(run=run, n=n + 1, at=30 * n, clock=clocks[n + 9 * run], s=s)
        for run, stages in nights.items()
        for n, s in enumerate(stages)
    )
    path = write(lines(header, rows))
    with pytest.raises(st.DataError, match=r"line 162.*2 recordings.*read_cohort"):
        st.read_hypnogram(path)
    read = st.read_cohort(path)["hypnogram"]
    assert [each.stages.tolist() for each in read] == list(nights.values())


@pytest.mark.parametrize(
    "rows", [[*BOUTS, *BOUTS], sorted(BOUTS, key=lambda b: b[2]), [*BOUTS[4:], *BOUTS[:4]]]
)
def test_rows_that_are_only_out_of_order_are_one_night(rows, write):
    text = lines("onset,duration,stage", (f"{a},{d},{s}" for a, d, s in rows))
    assert st.read_hypnogram(write(text)) == NIGHT


def transitions(leave_out=()):
    rows = (
        f"2025-03-{day + later:02} {clock},{state}"
        for day in range(3, 15)
        for later, clock, state in ((0, "23:00", "sleep"), (1, "07:00", "wake"))
        if (day, state) not in leave_out
    )
    return lines("time,state", "2025-03-03 12:00,wake", rows)


def hours(path, **options):
    with st.collect_problems() as problems:
        labels = st.read_hypnogram(path, **options)
    total = {s: np.sum(labels.stages == s) * labels.epoch_s / 3600 for s in ("S", "?")}
    return total, " ".join(map(str, problems))


def test_a_night_left_out_of_a_list_of_transitions(write):
    total, said = hours(write(transitions()))
    assert total == {"S": 96, "?": 0}
    assert "missing" not in said
    path = write(transitions([(6, "sleep"), (6, "wake")]))
    total, said = hours(path)
    assert total == {"S": 88, "?": 24}
    assert "24 h from 2025-03-06 12:20" in said
    total, said = hours(path, **suggested(said, "between_sleeps"))
    assert total == {"S": 88, "?": 0}
    assert "missing" not in said


def test_a_waking_left_out_is_not_a_day_of_sleep(write):
    total, said = hours(write(transitions([(6, "wake")])))
    assert total == {"S": 80, "?": 32}
    assert "32 h from 2025-03-06 23:00" in said


def test_the_time_between_listed_nights_can_be_wake(write):
    rows = (f"2025-03-{day:02} 23:00,28800,N2" for day in range(3, 7))
    path = write(lines("start,duration,stage", rows))
    total, said = hours(path)
    assert total["?"] == 48
    assert hours(path, **suggested(said, "between_sleeps"))[0]["?"] == 0


def test_the_case_of_two_nights_left_out(shared):
    with st.collect_problems() as problems:
        X = st.read_cohort(shared / "data/cases/transitions_nights_left_out")
        assert st.SleepRegularity().transform(X)["sri"].tolist() == [100, 100]
    (named,) = (each.record for each in problems if "night seems" in each.reason)
    assert named.endswith("two_nights_left_out.csv")


@pytest.mark.parametrize(
    ("header", "layout"),
    [("", "{n} {s}"), ("", "{a},30,{s}"), ("onset,duration,event", "{a},30,{s}")],
)
def test_digits_among_stage_words_need_a_coding(header, layout, write):
    rows = (layout.format(n=n + 1, a=30 * n, s=s.lstrip("N")) for n, s in enumerate(STAGES))
    path = write(lines(header, rows))
    with pytest.raises(st.DataError, match="never guessed") as refusal:
        st.read_recording(path)
    assert st.read_recording(path, **suggested(refusal.value, "coding")) == {"hypnogram": NIGHT}


def test_words_of_a_coding_beside_epoch_numbers(write):
    read = st.read_recording(
        write("1 hereillä\n2 uni\n3 uni\n"), coding={"hereillä": "W", "uni": "N2"}
    )
    assert read == {"hypnogram": night("W N2:2")}


def test_a_column_of_states_beside_a_signal(write):
    read = st.read_recording(write("time,steps,state\n0,3,wake\n60,0,sleep\n120,0,sleep\n"))
    assert read["sleep_wake"] == night("W S:2", epoch_s=60)
