"""Figures of a cohort's features, comparisons and searches."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sleeptransform.errors import DataError, ParameterError
from sleeptransform.features.clock_features import circular_difference, circular_mean, clock_text
from sleeptransform.frames import require_columns
from sleeptransform.outcomes.columns import as_floats
from sleeptransform.outcomes.stats.compare import paired_visits
from sleeptransform.plotting import style
from sleeptransform.plotting.labels import label_of
from sleeptransform.plotting.models import plot_predictions as plot_predictions  # Its earlier path.
from sleeptransform.standard.dictionary import is_clock_time

_MAX_TICKS = 9


def _continuous(table: pd.DataFrame, feature: str, axis: Any) -> pd.DataFrame:
    """The table with a feature as floats; clock times run on across midnight."""
    values = as_floats(table, [feature])[feature]
    if is_clock_time(feature):
        centre = circular_mean(values.dropna())
        values = centre + circular_difference(values, centre)
        axis.set_major_formatter(FuncFormatter(lambda h, _: clock_text(h)))
    return table.assign(**{feature: values})


def plot_distribution(table: pd.DataFrame, feature: str, *, ax: Axes | None = None) -> Axes:
    """Draw a histogram of one feature. Clock times run on past midnight.

    Parameters
    ----------
    table : DataFrame
        One row for each recording.
    feature : str
        The column to draw.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    describe_cohort : Means and medians as a table.

    Examples
    --------
    >>> plot_distribution(pd.DataFrame({"tst_min": [380, 410, 445]}), "tst_min").get_xlabel()
    'Total sleep time (min)'
    """
    ax = style.axes(ax, 4, 2.6)
    values = _continuous(table, feature, ax.xaxis)[feature].dropna()
    is_count = len(values) > 0 and (values % 1 == 0).all() and np.ptp(values) < 20
    bins: Any = int(np.clip(np.sqrt(len(values)) * 1.5, 5, 30))
    if is_count:
        bins = np.arange(values.min() - 0.5, values.max() + 1)
    ax.hist(values, bins=bins, color=style.SKY, edgecolor="white")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=bool(is_count)))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.set(xlabel=style.with_unit(feature), ylabel="Recordings")
    return ax


def plot_paired(
    table: pd.DataFrame,
    feature: str,
    *,
    subject: str,
    visit: str,
    before: Any,
    after: Any,
    group: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a line for each person from one visit to another, and a thick line for the mean.

    Parameters
    ----------
    table : DataFrame
        One row for each person and visit.
    feature : str
        The column to draw.
    subject, visit : str
        The columns that say whose row it is, and of which visit.
    before, after : str or number
        The two visits. People who lack one are left out.
    group : str, default=None
        The column of the arms, which are drawn side by side.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    compare_visits : Test the change.
    plot_course : Draw any number of visits.

    Examples
    --------
    >>> table = pd.DataFrame({"who": list("abcabc"), "month": [0, 0, 0, 6, 6, 6]})
    >>> table["sri"] = [50, 60, 70, 54, 66, 72]
    >>> ax = plot_paired(table, "sri", subject="who", visit="month", before=0, after=6)
    >>> ax.get_legend().get_texts()[0].get_text()
    'Mean (n = 3)'
    """
    ax = style.axes(ax, 5.5, 3.6)
    first, second = paired_visits(
        _continuous(table, feature, ax.yaxis), subject, visit, before, after
    )
    require_columns(first, [group] if group else [], "Name the column of the arms.")
    pairs = pd.DataFrame({"before": first[feature], "after": second[feature]}).dropna()
    arms = list(pairs.groupby(first[group], observed=True)) if group else [("Mean", pairs)]
    for at, (arm, values) in enumerate(arms):
        x, (colour, marker) = [2 * at, 2 * at + 1], style.series(at)
        ax.plot(x, values.to_numpy().T, color=colour, alpha=0.35, linewidth=0.9)
        label = style.literal(f"{arm} (n = {len(values)})")
        ax.plot(x, values.mean(), color=colour, linewidth=3, marker=marker, label=label)
    ax.set_xticks(
        range(2 * len(arms)), [style.literal(each) for each in (before, after)] * len(arms)
    )
    ax.set(xlim=(-0.4, 2 * len(arms) - 0.6), xlabel="Visit", ylabel=style.with_unit(feature))
    style.legend_above(ax)
    return ax


