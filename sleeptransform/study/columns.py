"""The columns that a plan's analysis names, found in the study's table or refused."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, ParameterError, collect_problems, list_some, warn
from sleeptransform.io.tables.keys import Visits, id_text, nearest
from sleeptransform.io.vocabulary import key_of
from sleeptransform.outcomes.cleaning import cleaned, covariate_terms, measures
from sleeptransform.outcomes.stats.layout import is_control
from sleeptransform.recordings.wear import WEAR_COLUMNS
from sleeptransform.standard.dictionary import unit_of
from sleeptransform.standard.origins import SOURCE_COLUMNS
from sleeptransform.study.assembly import words_among_numbers
from sleeptransform.study.blocks import KEYS
from sleeptransform.study.layouts import split_name
from sleeptransform.study.merging import column_key
from sleeptransform.study.plan import Analysis
from sleeptransform.study.sheets import RECORDING
from sleeptransform.study.visits import Calendar

_LISTS = ("primary", "outcomes", "covariates", "clock", "categories")
_NOT_THE_CLINICS = (RECORDING, *WEAR_COLUMNS, *SOURCE_COLUMNS)
_USUALLY_CODED = re.compile("(study)?(site|cent(er|re)|race|ethnicity|diagnosis|apoe.*type)")


def resolved(
    analysis: Analysis, table: pd.DataFrame, features: Collection[str], visits: Visits
) -> tuple[Analysis, pd.DataFrame]:
    """The analysis with each column as the table spells it, and the table with any it must gain.

    A name such as ``MMSE_baseline`` stands for each person's value at that visit.
    """
    calendar, gained = Calendar(visits), {}
    calendar.learn(table["visit"].cat.categories)
    known = [name for name in dict.fromkeys([*table, *features]) if name not in KEYS]

    def own_name(name: str) -> str | None:
        alike = [each for each in known if column_key(each) == column_key(name)]
        return name if name in known else alike[0] if len(alike) == 1 else None

    unknown: list[str] = []

    def column(key: str, name: str) -> str:
        if (found := own_name(name)) is None:
            split = split_name(name, calendar)
            if not (split and calendar.knows(split[1]) and (measure := own_name(split[0]))):
                unknown.append(
                    f"{key} names {name!r}, and the study has no such column. {_cure(name, known)}"
                )
                return name
            at_visit = table["visit"].map(calendar.key_of) == calendar.key_of(split[1])
            values = table[at_visit].set_index("subject").reindex(columns=[measure])[measure]
            gained[name] = table["subject"].map(values)
        elif found not in table:
            gained[found] = pd.Series(np.nan, table.index)  # A feature that is not extracted yet.
        values = gained.get(found or name, table.get(found))
        if key not in ("group", "categories") and (words := words_among_numbers(values)):
            whose = table.loc[values.map(id_text).isin(words), "subject"].unique().tolist()
            raise DataError(
                f"{key} names {name!r}, which has {list_some(list(map(repr, words)), 5)} among its "
                f"numbers, for {list_some(whose, 5)}. Correct them, or list them in missing."
            )
        return found or name

    lists: dict[str, Any] = {
        key: list(dict.fromkeys(column(key, name) for name in getattr(analysis, key)))
        for key in _LISTS
    }
    group = analysis.group and column("group", analysis.group)
    if unknown:
        raise ParameterError(" ".join(unknown))
    table = table.assign(**gained)
    table = table.astype(dict.fromkeys(lists["categories"], "category"))
    _check_kinds(table, lists)
    for name in set(lists["covariates"]) & {group, *lists["primary"]}:
        raise ParameterError(
            f"{name!r} is among the covariates, and is also what is tested. Remove it from them."
        )
    return replace(
        analysis, **lists, group=group, reference=_reference(analysis, table, group)
    ), table


def _cure(name: str, known: Collection[str]) -> str:
    if unit_of(name):
        return "It is a feature that the plan's features or settings leave out. Add it there."
    longer = [each for each in known if re.fullmatch(rf"(?i){re.escape(name)}[\W_]*\w*\d", each)]
    if longer[1:]:
        endings = "give their endings as spellings under [visits]"
        return f"If {list_some(longer)} are its visits, {endings}."
    if (close := nearest(name, known)).endswith("?"):
        return close
    own = [repr(each) for each in known if not unit_of(each) and each not in _NOT_THE_CLINICS]
    listed = f"The clinic's are {list_some(own, 30)}. " * bool(own)
    return f"{listed}The command `sleeptransform features` lists the features."


def _check_kinds(table: pd.DataFrame, lists: dict[str, list[str]]) -> None:
    """Refuse a column that its analysis could not use."""
    rows, clock = table.set_axis(table["subject"].tolist()), lists["clock"]
    with collect_problems():  # The analyses tell what they doubt.
        if numbers := list(dict.fromkeys(lists["primary"] + clock)):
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
