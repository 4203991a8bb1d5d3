"""Only that the benchmarks run. Nothing here depends on how long anything takes."""

import sys

import pytest

from tests.benchmarks import scale, speed


def test_speed(shared, capsys):
    speed.main(["--quick"])
    printed = capsys.readouterr().out
    assert printed.count(" times ") >= 11
    assert "Both pick the same: True" in printed


@pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory as Linux reports it")
def test_scale(capsys):
    scale.main(["--quick"])
    assert capsys.readouterr().out.count("memory x") == 10
