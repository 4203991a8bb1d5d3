"""Writing a simulated cohort as the files that a real study would have."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.frames import recording_columns, require_columns
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.io.write import replacing, write_table
from sleeptransform.numerics.runs import runs
from sleeptransform.recordings import Events, Hypnogram, Signal

_RECORD_S = 30
ID_PATTERN = r"(?P<subject>SIM\d+)_(?P<visit>[a-z]+)"

PLAN = f"""\
# The plan of a SIMULATED study. Paths are relative to this file.
version = 1
title = "A simulated treatment study"
recordings = "recordings"
id_pattern = '{ID_PATTERN}'
clinical = ["clinical.csv"]

[visits]  # In order, each with its other spellings.
baseline = []
followup = []
oneyear = []

[extract]  # Any setting of `sleeptransform extract`.
counts = "actigraph"

[sensitivity]  # The primary analysis again, with each of these in turn.
labeller = ["sadeh", "rest"]

[analysis]
group = "group"
primary = ["sri"]
outcomes = ["mmse", "cdr_sb"]
covariates = ["age", "sex"]
"""


def write_cohort(X: pd.DataFrame, folder: AnyPath) -> None:
    """Write a simulated cohort as the files that a real study would have.

    Each visit gets three files in the folder ``recordings``: an EDF+ of stages and events, an EDF+
    of SpO2, and a CSV of activity counts and heart rate. The other columns go to ``clinical.csv``.
    The true sleep and wake are not written, because no device knows them.

    Parameters
    ----------
    X : DataFrame
        A frame from :func:`simulate_cohort`.
    folder : str or Path
        Where to write. It is made if it does not exist. Files of the same names are replaced.

    Returns
    -------
    None

    See Also
    --------
    simulate_cohort : Makes the frame.
    sleeptransform.read_cohort : Reads the files again.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sleeptransform.datasets import simulate_cohort, write_cohort
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_cohort(simulate_cohort(1, n_days=1).iloc[:1], folder)
    ...     sorted(path.name for path in pathlib.Path(folder, "recordings").iterdir())
    ['SIM001_baseline_oximetry.edf', 'SIM001_baseline_psg.edf', 'SIM001_baseline_wrist.csv']
    """
    columns = ["simulated", "hypnogram", "events", "spo2", "activity", "heart_rate"]
    require_columns(X, columns, "Pass a frame from simulate_cohort.")
    root = as_path(folder)
    write_table(X.drop(columns=recording_columns(X)).reset_index(drop=True), root / "clinical.csv")
    for record, row in X.iterrows():
        stem = root / "recordings" / str(record)
        _write_scoring(Path(f"{stem}_psg.edf"), row["hypnogram"], row["events"])
        _write_spo2(Path(f"{stem}_oximetry.edf"), row["spo2"])
        wrist = pd.DataFrame({name: row[name].to_series() for name in ("activity", "heart_rate")})
        with replacing(Path(f"{stem}_wrist.csv")) as partial, partial.open("w", newline="") as file:
            file.write("# Simulated data\n")
            wrist.astype("Int64").to_csv(file)


def _scoring(night: Hypnogram, events: Events) -> list[tuple[float, float, str]]:
    stages = [
        (
            first * night.epoch_s,
            (stop - first) * night.epoch_s,
            f"Sleep stage {night.stages[first]}",
        )
        for first, stop in zip(*runs(night.codes), strict=True)
    ]
    return stages + list(events.to_frame().itertuples(index=False, name=None))


@contextmanager
def _edf_writer(path: Path, start: pd.Timestamp, n_channels: int) -> Iterator[Any]:
    import pyedflib

    with replacing(path) as partial, pyedflib.EdfWriter(str(partial), n_channels) as writer:
        writer.setPatientCode("simulated")
        writer.setStartdatetime(start.to_pydatetime())
        yield writer


def _write_scoring(path: Path, night: Hypnogram, events: Events) -> None:
    with _edf_writer(path, night.start, 0) as writer:
        for onset_s, duration_s, label in _scoring(night, events):
            writer.writeAnnotation(onset_s, duration_s, label)


def _write_spo2(path: Path, spo2: Signal) -> None:
    header = {"label": "SpO2", "dimension": "%", "sample_frequency": 1 / spo2.step_s}
    limits = {"physical_min": 0, "physical_max": 100, "digital_min": 0, "digital_max": 100}
    percents = np.rint(np.nan_to_num(spo2.values))  # Oximeters write 0 for no signal.
    with _edf_writer(path, spo2.start, 1) as writer:
        writer.setSignalHeader(0, header | limits)
        # pyedflib warns that a chosen duration may change the rate. One of whole samples does not.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            writer.setDatarecordDuration(_RECORD_S)
        writer.writeSamples([percents.astype(np.int32)], digital=True)
