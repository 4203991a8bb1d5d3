"""The columns that a plan's analysis names, found in the study's table or refused."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, ParameterError, collect_problems, list_some, warn
from sleeptransform.io.tables.assembly.merging import column_key
from sleeptransform.io.tables.assembly.parts import KEYS, RECORDING
from sleeptransform.io.tables.assembly.wide import split_name
from sleeptransform.io.tables.keys import closest, id_text, nearest
from sleeptransform.io.tables.missing import words_among_numbers
from sleeptransform.io.tables.visits import Visits
from sleeptransform.io.vocabulary import key_of
from sleeptransform.outcomes.cleaning import cleaned, covariate_terms, measures
from sleeptransform.outcomes.stats.layout import is_control
from sleeptransform.recordings.wear import WEAR_COLUMNS
from sleeptransform.standard.dictionary import unit_of
from sleeptransform.standard.origins import SOURCE_COLUMNS
from sleeptransform.study.keys import LISTS_OF_COLUMNS
from sleeptransform.study.plan import Analysis

_NOT_THE_CLINICS = (RECORDING, *WEAR_COLUMNS, *SOURCE_COLUMNS)
_USUALLY_CODED = re.compile("(study)?(site|cent(er|re)|race|ethnicity|diagnosis|apoe.*type)")


class Resolved(NamedTuple):
    """An analysis that spells each column as its table does, and that table."""

    analysis: Analysis
    table: pd.DataFrame
    origins: dict[str, str]  # The column behind each name: MMSE for MMSE_baseline.
    visit_of: dict[str, str]  # For a name like MMSE_baseline, the table's spelling of its visit.


def resolved(
    analysis: Analysis, table: pd.DataFrame, features: Collection[str], visits: Visits
) -> Resolved:
    """Find each column that the analysis names, and refuse one that it could not use.

    A name such as ``MMSE_baseline`` stands for each person's value at that visit. The table gains
    such columns, and an empty one for each of ``features`` that is named and not yet extracted.
    """
    finder = _ColumnFinder(table, features, visits)
    lists: dict[str, Any] = {
        key: list(dict.fromkeys(finder.find(key, name) for name in getattr(analysis, key)))
        for key in LISTS_OF_COLUMNS
    }
    group = analysis.group and finder.find("group", analysis.group)
    if finder.unknown:
        raise ParameterError(" ".join(finder.unknown))
    table = table.copy().assign(**finder.gained)
    table = table.astype(dict.fromkeys(lists["categories"], "category"))
    _check_kinds(table, lists)
    if tested := [name for name in lists["covariates"] if name in (group, *lists["primary"])]:
        raise ParameterError(
            f"{tested[0]!r} is among the covariates, and is also what is tested. "
            "Remove it from them."
        )
    reference = _reference(analysis, table, group)
    analysis = replace(analysis, **lists, group=group, reference=reference)
    return Resolved(analysis, table, finder.origins, finder.visit_of)


class _ColumnFinder:
    """Looks up names one by one, and keeps the columns to add and the names that are unknown."""

    def __init__(self, table: pd.DataFrame, features: Collection[str], visits: Visits) -> None:
        self.table = table
        self.known = [name for name in dict.fromkeys([*table, *features]) if name not in KEYS]
        self.visits = visits.copy()
        self.visits.learn(table["visit"].cat.categories)
        self.gained: dict[str, pd.Series] = {}
        self.origins: dict[str, str] = {}
        self.visit_of: dict[str, str] = {}
        self.unknown: list[str] = []

    def find(self, key: str, name: str) -> str:
        """The table's spelling of a name that stands under this key of the plan."""
        if found := self._spelling(name):
            name = self.origins[found] = found
            if name not in self.table:
                self.gained[name] = pd.Series(np.nan, self.table.index)
        elif not self._gain_value_at_visit(name):
            cure = _cure(name, self.known)
            self.unknown.append(f"{key} names {name!r}, and the study has no such column. {cure}")
            return name
        if key not in ("group", "categories"):
            self._refuse_words_among_numbers(key, name)
        return name

    def _spelling(self, name: str) -> str | None:
        if name in self.known:
            return name
        alike = [each for each in self.known if column_key(each) == column_key(name)]
        return alike[0] if len(alike) == 1 else None

    def _gain_value_at_visit(self, name: str) -> bool:
        """Add the column for a name like ``MMSE_baseline``. False if it is no such name."""
        table, visits = self.table, self.visits
        split = split_name(name, visits)
        if not split or not visits.knows(split[1]):
            return False
        if (measure := self._spelling(split[0])) is None:
            return False
        at_visit = table["visit"].map(visits.key_of) == visits.key_of(split[1])
        values = table[at_visit].set_index("subject").reindex(columns=[measure])[measure]
        self.gained[name], self.origins[name] = table["subject"].map(values), measure
        if at_visit.any():
            self.visit_of[name] = table.loc[at_visit, "visit"].iloc[0]
        return True

    def _refuse_words_among_numbers(self, key: str, name: str) -> None:
        values = self.gained[name] if name in self.gained else self.table[name]
        if words := words_among_numbers(values):
            whose = self.table.loc[values.map(id_text).isin(words), "subject"].unique().tolist()
            raise DataError(
                f"{key} names {name!r}, which has {list_some(list(map(repr, words)), 5)} among its "
                f"numbers, for {list_some(whose, 5)}. Correct them, or list them in missing."
            )


