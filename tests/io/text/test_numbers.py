"""Numbers and missing marks as people and spreadsheets write them."""

import numpy as np
import pytest

import sleeptransform as st
from sleeptransform.io.text.numbers import Column
from tests.io.text.files import ROWS, reasons


@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#WERT!", "#¡REF!", "########"])
def test_a_spreadsheets_error_is_missing_with_one_warning(error, write):
    rate, said = reasons(st.read_signal, write(f"time,hr\n{ROWS}".replace("61", error)))
    np.testing.assert_array_equal(rate.values, [60, np.nan, 62, 63])
    assert len(said) == 1
    assert f"the first {error!r} on line 3" in said[0]
    with pytest.warns(st.DataWarning, match="line 2"):
        table = st.read_table(write(f"id,score\na,{error}\nb,2\n"))
    np.testing.assert_array_equal(table["score"], [np.nan, 2])


@pytest.mark.parametrize("n_rows", [5, 40_000])
@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("007", 7),
        ("12345678", 12_345_678),
        ("123456789", 123_456_789),
        ("2.5", 2.5),
        ("-3", -3),
        ("1e3", 1000),
        ("１２", 12),
        ("", np.nan),
        ("NA", np.nan),
    ],
)
def test_another_kind_of_cell_late_among_whole_numbers(n_rows, cell, value, write):
    rows = "".join(f"{at},{at % 900}\n" for at in range(n_rows))
    angle = st.read_signal(write(f"seconds,angle\n{rows}{n_rows},{cell}\n{n_rows + 1},0\n"))
    np.testing.assert_array_equal(angle.values, [*np.arange(n_rows) % 900, value, 0])


@pytest.mark.parametrize("run", [1, 7, 500])
@pytest.mark.parametrize("form", ["{}", "2025-03-{:02}", "{0} in two places, {0}"])
def test_distinct_cells_in_short_and_long_runs(run, form):
    cells = [form.format(at // run % 5) for at in range(3000)]
    texts, places = Column("any", cells, range(3000)).distinct()
    assert texts == list(dict.fromkeys(cells))
    assert [texts[at] for at in places] == cells


def test_full_width_digits(write):
    wide = {code: code + 0xFEE0 for code in b"0123456789.:-/"}
    rows = "2025/03/10 23:00,95.5\n2025/03/10 23:01,-3\n".translate(wide)
    expected = st.Signal([95.5, -3], step_s=60, start="2025-03-10 23:00")
    assert st.read_signal(write(f"time,angle\n{rows}")) == expected


@pytest.mark.parametrize("small", [512, 12])
def test_a_point_that_may_be_for_thousands_is_asked_about(small, write):
    path = write(f"time\tactivity\n23:00\t{small}\n23:01\t27.000\n")
    with pytest.raises(st.DataError, match=r"Line 3, column 'activity': '27.000' may have a"):
        st.read_signal(path)
    assert st.read_signal(path, decimal=",").values.tolist() == [small, 27_000]
    assert st.read_signal(path, decimal=".").values.tolist() == [small, 27]


@pytest.mark.parametrize(
    ("rows", "onsets"),
    [
        ("27.000\t10.000\tApnea\n90.125\t12.000\tApnea", [27, 90.125]),
        ("27.125\t10\tApnea\n900\t12.5\tApnea", [27.125, 900]),
        ("27.125\t10\tApnea\n9000\t12\tApnea", [27.125, 9000]),
        ("512\t10,5\tApnea\n27.000\t12\tApnea", [512, 27_000]),
    ],
)
def test_other_cells_settle_such_a_point(rows, onsets, write):
    assert st.read_events(write(f"onset\tduration\tevent\n{rows}\n")).onset_s.tolist() == onsets


def test_among_seconds_the_word_is_at_fault(write):
    with pytest.raises(st.DataError, match="Line 4, column 'time': 'end' is not a number"):
        st.read_signal(write("time,hr\n0,60\n1,60\nend,60\n"))
