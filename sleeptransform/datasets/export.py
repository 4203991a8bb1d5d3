"""Writing a simulated cohort as the files that a real study would have."""

from pathlib import Path

import numpy as np
import pandas as pd

from sleeptransform.frames import recording_columns, require_columns
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.io.write import replacing, write_table
from sleeptransform.numerics.runs import runs
from sleeptransform.recordings import Events, Hypnogram, Signal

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

[analysis]
group = "group"
primary = ["sri"]
outcomes = ["mmse", "cdr_sb"]
covariates = ["age", "sex"]
"""


def write_cohort(X: pd.DataFrame, folder: AnyPath) -> None:
    """Write :func:`simulate_cohort`'s frame as ``clinical.csv`` and a folder ``recordings``.

    Each visit gets an EDF+ of stages and events, an EDF of SpO2, and a CSV of counts and heart
    rate. The true sleep/wake is not written, as no device knows it.
    """
    columns = ["simulated", "hypnogram", "events", "spo2", "activity", "heart_rate"]
    require_columns(X, columns, "Pass a frame from simulate_cohort.")
    root = as_path(folder)
    write_table(X.drop(columns=recording_columns(X)).reset_index(drop=True), root / "clinical.csv")
    for record, row in X.iterrows():
        stem = root / "recordings" / str(record)
        _write_edf(
            Path(f"{stem}_psg.edf"),
            row["hypnogram"].start,
            [],
            _scoring(row["hypnogram"], row["events"]),
        )
        _write_edf(Path(f"{stem}_oximetry.edf"), row["spo2"].start, [row["spo2"]], [])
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


def _write_edf(
    path: Path,
    start: pd.Timestamp,
    traces: list[Signal],
    annotations: list[tuple[float, float, str]],
) -> None:
    import edfio

    full_scale = (0, 100)
    signals = [
        edfio.EdfSignal(
            np.nan_to_num(trace.values),  # Oximeters write 0 for no signal.
            1 / trace.step_s,
            label="SpO2",
            physical_dimension="%",
            physical_range=full_scale,
            digital_range=full_scale,
        )
        for trace in traces
    ]
    edf = edfio.Edf(
        signals,
        patient=edfio.Patient(code="simulated"),
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        data_record_duration=30 if signals else None,
        annotations=[edfio.EdfAnnotation(float(a), float(b), c) for a, b, c in annotations] or None,
    )
    with replacing(path) as partial:
        edf.write(partial)
