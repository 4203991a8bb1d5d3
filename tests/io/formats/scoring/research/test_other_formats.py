"""The files of MNE, WFDB and YASA. All are made up."""

import json

import pytest

import sleeptransform as st
from tests.factories import night
from tests.io.format_samples.scorings import lines


@pytest.mark.parametrize("first", ["# MNE-Annotations\n# onset, duration, description\n", None])
def test_mne_without_a_start_has_no_clock(first, write):
    csv = "onset,duration,description\n1970-01-01 00:00:30,30,W\n1970-01-01 00:01:00,60,N2\n"
    assert st.read_hypnogram(write(f"{first}30,30,W\n60,60,N2\n" if first else csv)) == night(
        "? W N2:2"
    )


def test_wfdb_with_clock_times_and_durations(write):
    notes = [("00", "SLEEP-S0 30 W C3"), ("10", "MCAP-A1 4 W C3"), ("30", "SLEEP-REM 30 R C3")]
    rows = (
        f'[23:00:{s}.000 02/03/2001]   {int(s) * 128}     "    0    0    0\t{n}' for s, n in notes
    )
    read = st.read_recording(write(lines(rows)))
    assert read["hypnogram"] == night("W R", start="2001-03-02 23:00")
    assert read["events"].label.tolist() == ["MCAP-A1"]


def test_yasa_with_four_stages(write):
    saved = {
        "values": ["WAKE", "LIGHT", "DEEP", "UNS"],
        "n_stages": 4,
        "freq": "1min",
        "start": None,
    }
    assert st.read_hypnogram(write(json.dumps(saved))) == night("W light deep ?", epoch_s=60)


def test_mne_rows_without_an_onset_are_no_empty_list(write):
    with pytest.raises(st.DataError, match="begin with their onset"):
        st.read_recording(write(lines("# MNE-Annotations", "Hypopnea,15,300")))
