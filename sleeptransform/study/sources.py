"""The recordings that a plan names, with their wear times, before any is read."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleeptransform.batch.outputs import without_files
from sleeptransform.errors import DataError
from sleeptransform.io.cohort.clinical_table import file_and_sheet
from sleeptransform.io.cohort.covariates import join_table
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.tables.assembly.flow import MERGED, Flow
from sleeptransform.io.tables.keys import id_key, id_text, nearest
from sleeptransform.study.plan import Plan
from sleeptransform.study.wear import with_wear_log


def tables_of(plan: Plan) -> list[Path]:
    """Every file of the plan that is no recording."""
    named = filter(None, [plan.wear_log, plan.table, *plan.clinical])
    return [plan.path, *(file_and_sheet(path)[0] for path in named)]


def find_recordings(plan: Plan, outputs: Sequence[Path], flow: Flow) -> tuple[list[Source], int]:
    """The sources of a plan, and the number of stray files."""
    others = {path.resolve() for path in (*tables_of(plan), *outputs)}
    for path in tables_of(plan):
        if not path.exists():
            raise DataError(f"There is no table at {path}. {_nearest_beside(path)}")
    groups, n_strays = [], 0
    for selection in plan.selections:
        _check_exist(selection.paths)
        found, n_passed = selection.find(plan.options)
        found = without_files(found, lambda file: file.path.resolve() in others)
        groups.append(_one_a_visit(found, plan, flow))
        n_strays += n_passed
    if plan.wear_log:
        readable(groups[0])  # If the pattern finds nothing, say that, and do not blame the log.
        groups[0] = with_wear_log(groups[0], plan.wear_log, plan, flow)
    sources = [source for group in groups for source in group]
    if plan.table:
        sources = join_table(
            sources, plan.table, plan.options, visits=plan.visits, missing=plan.missing
        )
    if len({source.id for source in sources}) < len(sources):
        raise DataError("The laboratory's folders lie among the recordings. Name them only once.")
    return sources, n_strays


def _check_exist(paths: Sequence[str | Path]) -> None:
    for path in map(Path, paths):
        is_glob = any(mark in str(path) for mark in "*?[")
        if not is_glob and not path.exists():
            raise DataError(f"There are no recordings at {path}. {_nearest_beside(path)}")


def _nearest_beside(path: Path) -> str:
    beside = sorted(each.name for each in path.parent.glob("[!.]*"))
    return nearest(path.name, beside) if beside else "Check the path."


def readable(sources: Sequence[Source]) -> list[Source]:
    """The sources with a file whose name can be used. Raises an error if there is none."""
    named = [s for s in sources if not all(file.fault for file in s.files)]
    if not named:
        reasons = (f" {f.name}: {f.fault}" for s in sources for f in s.files)
        raise DataError(f"The plan finds no recording.{next(reasons, '')}")
    return named


def whose(source: Source, plan: Plan) -> dict[str, Any]:
    """A source's person, visit and id, for a line of the flow."""
    visit = id_text(source.covariates.get("visit"))
    return {
        "subject": id_text(source.covariates.get("subject")),
        "visit": plan.visits.name_of(visit) or visit,
        "recording": source.id,
    }


def is_row_of(record: str, source: Source) -> bool:
    """An export with long breaks gives a row for each stretch, under its id and an ending."""
    return record.startswith(f"{source.id}_")


def _one_a_visit(sources: list[Source], plan: Plan, flow: Flow) -> list[Source]:
    """Files of one visit share a row, as in ``extract``, also where one says 7 and another 007."""
    rows: dict[Any, Source] = {}
    for source in sources:
        parts = dict(source.covariates)
        key: tuple[Any, ...] = (source.id,)
        if {"subject", "visit"} <= set(parts) and source.id == "_".join(map(str, parts.values())):
            key = (id_key(parts.pop("subject")), plan.visits.key_of(parts.pop("visit")))
            key += tuple(parts.values())
        if (first := rows.setdefault(key, source)) is not source:
            rows[key] = replace(first, files=first.files + source.files)
            why = f"The files of {source.id} are of the same person and visit."
            flow.add(MERGED, "the recordings", why, **whose(first, plan))
    return list(rows.values())
