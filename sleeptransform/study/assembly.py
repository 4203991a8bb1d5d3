"""One table of a study, from its features and its clinic's tables."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, ParameterError, list_some, warn
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.tables.keys import BASELINE, Visits, id_key, id_text, natural_order
from sleeptransform.io.tables.wear_log import wear_columns
from sleeptransform.io.text.numbers import NUMBER
from sleeptransform.recordings.wear import WEAR_COLUMNS
from sleeptransform.standard.dictionary import unit_of
from sleeptransform.standard.origins import SOURCE_COLUMNS
from sleeptransform.study.blocks import KEYS, blocks_of
from sleeptransform.study.flow import LEFT_OUT, MERGED, MISSING, SPELLINGS, Flow
from sleeptransform.study.layouts import find_all_visits, find_visits
from sleeptransform.study.linking import find_people
from sleeptransform.study.merging import (
    Block,
    one_row_each,
    side_by_side,
    warn_of_split_measures,
    with_categories_merged,
    with_traits_at_every_visit,
)
from sleeptransform.study.sheets import FEATURES, RECORDING, Part, clinical_parts, feature_parts
from sleeptransform.study.visits import Calendar

_SUMMARY = re.compile(r"(?i)\W*(mean|average|median|sd|stdev|total|sum|min|max|n|count)\W*(sd)?\W*")


def read_study(
    features: Any,
    clinical: Any = None,
    *,
    subject: str | Sequence[str] | None = None,
    visits: Sequence[Any] | Mapping[Any, Any] | None = None,
    missing: Iterable[Any] = (),
    **options: Any,
) -> pd.DataFrame:
    """Assemble one row a person and visit from a feature table and a clinic's tables.

    A table may have a row a person, a row a visit, columns such as ``MMSE_6m``, or a sheet a visit.
    One that goes by other numbers, such as a laboratory's, joins through any table that has both.
    Ids such as 7 and 007 are one person, and 6M and "month 6" one visit. Two values for one cell
    are refused.

    Parameters
    ----------
    features : DataFrame or path
        As from :func:`extract_features`, with a subject and a visit, or with ids that a link table
        knows. People without a row in it are left out.
    clinical : DataFrame or path, or a list or a dict of them, optional
        Every sheet of a workbook is read; ``"clinic.xlsx#Patients"`` reads one.
    subject : str or list of str, optional
        The column of people, in the tables where its name does not say so.
    visits : list or dict, optional
        The visits in order, or each with its other spellings, as ``{"baseline": ["pre"]}``. Any
        other visit is left out. By default all, in the order that their names suggest.
    missing : list
        Further marks of a missing value, such as 999. NA, ND, - and their like are known.
    **options
        ``date_order``, ``decimal`` and ``encoding``, as in :func:`read_table`.

    Returns
    -------
    DataFrame
        ``subject``, ``visit`` (an ordered category), ``recording``, and every other column. Its
        ``attrs["flow"]`` is a list of dicts, for ``pandas.DataFrame``: the ``action`` ("left out",
        "missing", "merged" or "read"), the ``subject``, ``visit`` and ``recording`` that it
        concerns, ``where`` and ``why``.

    Examples
    --------
    >>> features = pd.DataFrame({"subject": "A1", "visit": ["baseline", "6m"], "sri": [70, 75]})
    >>> scores = pd.DataFrame({"ID": ["A1"], "MMSE_baseline": [24], "MMSE_6m": ["ND"]})
    >>> read_study(features, scores)
      subject     visit  MMSE  sri
    0      A1  baseline  24.0   70
    1      A1        6m   NaN   75
    """
    flow = Flow()
    table = assemble(
        features, clinical, subject, Visits(visits), missing, ReadOptions.of(options), flow
    )
    flow.warn()
    return table


def assemble(
    features: Any,
    clinical: Any,
    subject: str | Sequence[str] | None,
    visits: Visits,
    missing: Any,
    options: ReadOptions,
    flow: Flow,
) -> pd.DataFrame:
    """The table of :func:`read_study`. Its lines are added to ``flow``."""
    names = [subject] if isinstance(subject, str) else list(subject or ())
    is_many = isinstance(missing, Iterable) and not isinstance(missing, str)
    if isinstance(missing, Mapping):
        raise ParameterError("missing must be a list of marks, such as ['ND', 999].")
    marks = list(missing) if is_many else [missing] * (missing is not None)
    calendar, parts = Calendar(visits), feature_parts(features, names, options)
    for part in parts:
        find_visits(part, calendar, names, flow)
    for part in clinical_parts(clinical, names, calendar.is_visit, options, flow):
        find_visits(part, calendar, names, flow)
        parts.append(part)
    calendar.check_listed(*find_all_visits(parts, calendar, flow))
    parts = find_people(parts, names, flow)
    _check_wear_logs(parts)

    people = _names_of_people(parts, flow)
    for line in flow:
        line["subject"] = people.get(id_key(line["subject"]), line["subject"])
    blocks = [b for part in parts for b in blocks_of(part, people, calendar, marks, options, flow)]
    recorded = {
        p for b in blocks if b.where == FEATURES for p in b.values.index.get_level_values(0)
    }
    if not recorded:
        raise DataError(f"No recording is of a person and a visit among {list_some(visits.names)}.")
    _account_for_people(blocks, recorded, set(people.values()), flow)
    blocks = [one_row_each(_only(block, recorded), flow) for block in blocks]
    order, rows = _rows(blocks, recorded, calendar, flow)
    table = with_categories_merged(side_by_side(blocks, rows, flow), flow)
    table = with_traits_at_every_visit(table, flow)
    _warn_of_words(table)

    clashes = {name: f"{name}_table" for name in KEYS}
    measured = {
        name for b in blocks if b.where == FEATURES for name in b.values if _is_measured(name)
    }
    warn_of_split_measures(table, [name for name in table if name not in measured])
    others = sorted(table, key=lambda name: (name != RECORDING, name in measured))
    table = table[others].rename(columns=clashes).reset_index()
    table["visit"] = pd.Categorical(table["visit"], order, ordered=True)
    flow[:] = {tuple(line.values()): line for line in flow}.values()
    table.attrs["flow"] = flow
    return table


def _is_measured(name: str) -> bool:
    return name in (*WEAR_COLUMNS, *SOURCE_COLUMNS) or unit_of(name) is not None


def _check_wear_logs(parts: list[Part]) -> None:
    if not any(part.is_features and set(WEAR_COLUMNS) & set(part.frame) for part in parts):
        for part in parts:
            if not part.is_features and (found := wear_columns(part.frame)) and found.is_certain:
                warn(
                    f"{part.where} has wear times, which were not applied to the features. Give "
                    "it as table= when the recordings are read, or as a plan's wear_log."
                )


def _names_of_people(parts: list[Part], flow: Flow) -> dict[str | None, str]:
    """Each person's id, as the first clinical table that has them spells it most often."""
    spellings: dict[str | None, list[str]] = {}
    for part in sorted(parts, key=lambda part: part.is_features):
        for text, _ in Counter(pd.Series(part.person).dropna()).most_common():
            if part.is_features or not _SUMMARY.fullmatch(text):
                spellings.setdefault(id_key(text), []).append(text)
    for usual, *others in map(dict.fromkeys, spellings.values()):
        if others:
            flow.add(MERGED, SPELLINGS, f"{list_some(others)} is taken for {usual}.", subject=usual)
    return {key: re.sub(r"^(\d+)\.0$", r"\1", texts[0]) for key, texts in spellings.items()}


