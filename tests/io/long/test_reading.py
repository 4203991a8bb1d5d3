"""A long table in memory gives what the same rows give as files."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.factories import night

pytestmark = pytest.mark.filterwarnings("error::sleeptransform.DataWarning")
TIMES = pd.date_range("2025-03-10 22:00", periods=240, freq="30s")
STAGES = np.repeat(["W", "N1", "N2", "N3", "N2", "R", "W", "N2"], 30)
BOUT_S = np.array([600, 1800, 2400, 900, 1200, 300, 3000, 600])
BOUT_STARTS = TIMES[0] + pd.to_timedelta(np.cumsum(BOUT_S) - BOUT_S, unit="s")
NIGHTS = pd.date_range("2025-03-10 23:00", periods=6, freq="D")
RATES = 60.0 + np.arange(240) % 17


def tables():
    """One person's table of each kind."""
    bouts = {"stage": STAGES[::30]}
    ends = BOUT_STARTS + pd.to_timedelta(BOUT_S, unit="s")
    return {
        "signals": {"timestamp": TIMES, "HR": np.where(RATES > 75, 0, RATES), "counts": RATES - 62},
        "gaps": {"time": TIMES.delete(slice(50, 90)), "SpO2 (%)": RATES[:200] + 20},
        "zone": {"time": TIMES.tz_localize("Asia/Seoul"), "steps": RATES, "stage": STAGES},
        "text times": {"time": TIMES.strftime("%d.%m.%Y %H:%M:%S"), "activity": RATES},
        "date and time": {"date": TIMES.normalize(), "time": TIMES.time, "activity": RATES},
        "days counted": {
            "day": 1 + np.arange(240) // 100,
            "time": (TIMES - pd.Timedelta(hours=12)).time,
            "activity": RATES,
        },
        "unix": {"time": TIMES.as_unit("ms").asi8, "pulse": RATES, "timezone": "Asia/Seoul"},
        "seconds": {"time_s": 30 * np.arange(240), "stage": STAGES},
        "epochs": {"epoch": np.arange(1, 241), "stage": STAGES},
        "asleep or not": {"time": TIMES, "asleep": RATES < 70},
        "melted": {
            "time": TIMES[:120].repeat(2),
            "variable": ["hr", "activity"] * 120,
            "value": RATES,
        },
        "wear": {"time": TIMES, "activity": RATES, "wear": RATES < 70},
        "bouts": {"start": BOUT_STARTS, "end": ends, **bouts},
        "bouts in minutes": {"start": BOUT_STARTS, "duration_min": BOUT_S / 60, **bouts},
        "events": {"onset": BOUT_S.cumsum(), "duration": BOUT_S / 60 + 10, "event": "Hypopnea"},
        "diary": {"bedtime": NIGHTS, "wake_time": NIGHTS + pd.Timedelta(hours=8)},
    }


def of_people(columns, ids=("b", "a")):
    return pd.concat([pd.DataFrame({"subject": each, **columns}) for each in ids])


@pytest.mark.parametrize("order", ["as recorded", "latest first", "shuffled"])
@pytest.mark.parametrize("kind", tables())
def test_it_gives_what_a_file_gives(kind, order, tmp_path):
    columns = tables()[kind]
    pd.DataFrame(columns).to_csv(tmp_path / "one.csv", index=False)
    expected = st.read_recording(tmp_path / "one.csv")
    table = of_people(columns)
    if order != "as recorded":
        table = table[::-1] if order == "latest first" else table.sample(frac=1, random_state=0)
    X = st.from_long(table)
    assert X.index.tolist() == ["a", "b"]
    assert X.index.name == "subject"
    for name, cell in expected.items():
        assert X[name].tolist() == [cell, cell]
        assert getattr(X[name].iloc[0], "unit", None) == getattr(cell, "unit", None)
    assert set(X) - {"timezone", "date"} == set(expected)


