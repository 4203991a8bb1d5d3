"""A small cohort with a table joined to it."""

import pytest

import sleeptransform as st

PATTERN = r"(?P<subject>\d+)_(?P<visit>[A-Za-z0-9]+)"
WATCH = "time,activity\n" + "".join(f"2025-02-01 {hour:02}:00,5\n" for hour in range(24))


@pytest.fixture
def joined(write):
    files = [write(WATCH, name) for name in ("007_BL.csv", "8_6mo.csv")]

    def read(table, **options):
        path = write(table, "table.csv") if isinstance(table, str) else table
        return st.read_cohort(files, id_pattern=PATTERN, table=path, **options)

    return read
