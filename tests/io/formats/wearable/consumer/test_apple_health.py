"""Apple Health: nights without stages, records that overlap, and devices named after owners."""

import numpy as np
import pytest

import sleeptransform as st
from tests.io.formats.wearable.consumer import exports
from tests.io.formats.wearable.consumer.exports import MINUTE, apple_record, bedtimes, read

WEEK = bedtimes(7)


def sleep_records(rows, nights=WEEK):
    """An export with these rows of minutes after bedtime, length and value in each night."""
    records = (
        apple_record("SleepAnalysis", bedtime + after * MINUTE, minutes, value)
        for bedtime in nights
        for after, minutes, value in rows
    )
    return exports.apple([], *records)


def minutes_a_night(labels):
    names, counts = np.unique(labels.stages[labels.stages != "?"], return_counts=True)
    return dict(zip(names, counts * labels.epoch_s / 60 / len(WEEK), strict=True))


@pytest.mark.parametrize("whole_night", ["AsleepCore", "AsleepUnspecified"])
@pytest.mark.parametrize("order", [1, -1])
def test_stages_lie_over_a_record_of_the_whole_night(whole_night, order, write):
    rows = [
        (0, 480, whole_night),
        (0, 60, "AsleepDeep"),
        (200, 120, "AsleepREM"),
        (470, 10, "Awake"),
    ]
    recording, kinds = read(write(sleep_records(rows[::order])))
    assert minutes_a_night(recording["hypnogram"]) == {"S": 290, "N3": 60, "R": 120, "W": 10}
    assert "overlapping_stages" not in kinds


def test_records_that_contradict_one_another_are_one_persons_and_are_named(write):
    rows = [(0, 300, "AsleepDeep"), (100, 380, "AsleepREM")]
    recording, kinds = read(write(sleep_records(rows)))
    assert minutes_a_night(recording["hypnogram"]) == {"N3": 300, "R": 180}
    assert kinds.count("overlapping_stages") == 1


def test_gaps_in_bed_between_records_of_sleep_are_wake(write):
    asleep = [(10 + 115 * part, 110, "AsleepUnspecified") for part in range(4)]
    labels = read(write(sleep_records([(0, 480, "InBed"), *asleep])))[0]["sleep_wake"]
    assert minutes_a_night(labels) == {"S": 440, "W": 15}
    assert (labels.lists_sleeps, labels.shows_brief_wake) == (True, True)
    # Without the time in bed nothing says what the gaps are.
    labels = read(write(sleep_records(asleep)))[0]["sleep_wake"]
    assert (minutes_a_night(labels), labels.shows_brief_wake) == ({"S": 440}, False)


def test_hours_in_bed_without_a_record_are_not_wake(write):
    rows = [(0, 480, "InBed"), (0, 120, "Asleep"), (360, 120, "Asleep")]
    assert minutes_a_night(read(write(sleep_records(rows)))[0]["sleep_wake"]) == {"S": 240}


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize("owner", ["Noura's ", "Mourad’s ", "Sripad's ", "Jo Pillow's ", "小明的"])
def test_an_owners_name_does_not_merge_devices(owner, write):
    counts = {"Apple Watch": 6000, "iPhone": 1000}
    records = (apple_record("StepCount", WEEK[0], 60, n, owner + by) for by, n in counts.items())
    path = write(exports.apple([], *records))
    for device, steps in counts.items():
        assert st.read_signal(path, "steps", device=device).values.sum() == pytest.approx(steps)


def test_a_phone_that_is_picked_up_in_the_night_does_not_hide_the_wake(write):
    in_bed = [(0, 210, "InBed"), (215, 265, "InBed")]
    rows = [*in_bed, (0, 200, "Asleep"), (225, 255, "Asleep")]
    labels = read(write(sleep_records(rows)))[0]["sleep_wake"]
    assert minutes_a_night(labels) == {"S": 455, "W": 25}


@pytest.mark.parametrize(("last", "wake_min"), [("AsleepCore", 25), ("Awake", 10)])
def test_gaps_between_stages_are_wake_only_for_an_app_that_writes_none(last, wake_min, write):
    rows = [(0, 480, "InBed"), (0, 200, "AsleepDeep"), (225, 245, "AsleepREM"), (470, 10, last)]
    assert minutes_a_night(read(write(sleep_records(rows)))[0]["hypnogram"])["W"] == wake_min


def test_the_warning_counts_the_days_of_each_source(write):
    app = (apple_record("SleepAnalysis", at, 60, "Asleep", "AutoSleep") for at in WEEK)
    with pytest.warns(st.DataWarning, match=r"'Apple Watch' \(on 1 day\).*'AutoSleep' \(on 7 days"):
        st.read_recording(write(exports.apple(WEEK[:1], *app)))


@pytest.mark.parametrize(
    ("first", "exported", "is_warned"),
    [
        ("2024-06-01", "2024-06-09", False),
        ("2024-02-01", "2024-06-09", True),
        ("2024-03-05", "2024-03-13", True),
    ],
)
def test_the_offset_of_the_day_of_export_is_not_trusted_across_a_clock_change(
    first, exported, is_warned, write
):
    nights = [at.tz_convert("Etc/GMT+4") for at in bedtimes(7, f"{first} 23:00")]
    stated = f'<HealthData>\n<ExportDate value="{exported} 10:00:00 -0400"/>'
    path = write(exports.apple(nights).replace("<HealthData>", stated))
    assert ("offset_at_export" in read(path)[1]) == is_warned
    labels = read(path, timezone=exports.ZONE)[0]["hypnogram"]
    assert exports.clock_times_of_bed(labels) == ["23:00"] * 7


def test_the_copy_for_clinics_is_passed_over_beside_an_export_in_any_language(write):
    write('<?xml version="1.0"?>\n<ClinicalDocument/>', "P01/export_cda.xml")
    folder = write(exports.apple(WEEK), "P01/导出.xml").parent
    with st.collect_problems() as problems:
        assert len(st.read_cohort(folder)) == 1
    assert not any(problem.failed for problem in problems)
