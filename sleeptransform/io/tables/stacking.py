"""Tables of different people, such as one for each group or site, put under one another."""

from collections.abc import Collection, Hashable, Sequence
from typing import Any

import pandas as pd

from sleeptransform.io.tables.keys import id_key, is_id_name, person_columns, visit_column
from sleeptransform.io.tables.matching import keys_of
from sleeptransform.io.tables.visits import visit_key

Named = tuple[str, pd.DataFrame]


def stacked(tables: Sequence[Named], keys: Collection[Any] = ()) -> list[Named]:
    """Stack the tables that have the same kind of columns for other people or other visits.

    Tables that add columns for the same people stay apart. A column that only some of the stacked
    tables have is empty in the rows of the others.

    Parameters
    ----------
    tables : list of (str, DataFrame)
        Each table with its name for messages.
    keys : list of str, optional
        The columns that the user named as keys.

    Examples
    --------
    >>> ill = pd.DataFrame({"ID": ["p1"], "age": [70], "madrs": [19]})
    >>> well = pd.DataFrame({"ID": ["c1"], "age": [65]})
    >>> [(name, table.shape) for name, table in stacked([("ill", ill), ("well", well)])]
    [('ill, well', (2, 3))]
    """
    stacks: list[Named] = []
    for name, table in tables:
        for at, (names, stack) in enumerate(stacks):
            renamed = _with_keys_named_like(table, stack, keys)
            if _continues(renamed, stack, keys):
                stacks[at] = f"{names}, {name}", pd.concat([stack, renamed], ignore_index=True)
                break
        else:
            stacks.append((name, table))
    return stacks


def _id_column(table: pd.DataFrame, keys: Collection[Any]) -> Any:
    named = [name for name in table if name in keys and name != visit_column(table)]
    return (*named, *person_columns(table), *filter(is_id_name, table), *table.columns)[0]


def _with_keys_named_like(
    table: pd.DataFrame, stack: pd.DataFrame, keys: Collection[Any]
) -> pd.DataFrame:
    """One site may write "PID" and "Sex" where another writes "Study ID" and "sex"."""
    by_lower_case = {str(name).casefold(): name for name in stack}
    names = {name: by_lower_case.get(str(name).casefold()) for name in table}
    names[_id_column(table, keys)] = _id_column(stack, keys)
    names[visit_column(table)] = visit_column(stack)
    free = {old: new for old, new in names.items() if new is not None and new not in table}
    return table.rename(columns=free)


def _continues(table: pd.DataFrame, stack: pd.DataFrame, keys: Collection[Any]) -> bool:
    """Whether two tables share most of their columns, and few of their people and visits."""
    who, visit = _id_column(stack, keys), visit_column(stack)
    if who not in table or visit_column(table) != visit:
        return False
    columns = [set(each.columns) - {who, visit} for each in (table, stack)]
    rows = [_plain_keys(each, who, visit) for each in (table, stack)]
    return _mostly_shared(*columns) and not _mostly_shared(*rows)


def _plain_keys(table: pd.DataFrame, who: Any, visit: Any) -> set[Hashable]:
    return {(id_key(key.ids[0]), visit_key(key.visit)) for key in keys_of(table, [who], visit)}


def _mostly_shared(one: set[Hashable], other: set[Hashable]) -> bool:
    """Whether at least half of the smaller set is in the larger."""
    return 2 * len(one & other) >= min(len(one), len(other))
