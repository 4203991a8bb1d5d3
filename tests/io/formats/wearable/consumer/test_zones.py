"""The wearer's own clock: journeys, and zones that differ from the user's."""

import numpy as np
import pandas as pd
import pytest

from tests.io.formats.wearable.consumer import exports
from tests.io.formats.wearable.consumer.exports import (
    MINUTE,
    ZONE,
    apple_record,
    bedtimes,
    clock_times_of_bed,
    read,
)

PARIS = "Europe/Paris"
AT_HOME = bedtimes(9, "2025-01-06 23:00")
# Nights from 23:00 on the wearer's clock: five at home, three in Paris, and one at home again.
TRIP = [*AT_HOME[:5], *(at.tz_localize(None).tz_localize(PARIS) for at in AT_HOME[5:8]), AT_HOME[8]]


def zone_entry(name):
    return f'\n  <MetadataEntry key="HKTimeZone" value="{name}"/>\n '


def apple_nights(nights, *more, named=True):
    """As the app writes them: every time with the offset of the day of export."""
    records = (
        apple_record(
            "SleepAnalysis", at.tz_convert(ZONE), 480, "AsleepCore", inner=zone_entry(at.tz) * named
        )
        for at in nights
    )
    return exports.apple([], *records, *more)


def garmin_nights(nights):
    return b"".join(exports.fit_day(at, 480) + exports.fit_night(at) for at in nights)


WRITERS = {
    "export.xml": apple_nights,
    "oura.json": exports.oura,
    "raw_bed_sleep-state.csv": exports.withings_sleep,
    "watch.fit": garmin_nights,
}


@pytest.mark.parametrize("timezone", [None, ZONE])
@pytest.mark.parametrize("name", WRITERS)
def test_a_journey_is_followed_and_named(name, timezone, write):
    recording, kinds = read(write(WRITERS[name](TRIP), name), timezone=timezone)
    assert clock_times_of_bed(recording["hypnogram"]) == ["23:00"] * 9
    assert recording["hypnogram"].start == TRIP[0]
    assert kinds.count("journey_followed") == 1


@pytest.mark.parametrize("name", WRITERS)
def test_the_users_zone_is_followed_and_said_to_differ(name, write):
    path = write(WRITERS[name](AT_HOME[:2]), name)
    recording, kinds = read(path, timezone="America/Chicago")
    assert (recording["hypnogram"].start.hour, "other_timezone" in kinds) == (22, True)
    assert "other_timezone" not in read(path, timezone=ZONE)[1]


@pytest.mark.parametrize("timezone", [None, ZONE])
@pytest.mark.parametrize("name", WRITERS)
def test_a_change_of_the_clocks_is_no_journey(name, timezone, write):
    path = write(WRITERS[name](bedtimes(4, "2024-11-01 23:00")), name)
    recording, kinds = read(path, timezone=timezone)
    assert clock_times_of_bed(recording["hypnogram"]) == ["23:00"] * 4
    assert not {"journey_followed", "other_timezone"} & set(kinds)


def test_signals_travel_with_the_sleeps_and_no_hour_is_made_up_or_doubled(write):
    hours = pd.date_range(TRIP[0], TRIP[-1], freq="h")
    walks = [apple_record("StepCount", at, 60, 600) for at in hours]
    pulse = [apple_record("HeartRate", at.tz_convert(ZONE), 0, 50) for at in TRIP]
    pulse += [apple_record("HeartRate", at + 10 * MINUTE, 0, 70) for at in hours]
    recording, kinds = read(write(apple_nights(TRIP, *walks, *pulse)))
    rates = recording["heart_rate"].to_series()
    assert rates.index[rates == 50].strftime("%H:%M").tolist() == ["23:00"] * 9
    steps = recording["steps"].values
    assert (set(steps[~np.isnan(steps)]), np.isnan(steps).sum()) == ({10}, 6 * 60)
    assert not {"overlapping_counts", "conflicting_counts", "conflicting_readings"} & set(kinds)


LONG_AGO = pd.Timestamp("2023-07-01 10:00", tz="Etc/GMT+5")


@pytest.mark.parametrize("zone", [PARIS, "America/Chicago"])
def test_one_record_abroad_does_not_set_the_zone_of_the_others(zone, write):
    for other in (
        f'<Workout startDate="{LONG_AGO:%F %T %z}">{zone_entry(zone)}</Workout>',
        apple_record("SleepAnalysis", LONG_AGO, 60, "InBed", "iPhone", zone_entry(zone)),
    ):
        recording, _ = read(write(apple_nights(AT_HOME, other, named=False)))
        assert clock_times_of_bed(recording["hypnogram"]) == ["23:00"] * 9


def test_the_zone_of_a_fitbit_profile_is_compared_with_the_users(write):
    files = {
        "sleep-2025-01-06.json": exports.fitbit_sleep(AT_HOME[:1]),
        "Profile.csv": f"timezone,member_since\n{ZONE},2020-01-01\n",
    }
    path = write(exports.zipped(files))
    assert read(path, timezone=PARIS)[1] == ["other_timezone"]
    assert read(path, timezone="America/Toronto")[1] == []
