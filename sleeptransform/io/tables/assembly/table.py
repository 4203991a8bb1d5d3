"""The steps of the assembly in their order, and the rows that the table ends up with."""

import re
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.tables.assembly.blocks import blocks_of
from sleeptransform.io.tables.assembly.flow import LEFT_OUT, MERGED, MISSING, SPELLINGS, Flow
from sleeptransform.io.tables.assembly.linking import find_people
from sleeptransform.io.tables.assembly.long import find_visit_column
from sleeptransform.io.tables.assembly.merging import (
    Block,
    one_row_each,
    side_by_side,
    warn_of_split_measures,
    with_categories_merged,
    with_traits_at_every_visit,
)
from sleeptransform.io.tables.assembly.parts import FEATURES, KEYS, RECORDING, Part, Setup
from sleeptransform.io.tables.assembly.wide import find_named_visits
from sleeptransform.io.tables.keys import id_key, natural_order
from sleeptransform.io.tables.missing import is_total, words_among_numbers
from sleeptransform.io.tables.visits import BASELINE, VISITS
from sleeptransform.io.tables.wear_log import wear_columns
from sleeptransform.messages import name_of_argument
from sleeptransform.recordings.wear import WEAR_COLUMNS


def one_table(tables: Iterable[Part], setup: Setup) -> pd.DataFrame:
    """One row for each person and visit, from the feature table and then the clinic's tables.

    Each table is taken from ``tables`` only when the visits of the ones before it are known.
    """
    parts = []
    for part in tables:
        find_visit_column(part, setup)
        parts.append(part)
    setup.visits.check_listed(*find_named_visits(parts, setup))
    parts = find_people(parts, setup)
    _warn_of_unused_wear_logs(parts)

    people = _names_of_people(parts, setup.flow)
    blocks = [block for part in parts for block in blocks_of(part, people, setup)]
    recorded = {each for block in blocks if block.where == FEATURES for each in block.people()}
    if not recorded:
        listed = list_some(setup.visits.names)
        raise DataError(f"No recording is of a person and a visit among {listed}.")
    _account_for_people(blocks, recorded, set(people.values()), setup.flow)
    blocks = [one_row_each(_only(block, recorded), setup.flow) for block in blocks]

    order = _visits_in_order(blocks, setup)
    table = side_by_side(blocks, _rows(blocks, recorded, order, setup.flow), setup)
    table = with_traits_at_every_visit(with_categories_merged(table, setup.flow), setup.flow)
    _warn_of_words(table)
    setup.flow.drop_repeats()
    return _arranged(table, blocks, order, setup)


def _warn_of_unused_wear_logs(parts: list[Part]) -> None:
    if any(part.is_features and set(WEAR_COLUMNS) & set(part.frame) for part in parts):
        return
    for part in parts:
        if not part.is_features and (found := wear_columns(part.frame)) and found.is_certain:
            warn(
                f"{part.where} has wear times, which were not applied to the features. Give it as "
                "the table when the recordings are read, or as a plan's wear_log.",
                kind="wear_log_not_applied",
            )


def _names_of_people(parts: list[Part], flow: Flow) -> dict[str | None, str]:
    """Each person's id, in the commonest spelling of the first clinical table that has them.

    The lines that are already in the flow get that spelling too.
    """
    spellings: dict[str | None, list[str]] = {}
    for part in sorted(parts, key=lambda part: part.is_features):
        for text, _ in Counter(pd.Series(part.person).dropna()).most_common():
            if part.is_features or not is_total(text):
                spellings.setdefault(id_key(text), []).append(text)
    for usual, *others in map(dict.fromkeys, spellings.values()):
        if others:
            flow.add(MERGED, SPELLINGS, f"{list_some(others)} is taken for {usual}.", subject=usual)
    people = {key: re.sub(r"^(\d+)\.0$", r"\1", texts[0]) for key, texts in spellings.items()}
    for line in flow:
        line["subject"] = people.get(id_key(line["subject"]), line["subject"])
    return people


def _only(block: Block, people: set[str]) -> Block:
    """The rows of these people."""
    kept = block.people().isin(people)
    values = block.values[kept]
    if values.columns.empty and block.where != FEATURES:
        return Block(block.where, values[~values.index.duplicated()], [])
    ids = [text for text, is_kept in zip(block.ids, kept, strict=True) if is_kept]
    return Block(block.where, values, ids)