def _only(block: Block, people: set[str]) -> Block:
    kept = block.values.index.get_level_values(0).isin(people)
    ids = [text for text, is_kept in zip(block.ids, kept, strict=True) if is_kept]
    values = block.values[kept]
    if values.columns.empty and block.where != FEATURES:
        return Block(block.where, values[~values.index.duplicated()], [])
    return Block(block.where, values, ids)


def _account_for_people(
    blocks: list[Block], recorded: set[str], everyone: set[str], flow: Flow
) -> None:
    tables: dict[str, set[str]] = {}
    for block in blocks:
        tables.setdefault(block.where, set()).update(block.values.index.get_level_values(0))
    del tables[FEATURES]
    explained = {line["subject"] for line in flow if line["action"] == LEFT_OUT and line[RECORDING]}
    for person in sorted(everyone, key=natural_order):
        own = [where for where, people in tables.items() if person in people]
        if person not in recorded:
            why = "No recording is left." if person in explained else "No recording."
            flow.add(LEFT_OUT, own[0] if own else FEATURES, why, subject=person)
        elif tables and not own:
            why = "In no clinical table, so only the recordings are kept."
            flow.add(MISSING, "the clinical tables", why, subject=person)
        else:
            for where in tables.keys() - own:
                flow.add(MISSING, where, "No row in this table.", subject=person)
    if strangers := sorted(recorded.difference(*tables.values()), key=natural_order) * bool(tables):
        warn(f"No clinical table has {list_some(strangers)}, whose recordings are kept.")


