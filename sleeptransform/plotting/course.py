"""Each person's course over a study's visits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from sleeptransform.features.clock_features import clock_text
from sleeptransform.outcomes.cleaning import measures
from sleeptransform.outcomes.clock import courses_on_a_line
from sleeptransform.outcomes.stats.layout import arms_of, rows_by_visit
from sleeptransform.plotting import style


def plot_course(
    table: pd.DataFrame,
    feature: str,
    *,
    subject: str,
    visit: str,
    visits: Sequence[Any],
    group: str | None = None,
    clock: Sequence[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw a thin line for each person over the visits, and a thick line for the mean.

    Parameters
    ----------
    table : DataFrame
        One row for each person and visit.
    feature : str
        The column to draw.
    subject, visit : str
        The columns that say whose row it is, and of which visit.
    visits : list
        The visits in order.
    group : str, default=None
        The column of the arms, which are drawn side by side.
    clock : list of str, default=()
        Name the feature here if it is your own time of day.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    model_visits : Estimate the changes.
    plot_paired : Draw only the people who have both of two visits.

    Examples
    --------
    >>> table = pd.DataFrame({"who": list("abcabc"), "month": [0, 0, 0, 6, 6, 6]})
    >>> table["sri"] = [50, 60, 70, 54, 66, 72]
    >>> ax = plot_course(table, "sri", subject="who", visit="month", visits=[0, 6])
    >>> ax.get_legend().get_texts()[0].get_text()
    'Mean (n = 3)'
    """
    ax, parts = style.axes(ax, 6.5, 3.8), rows_by_visit(table, subject, visit, visits)
    by_visit = [measures(part, [feature], clock) for part in parts]
    courses = pd.concat([each.table[feature] for each in by_visit], axis=1).dropna(how="all")
    if any(each.circular for each in by_visit) and len(courses):
        courses = pd.DataFrame(courses_on_a_line(courses.to_numpy()), courses.index)
        ax.yaxis.set_major_formatter(FuncFormatter(lambda hours, _: clock_text(hours)))
    arms = {"Mean": courses}
    if group:
        arm, labels = arms_of(pd.concat(parts), group)
        arms = {label: courses[arm[courses.index].isin([label]).to_numpy()] for label in labels}
    places = np.arange(len(visits)) + (len(visits) + 0.3) * np.arange(len(arms))[:, None]
    for at, (x, (label, values)) in enumerate(zip(places, arms.items(), strict=True)):
        colour, marker = style.series(at)
        for course in values.to_numpy():
            seen = ~np.isnan(course)  # The line goes straight past a missed visit.
            ax.plot(x[seen], course[seen], ".-", color=colour, alpha=0.35, linewidth=0.9, ms=4)
        ax.plot(
            x,
            values.mean().to_numpy(),
            color=colour,
            linewidth=3,
            marker=marker,
            label=style.literal(f"{label} (n = {len(values)})"),
        )
    names = [style.literal(each) for each in visits] * len(arms)
    is_crowded = max(map(len, names)) * len(names) > 50
    ax.set_xticks(places.ravel(), names, rotation=90 if is_crowded else 0)
    ax.set(xlim=(-0.4, places.max() + 0.4), xlabel="Visit", ylabel=style.with_unit(feature))
    style.legend_above(ax, columns=3)
    return ax
