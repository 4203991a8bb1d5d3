"""Whose row each is, and of which visit and arm."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, ParameterError, list_some, warn
from sleeptransform.frames import require_columns, to_pandas
from sleeptransform.io.tables.keys import id_text, look_alikes, natural_order
from sleeptransform.io.tables.visits import days_from_baseline, visit_likeness
from sleeptransform.outcomes.cleaning import cleaned
from sleeptransform.standard.origins import SOURCE_COLUMNS

_CONTROLS = (
    *("control", "controls", "ctrl", "placebo", "pbo", "untreated", "sham", "usual care"),
    *("none", "no", "false", "0"),
)


def with_index_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the named levels of its index as columns too."""
    levels = [name for name in table.index.names if name is not None and name not in table.columns]
    added = pd.DataFrame({name: table.index.get_level_values(name) for name in levels})
    return pd.concat([table, added.set_axis(table.index)], axis=1) if levels else table


def as_text(column: pd.Series) -> pd.Series:
    """Ids, visits or arms as text, and None where there is none."""
    texts = [id_text(cell) or None for cell in column]
    return pd.Series(texts, column.index, dtype=object, name=column.name)


def people_of(column: pd.Series) -> pd.Series:
    """Each row's person as text. Ids that differ only in spelling stay apart, with a warning."""
    people = as_text(column)
    if people.isna().any():
        raise DataError(f"{people.index[people.isna()][0]}: The person is not given. Fill it in.")
    _warn_of_look_alikes(look_alikes(people), "ids", "people")
    return people


def visits_of(column: pd.Series, people: pd.Series) -> pd.Series:
    """Each row's visit as text. Spellings of one visit stay apart, with a warning."""
    visits = as_text(column)
    groups = look_alikes(visits, visit_likeness)
    attended = pd.DataFrame({"person": people.to_numpy(), "visit": visits.to_numpy()})
    attended = attended.drop_duplicates()

    def could_be_one_visit(spellings: list[str]) -> bool:
        # Two visits that the same people attend are different, however alike their names.
        return attended["person"][attended["visit"].isin(spellings)].duplicated().mean() < 0.3

    doubtful = list(filter(could_be_one_visit, groups))
    _warn_of_look_alikes(doubtful, "visits", "visits")
    return visits


def _warn_of_look_alikes(groups: list[list[str]], what: str, taken_for: str) -> None:
    if groups:
        warn(
            f"These {what} look alike, and are taken for different {taken_for}: "
            f"{list_some([' and '.join(group) for group in groups], 50)}. "
            "If they are the same, spell them alike, or let read_study or a plan merge them.",
            kind=f"look_alike_{what}",
        )


def visit_order(column: pd.Series) -> list[str]:
    """The visits from first to last: as ordered categories, or else as their names suggest."""
    found = as_text(column).dropna().unique().tolist()
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        return [text for text in map(id_text, column.cat.categories) if text and text in found]
    if pd.api.types.is_numeric_dtype(column):
        return as_text(column.dropna().sort_values()).unique().tolist()
    days = {text: day for text in found if (day := days_from_baseline(text)) is not None}
    others = [text for text in found if text not in days]
    if all(any(map(str.isdecimal, text)) for text in others):  # Such as V1, V2 and V10.
        others.sort(key=natural_order)
    return sorted(days, key=days.__getitem__) + others


def rows_by_visit(
    table: pd.DataFrame, subject: str, visit: str, visits: Sequence[Any]
) -> list[pd.DataFrame]:
    """Each visit's rows, indexed by person."""
    table = to_pandas(table)
    table = with_index_columns(table) if {subject, visit} - set(table.columns) else table
    require_columns(table, [subject, visit], "Name the columns of subject and of visit.")
    labels, wanted = visits_of(table[visit], as_text(table[subject])), list(map(id_text, visits))
    if len(set(wanted)) < max(len(wanted), 2):
        raise ParameterError(f"Name two or more different visits, not {list_some(list(visits))}.")
    for value, text in zip(visits, wanted, strict=True):
        if not (labels == text).any():
            raise DataError(
                f"No row has {visit} {value!r}. "
                f"Choose from {list_some(labels.dropna().unique().tolist())}."
            )
    if labels.isna().any():
        warn(
            f"Left out, without a value of {visit!r}: "
            f"{list_some(table.index[labels.isna()].tolist())}.",
            kind="no_visit",
        )
    table, labels = table[labels.isin(wanted).to_numpy()], labels[labels.isin(wanted)]
    table = table.set_axis(pd.Index(people_of(table[subject]).tolist()))
    parts = [table[(labels == text).to_numpy()] for text in wanted]
    for value, rows in zip(visits, parts, strict=True):
        if repeated := rows.index[rows.index.duplicated()].unique().tolist():
            raise DataError(
                f"{list_some(repeated)}: There are several rows for {visit} {value!r}. "
                f"Keep one for each {subject}, or average them."
            )
    return parts


def warn_of_unlike_sources(rows: pd.DataFrame) -> None:
    """Warn of people whose visits were labelled in different ways. The index holds the people."""
    for name in rows.columns.intersection(list(SOURCE_COLUMNS)):
        n_sources = rows[name].groupby(level=0).nunique()
        if (n_sources > 1).any():
            warn(
                f"{list_some(n_sources.index[n_sources > 1].tolist())}: The {name} differs between "
                "the visits, which can itself make a change.",
                kind=f"{name}_differs_between_visits",
            )


def is_control(arm: str) -> bool:
    return arm.casefold() in _CONTROLS


def arms_of(rows: pd.DataFrame, group: str, reference: Any = None) -> tuple[pd.Series, list[str]]:
    """Each person's arm, and all the arms with the reference last. The index holds the people."""
    require_columns(rows, [group], "Name the column of the arms.")
    given = as_text(cleaned(rows.astype({group: "category"}), [group]).table[group])
    by_person = given.groupby(level=0)
    n_arms, arm = by_person.nunique(), by_person.first()
    if (n_arms > 1).any():
        raise DataError(
            f"{list_some(n_arms.index[n_arms > 1].tolist())}: The {group} differs between the "
            "visits. Give each person one arm."
        )
    if arm.isna().any():
        warn(
            f"Left out, without a value of {group!r}: {list_some(arm.index[arm.isna()].tolist())}.",
            kind="no_arm",
        )
    labels = sorted(arm.dropna().unique())
    default = next(filter(is_control, labels), labels[0] if labels else None)
    control = default if reference is None else id_text(reference)
    if labels and control not in labels:
        raise ParameterError(f"reference must be one of {labels}, not {reference!r}.")
    return arm, sorted(labels, key=lambda each: each == control)
