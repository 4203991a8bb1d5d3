"""The hypnograms of Sleep-EDF Expanded (Kemp et al. 2000), from a folder."""

import re

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.frames import cell_series
from sleeptransform.io.cohort.assembly import read_sources
from sleeptransform.io.cohort.grouping import Source, SourceFile
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.stages import IS_SLEEP

_NAME = re.compile(
    r"(?P<record>(?P<study>SC4|ST7)(?P<subject>\d\d)(?P<night>\d))\w*-Hypnogram\.edf"
)
_STUDIES = {"SC4": "cassette", "ST7": "telemetry"}
_COLUMNS = ["study", "subject", "night", "age", "sex", "drug", "hypnogram"]
_AFTER_SLEEP_S = 15 * 60


def load_sleep_edf(folder: AnyPath, *, n_jobs: int | None = None) -> pd.DataFrame:
    """One row a night, with ``study``, ``subject``, ``night``, ``age``, ``sex`` and ``drug``.

    Age, sex, drug and lights off come from the folder's ``records.csv``, if it has one. **These
    files have no lights on: each night is ended 15 min after its last sleep epoch**, or at the end
    of the file if that is sooner, so time in bed and sleep efficiency rest on that choice.
    ``subject`` reads like "SC400" or "ST701", since the two studies number different people alike.
    """
    root = as_path(folder)
    sources = [
        Source(
            name["record"],
            (SourceFile(path, str(path), listed=True),),
            {
                "study": _STUDIES[name["study"]],
                "subject": name["study"] + name["subject"],
                "night": int(name["night"]),
            },
        )
        for path in sorted(root.rglob("*-Hypnogram.edf"), key=lambda path: path.name)
        if (name := _NAME.fullmatch(path.name))
    ]
    if not sources:
        raise DataError(
            f"{root} has no Sleep-EDF files such as SC4001EC-Hypnogram.edf. Check the path."
        )
    if len({source.id for source in sources}) < len(sources):
        raise DataError(f"{root} holds some nights twice. Give a folder with one copy of each.")
    table = root / "records.csv" if (root / "records.csv").is_file() else None

    def find() -> tuple[list[Source], int]:
        if table is None:
            warn(
                f"{root} has no records.csv, so age, sex, drug and lights off are not known.",
                kind="no_subject_table",
            )
        return sources, 0

    X = read_sources(find, table, ReadOptions(), errors="raise", n_jobs=n_jobs, progress=None)
    X["hypnogram"] = cell_series(map(_ended_after_sleep, X["hypnogram"]), X.index)
    return X.reindex(columns=_COLUMNS)


def _ended_after_sleep(night: Hypnogram) -> Hypnogram:
    asleep = np.flatnonzero(IS_SLEEP[night.codes])
    end_s = (asleep[-1] + 1) * night.epoch_s + _AFTER_SLEEP_S if asleep.size else 0
    if end_s <= night.in_bed_s[0]:
        return night
    return night.with_lights(night.lights_off_s, min(end_s, night.duration_s))