@pytest.mark.parametrize("kind", ["signals", "zone", "bouts", "diary"])
def test_polars_gives_the_same(kind):
    pl = pytest.importorskip("polars")
    table = of_people(tables()[kind])
    assert st.from_long(pl.from_pandas(table)).to_dict() == st.from_long(table).to_dict()


def test_impossible_values_are_missing():
    row = st.from_long(of_people(tables()["signals"])).iloc[0]
    assert np.isnan(row["heart_rate"].values).tolist() == (RATES > 75).tolist()
    assert np.isnan(row["activity"].values).tolist() == (RATES < 62).tolist()


def test_ids_and_times_under_any_name_and_in_the_index():
    table = pd.concat(
        pd.DataFrame({"mouse": mouse, "week": week, "when": TIMES, "activity": RATES + week})
        for mouse in (10, 2)
        for week in (26, 0)
    )
    for given in (table, table.set_index(["mouse", "when"])):
        X = st.from_long(given, id=["mouse", "week"], time="when")
        assert X.index.tolist() == [(2, 0), (2, 26), (10, 0), (10, 26)]
        assert X.index.names == ["mouse", "week"]
        assert X.loc[(2, 26), "activity"] == st.Signal(RATES + 26, step_s=30, start=TIMES[0])


def test_a_table_without_ids_is_one_recording():
    X = st.from_long(pd.Series(RATES, TIMES - TIMES[0], name="pulse"))
    assert X["heart_rate"].tolist() == [st.Signal(RATES, step_s=30)]


def test_visits_are_found_by_name():
    table = pd.concat(of_people(tables()["epochs"]).assign(visit=each) for each in (1, 2))
    assert st.from_long(table).index.tolist() == [("a", 1), ("a", 2), ("b", 1), ("b", 2)]
    with pytest.raises(st.DataError, match=r"^a: The time starts again.*2 recordings"):
        st.from_long(table, id="subject")


def test_constant_columns_are_covariates_whatever_their_names():
    people = pd.DataFrame(
        {
            "subject": ["a", "b"],
            "age": [70, 64],
            "group": pd.Categorical(["AD", "control"]),
            "stage": [2, 3],
            "type": ["early", "late"],
            "duration": [7, 12],
            "mmse": [np.nan, 28],
            "y": [0, 1],
            "start": pd.to_datetime(["2024-01-05", "2024-02-07"]),
            "sex": ["M", "W"],
        }
    )
    X = st.from_long(of_people({"time": TIMES, "activity": RATES}).merge(people), time="time")
    pd.testing.assert_frame_equal(X.drop(columns="activity"), people.set_index("subject"))


def test_a_signal_or_stage_that_never_changes_is_still_a_recording():
    X = st.from_long(of_people({"time": TIMES, "activity": RATES, "steps": 0, "stage": "W"}))
    assert X.loc["a", "steps"] == st.Signal([0] * 240, step_s=30, start=TIMES[0])
    assert X.loc["a", "hypnogram"].stages.tolist() == ["W"] * 240


def test_a_signal_that_may_be_a_covariate_is_named():
    table = of_people({"time": TIMES, "activity": RATES})
    with pytest.warns(st.DataWarning, match=r"\['pulse'\] have one value for each person"):
        st.from_long(table.assign(pulse=np.where(table["subject"] == "a", 60, 72)))


def test_a_melted_table_and_a_column_of_true_and_false():
    melted = st.from_long(pd.DataFrame(tables()["melted"])).iloc[0]
    assert melted["activity"] == st.Signal(RATES[1::2], step_s=30, start=TIMES[0])
    labels = st.from_long(pd.DataFrame(tables()["asleep or not"]))["sleep_wake"].item()
    assert (labels.stages == "S").tolist() == (RATES < 70).tolist()


def test_people_with_one_night_each_are_not_one_diary():
    table = pd.DataFrame(
        {"id": ["a", "b"], "bedtime": NIGHTS[:2], "wake_time": NIGHTS[:2] + pd.Timedelta("8h")}
    )
    assert st.from_long(table).index.tolist() == ["a", "b"]


