import math

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.features.hypnogram.lempel_ziv import count_phrases
from tests.factories import frame, night, random_labels, row
from tests.shared_data import expected

NIGHT = "W:4 N1:2 N2:20 N4:6 N3:4 R:8 W:2 MT N2:10 ?:2 N1 W:6"


def macro(hypnogram, **options):
    return row(st.MacroArchitecture(**options), hypnogram=hypnogram)


def test_a_night_worked_out_by_hand():
    by_hand = {
        **{"tib_min": 33, "tst_min": 25.5, "wake_min": 6, "unscored_min": 1.5},
        **{"sol_min": 2, "spt_min": 28, "final_wake_min": 3, "waso_min": 1, "n_awakenings": 1},
        **{"n3_min": 5, "n_n3_bouts": 1, "rem_latency_min": 16, "n3_latency_min": 13},
        **{"n2_bout_median_min": 7.5, "n2_bout_max_min": 10, "wake_bout_mean_min": 2},
        **{"n3_5min_latency_min": 13, "n3_10min_latency_min": np.nan},
        **{"switches_per_h": 4 / 28 * 60, "lightenings_per_h": 1 / 28 * 60},
    }
    assert macro(night(NIGHT))[list(by_hand)].to_dict() == pytest.approx(by_hand, nan_ok=True)


def test_lights_inside_an_epoch_count_to_the_second():
    result = macro(night("N2:2 W:4 N2:10 W:4", lights_off_s=75, lights_on_s=495))
    assert result[["tib_min", "sol_min", "tst_min", "final_wake_min"]].tolist() == [
        7,
        1.75,
        5,
        0.25,
    ]


def test_lights_far_outside_the_night_are_reported():
    with pytest.warns(st.DataWarning, match="rec: A lights time lies 55 min outside"):
        assert macro(night("N2:10", lights_on_s=3600))["tib_min"] == 5


def test_undefined_is_nan():
    awake, unstaged, unscored = (macro(night(bouts)) for bouts in ("W:9", "W:2 S:6", "?:4"))
    assert awake[["tst_min", "se_pct", "rem_min"]].tolist() == [0, 0, 0]
    assert awake[["sol_min", "waso_min", "rem_pct", "rem_latency_min"]].isna().all()
    assert unstaged[["tst_min", "se_pct", "n_awakenings"]].tolist() == [3, 75, 0]
    assert unstaged[["n2_min", "rem_pct", "n_n3_bouts", "switches_per_h"]].isna().all()
    assert unscored.dropna().to_dict() == {"tib_min": 2, "unscored_min": 2}


def test_unscored_time_is_not_wake_under_the_hypnofunk_convention():
    result = macro(night("W:2 N2:4 ?:6 W:2 N2:4 W:30"), convention="hypnofunk")
    assert result[["TRT", "WASO"]].tolist() == [14, 6]


@pytest.fixture(scope="module")
def random_nights():
    rng = np.random.default_rng(1)
    return [random_labels(rng) for _ in range(500)]


def test_the_parts_of_a_night_add_up(random_nights):
    table = st.MacroArchitecture().transform(random_nights).query("tst_min > 0")
    assert len(table) > 400
    for whole, parts in {
        "tib_min": "tst_min + wake_min + unscored_min",
        "+tib_min": "sol_min + spt_min + final_wake_min",
        "tst_min": "n1_min + n2_min + n3_min + rem_min",
        "100": "nrem_pct + rem_pct",
    }.items():
        np.testing.assert_allclose(table.eval(parts), table.eval(whole))


def test_halving_the_epoch_changes_no_duration(random_nights):
    def measure(repeat):
        X = [st.Hypnogram(np.repeat(each, repeat), epoch_s=30 / repeat) for each in random_nights]
        X = st.CycleDetector(min_nrem_min=3).transform([each.with_lights(7) for each in X])
        return st.MacroArchitecture().transform(X).join(st.CycleFeatures().transform(X))

    with st.collect_problems():
        pd.testing.assert_frame_equal(measure(1), measure(2))


def test_markov_leaves_out_pairs_with_an_unscored_epoch():
    result = row(st.MarkovTransitions(), hypnogram=night("N2:3 ? R N2 W"))
    assert result[["p_n2_to_n2", "p_n2_to_rem", "p_rem_to_n2"]].tolist() == [2 / 3, 0, 1]
    assert result[["n_transitions", "fragility", "compactness"]].tolist() == [2, 0.5, 1 / 3]
    assert result["entropy_rate_bits"] == pytest.approx((2 * math.log2(1.5) + math.log2(3)) / 4)
    assert result.filter(like="p_wake_to").isna().all()


