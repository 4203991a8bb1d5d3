"""One table of a study, from its features and its clinic's tables."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import pandas as pd

from sleeptransform.errors import ParameterError, one_warning_per_kind
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.tables.assembly.flow import Flow
from sleeptransform.io.tables.assembly.parts import Setup, feature_parts
from sleeptransform.io.tables.assembly.table import one_table
from sleeptransform.io.tables.visits import Visits
from sleeptransform.messages import name_of_argument
from sleeptransform.parameters import as_list
from sleeptransform.standard.dictionary import feature_of
from sleeptransform.standard.origins import SOURCE_COLUMNS
from sleeptransform.study.sheets import clinical_parts, feature_table


@one_warning_per_kind()
def read_study(
    features: Any,
    clinical: Any = None,
    *,
    subject: str | Sequence[str] | None = None,
    visits: Sequence[Any] | Mapping[Any, Any] | None = None,
    missing: Iterable[Any] = (),
    **options: Any,
) -> pd.DataFrame:
    """Assemble a study's table, with one row for each person and visit.

    A clinical table may have a row for each person, a row for each visit, columns such as
    ``MMSE_6m``, or a sheet for each visit. Tables of different people are stacked. A table that
    goes by other numbers, such as a laboratory's, joins through any table that has both numbers.
    Ids such as 7 and 007 are one person, and 6M and "month 6" are one visit.

    Parameters
    ----------
    features : DataFrame or path
        As from :func:`extract_features`. It needs a subject and a visit, or ids that a clinical
        table gives to people. People without a row in it are left out.
    clinical : DataFrame or path, or a list or a dict of them, default=None
        The clinic's tables. Every sheet of a workbook is read; ``"clinic.xlsx#Patients"`` reads
        one. The keys of a dict count as the names of sheets.
    subject : str or list of str, default=None
        The column of people, in the tables where its name does not say so.
    visits : list or dict, default=None
        The visits in order, or each with its other spellings, as ``{"baseline": ["pre"]}``. Any
        other visit is left out. None keeps all, in the order that their names suggest.
    missing : list, default=()
        Further marks of a missing value, such as 999. NA, ND, - and their like are known.
    **options
        ``date_order``, ``decimal`` and ``encoding``, as in :func:`read_table`.

    Returns
    -------
    DataFrame
        ``subject``, ``visit`` (an ordered category), ``recording``, the clinical columns, and
        then the features. Its ``attrs["flow"]`` tells what was done, as a list of dicts that
        ``pandas.DataFrame`` takes. Each has an ``action`` ("left out", "missing", "merged" or
        "read"), the ``subject``, ``visit`` and ``recording`` that it concerns, ``where`` and
        ``why``.

    Raises
    ------
    DataError
        If two tables or two rows give different values for one cell, or a file matches nobody.

    See Also
    --------
    join_clinical : Joins one plain table, and keeps only the rows that both have.
    run_study : Does this, with the extraction and the analyses, from a plan.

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
    setup = setup_of(subject, visits, missing, options, flow)
    recordings = feature_parts(feature_table(features, setup), setup)
    table = one_table(chain(recordings, clinical_parts(clinical, setup)), setup)
    table.attrs["flow"] = flow
    return table


def setup_of(
    subject: str | Sequence[str] | None,
    visits: Visits,
    missing: Any,
    options: ReadOptions,
    flow: Flow,
) -> Setup:
    """The settings of an assembly, from the arguments of :func:`read_study` or from a plan."""
    if isinstance(missing, Mapping):
        raise ParameterError(
            name_of_argument("missing") + " must be a list of marks, such as ['ND', 999]."
        )
    return Setup(
        subject=as_list(subject),
        visits=visits.copy(),
        missing=as_list(missing),
        options=options,
        flow=flow,
        is_feature=lambda name: feature_of(name) is not None,
        of_recordings=SOURCE_COLUMNS,
    )
