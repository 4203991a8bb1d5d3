"""Table 1, and which of the clinic's columns belong in it."""

import math
import re
from collections.abc import Sequence

import pandas as pd

from sleeptransform.errors import collect_problems
from sleeptransform.io.tables.assembly.merging import is_remark
from sleeptransform.io.tables.assembly.parts import KEYS
from sleeptransform.io.tables.bands import band_middles
from sleeptransform.io.tables.keys import is_id_name
from sleeptransform.io.vocabulary import key_of
from sleeptransform.outcomes.clock import is_circular
from sleeptransform.outcomes.stats.describe import describe_cohort
from sleeptransform.recordings.wear import WEAR_COLUMNS
from sleeptransform.report.results import TABLE_1
from sleeptransform.study.analyses.design import Design

# Columns that can identify a person, though their names do not say "id".
_IDENTIFYING = re.compile(
    r"""
    (patient|participant|subject|caregiver|first|last|sur|full|family|given)?name | initials
    | address | e?mail | (tele)?phone | mobile | zip(code)? | post(al)?code | dob
    | (psg|chart|record|accession|device|watch)\d? | .*serial    # numbers of records and devices
    """,
    re.VERBOSE,
)
_MOST_CATEGORIES = 8


def table_1(design: Design, background: Sequence[str]) -> pd.DataFrame:
    """The people at their first visit. It is empty if it cannot be made."""
    plan = design.plan
    named = [*background, *plan.outcomes, *plan.predict_change, *plan.primary, *plan.medians]
    with design.noting(TABLE_1):
        return describe_cohort(
            design.table,
            by=plan.group,
            reference=plan.reference,
            columns=[name for name in dict.fromkeys(named) if name != plan.group],
            subject="subject",
            clock=plan.clock,
            medians=plan.medians,
            max_skew=plan.max_skew if math.isfinite(plan.max_skew) else None,
        )
    return pd.DataFrame()


def background_columns(design: Design, extracted: Sequence[str]) -> list[str]:
    """The clinical columns that describe a person: no ids, dates or free text."""
    plan = design.plan
    skipped = {*KEYS, *extracted, *WEAR_COLUMNS, "simulated", plan.group}
    named = {*plan.covariates, *{*plan.categories, *plan.clock} - skipped}
    return [
        name
        for name in design.table
        if name in named or (name not in skipped and _describes_people(design, name))
    ]


def _describes_people(design: Design, name: str) -> bool:
    column = design.table[name]
    if is_id_name(name) or _IDENTIFYING.fullmatch(key_of(name)) or is_remark(name):
        return False
    if pd.api.types.is_numeric_dtype(column) or is_circular(column, design.plan.clock):
        return bool(column.count())
    with collect_problems():  # Its warning is for the analyses that use the middles.
        if band_middles(column) is not None:
            return True
    # Text is a category only if people share it. People are counted here, and not their visits.
    n_people = design.table.loc[column.notna(), "subject"].nunique()
    return column.dtype.kind != "M" and 0 < column.nunique() <= min(_MOST_CATEGORIES, n_people / 2)