def plot_effects(
    results: pd.DataFrame, features: Sequence[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a forest plot of changes or of correlations.

    Changes are drawn in standard deviations, so that features in different units share an axis.

    Parameters
    ----------
    results : DataFrame
        From :func:`~sleeptransform.compare_visits` or :func:`~sleeptransform.correlate`.
    features : list of str, default=None
        The features to draw. None takes the 15 rows with the lowest p.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_sensitivity : One estimate under several settings.

    Examples
    --------
    >>> from sleeptransform import compare_visits
    >>> table = pd.DataFrame({"who": list("abcabc"), "month": [0, 0, 0, 6, 6, 6]})
    >>> table["sri"] = [50, 60, 70, 54, 66, 72]
    >>> result = compare_visits(table, subject="who", visit="month", before=0, after=6)
    >>> plot_effects(result).get_xlabel()
    'Change (SD of the changes)'
    """
    if "r" in results:
        rows = (
            results.set_index("feature")
            if features is None
            else results.set_index("feature").loc[features]
        )
        rows = rows.assign(
            name=[f"{label_of(a)} ~ {label_of(b)}" for a, b in rows["outcome"].items()],
            size=rows["r"],
            low=rows["ci_low"],
            high=rows["ci_high"],
        )
        label = "Correlation (r)"
    else:
        rows = results if features is None else results.loc[features]
        scale = (rows["effect_size"] / rows["mean_change"]).abs()
        rows = rows.assign(
            name=rows.index.map(label_of),
            size=rows["effect_size"],
            low=rows["ci_low"] * scale,
            high=rows["ci_high"] * scale,
        )
        label = (
            style.literal(f"Change, {rows['contrast'].iloc[0]} (SD)")
            if "contrast" in rows
            else "Change (SD of the changes)"
        )
    rows = rows.dropna(subset="p_value")
    rows = rows.nsmallest(15, "p_value") if features is None else rows
    ax, places = style.axes(ax, 6, 1.2 + 0.26 * len(rows)), np.arange(len(rows))
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.hlines(places, rows["low"], rows["high"], color=style.BLUE)
    fills = np.where(rows["q_value"] < 0.05, style.BLUE, "white").tolist()
    ax.scatter(rows["size"], places, facecolors=fills, edgecolors=style.BLUE, zorder=3)
    ax.set_yticks(places, [style.literal(fill(name, 34)) for name in rows["name"]], size="small")
    ax.set(ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel=label)
    keys = [
        Line2D([], [], color=style.BLUE, marker="o", markerfacecolor=fill, label=text)
        for fill, text in ((style.BLUE, "q < 0.05"), ("white", "q ≥ 0.05"))
    ]
    style.legend_above(ax, keys)
    return ax


def plot_search(
    search: Any, x: str, y: str, *, label: str = "Mean kappa", ax: Axes | None = None
) -> Axes:
    """Draw a fitted search's score over two of its parameters.

    Each cell shows the best score over any other parameters. A star marks the highest.

    Parameters
    ----------
    search : GridSearchCV or another fitted search
        It must have ``cv_results_``.
    x, y : str
        The parameters on the two axes.
    label : str, default="Mean kappa"
        The label of the colour bar.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    HeartRateSleepLabellerCV : Tune the heart-rate rule.
    sklearn.model_selection.GridSearchCV : Tune any estimator.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.model_selection import GridSearchCV
    >>> search = GridSearchCV(Ridge(), {"alpha": [0.1, 10], "fit_intercept": [False, True]}, cv=2)
    >>> search = search.fit([[0], [2], [1], [3]], [1, 5, 3, 7])
    >>> plot_search(search, "alpha", "fit_intercept", label="R²").get_xlabel()
    'alpha'
    """
    if not hasattr(search, "cv_results_"):
        raise DataError("The search has no results. Fit it first.")
    results = {
        name.removeprefix("param_"): v
        for name, v in search.cv_results_.items()
        if name.startswith("param_")
    }
    if not {x, y} <= set(results):
        raise ParameterError(f"x and y must be among the parameters searched: {list(results)}.")
    places, ticks = [], []
    for name in (y, x):
        values = list(results[name])
        distinct = list({repr(value): value for value in values}.values())
        if all(value is None or isinstance(value, int | float | np.number) for value in distinct):
            distinct.sort(key=lambda value: np.inf if value is None else value)
        order = list(map(repr, distinct))
        places.append([order.index(repr(value)) for value in values])
        ticks.append([f"{v:g}" if isinstance(v, float) else style.literal(v) for v in distinct])
    scores = np.full([len(each) for each in ticks], np.nan)
    np.fmax.at(scores, tuple(places), search.cv_results_["mean_test_score"])
    ax = style.axes(ax, 6.5, 4)
    image = ax.imshow(scores, origin="lower", aspect="auto", cmap="viridis")
    row, column = np.unravel_index(np.nanargmax(scores), scores.shape)
    ax.plot(column, row, marker="*", markersize=14, color="white", markeredgecolor=style.INK)
    for axis, texts, name in zip((ax.yaxis, ax.xaxis), ticks, (y, x), strict=True):
        every = (len(texts) - 1) // _MAX_TICKS + 1
        axis.set_ticks(range(0, len(texts), every), texts[::every])
        axis.set_label_text(name)
    ax.figure.colorbar(image, ax=ax, label=label)
    return ax
