"""Fetching the Sleep-EDF hypnograms and subject tables from PhysioNet."""

import datetime as dt
import re
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform.datasets.sleep_edf import load_sleep_edf
from sleeptransform.errors import DataError, about
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.write import write_table

PHYSIONET = "https://physionet.org/files/sleep-edfx/1.0.0/"
_CHECKSUMS = "SHA256SUMS.txt"
_WANTED = re.compile(
    r"""
    ^ ([0-9a-f]{64}) \s+ \*?      # A file's checksum, and then its path.
    ( S[CT]-subjects\.xls | sleep-(?:cassette|telemetry)/\w+-Hypnogram\.edf ) \s* $
    """,
    re.MULTILINE | re.VERBOSE,
)


def fetch_sleep_edf(folder: AnyPath | None = None, *, base_url: str = PHYSIONET) -> pd.DataFrame:
    """Download the hypnograms of Sleep-EDF Expanded from PhysioNet, and read them.

    The download is about 1 MB, and has no signals. Each file is checked against PhysioNet's list
    of checksums and is kept, so later calls need no network. The download is tested against a
    local server with PhysioNet's layout, not against PhysioNet itself.

    The data are by Kemp et al. (2000), on PhysioNet (Goldberger et al. 2000), under the licence
    ODC-By 1.0.

    Parameters
    ----------
    folder : str or Path, default=None
        Where the files are kept. None is a folder in the user's cache.
    base_url : str, default="https://physionet.org/files/sleep-edfx/1.0.0/"
        The address of the database, or of a mirror.

    Returns
    -------
    DataFrame
        A row for each night, as from :func:`load_sleep_edf`.

    See Also
    --------
    load_sleep_edf : Reads a copy that you already have.
    simulate_cohort : Example data that need no network.

    Examples
    --------
    >>> from sleeptransform.datasets import fetch_sleep_edf
    >>> X = fetch_sleep_edf()  # doctest: +SKIP
    >>> X.columns.tolist()  # doctest: +SKIP
    ['study', 'subject', 'night', 'age', 'sex', 'drug', 'hypnogram']
    """
    import pooch

    root = (
        Path(pooch.os_cache("sleeptransform")) / "sleep-edfx" if folder is None else as_path(folder)
    )

    def fetch(name: str, checksum: str | None) -> Path:
        store = pooch.create(root, base_url.rstrip("/") + "/", registry={name: checksum})
        try:
            return Path(store.fetch(name))
        except OSError as error:
            raise DataError(
                f"{name} could not be downloaded from {base_url} ({type(error).__name__}). "
                "Check the network. Or copy the database yourself, and call load_sleep_edf on its "
                "folder."
            ) from None
        except ValueError:
            raise DataError(
                f"The download of {name} does not match its checksum. Try again."
            ) from None

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        listing = fetch(_CHECKSUMS, None)
        files = {
            name: checksum
            for checksum, name in _WANTED.findall(listing.read_text(errors="replace"))
        }
        if not {"SC-subjects.xls", "ST-subjects.xls"} <= set(files):
            listing.unlink()
            raise DataError(f"{base_url} does not list the Sleep-EDF files. Check the address.")
        for name, checksum in files.items():
            fetch(name, checksum)
    finally:
        logger.setLevel(level)
    with about(root), as_damage("subject table"):
        records = pd.DataFrame([*_cassette(root), *_telemetry(root)])
    present = {Path(name).name[:6] for name in files}
    write_table(
        records[records["record"].isin(present)].reset_index(drop=True), root / "records.csv"
    )
    return load_sleep_edf(root)


def _cassette(root: Path) -> list[dict[str, Any]]:
    rows = pd.read_excel(root / "SC-subjects.xls").iloc[:, :5].dropna().itertuples(index=False)
    return [
        _record("SC4", subject, night, age, "female" if sex == 1 else "male", None, lights_off)
        for subject, night, age, sex, lights_off in rows
    ]


def _telemetry(root: Path) -> list[dict[str, Any]]:
    # Under two header rows: number, age, sex (1 is male here), then night and lights off twice.
    rows = pd.read_excel(root / "ST-subjects.xls", header=1).iloc[:, :7].dropna()
    return [
        _record("ST7", subject, night, age, "male" if sex == 1 else "female", drug, lights_off)
        for subject, age, sex, *nights in rows.itertuples(index=False)
        for drug, (night, lights_off) in {"placebo": nights[:2], "temazepam": nights[2:]}.items()
    ]


def _record(
    study: str, subject: float, night: float, age: float, sex: str, drug: str | None, off: Any
) -> dict[str, Any]:
    return {
        "record": f"{study}{int(subject):02}{int(night)}",
        "age": int(age),
        "sex": sex,
        "drug": drug,
        "lights_off": str(off.time() if isinstance(off, dt.datetime) else off),
    }
