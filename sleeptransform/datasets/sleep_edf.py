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
    r"""
    (?P<record> (?P<study> SC4 | ST7 ) (?P<subject> \d\d ) (?P<night> \d ) )   # SC4001
    \w* -Hypnogram\.edf                                                        # EC-Hypnogram.edf
    """,
    re.VERBOSE,
)
_STUDIES = {"SC4": "cassette", "ST7": "telemetry"}
_COLUMNS = ["study", "subject", "night", "age", "sex", "drug", "hypnogram"]
_AFTER_SLEEP_S = 15 * 60


def load_sleep_edf(folder: AnyPath, *, n_jobs: int | None = None) -> pd.DataFrame:
    """Read the hypnograms of Sleep-EDF Expanded from a folder.

    **These files do not say when the lights went on. Each night is ended 15 min after its last
    epoch of sleep**, or at the end of the file if that is sooner. Time in bed and sleep efficiency
    depend on that choice.

    Parameters
    ----------
    folder : str or Path
        A folder that holds files such as ``SC4001EC-Hypnogram.edf``, at any depth. Age, sex, drug
        and lights off come from its ``records.csv``, which :func:`fetch_sleep_edf` writes. Without
        that table they are missing, and a warning says so.
    n_jobs : int, default=None
        The number of processes that read files. None is one, and -1 is all cores.

    Returns
    -------
    DataFrame
        A row for each night, with the columns ``study`` ("cassette" or "telemetry"), ``subject``,
        ``night``, ``age``, ``sex``, ``drug`` and ``hypnogram``. A subject is named like "SC400" or
        "ST701", because the two studies give the same numbers to different people.

    See Also
    --------
    fetch_sleep_edf : Downloads the files, and then calls this function.

    Examples
    --------
    A simulated night stands in here for a real file.

    >>> import pathlib, tempfile
    >>> from sleeptransform.datasets import load_sleep_edf, simulate_cohort, write_cohort
    >>> with tempfile.TemporaryDirectory() as name:
    ...     folder = pathlib.Path(name)
    ...     write_cohort(simulate_cohort(1, n_days=1), folder)
    ...     night = folder / "recordings" / "SIM001_baseline_psg.edf"
    ...     _ = night.rename(folder / "SC4001EC-Hypnogram.edf")
    ...     _ = (folder / "records.csv").write_text("record,age\\nSC4001,33\\n")
    ...     X = load_sleep_edf(folder)
    >>> X.loc["SC4001", ["study", "subject"]].tolist()
    ['cassette', 'SC400']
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
