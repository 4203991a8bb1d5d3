"""Signs that rows which are taken for different people are visits of the same."""

import re

import numpy as np
import pandas as pd

from sleeptransform.errors import warn
from sleeptransform.io.cohort.keys import id_key

_MAX_VISITS = 12


def warn_of_hidden_repeats(x: pd.DataFrame, y: pd.DataFrame, visits: pd.Series | None) -> None:
    """Warn if two tables of numbers, with no column of people, seem to repeat people."""
    if visits is not None and visits.nunique() > 1:
        sign = "they are of several visits"
    elif _ids_repeat(x.index):
        sign = "their ids begin alike"
    elif _rows_echo(x, y):
        sign = "rows at a fixed distance resemble each other"
    else:
        return
    warn(
        f"The {len(x)} rows are taken for as many people, but {sign}. Visits of one person make p "
        "too small: name the people with groups=, or keep one visit."
    )


def _ids_repeat(index: pd.Index) -> bool:
    """Whether ids are like 007_baseline and 007_6m: a few endings for each of many beginnings."""
    starts = [re.match(r"\D*\d+(?=\D)|[^\W_]+(?=[\W_])", str(label).strip("(")) for label in index]
    n_people = len({id_key(start[0]) for start in starts if start})
    return all(starts) and max(3, len(index) / _MAX_VISITS) < n_people <= 0.8 * len(index)


def _rows_echo(x: pd.DataFrame, y: pd.DataFrame) -> bool:
    """Whether both tables' rows correlate with the next, or with those a whole visit further."""
    if len(x) < 12:
        return False
    first, second = _serial_scores(x), _serial_scores(y)
    # Independent rows pass these limits about twice in a thousand tables.
    limits = np.where(np.arange(first.size) == 0, 4.2, 5.6)
    return bool(((first + second > limits) & (np.minimum(first, second) > 1)).any())


def _serial_scores(table: pd.DataFrame) -> np.ndarray:
    """For each distance between rows, the rank correlation in standard errors."""
    ranks = table.rank()
    # A table that is sorted by a column shows nothing by its order.
    ranks = ranks.loc[:, (ranks.diff().min() < 0) & (ranks.diff().max() > 0)]
    scores = ((ranks - ranks.mean()) / ranks.std(ddof=0)).fillna(0).to_numpy(float)
    size = np.linalg.norm(np.linalg.svd(scores, compute_uv=False) ** 2) / len(scores) or 1
    return np.array(
        [
            np.vdot(scores[lag:], scores[:-lag]) / np.sqrt(len(scores) - lag) / size
            for lag in range(1, min(len(scores) // 2, 500) + 1)
        ]
    )
