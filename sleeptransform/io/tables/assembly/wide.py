"""Visits that stand in the name of a column, as in MMSE_6m, or in the name of a sheet or file."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.tables.assembly.flow import MERGED, Flow
from sleeptransform.io.tables.assembly.long import with_unit_of_time
from sleeptransform.io.tables.assembly.merging import look_like_one
from sleeptransform.io.tables.assembly.parts import Part, Setup
from sleeptransform.io.tables.keys import id_text
from sleeptransform.io.tables.visits import VISITS, Visits, days_from_baseline
from sleeptransform.io.vocabulary import key_of

_TOKEN = re.compile(
    r"""
    \d+ (?:\.\d+)?       # 6 or 1.5
    | [A-Z]?[a-z]+       # month or Month
    | [A-Z]+ (?![a-z])   # The MMSE of MMSEBaseline
    | [^\W\d_]+          # Letters of other scripts
    """,
    re.VERBOSE,
)
_LONGEST_VISIT = 5  # In tokens, as "month_6_arm_1" has.
_RUN_TOGETHER = re.compile(r"(?i)([^\W\d_]{3,}?)(baseline|bl|pre|post)")  # mmsebl
_LIKE_A_VISIT = re.compile(r"(?i)(.+?)[\W_]+((?:v|t|tp|wave)[\W_]*\d+)\W*")  # MMSE_T1
_UNNAMED_SHEET = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|시트)?\s*\d*")
# Before a span of time that is no visit, as in "Falls in the last 12 months".
_LOOKS_BACK = re.compile(r"(?i)(^|[\W_])(last|past|previous|preceding|within)[\W_]*$")
# Before a number that is no visit, as in N1, ODI3 or "item 2".
_TAKES_A_NUMBER = re.compile(r"(?i)(^|[\W_])([a-z]|odi|item|stage|apoe|cycle|night|day)$")


class Split(NamedTuple):
    """A column's name in two: "MMSE" and "6m"."""

    measure: str
    visit: str
    is_visit_last: bool


def find_named_visits(parts: Sequence[Part], setup: Setup) -> tuple[list[str], list[str]]:
    """For the tables without a column of visits, look in the names of columns and of sheets.

    Then match each file's visits to those of the recordings. Gives the visits of the recordings
    and those of the other tables, as they are written.
    """
    visits = setup.visits
    _find_wide_columns([part for part in parts if part.visit is None], setup)
    written: dict[str, list[str]] = defaultdict(list)
    for part in parts:
        if part.visit is None and not part.wide:
            _find_visit_of_sheet(part, setup)
        if part.visit is not None:
            written[part.file] += list(part.visit.dropna().unique())
        written[part.file] += [visit for _, visit in part.wide.values()]
    recorded = written.pop("")  # The feature table has no file.
    if unmatched := visits.reconcile(recorded, written):
        keys = visits.in_order(filter(None, map(visits.key_of, recorded)))
        raise DataError(
            f"{unmatched[0]} has the visits "
            f"{list_some(list(dict.fromkeys(written[unmatched[0]])))}, and the study has "
            f"{list_some(list(map(visits.label_of, keys)))}. Give each visit its other spellings "
            "in " + VISITS + "."
        )
    return recorded, [visit for own in written.values() for visit in own]


def _find_wide_columns(parts: Sequence[Part], setup: Setup) -> None:
    visits = setup.visits
    for part in parts:
        _name_bare_visits(part, visits, setup.flow)
    splits = [(part, name, split) for part in parts for name, split in _splits(part, setup).items()]
    visits_of: dict[str, set[str | None]] = defaultdict(set)
    for _, _, split in splits:
        visits_of[split.measure.casefold()].add(visits.key_of(split.visit))
    repeated = {measure: keys for measure, keys in visits_of.items() if len(keys) > 1}
    for part, name, split in splits:
        if _is_wide(split, part, repeated, visits):
            part.wide[name] = split.measure, split.visit
    n_visits = visits.n_known
    for part in parts:
        visits.learn(visit for _, visit in part.wide.values())
    for part in parts:
        _place_unmarked(part, visits, setup.flow)
        if not part.is_features and n_visits > 1:
            _warn_of_unplaced(part, n_visits)