def test_lights_come_from_the_covariates():
    X = st.from_long(of_people(tables()["epochs"]).assign(lights_off_s=600))
    assert X.loc["a", "hypnogram"].lights_off_s == 600


def test_a_column_that_someone_lacks_is_none():
    both = of_people({"time": TIMES, "activity": RATES, "hr": RATES}, ["a"])
    X = st.from_long(pd.concat([both, of_people({"time": TIMES, "activity": RATES}, ["b"])]))
    assert X["heart_rate"].notna().tolist() == [True, False]


def test_columns_of_an_outer_join_keep_their_own_steps():
    table = pd.DataFrame({"hr": RATES}, TIMES)
    table["activity"] = pd.Series(RATES[:119], TIMES[3::2])
    table["sleep"] = pd.Series(["wake", "sleep", "sleep"] * 20, TIMES[1::4])
    row = st.from_long(table).iloc[0]
    assert row["activity"] == st.Signal(RATES[:119], step_s=60, start=TIMES[3])
    assert row["sleep_wake"] == night("W S:2 " * 20, epoch_s=120, start=TIMES[1])


def test_a_column_that_varies_and_is_not_understood_is_named_once():
    table = of_people({"time": TIMES, "activity": RATES, "eda": RATES / 7})
    with pytest.warns(st.DataWarning, match=r"\['eda'\] vary within an id") as caught:
        st.from_long(table)
    assert len(caught) == 1
    assert st.from_long(table, channel="eda").loc["a", "eda"].values[1] == 61 / 7


def test_an_hour_that_comes_twice():
    times = pd.date_range("2025-10-26", periods=300, freq="min", tz="Europe/Oslo")
    expected = st.Signal(np.arange(300), step_s=60, start=times[0])
    aware = pd.DataFrame({"time": times, "activity": np.arange(300)})
    naive = aware.assign(time=times.tz_localize(None))
    read = st.from_long(aware.sample(frac=1, random_state=0))["activity"].item()
    assert (read, str(read.start.tz)) == (expected, "Europe/Oslo")
    for table in (naive, naive[::-1], naive.sort_values("time", kind="stable")):
        assert st.from_long(table, timezone="Europe/Oslo")["activity"].item() == expected
    with pytest.raises(st.DataError, match=r"Lines 120 and 180.*timezone="):
        st.from_long(naive)
    with pytest.warns(st.DataWarning, match="may be swapped"):
        st.from_long(naive.sample(frac=1, random_state=0), timezone="Europe/Oslo")


def test_a_bad_recording_is_named_and_can_be_skipped():
    table = of_people(tables()["epochs"]).reset_index(drop=True)
    table.loc[7, "stage"] = "N7"
    with pytest.raises(st.DataError, match=r"^b: .*'N7' \(line 7\)"):
        st.from_long(table)
    with pytest.warns(st.DataWarning, match="N7"):
        assert st.from_long(table, errors="skip").index.tolist() == ["a"]


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (lambda t: t, {"id": "subjct"}, "Did you mean 'subject'"),
        (lambda t: t, {"time": "when"}, "no column 'when'"),
        (lambda t: t[:0], {}, "no rows"),
        (lambda t: "table.csv", {}, "read_cohort"),
        (lambda t: t.assign(subject=t["subject"].where(t["HR"] > 0)), {}, "whose row"),
        (lambda t: t.assign(timestamp=t["timestamp"].where(t["HR"] > 0)), {}, "is no time"),
        (lambda t: t.drop(columns="timestamp"), {}, "no time column"),
        (st.from_long, {}, "holds recordings"),
    ],
)
def test_bad_input(change, arguments, message):
    with pytest.raises(st.DataError, match=message):
        st.from_long(change(of_people(tables()["signals"])), **arguments)


