import numpy as np
import pytest

from sleeptransform import DataError
from sleeptransform.io.tables.times import time_of_day
from sleeptransform.io.text.numbers import Column


def hours(cells, bare_numbers="clock"):
    column = Column("time", cells.split(), range(2, 20))
    return time_of_day(column, bare_numbers=bare_numbers).time_s / 3600


@pytest.mark.parametrize(
    ("cells", "bare_numbers", "expected"),
    [
        ("23.30 0.30 7.00", "clock", [23.5, 0.5, 7]),
        ("23:30 0.30", "clock", [23.5, 0.5]),
        ("0.75 0.25 0", "clock", [18, 6, 0]),
        ("2330 15 0 100", "clock", [23.5, 0.25, 0, 1]),
        ("2330 0.5 0.125", "clock", [23.5, 12, 3]),
        ("45726.75 45727", "clock", [18, 0]),
        ("23 7 midnight noon", "clock", [23, 7, 0, 12]),
        ("23.30 0.25 -1 25:30", "hours", [23.3, 0.25, -1, 25.5]),
        ("2330 2245 30", "hours", [23.5, 22.75, 0.5]),
    ],
)
def test_bare_numbers_are_read_as_their_column_is_written(cells, bare_numbers, expected):
    np.testing.assert_allclose(hours(cells, bare_numbers), expected)


@pytest.mark.parametrize(
    ("cells", "blamed"),
    [
        ("700 630 10", "'10' may be an hour"),
        ("2330 7", "'7' may be"),
        ("79200 25200", "'79200' is no clock time"),
        ("7.25 0.5", "'0.5' is not"),
    ],
)
def test_a_number_in_doubt_is_refused(cells, blamed):
    with pytest.raises(DataError, match=blamed):
        hours(cells)
