"""Tables of different people, such as one for each group or site, put under one another."""

from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from sleeptransform.io.tables.keys import id_key, is_id_name, person_columns, visit_column
from sleeptransform.io.tables.matching import keys_of
from sleeptransform.io.tables.visits import visit_key
from sleeptransform.io.vocabulary import key_of

Named = tuple[str, pd.DataFrame]


def stacked(tables: Sequence[Named], keys: Collection[Any] = ()) -> list[Named]:
    """Stack the tables that are about different people, or about different visits.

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
            if _continues(renamed, stack, keys, _id_column(stack, keys) in table):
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


def _continues(
    table: pd.DataFrame, stack: pd.DataFrame, keys: Collection[Any], has_same_id: bool
) -> bool:
    """Whether a table is about other people, or other visits, than those in a stack.

    Ids that differ may also be two numberings of the same people. So the tables must share most
    of their columns, or else have their ids under one name that says more than "id" does.
    """
    who, visit = _id_column(stack, keys), visit_column(stack)
    if who not in table or visit_column(table) != visit:
        return False
    own_rows, other_rows = (_plain_keys(each, who, visit) for each in (table, stack))
    own_columns, other_columns = (set(each.columns) - {who, visit} for each in (table, stack))
    if _mostly_shared(own_columns, other_columns):
        return not _mostly_shared(own_rows, other_rows)
    is_one_numbering = has_same_id and (key_of(str(who)) != "id" or own_columns & other_columns)
    people = [{person for person, _ in rows} for rows in (own_rows, other_rows)]
    return bool(is_one_numbering and not people[0] & people[1])


def _plain_keys(table: pd.DataFrame, who: Any, visit: Any) -> set[tuple[Any, Any]]:
    return {(id_key(key.ids[0]), visit_key(key.visit)) for key in keys_of(table, [who], visit)}


def _mostly_shared(one: set[Any], other: set[Any]) -> bool:
    """Whether at least half of the smaller set is in the larger."""
    return 2 * len(one & other) >= min(len(one), len(other))