def test_several_scorers():
    table = of_people({"epoch": np.arange(240), "ann": STAGES, "bo": STAGES[::-1]})
    X = st.from_long(table, column=["ann", "bo"])
    assert X.loc["a"].to_dict() == {
        "hypnogram_ann": st.Hypnogram(STAGES),
        "hypnogram_bo": st.Hypnogram(STAGES[::-1]),
    }


@pytest.mark.parametrize("start", [None, "2025-03-10 22:00:00"])
def test_annotations_give_what_their_file_gives(start, tmp_path):
    mne = pytest.importorskip("mne")
    labels = ["Sleep stage W", "Sleep stage 2", "Hypopnea", "Sleep stage R"]
    origin = start and pd.Timestamp(start, tz="UTC").to_pydatetime()
    annotations = mne.Annotations([0, 60, 100, 660], [60, 600, 15, 90], labels, origin)
    annotations.save(tmp_path / "night.txt")
    expected = st.read_recording(tmp_path / "night.txt")
    assert expected["hypnogram"] == night("W:2 N2:20 R:3", start=start)
    assert st.from_long(annotations).iloc[0].to_dict() == expected
    assert st.from_long({"a": annotations, "b": annotations}).loc["b"].to_dict() == expected


@pytest.mark.parametrize(
    ("pattern", "time", "options"),
    [
        ("melidos/2[02]1.csv.gz", "time", {"timezone": "Europe/Berlin"}),
        ("cohorts/obf_psychiatric/control/control_[12].csv.gz", "timestamp", {}),
        ("dreem_dod/dodh/[01]*", None, {"column": "scorer_1", "coding": "aasm"}),
    ],
)
def test_real_tables_give_what_their_files_give(pattern, time, options, shared, tmp_path):
    paths = sorted((shared / "data").glob(pattern))
    tables = {path.name: pd.read_csv(path, parse_dates=time and [time]) for path in paths}
    assert len(tables) > 1
    with st.collect_problems():
        long = pd.concat(tables, names=["id", None])
        long.to_parquet(tmp_path / "all.parquet")
        X = st.from_long(long, **options)
        for path in paths:
            expected = st.read_recording(path, **options)
            assert X.loc[path.name].to_dict() == expected
        assert st.read_recording(tmp_path / "all.parquet", person=path.name, **options) == expected


def two_people(**columns):
    rows = {"subject": np.repeat(["a", "b"], 120), "time": TIMES, "hr": RATES}
    return pd.DataFrame(rows | columns)


def test_a_covariate_may_be_given_on_some_rows_only(tmp_path):
    table = two_people(age=np.nan, sex=None)
    table.loc[[0, 125], "age"] = [70, 64]
    table.loc[[3, 4, 239], "sex"] = ["F", "F", "M"]
    table.loc[[50, 60], "marker"] = 1
    table.to_csv(tmp_path / "all.csv", index=False)
    for read in (lambda: st.from_long(table), lambda: st.read_cohort(tmp_path / "all.csv")):
        with st.collect_problems():
            X = read()
        assert X[["age", "sex"]].values.tolist() == [[70, "F"], [64, "M"]]
        assert "marker" not in X


def test_a_lazy_polars_table_with_gaps_in_its_text():
    pl = pytest.importorskip("polars")
    table = two_people(stage=np.where(RATES > 74, None, STAGES), site=[None] * 120 + ["x"] * 120)
    X = st.from_long(pl.from_pandas(table).lazy())
    assert X["hypnogram"].tolist() == st.from_long(table)["hypnogram"].tolist()
    assert X["site"].fillna("").tolist() == ["", "x"]


@pytest.mark.parametrize("name", ["id", "time"])
@pytest.mark.parametrize("kind", [pd.Series, np.array, list])
def test_values_in_place_of_a_columns_name_are_refused_briefly(name, kind):
    table = two_people()
    with pytest.raises(st.ParameterError, match=" in a column") as refusal:
        st.from_long(table, **{name: kind(table["subject"])})
    assert len(str(refusal.value)) < 250
