"""Colours and axis helpers. The palette is Okabe and Ito's, which is safe for colour-blindness."""

from textwrap import fill
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator

from sleeptransform.plotting.labels import labelled
from sleeptransform.recordings.clock import local_seconds

BLUE, SKY, GREEN, ORANGE = "#0072B2", "#56B4E9", "#009E73", "#E69F00"
RED, PINK, YELLOW = "#D55E00", "#CC79A7", "#F0E442"
INK, GREY, PALE = "#222222", "#8C8C8C", "#DDDDDD"
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED)
MARKERS = "os^Dv<"
_LABEL_WIDTH = 40


def axes(ax: Axes | None, width: float = 8, height: float = 3) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def series(number: int) -> tuple[str, str]:
    """The colour and the marker of one line among several, counted from 0."""
    return SERIES[number % len(SERIES)], MARKERS[number % len(MARKERS)]


def literal(text: object) -> str:
    """A user's text with its dollar signs escaped, or matplotlib would take it for a formula."""
    return str(text).replace("$", r"\$")


def with_unit(name: object) -> str:
    return literal(fill(labelled(name), _LABEL_WIDTH))


def legend_above(ax: Axes, handles: list[Any] | None = None, columns: int = 5) -> None:
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if handles:
        ax.legend(
            handles=handles,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize="small",
            borderaxespad=0.2,
            columnspacing=1.2,
        )


def time_axis(ax: Axes, start: pd.Timestamp | None, first_h: float, last_h: float) -> None:
    """Label an x axis of hours from ``start`` with clock times, if there is a clock."""
    ax.set_xlim(first_h, last_h)
    span_h = last_h - first_h
    step_h = next(
        (s for s in (0.25, 0.5, 1, 2, 3, 6, 12) if span_h / s <= 10), 24 * (span_h // 240 + 1)
    )
    if start is None:
        ax.xaxis.set_major_locator(MultipleLocator(step_h))
        ax.set_xlabel("Time from the start (h)")
        return

    def clock(hours: float, _: object) -> str:
        day, minute = divmod(round(float(local_seconds(start, hours * 3600)) / 60), 1440)
        return f"{day + 1}" if step_h >= 24 else f"{minute // 60:02}:{minute % 60:02}"

    ax.xaxis.set_major_locator(MultipleLocator(step_h, -float(local_seconds(start, 0)) / 3600))
    ax.xaxis.set_major_formatter(FuncFormatter(clock))
    ax.set_xlabel("Day (ticks at midnight)" if step_h >= 24 else "Clock time (h:min)")