def _cure(name: str, known: Collection[str]) -> str:
    if unit_of(name):
        return "It is a feature that the plan's features or settings leave out. Add it there."
    longer = [each for each in known if re.fullmatch(rf"(?i){re.escape(name)}[\W_]*\w*\d", each)]
    if len(longer) > 1:
        endings = "give their endings as spellings under [visits]"
        return f"If {list_some(longer)} are its visits, {endings}."
    if closest(name, known) is not None:
        return nearest(name, known)
    own = [repr(each) for each in known if not unit_of(each) and each not in _NOT_THE_CLINICS]
    listed = f"The clinic's are {list_some(own, 30)}. " if own else ""
    return f"{listed}The command `sleeptransform features` lists the features."


def _check_kinds(table: pd.DataFrame, lists: dict[str, list[str]]) -> None:
    """Refuse a column that its analysis could not use."""
    rows, clock = table.set_axis(table["subject"].tolist()), lists["clock"]
    with collect_problems():  # The analyses give these warnings themselves.
        if numbers := list(dict.fromkeys(lists["primary"] + lists["predict_change"] + clock)):
            measures(rows, numbers, clock)
        if others := list(dict.fromkeys(lists["outcomes"] + lists["covariates"])):
            covariate_terms(cleaned(rows, others, clock))
    for name in lists["covariates"]:
        is_number = pd.api.types.is_numeric_dtype(table[name])
        if is_number and table[name].nunique() > 2 and _USUALLY_CODED.fullmatch(key_of(name)):
            warn(
                f"{name!r} is held constant as a number. If it is a code, list it in categories.",
                kind="code_as_a_number",
            )


def _reference(analysis: Analysis, table: pd.DataFrame, group: str | None) -> str | None:
    if group is None:
        if analysis.reference is not None:
            raise ParameterError("reference names an arm. Name the column of the arms in group.")
        return None
    arms = table.get(group, pd.Series()).dropna().astype(object).map(id_text)
    if arms.empty:
        raise DataError(
            f"group names {group!r}, which is empty at the listed visits. If it is written at "
            "another, such as screening, list that one too."
        )
    if arms.nunique() < 2:
        raise DataError(
            f"group names {group!r}, which must have two arms or more, and has "
            f"{arms.unique().tolist()}. For one arm, leave group out."
        )
    if switched := [p for p, n in arms.groupby(table["subject"]).nunique().items() if n > 1]:
        raise DataError(
            f"{list_some(switched)}: {group!r} differs between visits. Give each one arm, or list "
            "them under [exclude]."
        )
    sizes = table["subject"].groupby(arms).nunique()
    if lone := sizes.index[sizes == 1].tolist():
        warn(
            f"Only one person is in the arm {list_some(list(map(repr, lone)))}. Check {group!r}.",
            kind="arm_of_one",
        )
    if analysis.reference is None:
        if not any(map(is_control, arms)):
            warn(
                f"No arm is named like a control, so the first in the alphabet, {min(arms)!r}, is "
                "subtracted. Name the control arm in reference, under [analysis].",
                kind="no_control_arm",
            )
        return None
    wanted = str(id_text(analysis.reference))
    for arm in arms.unique():
        if arm.casefold() == wanted.casefold():
            return arm
    raise ParameterError(f"reference names {wanted!r}, which is no arm. {nearest(wanted, arms)}")
