"""Giving each recording to many extractors in turn, so that they can share their work."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.base import Extractor, RecordingTransformer, Row, RowExtractor
from sleeptransform.errors import Problem, SleepTransformError, collect_problems
from sleeptransform.features.wearable.shared_work import sharing_work
from sleeptransform.numerics.types import Floats, Mask
from sleeptransform.parallel import map_recordings
from sleeptransform.standard.where_possible import WherePossible


class Measured(NamedTuple):
    """One extractor's features for all rows, and the problems that it met."""

    table: Floats
    problems: list[Problem]


class _Task(NamedTuple):
    """One extractor's work on one recording."""

    name: str
    extractor: WherePossible
    record: Hashable
    row: Row


def works_row_by_row(extractor: WherePossible) -> bool:
    """Whether all that the extractor does is to call ``_extract_row`` for each recording."""
    kind = type(extractor._working_estimator)
    return (
        issubclass(kind, RowExtractor)
        and kind.transform is RecordingTransformer.transform
        and kind._transform is Extractor._transform
        and kind._extract is RowExtractor._extract
    )


def measure_together(
    inputs: pd.DataFrame, extractors: Mapping[str, WherePossible], taken: Mapping[str, Mask]
) -> dict[str, Measured]:
    """What each extractor would give alone for the rows that ``taken`` marks for it."""
    measured, places = {}, {}
    # The tasks of each row, apart for each number of processes that the extractors ask for.
    tasks: dict[int | None, dict[int, list[_Task]]] = {}
    for name, extractor in extractors.items():
        places[name] = {feature.name: at for at, feature in enumerate(extractor._features())}
        of_row = tasks.setdefault(extractor._working_estimator.n_jobs, {})
        with collect_problems() as problems:
            for positions, rows in extractor._results(inputs, taken[name], _rows_of):
                for position, (record, row) in zip(positions.tolist(), rows or (), strict=False):
                    of_row.setdefault(position, []).append(_Task(name, extractor, record, row))
        measured[name] = Measured(np.full((len(inputs), len(places[name])), np.nan), problems)

    for n_jobs, of_row in tasks.items():
        in_order = sorted(of_row)
        items = [(of_row[at][0].record, of_row[at]) for at in in_order]
        for at, outcomes in zip(in_order, map_recordings(_do, items, n_jobs), strict=True):
            for name, (values, problems) in outcomes.items():
                columns = [places[name][feature] for feature in values]
                measured[name].table[at, columns] = list(values.values())
                measured[name].problems.extend(problems)
    return measured


def _rows_of(extractor: Any, frame: pd.DataFrame) -> list[tuple[Hashable, Row]]:
    return list(extractor._rows(extractor._checked_frame(frame)))


def _do(tasks: list[_Task]) -> dict[str, tuple[Mapping[str, float], list[Problem]]]:
    """All the tasks of one recording. One that fails costs only its own values."""
    outcomes = {}
    with sharing_work():
        for name, extractor, record, row in tasks:
            try:
                with collect_problems() as problems:
                    values = extractor._working_estimator._extract_if_present(row)
            except (SleepTransformError, MemoryError) as error:
                values, problems = {}, [extractor._failure(record, error)]
            outcomes[name] = values, problems
    return outcomes
