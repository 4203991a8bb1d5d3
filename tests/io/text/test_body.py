"""Which lines are the rows of a table, and where they are split."""

import gzip
import json

import numpy as np
import pytest

import sleeptransform as st
from tests.io.text.files import RATE, ROWS


def test_a_note_under_a_clinical_table_is_no_person(write):
    with pytest.warns(st.DataWarning, match="Line 4 is taken for a note"):
        table = st.read_table(write("id,age\na,70\nb,71\nAges are at baseline,\n"))
    assert table["id"].tolist() == ["a", "b"]


def test_comments_and_a_repeated_header_are_no_rows(write):
    rows = ROWS.replace("23:02", "# checked, twice\n#paused\ntime,hr\n23:02")
    assert st.read_signal(write(f"time,hr\n{rows}")) == RATE


def test_a_rule_under_the_table_is_no_row(write):
    with pytest.warns(st.DataWarning, match="Line 6 is taken for a rule"):
        assert st.read_signal(write(f"time,hr\n{ROWS}-------\n")) == RATE


def test_a_bar_in_every_label_does_not_split_the_rows(write):
    path = write("onset,duration,event\n30,10,Hypopnea|Hypopnea\n90,10,Hypopnea|Hypopnea\n")
    assert st.read_events(path).onset_s.tolist() == [30, 90]


def test_a_long_title_over_few_rows_does_not_split_them_at_spaces(write):
    title = "".join(f"Setting number {n} is 5\n" for n in range(9))
    rows = "time,hr,light\n2025-03-10 23:00,60,1\n2025-03-10 23:01,61,2\n"
    assert st.read_signal(write(title + rows), "heart_rate").values.tolist() == [60, 61]


@pytest.mark.parametrize("read", [st.read_recording, st.read_table])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            json.dumps([{"time": 0, "hr": 60}, {"time": 1, "hr": 61}], indent=1),
            "This JSON is in no",
        ),
        (json.dumps(["W", "N1", "N2"], indent=0), "This JSON is in no"),
        (json.dumps([0, 1, 2, 2, 2], indent=0), "This JSON is in no"),
        ("<html><body>\nstage\nW\nN1\n</body></html>", "XML"),
        (np.random.default_rng(0).integers(1, 256, 3000, np.uint8).tobytes(), "neither text nor"),
        (np.arange(3000, dtype="<i2").tobytes(), "neither text nor"),
        (gzip.compress(bytes(2**20)), "neither text nor"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old or locked Office file"),
        (" \r\n\r\n", "empty"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_is_no_table_is_never_parsed_as_one(content, message, read, write):
    with pytest.raises(st.DataError, match=message):
        read(write(content))