def _account_for_people(
    blocks: list[Block], recorded: set[str], everyone: set[str], flow: Flow
) -> None:
    """Give a line to each person who has no recording, or whom a clinical table lacks."""
    tables: dict[str, set[str]] = {}
    for block in blocks:
        if block.where != FEATURES:
            tables.setdefault(block.where, set()).update(block.people())
    lost = {line["subject"] for line in flow if line["action"] == LEFT_OUT and line[RECORDING]}
    strangers = []
    for person in sorted(everyone, key=natural_order):
        own = [where for where, people in tables.items() if person in people]
        if person not in recorded:
            why = "No recording is left." if person in lost else "No recording."
            flow.add(LEFT_OUT, own[0] if own else FEATURES, why, subject=person)
        elif tables and not own:
            strangers.append(person)
            why = "In no clinical table, so only the recordings are kept."
            flow.add(MISSING, "the clinical tables", why, subject=person)
        else:
            for where in _tables_that_lack(own, tables):
                flow.add(MISSING, where, "No row in this table.", subject=person)
    if strangers:
        warn(
            f"No clinical table has {list_some(strangers)}, whose recordings are kept.",
            kind="in_no_clinical_table",
        )


def _tables_that_lack(own: list[str], tables: dict[str, set[str]]) -> list[str]:
    """The tables that a person is missing from. One of wholly other people does not count."""
    fellows = set().union(*(tables[where] for where in own))
    return [where for where, people in tables.items() if where not in own and people & fellows]


def _visits_in_order(blocks: list[Block], setup: Setup) -> list[str]:
    """The names of the study's visits. Merged spellings get a line, and doubts a warning."""
    visits = setup.visits
    keys = visits.in_order(filter(None, (visits.key_of(each) for _, each in _pairs(blocks))))
    for key in keys:
        name = visits.label_of(key)
        if others := [text for text in visits.spellings_of(key) if text != name]:
            why = f"{list_some(others)} is taken for {name}."
            setup.flow.add(MERGED, SPELLINGS, why, visit=name)
    order = list(map(visits.label_of, keys)) or [BASELINE]
    if visits.is_order_in_doubt(keys):
        warn(
            f"The visits are taken in the order {list_some(order)}. For another, list them in "
            + VISITS
            + ".",
            kind="visit_order_in_doubt",
        )
    attended = {visit for _, visit in _recorded_pairs(blocks)}
    if attended and not visits.names and (others := [v for v in order if v not in attended]):
        warn(
            f"No recording is of {list_some(others)}. If that is another spelling, give it in "
            + VISITS
            + ".",
            kind="visit_without_recordings",
        )
    return order


def _pairs(blocks: Iterable[Block]) -> set[tuple[str, str]]:
    """Each person and visit that has a row in any of the blocks."""
    return {pair for block in blocks if block.is_by_visit for pair in block.values.index}


def _recorded_pairs(blocks: Iterable[Block]) -> set[tuple[str, str]]:
    return _pairs(block for block in blocks if block.where == FEATURES)


def _rows(blocks: list[Block], people: set[str], order: list[str], flow: Flow) -> pd.MultiIndex:
    """Each visit of a person that has a recording or a value. A missing recording gets a line."""
    seen, recorded = _pairs(blocks), _recorded_pairs(blocks)
    rows = []
    for person in sorted(people, key=natural_order):
        own = [visit for visit in order if (person, visit) in seen] or order[:1]
        rows += [(person, visit) for visit in own]
        for visit in order:
            if recorded and (person, visit) not in recorded:
                why = "No recording." if visit in own else "No recording and no clinical value."
                flow.add(MISSING, "the visits", why, subject=person, visit=visit)
    return pd.MultiIndex.from_tuples(rows, names=KEYS)


def _warn_of_words(table: pd.DataFrame) -> None:
    for name in table.columns.difference([RECORDING], sort=False):
        if words := words_among_numbers(table[name]):
            warn(
                f"Column {name!r} has {list_some(list(map(repr, words)), 5)} among its numbers, so "
                "it is text. Correct them, or list them in " + name_of_argument("missing") + ".",
                kind="words_among_numbers",
            )


def _arranged(
    table: pd.DataFrame, blocks: list[Block], order: list[str], setup: Setup
) -> pd.DataFrame:
    """The keys first, then the clinic's columns, then what was measured from the recordings."""
    extracted = {name for block in blocks if block.where == FEATURES for name in block.values}
    others = (*WEAR_COLUMNS, *setup.of_recordings)
    measured = {name for name in extracted if name in others or setup.is_feature(name)}
    warn_of_split_measures(table, [name for name in table if name not in measured])
    columns = sorted(table, key=lambda name: (name != RECORDING, name in measured))
    values = table[columns].rename(columns={name: f"{name}_table" for name in KEYS})
    keys = table.index.to_frame(index=False)
    keys["visit"] = pd.Categorical(keys["visit"], order, ordered=True)
    # The copy joins the frame's blocks, so that pandas does not warn when a user adds a column.
    return pd.concat([keys, values.reset_index(drop=True)], axis=1).copy()
