"""Only that the benchmarks run. Nothing here depends on how long anything takes."""

import sys

import pytest

from tests.benchmarks import (
    acceleration,
    cohort_speed,
    false_positives,
    long_table,
    scale,
    speed,
    statistics_speed,
)

pytestmark = pytest.mark.benchmarks


def test_speed(shared, capsys):
    speed.main(["--quick"])
    printed = capsys.readouterr().out
    assert printed.count(" times ") >= 11
    assert "Both pick the same: True" in printed


def test_cohort_speed(shared, capsys):
    cohort_speed.main(["patients", "growth", "--quick"])
    assert capsys.readouterr().out.count("time x") == 2


@pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory as Linux reports it")
def test_scale(capsys):
    scale.main(["--quick"])
    assert capsys.readouterr().out.count("memory x") == 10


def test_acceleration(capsys):
    acceleration.main(["cwa", "--days", "0.05", "--repeats", "1", "--no-peer"])
    assert "file to table" in capsys.readouterr().out


def test_statistics(capsys):
    false_positives.main(["classes"], n_studies=1)
    statistics_speed.main(n_features=2, n_permutations=1)
    printed = capsys.readouterr().out
    assert (printed.count("% of 1\n"), printed.count(" s\n")) == (3, 3)


def test_long_table(capsys):
    long_table.main(["--rows", "20000", "--people", "4", "--repeats", "1"])
    assert capsys.readouterr().out.count("memory x") == 3
