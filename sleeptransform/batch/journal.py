"""The resume file: finished rows, kept beside the output until a run completes.

It is JSON lines. Each line is one batch, with these fields:

- ``format``: 2.
- ``keys``: a fingerprint for each source. Its rows are used again only if this still matches.
- ``columns``: the names of the values in a row.
- ``rows``: for each source, its rows. A row is its id and then its values.
- ``problems``: for each source, a list of ``[record, parts of the message, failed, kind]``.
- ``notes``: what the caller noted of each row, by id.

In format 1 the first line is ``{"format": 1}``. A source has one row there, which is only its
values, and a problem is ``[record, text, failed]``.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform import __version__
from sleeptransform.errors import DataError, Problem
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.messages import Argument, Lost, Message, Part

FORMAT = 2


class Finished(NamedTuple):
    """What some sources gave. An id is repeated in the table if its rows are windows."""

    table: pd.DataFrame
    problems: dict[str, list[Problem]]  # By source.
    strays: list[str]  # The files that were no recordings.
    source_of: dict[str, str]  # By id.
    notes: Mapping[str, Any] = {}  # By id.
    to_retry: Collection[str] = ()  # The sources that the next run must read again.


def journal_path(output: Path) -> Path:
    """The resume file of the run that writes ``output``."""
    return output.with_name(f".{output.name}.resume")


def fingerprint(source: Source, settings: str) -> str:
    """Changes with the source's files, its covariates, the settings and this package's version."""
    stamps = []
    for file in source.files:
        status = file.path.stat() if file.path.exists() else None
        stamps.append(status and (status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return hashlib.sha256(repr((__version__, settings, source, stamps)).encode()).hexdigest()


def read_journal(path: Path, keys: Mapping[str, str]) -> Iterator[Finished]:
    """What is stored of the sources whose fingerprints are still those in ``keys``, each once."""
    wanted = dict(keys)
    for batch in _batches_in(path):
        sources = [name for name, key in batch["keys"].items() if wanted.get(name) == key]
        for name in sources:
            del wanted[name]
        if sources:
            yield _finished(batch, sources)


def append_to_journal(path: Path, finished: Finished, keys: Mapping[str, str]) -> None:
    """Store the sources that gave rows. The next run reads the others again."""
    rows: dict[str, list[list[Any]]] = {}
    values = finished.table.to_numpy(dtype=object).tolist()
    for record, row in zip(finished.table.index, values, strict=True):
        source = finished.source_of[record]
        if source not in finished.to_retry:
            rows.setdefault(source, []).append([record, *row])
    batch = {
        "format": FORMAT,
        "keys": {source: keys[source] for source in rows},
        "columns": finished.table.columns.tolist(),
        "rows": rows,
        "problems": {name: list(map(_stored_problem, finished.problems[name])) for name in rows},
        "notes": dict(finished.notes),
    }
    try:
        line = json.dumps(batch, default=_stored_value)
    except TypeError:
        return  # A value could not be given back as it is, so this batch is not resumed.
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", encoding="utf-8") as file:
        file.write(f"\n{line}")  # On a line of its own, whatever a killed run left unfinished.


def _batches_in(path: Path) -> Iterator[dict[str, Any]]:
    if not path.is_file():
        return
    with path.open(encoding="utf-8", errors="replace") as file:
        for line in file:
            try:
                batch = json.loads(line, object_hook=_restored_value)
            except ValueError:
                continue  # The line that was being written when the run was killed.
            if not isinstance(batch, dict):
                continue
            if batch.get("format", 1) not in (1, FORMAT):
                raise DataError(f"{path} is from a newer sleeptransform. Upgrade, or delete it.")
            if "keys" in batch:
                yield batch if batch.get("format") == FORMAT else _from_format_1(batch)


def _from_format_1(batch: dict[str, Any]) -> dict[str, Any]:
    problems = {
        source: [[record, [text], failed, None] for record, text, failed in listed]
        for source, listed in batch["problems"].items()
    }
    rows = {source: [[source, *values]] for source, values in batch["rows"].items()}
    return batch | {"rows": rows, "problems": problems, "notes": {}}


def _finished(batch: Mapping[str, Any], sources: list[str]) -> Finished:
    rows = [row for source in sources for row in batch["rows"][source]]
    table = pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], batch["columns"])
    problems = {name: [_problem(*each) for each in batch["problems"][name]] for name in sources}
    source_of = {row[0]: source for source in sources for row in batch["rows"][source]}
    notes = {record: note for record, note in batch["notes"].items() if record in source_of}
    return Finished(table, problems, [], source_of, notes)


def _stored_problem(problem: Problem) -> list[Any]:
    parts = [_stored_part(part) for part in Message(problem.reason).parts]
    return [problem.record, parts, problem.failed, problem.kind]


def _problem(record: str | None, parts: list[Any], failed: bool, kind: str | None) -> Problem:
    return Problem(record, Message(*map(_part, parts), kind=kind), failed)


def _stored_part(part: Part) -> Any:
    if isinstance(part, Lost):
        return {"lost": part.what}
    if not isinstance(part, Argument):
        return part
    stored: dict[str, Any] = {"argument": part.name, "bare": part.bare}
    if isinstance(part.value, Mapping):  # JSON would turn its keys into text.
        stored["pairs"] = list(part.value.items())
    elif isinstance(part.value, tuple):
        stored["tuple"] = part.value
    elif part.value is not ...:
        stored["value"] = part.value
    return stored


def _part(stored: Any) -> Part:
    if isinstance(stored, str):
        return stored
    if "lost" in stored:
        return Lost(stored["lost"])
    value = stored.get("value", ...)
    if "pairs" in stored:
        value = dict(stored["pairs"])
    elif "tuple" in stored:
        value = tuple(stored["tuple"])
    return Argument(stored["argument"], value, stored["bare"])


def _stored_value(value: Any) -> Any:
    """A value for which JSON has no type of its own."""
    if value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if isinstance(value, pd.Timestamp):
        zone = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)
        return {"$time": value.isoformat(), "zone": zone, "unit": value.unit}
    if type(value) is dt.date:
        return {"$date": value.isoformat()}
    raise TypeError(type(value))


def _restored_value(stored: dict[str, Any]) -> Any:
    if "$time" in stored:
        time = pd.Timestamp(stored["$time"]).as_unit(stored["unit"])
        return time.tz_convert(stored["zone"]) if stored["zone"] else time
    if "$date" in stored:
        return dt.date.fromisoformat(stored["$date"])
    return stored
