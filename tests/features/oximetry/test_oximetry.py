import numpy as np
import pytest
from sklearn.pipeline import make_union

import sleeptransform as st
from tests.factories import night, row
from tests.shared_data import expected, ucddb

ENDS_S = np.array([600, 1200, 1800])
EVENTS = st.Events(ENDS_S - 20, 20, "Hypopnoea")


def trace(step_s=1, lost=(0, 0)):
    """96 %, with a triangle 6 deep and 40 s wide after each event: 2 %·min each."""
    times_s = np.arange(0, 3600, step_s)
    values = 96 - np.maximum(6 - 0.3 * np.abs(times_s[:, None] - ENDS_S - 20), 0).sum(axis=1)
    return st.Signal(np.where((times_s >= lost[0]) & (times_s < lost[1]), 0, values), step_s=step_s)


def burden(spo2, events=EVENTS, **options):
    return row(st.HypoxicBurden(**options), spo2=spo2, events=events, report_tst_min=30)


@pytest.mark.parametrize("step_s", [1, 0.1])
def test_burden_of_triangles(step_s):
    result = burden(trace(step_s))
    assert result[["hb_apnea", "hb_hypopnea", "hb_total", "n_hypopnea"]].tolist() == pytest.approx(
        [0, 12, 12, 3], rel=1e-3
    )


def test_the_audit_functions_give_the_same_figure():
    assert st.hypoxic_burden_events(trace(), EVENTS)["area_pct_min"].tolist() == pytest.approx(
        [2, 2, 2]
    )
    window = st.hypoxic_burden_curve(trace(), EVENTS).query("in_window")
    assert window["offset_s"].agg(["min", "max"]).tolist() == [0, 40]
    assert window["spo2_pct"].min() == 90


def test_events_between_samples_do_not_make_false_peaks():
    events = st.Events(ENDS_S - 20 + [0, 0.7, 0], 20, "apnea")
    spo2 = trace().with_values(trace().values - 2 * (np.abs(np.arange(3600) - 1200) < 200))
    assert burden(spo2, events)["hb_total"] == pytest.approx(12, rel=0.01)


@pytest.mark.parametrize("method", ["prominence", "calchb"])
def test_no_events_is_zero_and_no_signal_is_missing(method):
    assert burden(trace(), st.Events([], [], []), method=method)["hb_total"] == 0
    with pytest.warns(st.DataWarning, match="rec: The SpO2 trace has no valid sample"):
        assert np.isnan(burden(trace(lost=(0, 3600)), method=method)["hb_total"])
    with pytest.warns(st.DataWarning, match="1 of 1 apneas and hypopneas lie outside"):
        assert np.isnan(burden(trace(), st.Events([9000], 10, "apnea"), method=method)["hb_total"])


def test_a_long_drop_out_adds_no_area():
    dropped = trace(lost=(1821, 2400))
    assert burden(dropped)["hb_total"] == pytest.approx(2 * (2 + 2 + 63 / 60))
    assert burden(dropped, max_gap_s=None)["hb_total"] > 13


def test_sleep_time_is_needed_unless_the_recording_is_asked_for():
    with pytest.raises(st.DataError, match="denominator='recording'"):
        row(st.HypoxicBurden(), spo2=trace(), events=EVENTS)
    assert row(st.HypoxicBurden(denominator="recording"), spo2=trace(), events=EVENTS)[
        "hb_total"
    ] == pytest.approx(6)
    assert row(st.HypoxicBurden(), spo2=trace(), events=EVENTS, hypnogram=night("N2:80 W:40"))[
        "hb_total"
    ] == pytest.approx(9)


@pytest.mark.parametrize(
    "extractor", [st.HypoxicBurden(), st.WeightedHypoxemiaIndex(), st.Oximetry()]
)
def test_fractions_are_refused(extractor):
    with pytest.raises(st.DataError, match="rec: SpO2 is given as a fraction"):
        row(
            extractor,
            spo2=trace().with_values(trace().values / 100),
            events=EVENTS,
            report_tst_min=30,
        )


def test_whi_by_hand():
    # One event of 2 min and 7 %·min; an artefact; and a run that never recovers.
    spo2 = st.Signal([95, 88, 86, 86, 95, 40, 95, 95, 95, 95, 85], step_s=60)
    result = row(st.WeightedHypoxemiaIndex(), spo2=spo2)
    assert result[["whi_n_events", "whi_area_pct_min", "whi_weight"]].tolist() == pytest.approx(
        [1, 7, 0.45]
    )
    assert result["whi"] == pytest.approx(0.45 * 7 * 2 * 6)
    assert row(st.WeightedHypoxemiaIndex(fill_below=60), spo2=spo2)["whi_weight"] == pytest.approx(
        0.35
    )


