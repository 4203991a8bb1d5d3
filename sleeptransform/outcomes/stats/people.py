"""Finding whose row each is, for a model that must keep each person's rows together."""

from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.frames import only_counts_rows, require_columns
from sleeptransform.io.tables.keys import person_columns
from sleeptransform.messages import argument
from sleeptransform.outcomes.stats.layout import with_index_columns
from sleeptransform.parameters import as_list
from sleeptransform.standard.splitting import WINDOW_LEVEL

_WINDOW_KEYS = ("recording", WINDOW_LEVEL, "window_start", "date")


def values_for_rows(frame: pd.DataFrame, given: Any, what: str) -> pd.Series:
    """A value for each row, from the name of a column or an index level, a Series or an array."""
    if isinstance(given, str):
        table = with_index_columns(frame)
        require_columns(table, [given], f"Name the column of the {what}.")
        return table[given]
    if isinstance(given, pd.Series) and not given.index.equals(frame.index):
        shared = frame.index.isin(given.index)
        has_ids = not any(only_counts_rows(each.index) for each in (given, frame))
        if given.index.is_unique and (shared.all() or (has_ids and shared.any())):
            return given.reindex(frame.index)
        if has_ids:
            raise DataError(f"The {what} and X share no ids. Index both alike.")
    if given is None or np.shape(given) != (len(frame),):
        raise DataError(f"Give the {what} for each of the {len(frame)} rows, or name its column.")
    return pd.Series(np.asarray(given), frame.index, name=getattr(given, "name", None))


def recording_key(frame: pd.DataFrame) -> str | None:
    """For windows from ``split_recordings``, the column or index level of their recordings."""
    if {"recording", "window_start"} <= {*frame.columns, *frame.index.names}:
        return "recording"
    # A table of their features has only the index.
    return frame.index.names[0] if WINDOW_LEVEL in frame.index.names[1:] else None


def window_keys(frame: pd.DataFrame) -> list[str]:
    """The columns that only say which window a row is. Whole recordings have none."""
    return [name for name in _WINDOW_KEYS if name in frame] if recording_key(frame) else []


def person_key(frame: pd.DataFrame) -> str | None:
    """The column or index level of people, if some of them have several rows."""
    table = with_index_columns(frame)
    candidates = [*person_columns(table), *as_list(recording_key(frame))]
    return next(
        (name for name in candidates if 1 < table[name].nunique() < table[name].count()), None
    )


def default_groups(frame: pd.DataFrame) -> str | None:
    """The people to assume when none are named. That is done for windows only."""
    recordings = recording_key(frame)
    return None if recordings is None else person_key(frame) or recordings


def warn_if_people_are_split(frame: pd.DataFrame, groups: pd.Series | None) -> None:
    """Warn if the table shows that one person's rows are in different groups.

    Without groups, each row is a group of its own.
    """
    name = person_key(frame)
    if name is None:
        return
    group = pd.Series(np.arange(len(frame)) if groups is None else groups.to_numpy())
    n_groups = group.groupby(with_index_columns(frame)[name].to_numpy(), sort=False).nunique()
    if split := n_groups.index[n_groups > 1].tolist():
        warn(
            f"Rows with the same {name} are taken for different people: {list_some(split, 5)}. "
            "The model can then recognise a person, and seem better than it is. Pass "
            + argument("groups", name)
            + ".",
            kind="people_split",
        )