def test_phrase_count_equals_the_definition():
    def by_definition(sequence):
        phrases = begin = 0
        while begin < len(sequence):
            end = begin + 1
            while end <= len(sequence) and sequence[begin:end] in sequence[: end - 1]:
                end += 1
            phrases, begin = phrases + 1, end
        return phrases

    rng = np.random.default_rng(2)
    for _ in range(400):
        sequence = st.Hypnogram(random_labels(rng)).codes.tobytes() * int(rng.integers(1, 3))
        assert count_phrases(sequence) == by_definition(sequence)


def test_lempel_ziv_uses_one_symbol_an_epoch():
    result = row(
        st.LempelZivComplexity(), hypnogram=night("N1:3 N2:2 ? N1 N2 N1:2 N2 N1:3 N2 N1 N2")
    )
    assert result.item() == 6 * 4 / 16


def test_marked_cycles_are_aligned_by_clock_and_measured():
    hypnogram = night("W:20 N2:60 R:20 N2:30 W:2 N2:8", start="2025-01-01 23:00")
    cycles = st.Events([0, 2400], [2400, 1200], "cycle", start="2025-01-01 23:10")
    result = row(st.CycleFeatures(3), hypnogram=hypnogram, cycles=cycles)
    assert result[["n_cycles", "cycle_mean_min", "cycle1_rem_pct"]].tolist() == [2, 30, 25]
    assert result[["cycle2_se_pct", "cycle2_switches_per_h"]].tolist() == [95, 6]
    assert result[["n_rem_periods", "cycle3_duration_min"]].isna().all()


def test_event_index_by_label_and_stage():
    names = ["APNOEA-CENTRAL", "Hypopnea", "Hypopnea", "Arousal (apnea)", "Obstructive apnea"]
    events = st.Events([10, 2000, 2000, 2100, 5500], 10, names)
    cells = {"hypnogram": night("W:60 N2:120 R:60"), "events": events}
    breathing = ["apnea", "hypopnea"]
    assert row(st.EventIndex(breathing), **cells).tolist() == [2, 2, 1]
    assert row(st.EventIndex(breathing, sleep_only=True), **cells).iloc[0] == pytest.approx(4 / 3)
    assert row(st.EventIndex("arousal"), **cells)["arousal_nrem_per_h"] == 1
    assert row(st.EventIndex("central apnea"), **cells, report_tst_min=30).iloc[0] == 2


def test_event_index_needs_sleep_time_and_events_of_the_same_night():
    events = st.Events([9000], 10, "arousal")
    with pytest.raises(st.DataError, match="neither a 'report_tst_min' nor a 'hypnogram'"):
        st.EventIndex().transform(frame(events=events))
    with pytest.warns(st.DataWarning, match="rec: 1 of 1 events lie outside"):
        assert row(st.EventIndex(), events=events, hypnogram=night("N2:9")).isna().all()


def assert_equal_tables(ours, theirs, **tolerance):
    pd.testing.assert_frame_equal(ours, theirs.astype(float), **tolerance or {"rtol": 1e-9})


@pytest.mark.parametrize(
    ("extractor", "name"),
    [(st.MacroArchitecture, "macro"), (st.MarkovTransitions, "transitions")],
)
def test_equals_hypnofunk(extractor, name, dreem, shared):
    theirs = expected(shared, f"hypnofunk_{name}.csv")
    assert_equal_tables(extractor("hypnofunk").transform(dreem), theirs)


def test_equals_wonambi_but_for_its_two_departures(dreem, shared):
    theirs = expected(shared, "wonambi_macro.csv")
    theirs["Wmor_min"] -= 0.5
    theirs["SFI"] *= theirs["TST_min"] / theirs["TSP_min"]
    assert_equal_tables(st.MacroArchitecture("seapipe").transform(dreem), theirs)


def test_equals_yasa(dreem, shared):
    ours = st.MacroArchitecture().transform(dreem)
    ours["Lat_REM"] = ours["sol_min"] + ours["rem_latency_min"]
    names = {
        **{f"{n.lower()}_min": n for n in ["TIB", "SPT", "WASO", "TST", "SOL", "WAKE"]},
        **{f"{n.lower()}_min": n for n in ["N1", "N2", "N3", "REM"]},
        **{f"{n.lower()}_pct": f"%{n}" for n in ["N1", "N2", "N3", "REM"]},
        **{"se_pct": "SE", "sme_pct": "SME", "wake_entries_per_h": "SFI"},
        "sleep_5min_latency_min": "SOL_5min",
    }
    theirs = expected(shared, "yasa_macro.csv")
    assert_equal_tables(ours.rename(columns=names)[theirs.columns], theirs, atol=5.1e-5, rtol=0)
