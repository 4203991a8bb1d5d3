"""Calibration, ENMO, the angle and non-wear, on simulated data with known faults."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.acceleration.calibration import calibrate
from sleeptransform.acceleration.non_wear import with_brief_wear
from sleeptransform.acceleration.pieces import AXES, Piece
from sleeptransform.acceleration.windows import survey
from tests import raw_files as raw

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

WRIST = raw.Wrist(20, hz=20, off=((2.2, 4.1),))


def row(axes, hz, unit="g", **others):
    signals = (st.Signal(each, step_s=1 / hz, start=raw.START, unit=unit) for each in axes)
    return pd.DataFrame([dict(zip(AXES, signals, strict=True)) | others])


def epochs(X, **parameters):
    return st.AccelerationEpochs(**parameters).transform(X).iloc[0]


@pytest.fixture(scope="module")
def measured():
    return np.hstack(list(WRIST.measured()))


def test_enmo_is_the_truth_and_the_table_is_missing(measured):
    truth, result = WRIST.true_enmo_mg(), epochs(row(measured, 20))
    enmo = result["enmo"]
    assert (enmo.step_s, enmo.unit, result["calibration"]) == (5, "mg", "succeeded")
    assert np.nanmax(np.abs(enmo.values - truth)) < 0.5
    assert np.sum(np.isnan(enmo.values) != np.isnan(truth)) <= 6
    assert np.array_equal(np.isnan(enmo.values), np.isnan(result["angle"].values))

    plain = epochs(row(measured, 20), calibrate=False, mask_non_wear=False)
    assert plain["calibration"] == "off"
    assert not np.isnan(plain["enmo"].values).any()
    assert np.mean(plain["enmo"].values[WRIST.asleep]) > 3 * np.mean(truth[WRIST.asleep])


def postures(n, seed=0):
    points = np.random.default_rng(seed).normal(size=(3, n))
    return points / np.linalg.norm(points, axis=0)


def still_at(points):
    return survey([Piece(0, np.repeat(points, 10, axis=1))], 1, 8)


def test_calibration_finds_gain_offset_and_drift():
    gain, offset, drift = np.array([[1.04, 0.97, 1.01], [0.05, -0.02, 0.03], [0.002, 0, -0.001]])
    degrees = np.random.default_rng(1).uniform(20, 34, 200)
    shifts = offset[:, None] + drift[:, None] * (degrees - degrees.mean())
    found = calibrate(still_at((postures(200) - shifts) / gain[:, None]), degrees)
    np.testing.assert_allclose(found.gain, gain, atol=1e-4)
    np.testing.assert_allclose(found.shifts(degrees), shifts, atol=1e-4)


def test_the_rows_temperature_is_used():
    degrees = np.repeat(np.random.default_rng(1).uniform(15, 35, 200), 100)
    axes = np.repeat(postures(200), 100, axis=1) + 0.002 * (degrees - 25)
    temperature = st.Signal(degrees, step_s=0.1, start=raw.START)
    assert epochs(row(axes, 10, temperature=temperature))["enmo"].values.max() < 0.1
    assert epochs(row(axes, 10, temperature=36.6))["enmo"].values.max() > 10


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.abs(postures(100)) * 1.05, "postures"),
        (postures(100) * np.random.default_rng(2).uniform(0.9, 1.1, 100), "no plausible"),
    ],
)
def test_a_failed_calibration_changes_nothing_and_says_why(points, cause):
    X = row(np.repeat(points, 100, axis=1), 10)
    with pytest.warns(st.DataWarning, match=f"Calibration failed.*{cause}"):
        result = epochs(X)
    assert result["calibration"] == "failed"
    assert result["enmo"] == epochs(X, calibrate=False)["enmo"]


@pytest.mark.parametrize("hz", [12.5, 30, 85.7, 100])
def test_epochs_equal_the_plain_formulas(hz):
    time_s = np.arange(round(1500 * hz)) / hz
    tilt, length = np.sin(time_s / 100), 1 + 0.2 * np.sin(time_s * 11)
    axes = length * np.array([0.6 * np.cos(tilt), 0.8 * np.cos(tilt), np.sin(tilt)])
    axes[:, (time_s >= 100) & (time_s < 111)] = np.nan
    axes[:, (time_s >= 200) & (time_s < 209)] = 0
    result = epochs(row(axes, hz), calibrate=False)
    table = pd.DataFrame(np.where(axes.any(axis=0), axes, np.nan).T)
    epoch = (time_s / 5 + 1e-9).astype(int)
    enmo = (np.sqrt((table**2).sum(axis=1, skipna=False)) - 1).clip(0).groupby(epoch).mean() * 1000
    x, y, z = table.rolling(int(2.5 * hz) * 2 + 1, center=True, min_periods=1).median().to_numpy().T
    angle = pd.Series(np.degrees(np.arctan2(z, np.hypot(x, y)))).groupby(epoch).mean()
    enmo[[20, 21, 40, 41]] = angle[[20, 21, 40, 41]] = np.nan
    np.testing.assert_allclose(result["enmo"].values, enmo, atol=1e-3)
    np.testing.assert_allclose(result["angle"].values, angle, atol=0.5)


@pytest.mark.parametrize(
    ("per_g", "unit"), [(1000, "mg"), (1000, None), (9.80665, "m/s²"), (9.80665, None), (1, None)]
)
def test_other_units(per_g, unit, measured):
    axes = measured[:, :6000]
    expected = epochs(row(axes, 20))["enmo"].values
    np.testing.assert_allclose(epochs(row(axes * per_g, 20, unit))["enmo"].values, expected, 1e-4)


def test_an_unknown_scale_gives_an_angle_but_no_enmo(measured):
    with pytest.warns(st.DataWarning, match="no ENMO"):
        result = epochs(row(measured[:, :6000] * 64, 20, None))
    assert (result["enmo"], result["angle"].n_samples) == (None, 60)
    with pytest.raises(st.DataError, match="in g, mg or"):
        epochs(row(measured[:, :600], 20, "actigraph_counts"))


def test_a_stuck_sensor_is_missing(measured):
    axes = measured[:, : 20 * 3600].copy()
    axes[0, 20 * 900 : 20 * 1800] = 8
    with pytest.warns(st.DataWarning, match="For 15 min"):
        enmo = epochs(row(axes, 20))["enmo"].values
    assert np.flatnonzero(np.isnan(enmo)).tolist() == list(range(180, 360))


@pytest.mark.parametrize(
    ("hours", "joined"),
    [([10, 5, 10], True), ([7, 5, 7], False), ([2, 2, 1], True), ([1, 2, 1], False)],
)
def test_brief_wear_between_non_wear(hours, joined):
    off = np.repeat([False, True, False, True, False], [1, *hours, 30])
    assert with_brief_wear(off, 3600).sum() == sum(hours) - hours[1] * (not joined)


def test_a_row_without_axes_keeps_its_epochs(measured):
    own = st.Signal([1, 2], step_s=5)
    X = pd.concat([row(measured[:, :600], 20), pd.DataFrame([{"enmo": own, "angle": own}])])
    assert st.AccelerationEpochs().applies_to(X).tolist() == [True, False]
    assert st.AccelerationEpochs().transform(X)["enmo"].map(lambda e: e.n_samples).tolist() == [
        6,
        2,
    ]


@pytest.mark.parametrize("ending", ["gt3x", "cwa", "bin"])
def test_reading_reduces_as_the_step_does(ending, tmp_path):
    wrist = raw.Wrist(2.5, hz=98.9 if ending == "cwa" else 100, off=((0.4, 1.9),))
    path = raw.write_wrist(wrist, tmp_path / f"wrist.{ending}")
    read, stepped = st.read_cohort(path).iloc[0], epochs(st.read_cohort(path, samples=True))
    assert np.isnan(read["enmo"].values).mean() == pytest.approx(0.6, abs=0.01)
    for column in ("enmo", "angle", "calibration"):
        assert read[column] == stepped[column]


def test_idle_sleep_is_rest_on_a_wrist_and_missing_on_a_table(measured, tmp_path):
    seconds = raw.gt3x_seconds(measured, hz=20)
    moving = np.ptp(measured.reshape(3, -1, 20), axis=2).max(axis=0) > 0.04
    awake = np.convolve(moving, np.ones(21))[: moving.size] > 0
    events = dict(zip(np.flatnonzero(np.diff(awake)) + 1, [8, 9] * 1000, strict=False))
    log = b"".join(
        (raw.gt3x_records(3, at, [events[at]]).tobytes() if at in events else b"")
        + (seconds[at].tobytes() if awake[at] else b"")
        for at in range(awake.size)
    )
    path = raw.write_gt3x(tmp_path / "idle.gt3x", {"log.bin": [log]}, hz=20)
    X, samples = st.read_cohort(path), st.read_cohort(path, samples=True)
    assert np.isnan(samples["acc_x"].item().values).mean() > 0.4
    assert epochs(samples)["enmo"] == X["enmo"].item()
    labels = st.AngleSleepLabeller(sleep="inactivity").predict(X).item().stages
    assert np.mean(labels[WRIST.asleep] == "S") > 0.98
    assert np.mean(labels[~WRIST.worn] == "?") > 0.98
    # Without the device's word that it was idle, a gap stays a gap.
    assert np.isnan(epochs(samples.drop(columns="idle"))["enmo"].values[WRIST.asleep]).mean() > 0.9


def test_memory_does_not_follow_the_samples(tmp_path):
    def peak(n_pieces):
        piece = np.tile(postures(1000), 240)
        path = tmp_path / "wrist.cwa"
        path.write_bytes(b"".join(raw.cwa([piece] * n_pieces)))
        tracemalloc.start()
        st.read_recording(path, samples=False)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(20) - peak(5) < 15 * 240_000  # Under a byte for each further sample
