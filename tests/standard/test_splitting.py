import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold

import sleeptransform as st
from tests.factories import night

DAY = ["W"] * 22 + ["S"] * 16 + ["W"] * 10  # In half hours from noon: asleep from 23:00 to 07:00.


def cohort(start="2025-03-10 12:00", n_days=4, ids=("a", "b")):
    labels = st.Hypnogram(DAY * n_days, epoch_s=1800, start=start)
    counts = st.Signal(np.repeat(labels.stages == "W", 30) * 100.0, step_s=60, start=start)
    columns = {"sleep_wake": labels, "activity": counts, "age": 70}
    return pd.DataFrame([columns] * len(ids), pd.Index(ids, name="subject"))


def test_a_row_for_each_day_with_its_covariates():
    days = st.split_recordings(cohort())
    assert days.index.tolist() == [(name, day) for name in "ab" for day in (1, 2, 3, 4)]
    assert days.index.names == ["subject", "window"]
    assert days["recording"].tolist() == ["a"] * 4 + ["b"] * 4
    assert days["weekday"].tolist()[:4] == ["Mon", "Tue", "Wed", "Thu"]
    assert days["window_start"].iloc[1] == pd.Timestamp("2025-03-11 12:00")
    assert {cell.duration_s for cell in [*days["activity"], *days["sleep_wake"]]} == {86_400}
    assert (days["age"] == 70).all()


def test_days_that_are_not_spanned_are_left_out():
    days = st.split_recordings(cohort("2025-03-10 15:00", ids=["a"]))
    assert days["date"].dt.day.tolist() == [11, 12, 13]
    calendar = st.split_recordings(cohort(ids=["a"]), day_start_h=0)
    assert calendar["window_start"].tolist() == list(pd.date_range("2025-03-11", periods=3))


@pytest.mark.parametrize(("first", "hours"), [("2025-03-28", 23), ("2025-10-24", 25)])
def test_a_day_at_a_change_of_the_clocks(first, hours):
    days = st.split_recordings(cohort(pd.Timestamp(f"{first} 12:00", tz="Europe/Oslo"), ids=["a"]))
    assert [cell.duration_s / 3600 for cell in days["activity"]][:3] == [24, hours, 24]
    assert (days["window_start"].dt.hour == 12).all()


def test_a_day_sleeper_is_not_cut_in_their_sleep():
    days = st.split_recordings(cohort("2025-03-10 21:00", n_days=6, ids=["a"]))
    assert all(day.stages[0] == day.stages[-1] == "W" for day in days["sleep_wake"])


@pytest.mark.parametrize(
    ("by", "step", "n"),
    [
        ("7D", None, 2),
        ("7D", "1D", 9),
        ("week", "2 days", 5),
        ("6h", None, 60),
        (pd.Timedelta(days=5), None, 3),
    ],
)
def test_lengths_and_steps(by, step, n):
    assert len(st.split_recordings(cohort(n_days=15, ids=["a"]), by, step=step)) == n


def test_a_recording_without_a_clock_is_cut_from_its_start():
    days = st.split_recordings(cohort(start=None, ids=["a"]))
    assert len(days) == 4
    assert days["date"].isna().all()


def test_cells_with_their_own_start_are_cut_by_the_clock():
    X = cohort(ids=["a"])
    X["hypnogram"] = [st.Hypnogram(["N2"] * 960, start="2025-03-11 23:00")]
    X["events"] = [st.Events([60, 86_460], 20, "apnea", start="2025-03-11 23:00")]
    days = st.split_recordings(X)
    in_bed = X["hypnogram"].iloc[0].with_lights(0, 8 * 3600)
    assert days["hypnogram"].tolist() == [None, in_bed, None, None]
    assert [each.n_events for each in days["events"]] == [0, 1, 1, 0]


