"""Which of an estimator's columns is scored. It is never the truth, handed through from ``X``."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.frames import as_frame, require_columns
from sleeptransform.recordings import Events
from sleeptransform.recordings.cell import Cell


def scored_column(
    estimator: Any,
    X: Any,
    truth_of: Callable[[pd.Index], list[Any]],
    kind: type[Cell],
    column: str | None,
) -> pd.Series:
    """The named column of the estimator's output, or else the last one of this kind it writes."""
    usual = [column] if column else ["cycles"] if kind is Events else ["hypnogram", "sleep_wake"]
    steps = list(_steps(estimator))
    ours = [step for step in steps if hasattr(step, "output_column")]
    written = [step.output_column for step in ours]
    output = as_frame(estimator.transform(X), column or (written[-1] if written else usual[0]))
    given, truth = as_frame(X, usual[0]), truth_of(output.index)
    true_columns = {name for name, cells in given.items() if _same_cells(cells, truth)}

    made = [name for name in written if name in output and _may_hold(output[name], kind)]
    if steps and not hasattr(steps[-1], "output_column"):
        # A transformer from elsewhere does not say what it writes.
        made += [
            name
            for name in usual
            if name in output
            and name not in written
            and not (name in given and _same_cells(given[name], output[name]))
        ]
    made = [name for name in made if column in (None, name)]
    if not made and true_columns.intersection(usual):
        raise DataError(
            "No step writes the column to score, and X holds the truth, which would be scored "
            "against itself. Take the truth out of X, or name other labels with column=."
        )
    name = made[-1] if made else next((name for name in usual if name in output), usual[0])
    require_columns(output, [name], "Name the one to score with column=.")
    # Filters alone, scored against their own input, fairly measure how much they change it.
    labels = name != "hypnogram" or any(hasattr(step, "predict") for step in ours)
    if labels and name in _made_from(true_columns, ours, output, truth):
        warn(
            f"The scored column {name!r} is made from the truth, which X holds too, so the score "
            "may be far too high. Take the truth out of X."
        )
    return output[name]


def _made_from(
    true_columns: set[Any], steps: Sequence[Any], output: pd.DataFrame, truth: list[Any]
) -> set[Any]:
    """The columns that hold the truth after these steps, or something that is made from it."""
    columns = set(true_columns)
    for step in steps:
        reads = not columns.isdisjoint(getattr(step, "input_columns", ()))
        if reads and hasattr(step, "predict"):  # A labeller either keeps labels or ignores them.
            reads = step.output_column in output and _same_cells(output[step.output_column], truth)
        (columns.add if reads else columns.discard)(step.output_column)
    return columns


def _may_hold(cells: Iterable[Any], kind: type[Cell]) -> bool:
    return all(isinstance(cell, kind) for cell in cells if isinstance(cell, Cell))


def _steps(estimator: Any) -> Iterator[Any]:
    """The estimators that do the work, in order, from inside any searches and pipelines."""
    if hasattr(estimator, "best_estimator_") and not hasattr(estimator, "output_column"):
        yield from _steps(estimator.best_estimator_)
    elif hasattr(estimator, "steps"):
        for _, step in estimator.steps:
            yield from _steps(step)
    elif estimator is not None and not isinstance(estimator, str):
        yield estimator


def _same_cells(one: Iterable[Any], other: Iterable[Any]) -> bool:
    """Whether two columns hold the same recordings, in every row where both hold one."""
    pairs = [
        (own, theirs)
        for own, theirs in zip(one, other, strict=True)
        if isinstance(own, Cell) and isinstance(theirs, Cell)
    ]
    return bool(pairs) and all(own == theirs for own, theirs in pairs)
