"""The raw formats on the devices' own files."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

# With the mean ENMO of the files that have no gaps, in mg.
FILES = {
    "actigraph/neo_nhanes.gt3x": 20.84,
    "actigraph/link_idle_sleep.gt3x": None,
    "actigraph/link_100hz.gt3x": None,
    "actigraph/wgt3xplus_4days.gt3x": None,
    "actigraph/neo_nhanes_raw.csv.gz": 20.97,
    "actigraph/link_100hz_raw.csv.gz": 60.30,
    "actigraph/raw_timestamped.csv.gz": 33.27,
    "axivity/ax3.cwa": 27.28,
    "axivity/ax6.cwa": 617.95,
    "axivity/ax3_unix_time.csv": 61.68,
    "axivity/ax6_text_time.csv": 0.0,
    "geneactiv/model11_cut_short.bin": None,
    "geneactiv/model12.bin": 223.61,
    "geneactiv/export_100hz.csv.gz": 898.54,
    "empatica/e4.zip": 49.33,
}
UNITS = {"light": "lux", "temperature": "°C", "heart_rate": "bpm"}


@pytest.fixture
def devices(shared):
    return shared / "data/devices"


@pytest.mark.parametrize("name", FILES)
def test_signals_and_epochs(name, shared, devices):
    table = pd.read_csv(shared / "expected/devices.csv").query(f"file == 'devices/{name}'")
    recording = st.read_recording(devices / name)
    assert set(recording) - {"idle"} == set(table["column"])
    for row in table.itertuples():
        signal = recording[row.column]
        assert (signal.n_samples, np.isfinite(signal.values).sum()) == (row.n, row.n_valid)
        assert np.nanmean(signal.values) == pytest.approx(row.mean, rel=2e-6)
        assert signal.step_s == pytest.approx(row.step_s, rel=0.012 if ".cwa" in name else 1e-6)
        assert abs(signal.start.tz_localize(None) - pd.Timestamp(row.start)).total_seconds() < 1e-3
        assert signal.unit == UNITS.get(row.column, "g")

    stepped = st.AccelerationEpochs().transform(pd.DataFrame([recording])).iloc[0]
    if FILES[name] is not None:
        assert np.nanmean(stepped["enmo"].values) == pytest.approx(FILES[name], rel=0.02)
    read = st.read_cohort(devices / name).iloc[0]
    if name.startswith("actigraph") and "csv" in name:
        assert read["acc_x"] == recording["acc_x"]
    else:
        assert "acc_x" not in read
        for column in ("enmo", "angle", "calibration"):
            assert read[column] == stepped[column]


@pytest.mark.parametrize(("name", "last"), [("ax3", "10:58:01.982"), ("ax6", "21:06:00.986")])
def test_axivity_keeps_its_true_rate(name, last, devices):
    end = st.read_signal(devices / f"axivity/{name}.cwa", "acc_x").to_series().index[-1]
    assert abs(end - pd.Timestamp(f"{end.date()} {last}")).total_seconds() < 0.02


def test_only_the_cut_file_is_called_damaged(devices):
    with st.collect_problems() as problems:
        for name in FILES:
            if name.endswith((".gt3x", ".cwa", ".bin")):
                st.read_recording(devices / name, samples=False)
    (damage,) = [each for each in problems if "damaged" in each.reason or "left out" in each.reason]
    assert damage.record.endswith("cut_short.bin")
    assert damage.reason.startswith("1 page is")


@pytest.mark.parametrize("name", ["wgt3xplus_4days.gt3x", "link_100hz_raw.csv.gz"])
def test_idle_time_is_not_sleep(name, devices):
    X = st.read_cohort(devices / "actigraph" / name)
    (labels,) = st.AngleSleepLabeller(sleep="inactivity").predict(X)
    assert "S" not in labels.stages


def test_an_e4_folder_is_one_row_like_its_zip(devices, tmp_path):
    zipfile.ZipFile(devices / "empatica/e4.zip").extractall(tmp_path / "S01")
    X = st.read_cohort(tmp_path, timezone="Europe/Amsterdam")
    zipped = st.read_recording(
        devices / "empatica/e4.zip", timezone="Europe/Amsterdam", samples=False
    )
    assert X.index.tolist() == ["S01"]
    assert X.iloc[0].to_dict() == zipped
    assert zipped["enmo"].start.hour == 9
