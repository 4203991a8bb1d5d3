"""The zone in a header is used. The exports here are simulated."""

import pandas as pd
import pytest

import sleeptransform as st

LONDON = "(UTC) Dublin, Edinburgh, Lisbon, London"


def read(tmp_path, start, zone, offset, **options):
    times = pd.date_range(start, periods=48, freq="h")
    (path := tmp_path / "wrist.csv").write_text(
        f'"Actiware Export File"\n"Time Zone:","{zone}"\n"Time Zone Offset:","{offset}"\n'
        '"Line","Date","Time","Activity","Sleep/Wake","Interval Status"\n'
        + "".join(f"1,{at:%Y-%m-%d,%H:%M:%S},5,1,ACTIVE\n" for at in times)
    )
    with st.collect_problems() as problems:
        start = st.read_recording(path, **options)["activity"].start
    return start.isoformat(), [each.kind for each in problems]


@pytest.mark.parametrize(
    ("zone", "offset", "timezone", "expected"),
    [
        (LONDON, "+01:00", None, ("2025-07-01T12:00:00", [])),
        (LONDON, "+01:00", "Europe/London", ("2025-07-01T12:00:00+01:00", [])),
        (LONDON, "+01:00", "Europe/Oslo", ("2025-07-01T13:00:00+02:00", ["other_timezone"])),
        ("(UTC+01:00) Home", "+01:00", "Europe/Oslo", ("2025-07-01T12:00:00+02:00", [])),
        (
            "(UTC+09:00) 서울",
            "+09:00",
            "Asia/Dubai",
            ("2025-07-01T07:00:00+04:00", ["other_timezone"]),
        ),
    ],
)
def test_the_headers_zone_meets_the_users(zone, offset, timezone, expected, tmp_path):
    assert read(tmp_path, "2025-07-01 12:00", zone, offset, timezone=timezone) == expected


def test_a_clock_change_is_followed_without_being_asked(tmp_path):
    found = read(tmp_path, "2025-03-08 12:00", "(UTC-05:00) Eastern Time (US & Canada)", "-05:00")
    assert found == ("2025-03-08T12:00:00-05:00", ["clock_change_missed"])
