"""The resume file: finished rows, kept beside the output until a run completes.

Format 1 is JSON lines. The first is ``{"format": 1}``. Each later one is a batch, with ``keys``
(a fingerprint for each row), ``columns``, ``rows`` (values by id) and ``problems`` (by id).
"""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sleeptransform import __version__
from sleeptransform.errors import DataError, Problem
from sleeptransform.io.cohort.grouping import Source

FORMAT = 1


class Finished(NamedTuple):
    """The rows of some sources, each source's problems, the stray files, and each row's source."""

    table: pd.DataFrame
    problems: dict[str, list[Problem]]
    strays: list[str]
    source_of: dict[str, str]


def journal_path(output: Path) -> Path:
    return output.with_name(f".{output.name}.resume")


def fingerprint(source: Source, settings: str) -> str:
    """Changes with the source's files, its covariates, the settings and this package's version."""
    stamps = []
    for file in source.files:
        status = file.path.stat() if file.path.exists() else None
        stamps.append(status and (status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return hashlib.sha256(repr((__version__, settings, source, stamps)).encode()).hexdigest()


def read_journal(path: Path, keys: Mapping[str, str]) -> Iterator[Finished]:
    """The stored rows whose fingerprints are still those in ``keys``, each once."""
    if not path.is_file():
        return
    seen: set[str] = set()
    with path.open(encoding="utf-8", errors="replace") as file:
        for line in file:
            try:
                entry = json.loads(line)
            except ValueError:
                continue  # The line that was being written when the run was killed.
            if not isinstance(entry, dict):
                continue
            if entry.get("format", FORMAT) != FORMAT:
                raise DataError(f"{path} is from a newer sleeptransform. Upgrade, or delete it.")
            ids = [
                i
                for i, key in entry.get("keys", {}).items()
                if keys.get(i) == key and i not in seen
            ]
            seen.update(ids)
            if ids:
                table = pd.DataFrame([entry["rows"][i] for i in ids], ids, entry["columns"])
                problems = {i: [Problem(*each) for each in entry["problems"][i]] for i in ids}
                yield Finished(table, problems, [], {i: i for i in ids})


def append_to_journal(path: Path, finished: Finished, keys: Mapping[str, str]) -> None:
    """Store the sources that gave one row and no failure; the next run reads the others again."""
    table, problems, _, source_of = finished
    split = {source for record, source in source_of.items() if record != source}
    whole = [i for i in table.index if source_of[i] not in split]
    ids: Sequence[str] = [i for i in whole if not any(each.failed for each in problems[i])]
    entry = {
        "keys": {i: keys[i] for i in ids},
        "columns": table.columns.tolist(),
        "rows": dict(zip(ids, table.loc[ids].to_numpy(dtype=object).tolist(), strict=True)),
        "problems": {i: problems[i] for i in ids},
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", encoding="utf-8") as file:
        # A batch starts a line of its own, whatever a killed run left unfinished.
        head = json.dumps({"format": FORMAT}) if file.tell() == 0 else ""
        file.write(f"{head}\n{json.dumps(entry)}")
