"""The command, extract_features and SleepFeatures give the same numbers on real files."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sleeptransform as st
from sleeptransform.cli import app
from sleeptransform.standard.origins import SOURCE_COLUMNS

SETS = {
    "sleep_edf": {"table": "sleep_edf/records.csv"},
    "dreem_dod/dod*": {"coding": "aasm", "column": "scorer_1"},
    "ucddb/ucddb*": {"id_pattern": r"(?P<id>ucddb\d+)"},
    "psg_lab": {},
    "formats": {"coding": "aasm"},
    "scorings": {},
    "actigraphy": {},
    "melidos": {},
    "mmash/*/Actigraph.csv.gz": {},
    "sleep_accel/heart_rate": {},
    "sleep_accel/labels": {"coding": "rk"},
    "sleep_accel/counts": {},
    "devices": {},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SETS)
def test_one_path(name, shared, tmp_path, monkeypatch):
    monkeypatch.chdir(shared / "data")
    options, output = SETS[name], tmp_path / "table.csv"
    flags = [text for key, v in options.items() for text in (f"--{key.replace('_', '-')}", v)]
    CliRunner().invoke(app, ["extract", name, "-o", str(output), *flags], catch_exceptions=False)
    by_command = pd.read_csv(output, dtype={"id": str}).set_index("id")
    with st.collect_problems():
        X = st.read_cohort(name, errors="skip", **options)
        by_function, by_estimator = st.extract_features(X), st.SleepFeatures().fit_transform(X)

    assert by_command.index.tolist() == X.index.tolist()
    assert set(by_command) == set(by_function)
    assert set(by_function) - set(X) - set(SOURCE_COLUMNS) == set(by_estimator)
    assert by_estimator.notna().any(axis=None)
    for table in (by_command, by_function):
        np.testing.assert_allclose(table[by_estimator.columns], by_estimator, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "sri"),
    [("actigraphy/devices/example_04.AWD.gz", 54.9), ("cases/awd_python_and_command", 89.9)],
)
def test_actiwatch_counts_get_oakley_in_python_too(name, sri, shared):
    """The expected values are those after Choi's rule for non-wear."""
    with st.collect_problems():
        X = st.read_cohort(shared / "data" / name)
        table = st.extract_features(X, features=["sri"], non_wear="choi")
    assert round(table["sri"].item(), 1) == sri
