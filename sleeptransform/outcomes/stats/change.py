"""The change from baseline as an outcome to predict."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, list_some, one_warning_per_kind, warn
from sleeptransform.outcomes.cleaning import measures
from sleeptransform.outcomes.clock import on_a_line
from sleeptransform.outcomes.columns import without_round_off
from sleeptransform.outcomes.stats.compare import both_visits
from sleeptransform.parameters import as_list


@one_warning_per_kind()
def change_from_baseline(
    table: pd.DataFrame,
    outcome: str,
    *,
    subject: str,
    visit: str,
    before: Any,
    after: Any,
    clock: Sequence[str] = (),
) -> pd.DataFrame:
    """Each person's baseline row, with the later change of an outcome as a new column.

    Nothing else is taken from the later visit. So a model of the change learns from what was known
    at baseline, and from nothing else.

    A score that is low at baseline tends to rise by chance alone. To keep that from being credited
    to the features, make the baseline score a covariate of the model.

    Parameters
    ----------
    table : DataFrame
        One row for each person and visit. It may hold recordings or features.
    outcome : str
        The column whose change is wanted.
    subject, visit : str
        The columns or index levels that say whose row it is, and of which visit.
    before, after : str or number
        The baseline visit and the later one. The change is after minus before.
    clock : list of str, default=()
        Name the outcome here if it is your own time of day. From 23:30 to 00:30 is then 1 h.

    Returns
    -------
    DataFrame
        The baseline rows, indexed by person, with the column ``<outcome>_change``. People who lack
        the outcome at either visit are left out, with a warning.

    See Also
    --------
    evaluate_outcome : Test a model of the change.
    compare_visits : Test whether there is a change on average.

    Examples
    --------
    >>> table = pd.DataFrame({"who": list("abab"), "month": [0, 0, 6, 6]})
    >>> table = table.assign(sri=[50, 70, 45, 72], mmse=[24, 27, 21, 27])
    >>> change_from_baseline(table, "mmse", subject="who", visit="month", before=0, after=6)
      who  month  sri  mmse  mmse_change
    a   a      0   50    24         -3.0
    b   b      0   70    27          0.0
    """
    first, second = both_visits(table, subject, visit, before, after)
    first = first[first.index.isin(second.index)]
    values, circular = measures(
        pd.concat([first, second.loc[first.index]]), [outcome], as_list(clock)
    )
    earlier, later = values[outcome].to_numpy().reshape(2, -1)
    change = (on_a_line(later, earlier) if circular else later) - earlier
    known = ~np.isnan(change)
    if not known.any():
        raise DataError(
            f"Nobody has {outcome!r} at both {before!r} and {after!r}. Choose two visits at which "
            "it was measured."
        )
    if not known.all():
        warn(
            f"Left out, without {outcome!r} at both visits: "
            f"{list_some(first.index[~known].tolist())}.",
            kind="no_change",
        )
    change = without_round_off(change, values[outcome].abs().max())
    return first.assign(**{f"{outcome}_change": change})[known]
