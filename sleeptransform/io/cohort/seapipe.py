"""A seapipe project: Wonambi files by subject and session, and a sheet of lights times."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.cohort.assembly import read_sources
from sleeptransform.io.cohort.clinical_table import read_table
from sleeptransform.io.cohort.covariates import Tables
from sleeptransform.io.cohort.grouping import Source, SourceFile
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.io.tables.keys import find_column, id_text
from sleeptransform.io.vocabulary import SUBJECT, VISIT

Choice = str | Iterable[str] | None

_STAGING = "OUT/staging"


def read_seapipe(
    root: AnyPath,
    *,
    subs: Choice = None,
    sessions: Choice = None,
    rater: str | Sequence[str] | None = None,
    table: Tables = None,
    errors: str = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read the scorings of a seapipe project, a row for each subject and session.

    The scorings are the Wonambi files ``OUT/staging/sub-*/ses-*/*.xml``. Lights off and on come
    from the columns ``loff`` and ``lon`` of ``tracking.tsv``.

    Parameters
    ----------
    root : path
        The project's folder, which holds ``OUT``.
    subs : str or list of str, default=None
        The subjects to read, with or without "sub-". None reads all.
    sessions : str or list of str, default=None
        The sessions to read, with or without "ses-". None reads all.
    rater : str or list of str, default=None
        Whose scoring to take, where a file has several. A list gives a column
        ``hypnogram_<rater>`` for each.
    table : path, DataFrame or list of them, default=None
        Covariates to add to the rows, as for :func:`read_cohort`.
    errors : {"raise", "skip"}, default="raise"
        Whether to stop at a bad file, or to leave it out and list it.
    n_jobs : int, default=None
        The number of processes to read with. None is one, and -1 is one for each core.
    progress : bool, default=None
        Whether to show progress. None shows it for a long call in a terminal or a notebook.
    **options
        The options of :func:`read_recording`.

    Returns
    -------
    DataFrame
        Indexed by ids such as ``sub-01_ses-1``, with the columns ``subject``, ``visit`` and
        ``hypnogram``. It has ``events`` and ``cycles`` where the files hold them.

    See Also
    --------
    read_cohort : Read any files and folders.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> epoch = "<epoch><epoch_start>0</epoch_start><epoch_end>30</epoch_end>"
    >>> epoch += "<stage>NREM2</stage></epoch>"
    >>> scoring = f'<annotations><rater name="A"><stages>{epoch}</stages></rater></annotations>'
    >>> with tempfile.TemporaryDirectory() as root:
    ...     folder = Path(root, "OUT/staging/sub-01/ses-1")
    ...     folder.mkdir(parents=True)
    ...     _ = Path(folder, "night.xml").write_text(scoring)
    ...     _ = Path(root, "tracking.tsv").write_text("sub\\tses\\tloff\\tlon\\n01\\t1\\t0\\t30\\n")
    ...     X = read_seapipe(root)
    >>> X.loc["sub-01_ses-1", "hypnogram"].stages.tolist()
    ['N2']
    """
    settings = ReadOptions.of({**options, "rater": rater})
    return read_sources(
        lambda: (find_seapipe_sources(as_path(root), subs, sessions), 0),
        table,
        settings,
        errors=errors,
        n_jobs=n_jobs,
        progress=progress,
    )


def is_seapipe_project(path: Path) -> bool:
    return (path / _STAGING).is_dir()


def tracking_sheet(root: Path) -> Path | None:
    sheets = (root / f"tracking.{suffix}" for suffix in ("tsv", "csv", "xlsx"))
    return next((sheet for sheet in sheets if sheet.is_file()), None)


def find_seapipe_sources(root: Path, subs: Choice, sessions: Choice) -> list[Source]:
    files = sorted((root / _STAGING).glob("sub-*/ses-*/[!.]*.xml"))
    if not files:
        raise DataError(
            f"{root} has no {_STAGING}/sub-*/ses-*/*.xml. Give the project's root folder."
        )
    folders = {file.parent: (file.parent.parent.name, file.parent.name) for file in files}
    chosen_subs = _chosen(subs, "sub-", {sub for sub, _ in folders.values()})
    chosen_sessions = _chosen(sessions, "ses-", {ses for _, ses in folders.values()})
    sources = [
        Source(
            f"{sub}_{ses}",
            tuple(
                SourceFile(file, str(file), listed=True)
                for file in sorted(folder.glob("[!.]*.xml"))
            ),
            {"subject": sub, "visit": ses},
        )
        for folder, (sub, ses) in folders.items()
        if sub in chosen_subs and ses in chosen_sessions
    ]
    tracked = _tracking(root)
    if untracked := [source.id for source in sources if source.id not in tracked]:
        warn(
            f"tracking.tsv has no lights times for {list_some(untracked)}: the whole scoring is "
            "used.",
            kind="no_lights_times",
        )
    return [replace(s, covariates={**s.covariates, **tracked.get(s.id, {})}) for s in sources]


def _prefixed(name: Any, prefix: str) -> str:
    return prefix + (id_text(name) or "").removeprefix(prefix)


def _chosen(choice: Choice, prefix: str, present: set[str]) -> set[str]:
    if choice is None or (isinstance(choice, str) and choice == "all"):
        return present
    wanted = {_prefixed(name, prefix) for name in ([choice] if isinstance(choice, str) else choice)}
    if wanted - present:
        raise DataError(
            f"The project has no {list_some(sorted(wanted - present))}. It has "
            f"{list_some(sorted(present))}."
        )
    return wanted


def _tracking(root: Path) -> dict[str, dict[str, Any]]:
    sheet = tracking_sheet(root)
    if sheet is None:
        return {}
    table = read_table(sheet)
    sub, ses = find_column(table, SUBJECT), find_column(table, VISIT)
    if sub is None or ses is None:
        raise DataError(
            f"{sheet} needs the columns 'sub' and 'ses', and has {table.columns.tolist()}."
        )
    table.index = table[sub].map(lambda name: _prefixed(name, "sub-")) + table[ses].map(
        lambda name: "_" + _prefixed(name, "ses-")
    )
    if table.index.has_duplicates:
        raise DataError(
            f"{sheet} has several rows for {table.index[table.index.duplicated()][0]}. Keep one."
        )
    lights = [name for key in ("loff", "lon") if (name := find_column(table, [key])) is not None]
    return table[lights].dropna(how="all").to_dict("index")
