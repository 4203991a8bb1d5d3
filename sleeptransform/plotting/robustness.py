"""Figures of how far a result can be trusted: across days of wear, and across settings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sleeptransform.errors import DataError, list_some
from sleeptransform.frames import require_columns
from sleeptransform.io.tables.keys import id_text
from sleeptransform.parameters import as_list
from sleeptransform.plotting import style
from sleeptransform.plotting.labels import label_of, labelled

PLANNED = "planned"  # The value of "setting" in the row of the planned analysis.


def plot_reliability(
    reliability: pd.DataFrame, features: Sequence[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each feature's ICC and its interval against the days of wear.

    Parameters
    ----------
    reliability : DataFrame
        From :func:`~sleeptransform.feature_reliability`.
    features : list of str, default=None
        The features to draw. None takes the first six that have an ICC.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    feature_reliability : Make the table.

    Examples
    --------
    >>> table = pd.DataFrame({"feature": "sri", "days": [3, 5, 7], "icc": [0.3, 0.5, 0.6]})
    >>> table = table.assign(ci_low=table["icc"] - 0.2, ci_high=table["icc"] + 0.2)
    >>> plot_reliability(table).get_xlabel()
    'Days of wear'
    """
    needed = ["feature", "days", "icc", "ci_low", "ci_high"]
    require_columns(reliability, needed, "Pass the table from feature_reliability.")
    known = reliability.dropna(subset="icc")
    names = as_list(features) or known["feature"].unique().tolist()[: len(style.SERIES)]
    _require_among(names, reliability["feature"])
    ax, days = style.axes(ax, 6, 4), np.unique(reliability["days"])
    # The features stand a little apart, so that their intervals do not hide each other.
    shifts = (np.arange(len(names)) - (len(names) - 1) / 2) * 0.02 * max(np.ptp(days), 1)
    for at, name in enumerate(names):
        rows = known[known["feature"] == name].sort_values("days")
        (colour, marker), x = style.series(at), rows["days"] + shifts[at]
        ax.vlines(x, rows["ci_low"], rows["ci_high"], color=colour, alpha=0.5)
        ax.plot(x, rows["icc"], color=colour, marker=marker, label=style.literal(label_of(name)))
    ax.set_xticks(days)
    ax.set(xlim=(days[0] - 0.5, days[-1] + 0.5), ylim=(min(ax.get_ylim()[0], 0), 1.02))
    ax.set(xlabel="Days of wear", ylabel="Reliability (ICC)")
    ax.grid(axis="y", color=style.PALE, linewidth=0.6)
    style.legend_above(ax, columns=2)
    return ax


def plot_sensitivity(
    sensitivity: pd.DataFrame, feature: str, *, visit: Any = None, ax: Axes | None = None
) -> Axes:
    """Draw a forest plot of one estimate under each setting, below the planned estimate.

    The planned interval is shaded behind the others. Each row says how many people it is from.

    Parameters
    ----------
    sensitivity : DataFrame
        A study's sheet ``sensitivity``. It has the columns ``setting``, ``value``, ``feature``,
        ``visit``, ``n``, ``estimate``, ``ci_low`` and ``ci_high``, and may have ``contrast``. In
        the row of the planned analysis, ``setting`` is "planned".
    feature : str
        The feature to draw.
    visit : str, default=None
        The visit to draw. None takes the last in the table.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    run_study : Run a plan, with its sensitivity analyses.
    plot_effects : A forest plot of several features.

    Examples
    --------
    >>> table = pd.DataFrame({"setting": ["planned", "labeller"], "value": ["", "oakley"]})
    >>> table = table.assign(feature="sri", visit="6m", n=24, estimate=[5, 4], ci_low=0, ci_high=9)
    >>> [label.get_text() for label in plot_sensitivity(table, "sri").get_yticklabels()]
    ['Planned (n = 24)', 'labeller = oakley (n = 24)']
    """
    rows = _rows_to_draw(sensitivity, feature, visit)
    is_planned = (rows["setting"] == PLANNED).to_numpy()
    ax, places = style.axes(ax, 6.5, 1.2 + 0.32 * len(rows)), np.arange(len(rows))
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    if is_planned.sum() == 1 and rows[["ci_low", "ci_high"]].iloc[0].notna().all():
        ax.axvspan(*rows[["ci_low", "ci_high"]].iloc[0], color=style.SKY, alpha=0.2, linewidth=0)
    for own, colour, marker in ((is_planned, style.INK, "s"), (~is_planned, style.BLUE, "o")):
        ax.hlines(places[own], rows["ci_low"][own], rows["ci_high"][own], color=colour)
        ax.plot(rows["estimate"][own], places[own], marker, color=colour)
    for place in places[rows["estimate"].isna().to_numpy()]:
        note = ax.text(0.02, place, "no estimate", va="center", transform=ax.get_yaxis_transform())
        note.set_backgroundcolor("white")
    contrasts = rows["contrast"].dropna().unique() if "contrast" in rows else []
    names = [_row_label(row, len(contrasts) > 1) for _, row in rows.iterrows()]
    ax.set_yticks(places, names, size="small")
    which = [*contrasts] if len(contrasts) == 1 else []
    which += [f"at {each}" for each in rows["visit"].dropna().unique()]
    label = f"{labelled(feature, of_a_change=True)}\n{' '.join(map(str, which))}".strip()
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel=style.literal(label))
    return ax


def _rows_to_draw(sensitivity: pd.DataFrame, feature: str, visit: Any) -> pd.DataFrame:
    """The rows of one feature and visit, with the planned ones first."""
    needed = ["setting", "value", "feature", "visit", "n", "estimate", "ci_low", "ci_high"]
    require_columns(sensitivity, needed, "Pass a study's sheet of that name.")
    _require_among([feature], sensitivity["feature"])
    rows = sensitivity[sensitivity["feature"] == feature]
    visits = rows["visit"].astype(object).map(id_text)
    if visits.notna().any():
        wanted = visits.dropna().unique()[-1] if visit is None else id_text(visit)
        _require_among([wanted], visits)
        rows = rows[((visits == wanted) | visits.isna()).to_numpy()]
    rows = rows.astype(dict.fromkeys(["estimate", "ci_low", "ci_high"], float))
    return rows.iloc[np.argsort((rows["setting"] != PLANNED).to_numpy(), kind="stable")]


def _row_label(row: pd.Series, with_contrast: bool) -> str:
    label = "Planned" if row["setting"] == PLANNED else f"{row['setting']} = {row['value']}"
    if with_contrast and pd.notna(row["contrast"]):
        label += f", {row['contrast']}"
    return style.literal(label if pd.isna(row["n"]) else f"{label} (n = {row['n']:.0f})")


def _require_among(wanted: Sequence[Any], column: pd.Series) -> None:
    present = column.dropna().unique().tolist()
    if absent := [each for each in wanted if each not in present]:
        raise DataError(
            f"No row has {column.name} {absent[0]!r}. Choose from {list_some(present)}."
        )