def test_whi_does_not_count_a_long_drop_out():
    spo2 = st.Signal([95, 88, *[0] * 30, 88, 88, 95], step_s=60)
    assert row(st.WeightedHypoxemiaIndex(), spo2=spo2)["whi_area_pct_min"] == 2
    assert row(st.WeightedHypoxemiaIndex(max_gap_s=None), spo2=spo2)["whi_area_pct_min"] == 64


def test_summary_by_hand():
    spo2 = st.Signal(
        np.repeat([96, 93, 96, 89, 90, 96, 0, 96], [600, 30, 570, 60, 60, 480, 360, 1440]), step_s=1
    )
    result = row(st.Oximetry(denominator="recording"), spo2=spo2)
    assert result.drop("spo2_mean_pct").tolist() == pytest.approx(
        [89, 1, 100 / 54, 2 / 0.9, 1 / 0.9, 90]
    )


def test_laboratory_figures_through_a_union(shared):
    X = st.read_psg_lab(*(shared / "data/psg_lab" / name for name in ("SpO2", "Events", "Reports")))
    union = make_union(
        st.HypoxicBurden(), st.WeightedHypoxemiaIndex(), verbose_feature_names_out=False
    )
    ours = union.set_output(transform="pandas").fit_transform(X)
    ours = ours.rename(columns=lambda name: name.removeprefix("hb_total_")).assign(
        tst_min=X["report_tst_min"],
        whi_after_fill=st.WeightedHypoxemiaIndex(fill_below=60).transform(X)["whi"],
    )
    theirs = expected(shared, "psg_lab.csv")
    np.testing.assert_allclose(ours.loc[theirs.index, theirs.columns], theirs, rtol=1e-3)


@pytest.fixture(scope="module")
def nights(shared):
    return ucddb(shared)


def test_equals_calchb(nights, shared):
    ours = st.HypoxicBurden("calchb").transform(nights)
    theirs = expected(shared, "ucddb_hypoxic_burden.csv").query(
        "tool == 'calcHB' and metric in ['hb', 'window_start_s', 'window_end_s']"
    )
    assert len(theirs) == 27
    for record, each in theirs.iterrows():
        name = (
            "hb_"
            + each["events"].replace("apnea+hypopnea", "total")
            + f"_{each['metric']}".removesuffix("_hb")
        )
        assert ours.loc[record, name] == pytest.approx(each["value"], rel=1e-3)


def test_one_and_ten_hertz_agree(nights):
    finer = nights.assign(spo2=[each.resample(0.1) for each in nights["spo2"]])
    totals = [st.HypoxicBurden().transform(X)["hb_total"] for X in (nights, finer)]
    np.testing.assert_allclose(*totals, rtol=0.03)


def test_t90_and_ahi_of_real_nights(nights):
    assert st.Oximetry().transform(nights)["t90_pct"].round(2).tolist() == [20.21, 1.10, 11.39]
    assert st.EventIndex(["apnea", "hypopnea"]).transform(nights).iloc[:, 0].round(2).tolist() == [
        15.03,
        24.67,
        55.3,
    ]


@pytest.mark.parametrize("hypnogram", [night("N2:120", lights_on_s=1500), night("N2:50 ?:70")])
def test_events_outside_the_scored_time_do_not_raise_the_burden(hypnogram):
    with pytest.warns(st.DataWarning, match="1 events begin in unscored time or outside"):
        result = row(st.HypoxicBurden(), spo2=trace(), events=EVENTS, hypnogram=hypnogram)
    assert result["hb_total"] == pytest.approx(4 / (25 / 60))


def test_unknown_labels_are_not_silently_no_events():
    assert burden(trace(), st.Events(ENDS_S - 20, 20, ["Hipopnea", "OA", "Hypopnea with arousal"]))[
        "hb_total"
    ] == pytest.approx(12)
    with pytest.warns(st.DataWarning, match="'Atemstillstand' may be respiratory"):
        assert burden(trace(), st.Events(ENDS_S, 20, "Atemstillstand")).isna().all()
    with pytest.warns(st.DataWarning, match="burden is 0. There are Xy"):
        burden(trace(), st.Events(ENDS_S, 1, "Xy"))
