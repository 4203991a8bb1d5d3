"""Which of an estimator's columns is scored. It is never the truth, handed through from ``X``."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.frames import as_frame, require_columns
from sleeptransform.messages import argument
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.cell import Cell

_USUAL_COLUMNS: dict[type, list[str]] = {Events: ["cycles"], Hypnogram: ["hypnogram", "sleep_wake"]}


def scored_column(
    estimator: Any,
    X: Any,
    truth_of: Callable[[pd.Index], list[Any]],
    kind: type[Cell],
    column: str | None,
) -> pd.Series:
    """The named column of the estimator's output, or else the last one of this kind it writes."""
    usual = [column] if column else _USUAL_COLUMNS[kind]
    steps = list(_steps(estimator))
    ours = [step for step in steps if hasattr(step, "output_column")]
    lone_column = column or (ours[-1].output_column if ours else usual[0])
    output = as_frame(estimator.transform(X), lone_column)
    given, truth = as_frame(X, usual[0]), truth_of(output.index)
    true_columns = {name for name, cells in given.items() if _same_cells(cells, truth)}

    made = [name for name in _written(steps, given, output, usual, kind) if column in (None, name)]
    if not made and true_columns.intersection(usual):
        raise DataError(
            "No step writes the column to score, and X holds the truth, which would be scored "
            "against itself. Take the truth out of X, or name other labels with "
            + argument("column")
            + "."
        )
    name = made[-1] if made else next((name for name in usual if name in output), usual[0])
    require_columns(output, [name], "Name the one to score with " + argument("column") + ".")
    if _claims_to_label(name, ours) and name in _made_from(true_columns, ours, output, truth):
        warn(
            f"The scored column {name!r} is made from the truth, which X holds too, so the score "
            "may be far too high. Take the truth out of X.",
            kind="truth_in_x",
        )
    return output[name]


def _written(
    steps: Sequence[Any],
    given: pd.DataFrame,
    output: pd.DataFrame,
    usual: Sequence[str],
    kind: type[Cell],
) -> list[str]:
    """The columns of this kind that the steps wrote, in order."""
    declared = [step.output_column for step in steps if hasattr(step, "output_column")]
    written = [name for name in declared if name in output and _may_hold(output[name], kind)]
    if not steps or hasattr(steps[-1], "output_column"):
        return written
    # A transformer from elsewhere does not say what it writes, so look for what has changed.
    for name in usual:
        if name in output and name not in declared:
            is_unchanged = name in given and _same_cells(given[name], output[name])
            if not is_unchanged:
                written.append(name)
    return written


def _claims_to_label(name: str, steps: Sequence[Any]) -> bool:
    """False for filters alone: scored against their own input, they show how much they change."""
    return name != "hypnogram" or any(hasattr(step, "predict") for step in steps)


def _made_from(
    true_columns: set[Any], steps: Sequence[Any], output: pd.DataFrame, truth: list[Any]
) -> set[Any]:
    """The columns that hold the truth after these steps, or something that is made from it."""
    columns = set(true_columns)
    for step in steps:
        reads = not columns.isdisjoint(getattr(step, "input_columns", ()))
        if reads and hasattr(step, "predict"):  # A labeller either keeps labels or ignores them.
            reads = step.output_column in output and _same_cells(output[step.output_column], truth)
        if reads:
            columns.add(step.output_column)
        else:
            columns.discard(step.output_column)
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
