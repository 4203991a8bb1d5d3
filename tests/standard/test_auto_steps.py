import numpy as np
import pytest

import sleeptransform as st
from tests.factories import frame

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


@pytest.fixture(scope="module")
def person(simulated):
    return simulated.iloc[0]


def test_the_labeller_follows_the_signals_and_their_units(person):
    counts, rate = person["activity"].with_unit(None), person["heart_rate"]
    watch, enmo = counts.with_unit("actiwatch_counts"), counts.with_unit("mg")
    angle = counts.crop(0, 7200).resample(5).with_unit("degrees")
    diary = st.Events([36000], 28000, "sleep", start=counts.start)
    rows = [
        ("file", {"activity": watch, "sleep_wake": person["sleep_wake"]}),
        ("oakley", {"activity": watch, "heart_rate": rate}),
        ("cole_kripke", {"activity": counts.with_unit("actigraph_counts")}),
        ("rest", {"activity": counts, "angle": angle}),
        ("rest", {"activity": watch.resample(120, "sum")}),
        ("rest", {"activity": enmo}),
        ("rest", {"enmo": enmo}),
        ("angle_naps", {"activity": enmo, "angle": angle}),
        ("heart_rate", {"heart_rate": rate, "diary": diary}),
        ("diary", {"diary": diary}),
        (None, {"heart_rate": rate.crop(0, 28800), "hypnogram": person["hypnogram"]}),
    ]
    names = {name for _, row in rows for name in row}
    X = frame(**{name: [row.get(name) for _, row in rows] for name in names})
    result = st.AutoSleepLabeller().transform(X)
    assert result["sleep_wake_source"].tolist() == [source for source, _ in rows]
    assert result["sleep_wake"][0] == person["sleep_wake"]
    assert result["sleep_wake"][1] == st.ActivitySleepLabeller("oakley").predict([watch])[0]
    again = st.AutoSleepLabeller().transform(result)
    assert again["sleep_wake_source"].tolist() == result["sleep_wake_source"].tolist()


def test_a_given_labeller_leaves_no_other_labels(person):
    X = frame(
        ["a", "b"], sleep_wake=[person["sleep_wake"]] * 2, heart_rate=[None, person["heart_rate"]]
    )
    with pytest.warns(st.DataWarning, match="a: There is nothing for the heart_rate labeller"):
        result = st.AutoSleepLabeller(st.HeartRateSleepLabeller()).transform(X)
    assert result["sleep_wake_source"].tolist() == [None, "heart_rate"]
    assert result["sleep_wake"]["a"] is None


@pytest.mark.parametrize("step_s", [15, 45, 60, 90, 300])
def test_masked_time_is_told(step_s):
    values = np.full(int(86400 / step_s), 50.0)
    values[int(7200 / step_s) : int(25200 / step_s)] = 0
    values[-int(3600 / step_s) :] = np.nan
    X = frame(activity=[st.Signal(values, step_s=step_s)])
    with pytest.warns(st.DataWarning, match=r"5 h \(22% of the recording\) are masked"):
        table = st.SleepFeatures(["non_wear"]).fit_transform(X)
    assert table.iloc[0].tolist() == pytest.approx([300, 100 * 5 / 24, 25])


def test_own_labels_are_masked_only_on_request():
    counts = st.Signal([50] * 60 + [0] * 420 + [50] * 60, step_s=60)
    X = frame(activity=[counts], sleep_wake=[st.Hypnogram(["S"] * 1080)])
    with pytest.warns(st.DataWarning, match="7 h lie in stretches"):
        trusted = st.AutoNonWear().transform(X).iloc[0]
    assert (trusted["activity"], trusted["non_wear"]) == (counts, None)
    masked = st.AutoNonWear(own_labels="mask").transform(X).iloc[0]
    assert np.flatnonzero(masked["sleep_wake"].stages == "?").tolist() == list(range(120, 960))


def test_enmo_stands_in_for_counts_and_its_zeros_are_not_non_wear():
    enmo = st.Signal([0.02] * 10 + [0] * 200 + [None] * 30, step_s=60, unit="g")
    counts = st.Signal([7] * 240, step_s=60)
    X = frame(enmo=[enmo, enmo], activity=[None, counts])
    features = st.SleepFeatures(["non_wear"]).fit(X)
    taken = features.prepare(X)["activity"]
    assert (taken[0].values[[0, 100]].tolist(), taken[0].unit, taken[1]) == ([20, 0], "mg", counts)
    assert features.transform(X)["non_wear_masked_min"].tolist() == [30, 0]


def test_the_unit_survives_and_tells_signals_apart():
    signal = st.Signal([1, 2, 3, 4], step_s=60, unit="g")
    made = [signal.crop(60), signal.resample(120), signal.with_values([0])]
    made.append(st.MaskNonWear().transform([signal])["activity"].item())
    assert {each.unit for each in made} == {"g"}
    assert signal != signal.with_unit("mg")
    assert signal == signal.with_unit(None)


@pytest.mark.parametrize("non_wear", [None, "keep"])
def test_stillness_is_labelled_where_non_wear_is_kept(non_wear, person):
    values = np.nan_to_num(person["activity"].values)
    values[700:1000] = 0
    X = frame(activity=[person["activity"].with_values(values).with_unit(None)])
    stages = [
        set(st.SleepFeatures(["sri"], non_wear=each).prepare(X)["sleep_wake"][0].stages[720:980])
        for each in ("choi", non_wear)
    ]
    assert stages == [{"?"}, {"S"}]
