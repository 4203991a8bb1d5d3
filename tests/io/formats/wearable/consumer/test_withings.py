"""Withings' tables that are no heart rate, and those that are damaged or lack a stage."""

import pytest

import sleeptransform as st
from tests.io.formats.wearable.consumer import exports
from tests.io.formats.wearable.consumer.exports import SLEEP_MIN, bedtimes, minutes_asleep, read

NIGHTS = bedtimes(3)


@pytest.mark.parametrize("kind", ["HR RMS SD", "HR SD NN", "hr_quality", "heart_rate_variability"])
def test_variability_is_no_heart_rate(kind, write):
    path = write(exports.withings([(NIGHTS[0], [60, 60], [30, 31])]), f"raw_bed_{kind}.csv")
    for channel in (None, "heart_rate"):
        with pytest.raises(st.DataError, match="variability"):
            st.read_recording(path, channel=channel)


def test_a_damaged_row_costs_only_itself(write):
    text = exports.withings_sleep(NIGHTS).replace("[0,1,2,3,1,0]", "[0,1,2]", 1)
    recording, kinds = read(write(text, "raw_bed_sleep-state.csv"))
    assert minutes_asleep(recording["hypnogram"]) == 2 * SLEEP_MIN
    assert "damaged_records" in kinds


def test_a_watch_that_never_says_rem_is_named(write):
    text = exports.withings((at, [18_000, 7200], [1, 2]) for at in NIGHTS)
    assert "device_without_rem" in read(write(text, "raw_tracker_sleep-state.csv"))[1]
    with_rem = write(exports.withings_sleep(NIGHTS), "raw_bed_sleep-state.csv")
    assert "device_without_rem" not in read(with_rem)[1]
