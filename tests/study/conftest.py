"""A small simulated plan, and a quick way to run it."""

import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.study import running


@pytest.fixture
def plan(tmp_path):
    """Writes a plan over two people's watches at two visits."""
    (tmp_path / "w").mkdir()
    times = pd.date_range("2025-03-01", periods=48, freq="h")
    for name in ("007_BL", "007_6mo", "011_BL", "011_6mo"):
        pd.DataFrame({"time": times, "sleep_wake": "wake"}).to_csv(
            tmp_path / f"w/{name}.csv", index=False
        )

    def written(text):
        (tmp_path / "p.toml").write_text(
            "version = 1\nrecordings = 'w'\nfeatures = 'sri'\n"
            f"id_pattern = '(?P<subject>\\d+)_(?P<visit>[^_.]+)'\n{text}"
        )
        return tmp_path / "p.toml"

    return written


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.setattr(running, "sketches_of", lambda *_: {})
    monkeypatch.setattr(running, "write_study_report", lambda *_: None)
    return lambda path: st.run_study(path, tmp_path / "results")