def test_days_without_data_are_left_out_and_counted():
    X = cohort(ids=["a"]).drop(columns="sleep_wake")
    counts = X["activity"].iloc[0]
    X["activity"] = [
        counts.with_values(np.where(counts.offsets_s // 86_400 == 1, np.nan, counts.values))
    ]
    with pytest.warns(st.DataWarning, match="without any data are left out: 1"):
        assert st.split_recordings(X).index.get_level_values("window").tolist() == [1, 3, 4]


def test_nights_have_times_that_do_not_wrap_at_midnight():
    late = ["W"] * 26 + ["S"] * 12 + ["W"] * 10
    labels = st.Hypnogram(DAY + late, epoch_s=1800, start="2025-03-10 12:00")
    nights = st.split_recordings([labels], "night")
    assert nights["onset_from_midnight_h"].tolist() == [-1, 1]
    assert nights["midpoint_from_midnight_h"].tolist() == [3, 4]
    assert nights["date"].dt.day.tolist() == [10, 11]
    assert [each.duration_s / 3600 for each in nights["sleep_wake"]] == [8, 6]


def test_no_person_is_on_both_sides_of_a_split():
    X = cohort(ids=list("abcd")).assign(visit=[1, 2, 1, 2]).set_index("visit", append=True)
    days = st.split_recordings(X)
    assert days.index.names == ["subject", "visit", "window"]
    people = days.index.get_level_values("subject")
    for train, test in GroupKFold(2).split(days, groups=days["recording"]):
        assert not set(people[train]) & set(people[test])


def test_a_covariate_keeps_its_value_beside_a_column_of_the_same_name():
    days = st.split_recordings(cohort().assign(date="screening"))
    assert (days["recording_date"] == "screening").all()


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize(
    ("X", "options", "words"),
    [
        (cohort(), {"by": "month"}, "such as '7D'"),
        (cohort(), {"by": 7}, "such as '7D'"),
        (cohort(), {"by": "night", "step": "1D"}, "cannot slide"),
        (cohort(), {"by": "7D"}, "No recording spans"),
        (cohort()[["activity"]], {"by": "night"}, "prepare"),
        (cohort()[["age"]], {}, "from_long"),
    ],
)
def test_refusals_give_the_cure(X, options, words):
    with pytest.raises(st.SleepTransformError, match=words):
        st.split_recordings(X, **options)


def assert_nights_average_to_the_means(X):
    names = ["main_tst_min", "main_waso_min", "main_efficiency_pct", "main_awakenings"]
    with st.collect_problems():
        prepared = st.SleepFeatures().prepare(X)
        whole = st.SleepFeatures(["timing"]).fit_transform(prepared)
        nightly = st.SleepFeatures(["timing"]).fit_transform(st.split_recordings(prepared, "night"))
    by_person = nightly.groupby(level=0, sort=False)
    assert whole["main_tst_min"].notna().all()
    assert by_person.size().tolist() == whole["n_nights"].tolist()
    np.testing.assert_allclose(by_person[names].mean(), whole[names])


def test_simulated_nights_average_to_the_recordings_means(simulated):
    assert_nights_average_to_the_means(simulated[["activity"]].iloc[:3])
    assert_nights_average_to_the_means(simulated[["sleep_wake"]].iloc[:3])


@pytest.mark.parametrize(
    "files", ["cohorts/obf_psychiatric/depression/depression_2*", "actigraphy/devices/*rpx_eng*"]
)
def test_real_nights_average_to_the_recordings_means(shared, files):
    with st.collect_problems():
        X = st.read_cohort(shared / "data" / files, timezone="Europe/Oslo")
    assert_nights_average_to_the_means(X)


def test_blank_columns_of_prepared_rows_are_not_copied():
    days = st.split_recordings(st.SleepFeatures(non_wear=None).prepare(cohort()))
    assert days.columns.tolist()[4:] == ["sleep_wake", "activity", "age", "sleep_wake_source"]


@pytest.mark.parametrize("settings", [{}, {"labeller": "sadeh"}, {"non_wear": "mask"}])
def test_prepared_windows_are_not_masked_or_labelled_again(simulated, settings):
    counts = simulated["activity"].iloc[0].crop(0, 3 * 86_400)
    is_off = (counts.offsets_s > 26 * 3600) & (counts.offsets_s < 30 * 3600)
    X = pd.DataFrame({"activity": [counts.with_values(np.where(is_off, 0, counts.values))]})
    features = st.SleepFeatures(["timing", "non_wear"], **settings)
    with st.collect_problems():
        days = st.split_recordings(features.prepare(X))
    with st.collect_problems() as problems:
        again = features.prepare(days)
    assert not problems
    assert days["non_wear"].iloc[1].n_events
    pd.testing.assert_frame_equal(again[days.columns], days, check_dtype=False)


def test_a_labeller_that_comes_too_late_for_windows_is_pointed_out(simulated):
    X = simulated[["activity"]].iloc[:1]
    with st.collect_problems():
        days = st.split_recordings(st.SleepFeatures().prepare(X))
    with pytest.warns(st.DataWarning, match="keeps the labels .* cole_kripke.* To use sadeh"):
        kept = st.SleepFeatures(["timing"], labeller="sadeh").prepare(days.reset_index(drop=True))
    assert kept["sleep_wake"].tolist() == days["sleep_wake"].tolist()
    with st.collect_problems() as problems:
        st.SleepFeatures(["timing"]).prepare(st.split_recordings(X))
    assert sum(problem.kind == "window_labelled_apart" for problem in problems) == len(days)


@pytest.mark.parametrize(("first", "hours"), [("2025-03-28", 23), ("2025-10-24", 25)])
def test_daily_totals_are_those_of_the_23_or_25_hours(first, hours):
    times = pd.date_range(f"{first} 12:00", periods=3 * 1440 + 60, freq="min", tz="Europe/Oslo")
    by_day = np.where((times.hour >= 7) & (times.hour < 23), 200, 0)
    columns = {"activity": 100 + by_day, "steps": 1 + by_day, "light": 20 + by_day}
    X = st.from_long(pd.DataFrame(columns, times), counts="actigraph")
    X["sleep_wake"] = [st.Hypnogram(pd.Series(np.where(by_day, "W", "S"), times))]
    extractors = [
        st.SleepTiming(),
        st.DailyActivity(),
        st.DailySteps(),
        st.LightExposure(),
        st.RestActivity(),
    ]
    features = st.SleepFeatures([*extractors, st.PhysicalActivity(sleep_wake=None)], non_wear=None)
    with st.collect_problems():
        usual, changed = features.fit_transform(st.split_recordings(X)).iloc[:2].to_dict("records")
    for row, minutes in ((usual, 1440), (changed, 60 * hours)):
        assert row["steps_per_day"] == pytest.approx(minutes + 200 * 960)
        assert row["total_activity_per_day"] == pytest.approx(100 * minutes + 200 * 960)
        assert row["mean_activity"] == pytest.approx(100 + 200 * 960 / minutes)
        assert row["mean_light_lux"] == pytest.approx(20 + 200 * 960 / minutes)
        assert row["above_10_lux_min"] == row["light_min"] == pytest.approx(minutes)
        assert row["sleep_24h_min"] == row["night_sleep_min"] == pytest.approx(minutes - 960)
        assert (row["l5"], row["m10"]) == (100, 300)


# In half hours: 1 h to fall asleep, 6 h of sleep around one awakening, and 30 min awake in bed.
STAGED = ["W"] * 2 + ["N2"] * 4 + ["W"] + ["N3"] * 4 + ["R"] * 4 + ["W"]
IN_BED = {"tib_min": 480, "sol_min": 60, "final_wake_min": 30, "se_pct": 75}


def staged_days(by_day, start="2025-10-24 12:00+02:00"):
    start = pd.Timestamp(start).tz_convert("Europe/Oslo")
    return st.Hypnogram(([by_day] * 22 + STAGED + [by_day] * 10) * 4, epoch_s=1800, start=start)


def macro_by(by, **cells):
    with st.collect_problems() as problems:
        table = st.extract_features(pd.DataFrame([cells]), by=by, features=["macro"])
    assert table["tst_min"].eq(360).all()
    return table.filter(IN_BED).drop_duplicates().to_dict("records"), problems


@pytest.mark.parametrize("by", ["night", "day"])
def test_a_devices_listed_sleep_is_the_time_in_bed(by):
    listed = staged_days("?").with_traits(lists_sleeps=True)
    assert macro_by(by, hypnogram=listed, sleep_wake=listed)[0] == [IN_BED]


def test_a_listed_sleep_is_not_cut_at_midnight():
    listed = staged_days("?", "2025-06-02 12:00+02:00").with_traits(lists_sleeps=True)
    early = listed.with_start(listed.start - pd.Timedelta(hours=2))  # In bed from 21:00 to 05:00.
    X = pd.DataFrame([{"hypnogram": early, "sleep_wake": early}])
    with st.collect_problems():
        days = st.extract_features(X, by="day", day_start_h=0, features=["macro", "timing"])
    columns = ["tib_min", "sol_min", "tst_min", "main_tst_min", "sleep_onset_h"]
    np.testing.assert_allclose(days[columns], [[480, 60, 360, 360, 22]] * 3)


def test_a_list_with_an_unstaged_nap_still_gives_each_nights_stages():
    stages = np.char.replace(staged_days("?").stages, "N2", "S")
    stages[2:4] = "S"
    listed = st.Hypnogram(stages, epoch_s=1800, start="2025-06-02 12:00")
    X = pd.DataFrame(
        [dict.fromkeys(["hypnogram", "sleep_wake"], listed.with_traits(lists_sleeps=True))]
    )
    with st.collect_problems():
        nights = st.extract_features(X, by="night", features=["macro"])
    assert nights[["n3_min", "rem_min", "nrem_min"]].values.tolist() == [[120, 120, 240]] * 4


def test_a_list_filled_with_wake_is_not_one_long_night():
    filled = staged_days("W").with_traits(lists_sleeps=True)
    for by in ("night", "day"):
        assert not any(macro_by(by, hypnogram=filled, sleep_wake=filled)[0])


@pytest.mark.parametrize("convention", ["default", "seapipe", "hypnofunk"])
def test_hours_of_a_night_have_minutes_of_stages_but_no_latency(convention):
    stages = night("W:20 N2:100 R:30 N2:120 R:40 N2:130 R:40", start="2025-03-10 22:00")
    hours = st.split_recordings(st.CycleDetector().transform([stages]), "2h")
    with pytest.warns(st.DataWarning, match="No time in bed, latency or efficiency"):
        table = st.MacroArchitecture(convention).transform(hours)
    assert table.filter(regex="(?i)^tst(_min)?$").squeeze().tolist() == [110, 120]
    assert table.filter(regex="(?i)latency|^sol|^sl_|_onset|^tib|^trt").isna().all(axis=None)
    assert st.CycleFeatures().transform(hours)["n_cycles"].tolist() == [1, 1]


def test_a_covariate_named_window_and_ids_that_repeat():
    assert "recording_window" in st.split_recordings(cohort().assign(window=3)).reset_index()
    with pytest.raises(st.DataError, match="not unique"):
        st.split_recordings(cohort(ids=["a", "a"]))


def test_a_scored_night_keeps_its_lights():
    whole_day = staged_days("W").crop(0, 86_400).with_lights(11 * 3600, 19 * 3600)
    assert macro_by("night", hypnogram=whole_day)[0] == [IN_BED]
    without_lights = whole_day.crop(11 * 3600, 19 * 3600).with_lights()
    assert macro_by("night", hypnogram=without_lights, sleep_wake=whole_day)[0] == [IN_BED]


def test_stages_through_many_days_give_no_latency_without_a_time_in_bed():
    stages = staged_days("W")
    measured, problems = macro_by("night", hypnogram=stages)
    assert not any(measured)
    assert "sol_min" in problems[0].reason
    in_bed = st.Events(3600 * (11 + 24 * np.arange(4)), 8 * 3600, "in bed", start=stages.start)
    assert macro_by("night", hypnogram=stages, in_bed=in_bed)[0] == [IN_BED]


@pytest.mark.parametrize("files", ["actigraphy/devices/*rpx_eng*", "actigraphy/ggir/*.gz"])
def test_time_in_bed_and_fragmentation_average_to_the_recordings_means(shared, files):
    with st.collect_problems():
        X = st.read_cohort(shared / "data" / files)
        whole, nights = (st.extract_features(X, by=by) for by in (None, "night"))
    names = whole.filter(regex="^bed_.*_(min|pct)$|^fragmentation|^mobile|^short_imm").columns
    assert "fragmentation_index_pct" in names
    np.testing.assert_allclose(nights[names].mean(), whole[names].iloc[0])


def test_a_loss_is_said_once_though_one_window_lost_more(simulated):
    counts = simulated["activity"].iloc[0].crop(0, 3 * 86_400)
    with_gap = counts.with_values(np.where(counts.offsets_s < 7200, np.nan, counts.values))
    X = pd.DataFrame({"activity": [with_gap]})
    with pytest.warns(st.DataWarning) as caught:
        st.extract_features(X, by="day", features=["rest_activity"], non_wear="keep")
    kinds = [each.message.problems[0].kind for each in caught]
    assert kinds == ["features_left_out_of_windows", "hours_missing"]
