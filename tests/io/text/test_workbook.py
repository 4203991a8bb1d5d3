"""A workbook's sheets, formulas and durations."""

import datetime as dt
import io

import numpy as np
import openpyxl
import pytest

import sleeptransform as st


def workbook(rows, prepare=lambda book: None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    prepare(book)
    book.save(content)
    return content.getvalue()


def test_a_hidden_sheet_is_read_only_by_name(write):
    def hide_the_first(book):
        book.active.sheet_state = "hidden"
        shown = book.create_sheet("Now")
        for row in (["id", "age"], ["a", 71], ["b", 72]):
            shown.append(row)
        book.active = shown

    path = write(workbook([["id", "age"], ["a", 1], ["b", 2]], hide_the_first))
    with pytest.warns(st.DataWarning, match="only 'Now' is read"):
        assert st.read_table(path)["age"].tolist() == [71, 72]
    assert st.read_table(path, sheet="Sheet")["age"].tolist() == [1, 2]


def test_a_formula_without_a_value_is_named(write):
    with pytest.warns(st.DataWarning, match="no stored value.*1 in all, the first in B3"):
        table = st.read_table(write(workbook([["id", "age"], ["a", 70], ["b", "=B2+1"]])))
    np.testing.assert_array_equal(table["age"], [70, np.nan])


def test_a_duration_of_over_a_day(write):
    rows = [["onset", "duration", "event"], [0, dt.timedelta(hours=26), "Artefact"]]
    assert st.read_events(write(workbook(rows))).duration_s.tolist() == [26 * 3600]
    assert st.read_table(write(workbook(rows)))["duration"].item() == "26:00:00"
