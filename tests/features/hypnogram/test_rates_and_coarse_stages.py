import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.factories import frame, labels, night, row

NIGHT = night("W:20 N2:100 R:20 W:20")
AHI = st.EventIndex(["apnea", "hypopnea"], name="ahi")


def test_the_standard_ahi_leaves_out_events_wholly_in_wake():
    onsets_s = [*range(0, 300, 30), 588, 595, 1000, 4190, 4200]
    X = frame(hypnogram=[NIGHT], events=[st.Events(onsets_s, 12, "Apnea")])
    assert st.extract_features(X)["ahi_per_h"].item() == 3
    assert st.extract_features(X, events_in_wake="keep")["ahi_per_h"].item() == 15
    assert AHI.transform(X)["ahi_per_h"].item() == 15


@pytest.mark.parametrize("measure", [st.extract_features, AHI.transform])
def test_labels_that_are_not_understood_never_give_0(measure):
    events = st.Events(np.arange(700, 3700, 60), 20, ["Snore", "Resp. Ereignis X7"] * 25)
    with pytest.warns(st.DataWarning, match="Ereignis X7"):
        assert np.isnan(measure(frame(hypnogram=[NIGHT], events=[events]))["ahi_per_h"].item())


def test_snores_alone_give_no_ahi():
    X = frame(hypnogram=[NIGHT], events=[st.Events([700], 20, "Snore")])
    with pytest.warns(st.DataWarning, match="there is no AHI"):
        assert "ahi_per_h" not in st.extract_features(X)


def test_a_reported_duration_is_in_minutes():
    events = st.Events([60, 900], 20, "Hypopnea")
    assert row(AHI, events=events, report_tst_min=pd.Timedelta(minutes=30))["ahi_per_h"] == 4
    with pytest.raises(st.DataError, match="Give a number"):
        row(AHI, events=events, report_tst_min=pd.Timestamp("2025-01-01"))


def test_a_rate_over_other_time_than_its_divisor_warns():
    spo2 = st.Signal(np.tile([96] * 340 + [91] * 20, 80), step_s=1)
    with pytest.warns(st.DataWarning, match="desaturations in wake too"):
        row(st.Oximetry(), spo2=spo2, report_tst_min=240)
    cured = row(st.Oximetry(denominator="recording"), spo2=spo2, report_tst_min=240)
    assert cured["odi3_per_h"] == pytest.approx(10, abs=0.2)
    with pytest.warns(st.DataWarning, match="reported 30 min of sleep, but the hypnogram has 60"):
        row(AHI, events=st.Events([900], 20, "Apnea"), hypnogram=NIGHT, report_tst_min=30)


@pytest.mark.parametrize(
    ("words", "lost"),
    [
        ({"N1": "NREM", "N2": "NREM", "N3": "NREM"}, "n1|n2|n3"),
        ({"N1": "light", "N2": "light", "N3": "deep"}, "n1|n2"),
    ],
)
def test_coarse_stages_give_what_they_define(words, lost):
    fine = labels("W:10 N2:60 N3:40 N2:10 R:20 W:3 N2:30 N3:20 N1:2 W N2:30 R:30 N1 R:9 W:4")
    nights = [st.Hypnogram(fine), st.Hypnogram([words.get(each, each) for each in fine])]
    events = st.Events([900, 3700, 5000], 15, "Apnea")
    table = st.SleepFeatures().fit_transform(frame(hypnogram=nights, events=[events] * 2))
    table = table.loc[:, table.iloc[0].notna()].drop(columns="lz_complexity")
    of_all_stages = "|switches|lightenings|n_transitions|fragility|compactness|entropy"
    undefined = table.columns.str.contains(lost + of_all_stages)
    assert table.loc[1, undefined].isna().all()
    np.testing.assert_allclose(table.loc[1, ~undefined], table.loc[0, ~undefined])
    assert {"rem_min", "nrem_pct", "p_rem_to_wake", "n_cycles", "ahi_nrem_per_h"} <= set(table)


def test_the_cases(shared):
    cases = shared / "data/cases"
    nights = st.extract_features(st.read_cohort(cases / "rem_without_nrem_stages"))
    assert nights["rem_min"].tolist() == [60, 60]
    assert nights[["n1_min", "n2_min"]].isna().all(axis=None)
    X = st.read_cohort(cases / "events_in_wake", id_pattern="(?P<id>night)_")
    assert st.extract_features(X)["ahi_per_h"].item() == 4
    folder = cases / "odi_without_hypnogram"
    with pytest.warns(st.DataWarning, match="desaturations in wake too"):
        st.extract_features(st.read_cohort(folder / "night.edf", table=folder / "sleep_time.csv"))


@pytest.mark.parametrize(("level", "t90_min", "n_events"), [(89.952, 0, 0), (89.9, 10, 1)])
def test_a_stored_90_is_not_under_90(level, t90_min, n_events):
    spo2 = st.Signal([95] * 60 + [level] * 600 + [95] * 60, step_s=1)
    assert row(st.Oximetry(denominator="recording"), spo2=spo2)["t90_min"] == t90_min
    assert row(st.WeightedHypoxemiaIndex(), spo2=spo2)["whi_n_events"] == n_events
