"""Real files of counts against separate parsers, and the made-up cases."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.shared_data import expected

UNITS = {
    "actigraph/mode": "actigraph_counts",
    "actigraph/gt1m": "actigraph_counts",
    "camntech/aw": "actiwatch_counts",
    "camntech/motionwatch": "motionwatch_counts",
    "philips/actiware": "actiwatch_counts",
    "philips/actical": "actical_counts",
    "condor/": "condor_pim_counts",
    "daqtix/": "daqtometer_counts",
    "tempatilumi/": "tempatilumi_counts",
    "biobank/": "mg",
}


@pytest.mark.parametrize("stem", UNITS)
def test_the_files_equal_separate_parsers(shared, stem):
    table = expected(shared, "devices.csv")
    table = table[table.index.str.startswith(f"devices/{stem}")]
    assert len(table)
    light = "daqtometer_light" if "daq" in stem else "lux"
    units = {"activity": UNITS[stem], "light": light, "steps": "steps", "temperature": "°C"}
    for file, rows in table.groupby(level=0):
        every_row = {"STATE": "ignore"} if "condor" in file else None
        recording = st.read_recording(shared / "data" / file, columns=every_row)
        assert set(recording) == set(rows["column"])
        for row in rows.itertuples():
            cell = recording[row.column]
            assert cell.start.tz_localize(None) == pd.Timestamp(row.start)
            assert cell.duration_s == row.n * row.step_s
            if isinstance(cell, st.Hypnogram):
                assert np.sum(cell.stages != "?") == row.n_valid
                assert np.sum(cell.stages == "S") * cell.epoch_s / 60 == row.sleep_min
            else:
                assert (cell.step_s, cell.unit) == (row.step_s, units[row.column])
                assert np.sum(~np.isnan(cell.values)) == row.n_valid
                assert np.nanmean(cell.values) == pytest.approx(row.mean, rel=1e-6)


def test_condors_time_off_the_wrist_is_missing(shared):
    file = "devices/condor/actlumus.txt.gz"
    with pytest.warns(st.DataWarning, match="91 epochs are missing"):
        recording = st.read_recording(shared / "data" / file)
    for row in expected(shared, "devices.csv").loc[file].itertuples():
        values, worn_mean = recording[row.column].values, float(row.note.split()[-1])
        assert (values.size, np.isnan(values).sum()) == (row.n, 91)
        assert np.nanmean(values) == pytest.approx(worn_mean, rel=5e-6)


@pytest.mark.parametrize(
    ("file", "start", "total", "others"),
    [
        ("actical_header/wrist.awc", "2025-03-10 12:00", 774_014, {"steps"}),
        ("actigraph_cycle_period/wrist.csv", "2010-03-15 12:00", 776_385, set()),
        (
            "actiware_italian/wrist.csv.gz",
            "2025-03-04 12:00",
            451_358,
            {"sleep_wake", "light", "in_bed"},
        ),
    ],
)
def test_the_cases(shared, file, start, total, others):
    recording = st.read_recording(shared / "data/cases" / file)
    counts = recording.pop("activity")
    assert (counts.n_samples, counts.step_s, counts.start) == (2880, 60, pd.Timestamp(start))
    assert (np.nansum(counts.values), set(recording)) == (total, others)
    if "sleep_wake" in others:
        assert [np.sum(recording["sleep_wake"].stages == each) for each in "S?"] == [1010, 60]


def test_mobile_time_equals_actiwares_own_scores(shared):
    path = shared / "data/actigraphy/devices/test_sample_rpx_fr.csv.gz"
    recording = st.read_recording(path, channel="Mobilité")
    mobile = recording.pop("Mobilité").to_series()
    nights = st.nightly_sleep(recording["sleep_wake"]).query("valid")
    shares = [mobile[each.onset : each.offset].iloc[:-1].mean() for each in nights.itertuples()]
    ours = st.FragmentationIndex().transform(pd.DataFrame([recording]))["mobile_pct"].item()
    assert ours == pytest.approx(100 * np.mean(shares))
