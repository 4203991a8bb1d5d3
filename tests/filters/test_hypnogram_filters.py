import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests import plain_filters
from tests.factories import frame, labels, night, random_labels, row

variants = pytest.mark.parametrize("variant", plain_filters.VARIANTS)


def apply(step, nights):
    return step.transform(nights)["hypnogram"].tolist()


@pytest.fixture(scope="module")
def nights():
    rng = np.random.default_rng(0)
    return [st.Hypnogram(random_labels(rng, int(rng.choice([4, 60])))) for _ in range(3000)]


@variants
@pytest.mark.parametrize("name", plain_filters.ALL)
def test_equals_plain_loop_and_leaves_input_alone(name, variant, nights):
    before = [each.codes.tolist() for each in nights]
    result = [each.codes.tolist() for each in apply(getattr(st, name)(variant), nights)]
    assert result == [plain_filters.VARIANTS[variant](name, codes) for codes in before]
    assert result != before
    assert [each.codes.tolist() for each in nights] == before


@pytest.mark.parametrize("into", ["surrounding", "previous"])
@pytest.mark.parametrize(("longest", "context"), [(1, 1), (1, 2), (3, 2), (2, 4), (6, 3)])
def test_merge_short_bouts_equals_plain_loop(longest, context, into, nights):
    step = st.MergeShortBouts(longest, context, into, protect=["REM"])
    for before, after in zip(nights[:600], apply(step, nights[:600]), strict=True):
        assert after.codes.tolist() == plain_filters.merge(
            before.codes.tolist(), range(1, longest + 1), context, into == "surrounding", [5]
        )


def test_one_in_three_can_spare_long_bouts():
    (result,) = apply(st.OneInThree(max_epochs=2), [night("N3 N1:2 N3 N1:3 N3")])
    assert result == night("N3:4 N1:3 N3")


def test_filters_keep_clock_and_lights():
    options = {"start": "2025-01-01 23:00", "epoch_s": 20, "lights_off_s": 20, "lights_on_s": 90}
    assert apply(st.make_smoother(), [night("N2:2 W N2:2", **options)]) == [
        night("N2:5", **options)
    ]


def test_any_filter_of_a_chain_with_output_can_be_skipped():
    chain = st.make_smoother(output="smooth").set_params(replace_movement="passthrough")
    raw = night("N2:2 W N2:2 MT:4")
    assert chain.transform([raw]).iloc[0].tolist() == [raw, night("N2:5 MT:4")]


def test_the_supplement_runs_one_in_three_last():
    assert st.make_simplifier("supplement").steps[-1][0] == "one_in_three"
    assert list(st.make_simplifier().named_steps)[6:9] == ["four2three", "two2one", "one_in_three"]


def test_share_changed_is_per_step_and_in_total():
    X = frame(["a", "b"], hypnogram=[night("N2:2 MT N2:7"), None])
    shares = st.share_changed(st.make_smoother(output="smooth"), X)
    changed = shares.loc["a"][lambda share: share > 0]
    assert changed.to_dict() == {
        "replace_movement_pct": 10,
        "get_one_point_pct": 10,
        "total_pct": 10,
    }
    assert shares.loc["b"].isna().all()


def test_trim_wake_moves_the_clock():
    long = night("W:100 N2:10 W:100", start="2025-01-01 22:00")
    assert apply(st.TrimWake(5, 1), [long, night("W:3")]) == [
        night("W:10 N2:10 W:2", start="2025-01-01 22:45"),
        night("W:3"),
    ]


def test_trim_wake_keeps_a_night_without_a_clock_aligned_with_its_events():
    X = frame(hypnogram=night("W:100 N2:120 R:120 W:100"), events=st.Events([3030], 5, "arousal"))
    trimmed = st.TrimWake(0, 0).transform(X).iloc[0]
    assert row(st.EventIndex(), **trimmed).tolist() == [0.5, 0, 1]
    assert row(st.MacroArchitecture(), **trimmed)["tib_min"] == 120


@pytest.fixture(scope="module")
def published(shared):
    table = pd.read_csv(shared / "expected/filters.csv.gz", index_col=[1, 2, 0])["bouts"]
    return table.map(lambda bouts: st.Hypnogram(labels(bouts))).sort_index()


@variants
@pytest.mark.slow
def test_equals_the_reference_epoch_for_epoch(variant, published, sleep_edf):
    X = sleep_edf
    assert len(X) == 196
    for name in ["input", *plain_filters.ALL]:
        if name != "input":
            X = getattr(st, name)(variant).transform(X)
        reference = published["input" if name == "input" else variant, name]
        for record, result in X["hypnogram"].items():
            assert np.array_equal(result.codes, reference[record].codes), (name, record)


@pytest.mark.parametrize(("variant", "percent"), [("supplement", 1.90), ("described", 2.50)])
@pytest.mark.slow
def test_share_that_smoothing_changes_on_the_cassette_nights(variant, percent, published):
    cassette = published["input", "input"].filter(like="SC4")
    chain = st.make_smoother(variant)
    shares = st.share_changed(chain[1:], chain[0].transform(cassette))
    assert shares["total_pct"].mean() == pytest.approx(percent, abs=0.005)
