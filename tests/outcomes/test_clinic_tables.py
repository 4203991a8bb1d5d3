"""Tables as a clinic keeps them, in every analysis."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import sleeptransform as st

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
KEYS = {"subject": "subject", "visit": "visit"}
PAIR = {**KEYS, "before": "baseline", "after": "6m"}


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([[f"{n:03}" for n in range(1, 13)], ["baseline", "6m"]])
    return rows.to_frame(False, list(KEYS)).assign(
        sri=rng.normal(70, 8, 24).round(1),
        mmse=rng.integers(18, 29, 24),
        sex=np.repeat(["F", "M"] * 6, 2),
    )


ANALYSES = {
    "compare": lambda t: st.compare_visits(t, **PAIR),
    "model_visits": lambda t: st.model_visits(t, **KEYS, visits=["baseline", "6m"]),
    "correlate": lambda t: st.correlate(t[[*KEYS, "sri"]], t["mmse"], level="change"),
    "evaluate": lambda t: (
        st.evaluate_outcome(
            st.make_outcome_model(["sri"]), t, "mmse", groups="subject", cv=2, n_repeats=0
        ).scores
    ),
}
each_analysis = pytest.mark.parametrize("analyse", ANALYSES.values(), ids=ANALYSES)


def with_cells(table, **cells):
    table = table.astype(dict.fromkeys(cells, object))
    for name, values in cells.items():
        table.loc[: len(values) - 1, name] = values
    return table.infer_objects()


@each_analysis
def test_look_alike_ids_are_named(table, analyse):
    with pytest.warns(st.DataWarning, match="ids look alike.*: 1 and 001"):
        analyse(with_cells(table, subject=["1"]))


@pytest.mark.parametrize("name", ["compare", "model_visits", "correlate"])
def test_look_alike_visits_are_named(table, name):
    with pytest.warns(st.DataWarning, match="6m and 6 mo, baseline and BL and pre"):
        ANALYSES[name](with_cells(table, visit=["BL", "6 mo", "pre"]))


@each_analysis
@pytest.mark.parametrize("cells", [{"sri": [999] * 8}, {"mmse": [-9]}, {"mmse": [99]}])
def test_codes_for_missing_are_named(table, analyse, cells):
    ((name, (code, *_)),) = cells.items()
    with pytest.warns(st.DataWarning, match=f"'{name}' holds {code}"):
        analyse(with_cells(table, **cells))


@each_analysis
def test_marks_among_numbers_are_missing(table, analyse):
    with pytest.warns(st.DataWarning, match="'sri', taken as missing: '-', 'ND'"):
        marked = analyse(with_cells(table, sri=["-", "ND"], mmse=[20, 21, "n/a"]))
    pd.testing.assert_frame_equal(
        marked, analyse(with_cells(table, sri=[np.nan] * 2, mmse=[20, 21, np.nan]))
    )


def test_marks_are_no_categories(table):
    marked, empty = with_cells(table, sex=["ND", "-"]), with_cells(table, sex=[None, None])
    for analyse in (
        lambda t: st.correlate(t["sri"], t["mmse"], covariates=t["sex"]),
        lambda t: st.correlate(t["sri"], t["sex"]),
        lambda t: st.make_outcome_model(covariates=["sex"])[:-1].fit(t).transform(t[::-1]),
    ):
        pd.testing.assert_frame_equal(analyse(marked), analyse(empty))


def test_the_word_that_is_no_mark_is_the_one_blamed(table):
    with pytest.raises(st.DataError, match="1: Column 'mmse' holds 'refused'"):
        st.correlate(table["sri"], with_cells(table, mmse=["-", "refused"])["mmse"])


def as_time(hours):
    return (dt.datetime(2025, 1, 1) + dt.timedelta(minutes=round(60 * hours))).time()


@pytest.mark.parametrize(
    "written",
    [
        lambda h: h % 24,
        lambda h: h.map(as_time),
        lambda h: h.map(lambda each: f"{as_time(each):%H:%M}"),
        lambda h: h.map(lambda each: f"{as_time(each):%I:%M %p}"),
        lambda h: pd.to_timedelta(h % 24, unit="h"),
        lambda h: pd.Timestamp("2025-01-01") + pd.to_timedelta(h + 24 * h.index, unit="h"),
    ],
)
def test_a_users_times_of_day_in_any_form(table, written):
    straight = table.assign(bed=24 + ((table["sri"] - 70) / 2).round() / 4)
    wrapped = straight.assign(bed=written(straight["bed"]))
    for analyse in (
        lambda t, **clock: st.correlate(t["bed"], t["mmse"], **clock)["r"],
        lambda t, **clock: st.correlate(t["sri"], t["mmse"], covariates=t["bed"], **clock)["r"],
        lambda t, **clock: st.compare_visits(t, **PAIR, **clock).loc["bed", :"wilcoxon_p"],
    ):
        np.testing.assert_allclose(analyse(wrapped, clock=["bed"]), analyse(straight))


def test_times_around_midnight_that_are_not_declared_are_noticed(table):
    with pytest.warns(st.DataWarning, match="pass clock='bed'"):
        st.correlate(((table["sri"] - 70) / 8 % 24).rename("bed"), table["mmse"])


@pytest.mark.parametrize(("name", "change"), [("report_tst_min", 120), ("nap_s", 7200), ("nap", 2)])
def test_durations_are_taken_in_the_unit_of_their_name(table, name, change):
    table[name] = pd.to_timedelta([5, 7] * 12, unit="h")
    assert st.compare_visits(table, **PAIR, features=[name])["mean_change"].item() == change


def test_dates_are_not_taken_for_numbers(table):
    with pytest.raises(st.DataError, match="'seen' holds dates"):
        st.compare_visits(table.assign(seen=pd.Timestamp("2025-01-01")), **PAIR, features="seen")


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_changes_that_are_equal_on_paper_tie(table, dtype):
    before = np.array([86.8, 90.6, 91.7, 92.6, 82.8, 90.1, 84.0, 85.5, 85.5])
    after = (before + np.array([2, 2, 2, -2, 5, 4, 1, 2, -1]) / 10).round(1)
    table = table[:18].assign(sri=np.column_stack([before, after]).ravel().astype(dtype))
    result = st.compare_visits(table, **PAIR, features="sri")
    assert result["wilcoxon_p"].item() == pytest.approx(0.074, abs=0.0005)


def test_arms_that_differ_at_baseline_are_noticed_and_can_be_adjusted(table):
    wide = table.pivot(index="subject", columns="visit", values="sri").add_prefix("at_")
    wide["treated"] = (wide["at_baseline"] < wide["at_baseline"].median()) * 1
    design = {**PAIR, "group": "treated", "features": "sri"}
    table = table.join(wide["treated"], on="subject")
    with pytest.warns(st.DataWarning, match="sri: The arms differ at baseline"):
        st.compare_visits(table, **design)
    ours = st.compare_visits(table, **design, adjust_baseline=True).iloc[0]
    ols = smf.ols("at_6m ~ treated + at_baseline", wide).fit()
    assert ours[["mean_change", "ci_low", "ci_high", "p_value"]].tolist() == pytest.approx(
        [ols.params["treated"], *ols.conf_int().loc["treated"], ols.pvalues["treated"]]
    )


@pytest.mark.parametrize("key", ["ID", "Study ID", "PID", "USUBJID"])
@pytest.mark.parametrize("visits", [["baseline"], ["baseline", "6m"]])
@pytest.mark.parametrize("has_ids", [False, True])
def test_a_join_keeps_each_visit_to_itself(table, key, visits, has_ids):
    table = table.assign(id=range(1, 25)) if has_ids else table
    rows = table[table["visit"].isin(visits)]
    clinical = rows[[*KEYS, "mmse"]].rename(columns={"subject": key})[::-1]
    joined = st.join_clinical(table.drop(columns="mmse"), clinical)
    pd.testing.assert_frame_equal(joined, rows, check_like=True)


def test_a_join_never_overwrites_a_key(table):
    clinical = table.query("visit == 'baseline'")[[*KEYS, "mmse"]].rename(columns={"subject": "no"})
    with pytest.warns(st.DataWarning, match="values go to all of a person's visits"):
        joined = st.join_clinical(table, clinical, on={"subject": "no"})
    assert joined["visit"].equals(table["visit"])
    assert set(joined["visit_clinical"]) == {"baseline"}


def test_look_alikes_are_joined_and_named_unless_they_are_two_people(table):
    clinical = pd.DataFrame({"ID": [1, 2], "Timepoint": ["BL", "6 months"], "moca": [21, 22]})
    with pytest.warns(st.DataWarning, match="001 / baseline with 1 / BL, 002 / 6m with 2 / 6 mo"):
        joined = st.join_clinical(table, clinical)
    assert joined[[*KEYS, "moca"]].values.tolist() == [["001", "baseline", 21], ["002", "6m", 22]]
    two = pd.DataFrame({"subject": ["7", "007"]})
    assert st.join_clinical(two, pd.DataFrame({"ID": [7], "age": [70]}))["subject"].tolist() == [
        "7"
    ]


def test_a_stray_word_in_one_feature_does_not_cost_the_others(table):
    with pytest.warns(st.DataWarning, match="'sri' holds 'lost'.* left out"):
        result = st.correlate(with_cells(table, sri=["lost"])[["sri", "sex"]], table["mmse"])
    assert result["feature"].tolist() == ["sex=M"]


def test_scores_that_are_still_text_after_their_marks_were_dropped_are_numbers(table):
    table = table.assign(mmse=table["mmse"].clip(20, 24))
    for analyse in ANALYSES["correlate"], ANALYSES["evaluate"]:
        pd.testing.assert_frame_equal(analyse(table.astype({"mmse": str})), analyse(table))
    with pytest.warns(st.DataWarning, match="'site' holds small whole numbers as text"):
        st.correlate(
            table["sri"], table["mmse"], covariates=pd.Series(list("123") * 8, name="site")
        )