def _rows(
    blocks: list[Block], people: set[str], calendar: Calendar, flow: Flow
) -> tuple[list[str], pd.MultiIndex]:
    """The visits in order, and each visit of a person that has a recording or a value."""
    by_visit = [block for block in blocks if block.values.index.nlevels == 2]
    seen = {row for block in by_visit for row in block.values.index}
    recorded = {row for b in by_visit if b.where == FEATURES for row in b.values.index}
    keys = calendar.in_order(filter(None, (calendar.key_of(visit) for _, visit in seen)))
    order = list(map(calendar.name_of, keys)) or [BASELINE]
    for key, name in zip(keys, order, strict=False):
        if others := [text for text in calendar.spellings_of(key) if text != name]:
            flow.add(MERGED, SPELLINGS, f"{list_some(others)} is taken for {name}.", visit=name)
    if calendar.is_in_doubt(keys):
        warn(
            f"The visits are taken in the order {list_some(order)}. For another, list them in "
            "visits."
        )
    attended = {visit for _, visit in recorded}
    if (
        attended
        and not calendar.listed.names
        and (others := [v for v in order if v not in attended])
    ):
        warn(
            f"No recording is of {list_some(others)}. If that is another spelling, give it in "
            "visits."
        )
    rows = []
    for person in sorted(people, key=natural_order):
        own = [visit for visit in order if (person, visit) in seen] or order[:1]
        rows += [(person, visit) for visit in own]
        for visit in order if recorded else ():
            if (person, visit) not in recorded:
                why = "No recording." if visit in own else "No recording and no clinical value."
                flow.add(MISSING, "the visits", why, subject=person, visit=visit)
    return order, pd.MultiIndex.from_tuples(rows, names=KEYS)


def words_among_numbers(column: pd.Series) -> list[str]:
    """The texts that keep a column of numbers from being one."""
    if pd.api.types.is_numeric_dtype(column) or column.dtype.kind in "mM":
        return []
    texts = [text for text in map(id_text, column) if text]
    words = [text for text in texts if not NUMBER.fullmatch(text)]
    return list(dict.fromkeys(words)) if 2 * len(words) < len(texts) else []


def _warn_of_words(table: pd.DataFrame) -> None:
    for name in table.columns.difference([RECORDING], sort=False):
        if words := words_among_numbers(table[name]):
            warn(
                f"Column {name!r} has {list_some(list(map(repr, words)), 5)} among its numbers, so "
                "it is text. Correct them, or list them in missing."
            )