def _splits(part: Part, setup: Setup) -> dict[str, Split]:
    """The columns whose names may have a visit in them."""
    splits = {}
    for name in part.frame:
        is_settled = name in part.wide or (part.is_features and setup.is_feature(name))
        if not is_settled and (split := split_name(name, setup.visits)):
            splits[name] = split
    return splits


def _is_wide(
    split: Split, part: Part, repeated: Mapping[str, set[str | None]], visits: Visits
) -> bool:
    """Whether a column is of the visit in its name.

    ``repeated`` has the measures that are named with several visits, each with those visits.
    """
    measure, visit = split.measure, split.visit
    if measure.casefold() in repeated:  # MMSE_BL and MMSE_6m
        return not visit.isdecimal() or _numbers_are_visits(measure, part, visits)
    if visit.isdecimal():
        return False
    if not (visits.knows(visit) or (repeated and not visits.n_known)):
        return False
    if measure in part.frame and not visits.is_later(visit):  # "Age" and "Age at baseline"
        return False
    # MMSE_6m needs no more. "BL MMSE score" needs a like measure that lacks just its visit.
    return split.is_visit_last or any(
        visits.key_of(visit) not in keys and look_like_one(measure, other)
        for other, keys in repeated.items()
    )


def _numbers_are_visits(measure: str, part: Part, visits: Visits) -> bool:
    """MMSE_1 and MMSE_2 are of visits 1 and 2. N1, ODI3 and the items 1 to 9 of a scale are not."""
    numbered = (re.fullmatch(rf"{re.escape(measure)}[\W_]*(\d+)", name) for name in part.frame)
    numbers = [match[1] for match in numbered if match]
    are_visits = all(map(visits.knows, numbers)) or bool(visits.by_number(numbers))
    return bool(numbers) and are_visits and not _TAKES_A_NUMBER.search(measure)


def _name_bare_visits(part: Part, visits: Visits, flow: Flow) -> None:
    """In a sheet or file named MMSE, columns named only "Baseline" and "6m" hold the MMSE."""
    bare = [name for name in part.frame if visits.is_visit(name) and not name.isdecimal()]
    measure = next((title for title in part.titles if not _UNNAMED_SHEET.fullmatch(title)), None)
    if len(bare) > 1 and measure:
        part.wide |= {name: (measure, name) for name in bare}
        flow.add(MERGED, part.where, f"Its columns {list_some(bare)} are taken for {measure!r}.")


def _place_unmarked(part: Part, visits: Visits, flow: Flow) -> None:
    """Beside MMSE_6m and MMSE_12m, a plain MMSE is of the first visit."""
    for name in part.frame.columns.difference(list(part.wide), sort=False):
        others = [visit for measure, visit in part.wide.values() if key_of(measure) == key_of(name)]
        if others and (first := visits.first()) and all(map(visits.is_later, others)):
            label = visits.label_of(first)
            part.wide = {name: (name, label)} | part.wide
            flow.add(MERGED, part.where, f"{name!r} is taken for that of {label}.")


def _warn_of_unplaced(part: Part, n_visits: int) -> None:
    """Point out MMSE_T1 and MMSE_T2, or MMSE_final beside MMSE_baseline. They get no visit."""
    rest = [name for name in part.frame if name not in part.wide]
    stems = {name: match[1] for name in rest if (match := _LIKE_A_VISIT.fullmatch(name))}
    n_alike = Counter(stems.values())
    names = [name for name, stem in stems.items() if n_alike[stem] > 1]
    for measure, count in Counter(each.casefold() for each, _ in part.wide.values()).items():
        if count < n_visits:
            sibling = re.compile(rf"(?i){re.escape(measure)}[\W_]+[^\W_]+\W*")
            names += filter(sibling.fullmatch, rest)
    if names:
        warn(
            f"{part.where}: no visit of the study is named in "
            f"{list_some(list(dict.fromkeys(names)))}, so each holds at all visits. If it is of "
            "one visit, give that spelling in " + VISITS + ".",
            kind="column_without_visit",
        )


