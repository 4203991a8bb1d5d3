"""The paper's two filter chains, and how much each step of a chain changes."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from sleeptransform.base import Step
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, ParameterError, about
from sleeptransform.filters.base import PaperFilter
from sleeptransform.filters.simplifying import Four2Three, OneInThree, ReplaceMovement, Two2One
from sleeptransform.filters.smoothing import (
    GetOnePoint,
    GetOnePointF,
    GetThreePoints,
    GetTwoPoints,
    GetTwoPointsF,
)
from sleeptransform.frames import as_frame, cells_of
from sleeptransform.parameters import VARIANT
from sleeptransform.recordings import Hypnogram

_Named = Sequence[tuple[str, type[PaperFilter]]]

_SMOOTHING: _Named = [
    ("get_one_point", GetOnePoint),
    ("get_two_points", GetTwoPoints),
    ("get_three_points", GetThreePoints),
    ("get_one_point_f", GetOnePointF),
    ("get_two_points_f", GetTwoPointsF),
]
_SMOOTHER: _Named = [("replace_movement", ReplaceMovement), *_SMOOTHING]


@complete_docstring
class CopyColumn(Step):
    """Copy a column of recordings, so that later steps can change the copy.

    Parameters
    ----------
    column : str, default="hypnogram"
        The column to copy.
    output : str, optional
        The name of the copy.

    See Also
    --------
    make_smoother : Begins with this step if it is given an output column.

    Examples
    --------
    >>> CopyColumn(output="smooth").transform([["W", "N2"]]).columns.tolist()
    ['hypnogram', 'smooth']
    """

    def __init__(self, *, column: str = "hypnogram", output: str | None = None) -> None:
        self.column = column
        self.output = output

    def _apply(self, frame: pd.DataFrame) -> list[Any]:
        return frame[self.column].tolist()


def make_smoother(
    variant: str = "described", *, column: str = "hypnogram", output: str | None = None
) -> Pipeline:
    """Make the Pipeline that removes bouts of one to three epochs from a hypnogram.

    It holds :class:`ReplaceMovement` and the five smoothing filters. Smoothing helps to find
    cycles. It also removes true brief awakenings, so measure fragmentation on the raw hypnogram.

    Parameters
    ----------
    variant : {"described", "supplement"}, default="described"
        The rule in the paper's text, or what the paper's supplementary program does. That program
        can overwrite unscored epochs, so use it only to reproduce the paper.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    output : str, optional
        The column to write. A first step named "copy" then makes it, so that any filter can be set
        to "passthrough" in a search. By default the column that is read is replaced.

    Returns
    -------
    Pipeline
        Its steps are named after the filters, as in ``get_one_point``.

    See Also
    --------
    share_changed : How much each filter changes.
    MergeShortBouts : A general filter whose limits can be tuned.

    References
    ----------
    - Gao, Nagao and Kume. Quantitative analysis of the human sleep cycle using automatic smoothing
      filters.

    Examples
    --------
    >>> night = ["N2", "N2", "W", "N2", "N2"]
    >>> make_smoother().transform([night])["hypnogram"][0].stages.tolist()
    ['N2', 'N2', 'N2', 'N2', 'N2']
    >>> list(make_smoother().named_steps)
    ['replace_movement', 'get_one_point', ..., 'get_two_points_f']
    """
    return _chain(_SMOOTHER, variant, column, output)


def make_simplifier(
    variant: str = "described", *, column: str = "hypnogram", output: str | None = None
) -> Pipeline:
    """Make the Pipeline that reduces a night to wake, light (N1), deep (N3) and REM sleep.

    It smooths the night, merges the stages, and then smooths it again.

    Parameters
    ----------
    variant : {"described", "supplement"}, default="described"
        The rule in the paper's text, or what the paper's supplementary program does. That program
        can overwrite unscored epochs, so use it only to reproduce the paper.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    output : str, optional
        The column to write. A first step named "copy" then makes it, so that any filter can be set
        to "passthrough" in a search. By default the column that is read is replaced.

    Returns
    -------
    Pipeline
        Its steps are named after the filters.

    See Also
    --------
    make_smoother : Only the first part, which keeps all the stages.

    References
    ----------
    - Gao, Nagao and Kume. Quantitative analysis of the human sleep cycle using automatic smoothing
      filters.

    Examples
    --------
    >>> night = ["N2"] * 4 + ["N4"] * 4
    >>> make_simplifier().transform([night])["hypnogram"][0].stages.tolist()
    ['N1', 'N1', 'N1', 'N1', 'N3', 'N3', 'N3', 'N3']
    """
    again = [(f"{name}_again", step) for name, step in _SMOOTHING]
    one_in_three: _Named = [("one_in_three", OneInThree)]
    ending = [*again, *one_in_three] if variant == "supplement" else [*one_in_three, *again]
    steps: _Named = [*_SMOOTHER, ("four2three", Four2Three), ("two2one", Two2One), *ending]
    return _chain(steps, variant, column, output)


def _chain(filters: _Named, variant: str, column: str, output: str | None) -> Pipeline:
    VARIANT.check("variant", variant)
    copy = [("copy", CopyColumn(column=column, output=output))] if output else []
    steps = [(name, kind(variant, column=output or column)) for name, kind in filters]
    return Pipeline([*copy, *steps])


def filter_cascade(
    chain: Pipeline | Step, X: Any
) -> Iterator[tuple[str, list[Hypnogram | None], list[Hypnogram | None]]]:
    """Yield the name of each filter in a chain, with the nights before and after it."""
    for name, step in _filters(chain):
        frame = as_frame(X, step.column)
        X = step.transform(frame)
        if not isinstance(step, CopyColumn):
            before = cells_of(frame, step.column, Hypnogram)
            yield name, before, cells_of(X, step.output_column, Hypnogram)


def share_changed(chain: Pipeline | Step, X: Any) -> pd.DataFrame:
    """The percentage of each night's epochs that each filter of a chain changed.

    Parameters
    ----------
    chain : Pipeline or filter
        The filters, such as those of :func:`make_smoother`.
    X : DataFrame, Series or list
        The hypnograms.

    Returns
    -------
    DataFrame
        One row for each night. Each column ``<step>_pct`` compares that step's output with its
        input. ``total_pct`` compares the last output with the first input, so an epoch that was
        changed twice counts once.

    See Also
    --------
    plotting.plot_filter_cascade : Draw one night after each filter.

    Examples
    --------
    >>> night = ["N2", "N2", "W", "N2", "N2"]
    >>> share_changed(make_smoother(), [night])[["get_one_point_pct", "total_pct"]]
       get_one_point_pct  total_pct
    0               20.0       20.0
    """
    frame = as_frame(X, next((step.column for _, step in _filters(chain)), "hypnogram"))
    steps = list(filter_cascade(chain, frame))
    if not steps:
        return pd.DataFrame({"total_pct": 0.0}, index=frame.index)
    first_input, last_output = steps[0][1], steps[-1][2]
    shares = {}
    for name, before, after in [*steps, ("total", first_input, last_output)]:
        with about(name):
            shares[f"{name}_pct"] = list(map(_changed_pct, before, after))
    return pd.DataFrame(shares, index=frame.index, dtype=float)


def _filters(chain: Any, name: str = "") -> Iterator[tuple[str, Step]]:
    if isinstance(chain, Pipeline):
        for inner, step in chain.steps:
            yield from _filters(step, f"{name}__{inner}" if name else inner)
    elif isinstance(chain, Step):
        yield name or type(chain).__name__, chain
    elif chain not in (None, "passthrough"):
        raise ParameterError(f"{chain!r} is no filter. Pass a filter or a Pipeline of filters.")


def _changed_pct(before: Hypnogram | None, after: Hypnogram | None) -> float:
    if before is None or after is None:
        return np.nan
    if before.n_epochs != after.n_epochs:
        raise DataError("This step changes the number of epochs. Apply it before the chain.")
    return float(100 * np.mean(before.codes != after.codes))
