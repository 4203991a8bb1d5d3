"""The UTC offset that a raw file states. The simulated files begin at 15:00 on 10 March 2025."""

import json

import numpy as np
import pytest

import sleeptransform as st
from tests import raw_files as raw

AXES = np.tile([[0.0], [0], [1]], 600)


def gt3x(path, *metadata, **stated):
    notes = [raw.gt3x_records(6, 0, list(json.dumps(each).encode())).tobytes() for each in metadata]
    return raw.write_gt3x(
        path / "wrist.gt3x", {"log.bin": [*notes, *raw.gt3x_log([AXES])]}, **stated
    )


def start_and_kinds(path, timezone):
    with st.collect_problems() as problems:
        start = st.read_recording(path, timezone=timezone)["acc_x"].start
    return f"{start:%H:%M%z}", [each.kind for each in problems]


@pytest.mark.parametrize(
    ("stated", "timezone", "expected"),
    [
        ("-04:00:00", None, ("15:00", [])),
        ("-04:00:00", "America/New_York", ("15:00-0400", [])),
        ("-04:00:00", "America/Los_Angeles", ("12:00-0700", ["other_timezone"])),
        ("05:30:00", "Europe/Oslo", ("10:30+0100", ["other_timezone"])),
        ("00:00:00", "Europe/Oslo", ("16:00+0100", ["other_timezone"])),
        ("-05:00:00", "America/New_York", ("15:00-0400", ["doubtful_utc_offset"])),
        ("unknown", "Europe/Oslo", ("15:00+0100", [])),
    ],
)
def test_an_actigraph_that_was_set_up_in_another_zone(stated, timezone, expected, tmp_path):
    assert start_and_kinds(gt3x(tmp_path, TimeZone=stated), timezone) == expected


def test_an_actigraph_in_utc_follows_the_wearers_offset(tmp_path):
    local = {"MetadataType": "LocalTimeLog", "UsedUtc": True, "UtcOffset": "-04:00:00"}
    subject = {"UtcOffset": "-05:00:00", "MetadataType": "SubjectTimeLog"}
    assert start_and_kinds(gt3x(tmp_path, local), None) == ("11:00-0400", [])
    path = gt3x(tmp_path, local, subject)
    assert start_and_kinds(path, None) == ("10:00-0500", [])
    assert start_and_kinds(path, "America/Chicago") == ("10:00-0500", [])
    assert start_and_kinds(path, "Europe/Oslo") == ("16:00+0100", ["other_timezone"])
    path = gt3x(tmp_path, {"MetadataType": "LocalTimeLog", "UsedUtc": True})
    assert start_and_kinds(path, None) == ("15:00+0000", ["only_utc"])


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        (b"GMT +01:00", ("15:00+0100", [])),
        (b"GMT +03:00", ("13:00+0100", ["other_timezone"])),
        (b"GMT +00:00", ("15:00+0100", ["doubtful_utc_offset"])),
    ],
)
def test_a_geneactiv(stated, expected, tmp_path):
    path = tmp_path / "wrist.bin"
    path.write_bytes(b"".join(raw.geneactiv([AXES])).replace(b"GMT +00:00", stated))
    assert start_and_kinds(path, "Europe/Oslo") == expected


def test_a_real_geneactiv_export_states_its_offset(shared):
    path = shared / "data/devices/geneactiv/export_100hz.csv.gz"
    assert start_and_kinds(path, "Europe/London") == ("10:25+0100", [])
    assert start_and_kinds(path, "America/New_York") == ("05:25-0400", ["other_timezone"])