def _find_visit_of_sheet(part: Part, setup: Setup) -> None:
    """A sheet or a file named "Month 6" or "scores_6m" holds the values of that visit."""
    visits = setup.visits
    for title in filter(None, part.titles):
        split = split_name(f"sheet {title}", visits)
        if split is None or split.visit.isdecimal():
            continue
        if split.measure == "sheet" or visits.knows(split.visit):
            part.visit = pd.Series(split.visit, part.frame.index, dtype=object)
            visits.learn([split.visit])
            why = f"By its name, its values are those of {split.visit}."
            setup.flow.add(MERGED, part.where, why)
            return
    if not part.is_features and visits.n_known > 1:
        _warn_of_unused_visits(part, visits)


def _warn_of_unused_visits(part: Part, visits: Visits) -> None:
    """With one row a person, a column "Month" may be their visit, or how long they stayed."""
    for name, column in part.frame.items():
        spans = column if key_of(name) == "time" else with_unit_of_time(column)
        if spans is None or spans.isna().all():
            continue
        if all(map(visits.is_visit, filter(None, map(id_text, spans)))):
            texts = list(dict.fromkeys(filter(None, map(id_text, column))))
            warn(
                f"{part.where} has one row a person, so its values hold at all visits. If "
                f"{name!r} ({list_some(texts, 3)}) says which visit they are of, name it "
                "Visit, and give its spellings in " + VISITS + ".",
                kind="visits_not_used",
            )


def split_name(name: str, visits: Visits) -> Split | None:
    """Find a visit in a column's name: a known one, else any plain visit, else a bare number.

    Examples
    --------
    >>> split_name("MMSE (month 6)", Visits())
    Split(measure='MMSE', visit='month 6', is_visit_last=True)
    """
    token_runs = _token_runs(name)
    for accepts in (visits.knows, visits.is_visit, str.isdecimal):
        for start, end in token_runs:
            if accepts(name[start:end]) and not _means_something_else(name, start, end, token_runs):
                return _split_at(name, start, end)
    together = _RUN_TOGETHER.fullmatch(name)
    return Split(together[1], together[2], False) if together else None


def _token_runs(name: str) -> list[tuple[int, int]]:
    """Where each run of tokens starts and ends, short of the whole name. Long, late ones first."""
    tokens = list(_TOKEN.finditer(name))
    return [
        (tokens[first].start(), tokens[first + size - 1].end())
        for size in range(min(_LONGEST_VISIT, len(tokens) - 1), 0, -1)
        for first in range(len(tokens) - size, -1, -1)
    ]


def _means_something_else(
    name: str, start: int, end: int, token_runs: list[tuple[int, int]]
) -> bool:
    """Whether this part is the "12 months" of "last 12 months", or only the 6 of "month 6"."""
    if _LOOKS_BACK.search(name[:start]):
        return True
    around = (name[a:b] for a, b in token_runs if a <= start < b)
    return name[start:end].isdecimal() and any(days_from_baseline(t) is not None for t in around)


def _split_at(name: str, start: int, end: int) -> Split:
    before = re.sub(r"(?i)([\W_]+at)?[\s_.,:@/(\[-]*$", "", name[:start])
    after = re.sub(r"^[\s_.,:/)\]-]*", "", name[end:])
    goes_on = after[:1].isalnum()
    between = "_" if "_" in name and goes_on else " "
    return Split(between.join(filter(None, (before, after))), name[start:end], not goes_on)
