"""Figures of a cohort's features, comparisons, models and searches."""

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
from sleeptransform.outcomes.models.evaluate import OutcomeEvaluation
from sleeptransform.outcomes.stats.compare import paired_visits
from sleeptransform.plotting import style
from sleeptransform.plotting.labels import label_of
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
    """A histogram of one feature."""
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
    """A line for each person from one visit to the other, and the mean; side by side for arms."""
    ax = style.axes(ax, 5.5, 3.6)
    first, second = paired_visits(
        _continuous(table, feature, ax.yaxis), subject, visit, before, after
    )
    require_columns(first, [group] if group else [], "Name the column of the arms.")
    pairs = pd.DataFrame({"before": first[feature], "after": second[feature]}).dropna()
    arms = list(pairs.groupby(first[group], observed=True)) if group else [("Mean", pairs)]
    for at, (arm, values) in enumerate(arms):
        x, colour = [2 * at, 2 * at + 1], style.SERIES[at % len(style.SERIES)]
        ax.plot(x, values.to_numpy().T, color=colour, alpha=0.35, linewidth=0.9)
        label = style.literal(f"{arm} (n = {len(values)})")
        ax.plot(
            x, values.mean(), color=colour, linewidth=3, marker=style.MARKERS[at % 6], label=label
        )
    ax.set_xticks(
        range(2 * len(arms)), [style.literal(each) for each in (before, after)] * len(arms)
    )
    ax.set(xlim=(-0.4, 2 * len(arms) - 0.6), xlabel="Visit", ylabel=style.with_unit(feature))
    style.legend_above(ax)
    return ax


def plot_effects(
    results: pd.DataFrame, features: Sequence[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """A forest plot of ``compare_visits`` or ``correlate``: these features, or the 15 lowest p.

    Changes are drawn as standardised effects, so that features in different units share an axis.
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


def plot_predictions(
    evaluation: OutcomeEvaluation, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Out-of-fold predictions against the observed values; for classes, a table of counts."""
    ax, details, score = style.axes(ax, 4.4, 4.2), evaluation.details, evaluation.scores.iloc[0]
    if score.name == "r2":
        ax.scatter(
            details["observed"],
            details["predicted"],
            s=18,
            color=style.BLUE,
            alpha=0.7,
            linewidths=0,
        )
        limits = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
        ax.plot(limits, limits, color=style.GREY, linewidth=0.8, linestyle="--")
        ax.set(xlim=limits, ylim=limits, aspect="equal")
    else:
        classes = sorted(details["observed"].unique())
        counts = pd.crosstab(details["predicted"], details["observed"]).reindex(
            classes, fill_value=0
        )
        ax.imshow(counts, cmap="Blues", vmin=0, vmax=2 * counts.max().max(), origin="lower")
        for (row, column), count in np.ndenumerate(counts.to_numpy()):
            ax.text(column, row, str(count), ha="center", va="center")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_ticks(range(len(classes)), [style.literal(each) for each in classes])
    label = label or evaluation.outcome
    name = "R²" if score.name == "r2" else "ROC AUC"
    ax.set_title(
        f"{name} {score['score']:.2f} ({score['ci_low']:.2f} to {score['ci_high']:.2f})",
        size="medium",
    )
    ax.set(
        xlabel=f"Observed {style.with_unit(label)}", ylabel=f"Predicted {style.with_unit(label)}"
    )
    return ax


def plot_search(
    search: Any, x: str, y: str, *, label: str = "Mean kappa", ax: Axes | None = None
) -> Axes:
    """A fitted search's score over two parameters, at the best of any others.

    A star marks the highest score.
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
