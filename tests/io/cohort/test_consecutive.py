"""Files of one visit and one device join in time, unless they contradict one another."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

ONE_ROW = {"id_pattern": "(?P<id>P01)_"}
START = pd.Timestamp("2025-03-29 12:00")


def counts(after_min, values, step="min", column="activity"):
    times = pd.date_range(START + pd.Timedelta(minutes=after_min), periods=len(values), freq=step)
    return pd.DataFrame({"time": times, column: values}).to_csv(index=False)


def actiware(after_min, labels):
    times = pd.date_range(START + pd.Timedelta(minutes=after_min), periods=len(labels), freq="min")
    rows = [
        f"1,{at:%F,%T},{9 * awake},{awake},{'ACTIVE' if awake else 'REST'}\n"
        for at, awake in zip(times, labels, strict=True)
    ]
    head = "Actiware Export File\nLine,Date,Time,Activity,Sleep/Wake,Interval Status\n"
    return head + "".join(rows)


@pytest.mark.parametrize(
    ("after_min", "later", "right"),
    [
        (5, [4, 5], [1, 2, 3, None, None, 4, 5]),
        (3.2, [4, 5], [1, 2, 3, 4, 5]),
        (1, [2, 3, 4], [1, 2, 3, 4]),
        (2, [9, 4], [1, 2, 3, 4]),
    ],
    ids=["a gap", "off the grid", "an overlap that agrees", "one epoch cut in two"],
)
def test_signals_join_in_order_of_time(after_min, later, right, write, tmp_path):
    write(counts(0, [1, 2, 3]), "P01_b.csv"), write(counts(after_min, later), "P01_a.csv")
    X = st.read_cohort(tmp_path, **ONE_ROW)
    assert X.loc["P01", "activity"] == st.Signal(right, step_s=60, start=START)
    assert [problem.kind for problem in X.attrs["problems"]] == ["files_joined"]


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        (counts(1, [7, 8, 9]), "overlap in time"),
        (counts(180 * 1440, [4, 5]), "180 days apart"),
        (counts(5, [4, 5], "30s"), "epochs differ"),
        (actiware(5, [1, 1]), "each give"),
    ],
    ids=["disagree", "two visits", "two epochs", "two devices"],
)
def test_other_files_are_refused(later, cause, write, tmp_path):
    write(counts(0, [1, 2, 3]), "P01_a.csv"), write(later, "P01_b.csv")
    with pytest.raises(st.DataError, match=cause) as refusal:
        st.read_cohort(tmp_path, **ONE_ROW)
    assert "id_pattern" in refusal.value.arguments


def test_the_gap_is_measured_through_a_change_of_the_clocks(write, tmp_path):
    write(counts(0, [1, 2]), "P01_a.csv"), write(counts(1440, [3, 4]), "P01_b.csv")
    joined = st.read_cohort(tmp_path, timezone="Europe/Oslo", **ONE_ROW).loc["P01", "activity"]
    assert np.flatnonzero(joined.values == 3).item() == 23 * 60


def test_labels_and_times_in_bed_join_too(write, tmp_path):
    write(actiware(0, [1, 0, 0, 1]), "P01_a.csv"), write(actiware(6, [1, 0, 1]), "P01_b.csv")
    row = st.read_cohort(tmp_path, **ONE_ROW).loc["P01"]
    assert "".join(row["sleep_wake"].stages) == "WSSW??WSW"
    in_bed = row["in_bed"]
    assert (in_bed.onset_s + (in_bed.start - START).total_seconds()).tolist() == [60, 420]


def test_diaries_join_and_a_night_in_both_counts_once(write, tmp_path):
    def diary(*days, rise="07:00"):
        return "date,bedtime,wake_time\n" + "".join(f"2025-03-{d},23:00,{rise}\n" for d in days)

    write(diary(13, 14), "P01_a.csv"), write(diary(14, 15), "P01_b.csv")
    assert st.read_cohort(tmp_path, **ONE_ROW).loc["P01", "diary"].n_events == 3
    write(diary(14, 15, rise="08:00"), "P01_b.csv")
    with pytest.raises(st.DataError, match="disagree"):
        st.read_cohort(tmp_path, **ONE_ROW)


@pytest.mark.parametrize(("column", "values"), [("spo2", [96, 95]), ("stage", ["W", "N2"])])
def test_two_nights_in_a_laboratory_do_not_become_one(column, values, write, tmp_path):
    for night in (0, 1):
        write(counts(1440 * night, values, "30s", column), f"P01_{night}.csv")
    with pytest.raises(st.DataError, match="each give"):
        st.read_cohort(tmp_path, **ONE_ROW)


def test_two_sessions_of_an_empatica_join(write, tmp_path):
    for session, start_s in (("a", 1_700_000_000), ("b", 1_700_000_004)):
        write(f"{start_s}.000000\n1.000000\n60.00\n61.00\n", f"P01_{session}/HR.csv")
    pulse = st.read_cohort(tmp_path, id_pattern=r"(?P<id>P01)_").loc["P01", "heart_rate"]
    np.testing.assert_array_equal(pulse.values, [60, 61, np.nan, np.nan, 60, 61])
