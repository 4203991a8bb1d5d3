"""The report's pictures. Ids go in the captions, as a figure's font lacks many alphabets."""

import base64
import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sleeptransform import plotting
from sleeptransform.errors import SleepTransformError, collect_problems
from sleeptransform.features.clock_features import clock_text
from sleeptransform.outcomes.cleaning import measures
from sleeptransform.outcomes.clock import on_a_line
from sleeptransform.plotting import style
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import DAY_S

_DPI = 130


class Picture(NamedTuple):
    caption: str
    png: str
    size: str


def picture(caption: str, draw: Callable[..., Any], width: float, height: float) -> Picture:
    """Draw without pyplot, so that no window opens and no global state changes."""
    figure = Figure((width, height), layout="constrained")
    with collect_problems():  # The table's own run has reported them.
        draw(ax=figure.add_subplot())
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_DPI)
    size = "wide" if width > 7 else "half" if width > 4 else "small"
    return Picture(caption, base64.b64encode(content.getvalue()).decode(), size)


def pictures_of(
    caption: str, draw: Callable[..., Any], width: float, height: float
) -> list[Picture]:
    """The picture, or none if there is nothing to draw. The page's problems or notes say why."""
    try:
        return [picture(caption, draw, width, height)]
    except SleepTransformError:
        return []


def draw_by_arm(values: pd.Series, arms: pd.Series, clock: Sequence[str], ax: Any) -> None:
    """Each person's value as a dot, beside the others of their arm, and each arm's mean."""
    name = values.name
    numbers, circular = measures(values.to_frame(), [name], clock)
    shown = numbers[name].dropna()
    if name in circular:
        shown[:] = on_a_line(shown.to_numpy())
        ax.yaxis.set_major_formatter(lambda hours, _: clock_text(hours))
    ax, labels = style.axes(ax), []
    for at, (arm, own) in enumerate(shown.groupby(arms, observed=True)):
        colour, marker = style.series(at)
        ax.plot(at + np.linspace(-0.2, 0.2, own.size), own, marker, color=colour, alpha=0.6, ms=4)
        ax.hlines(own.mean(), at - 0.3, at + 0.3, color=colour, linewidth=3)
        labels.append(style.literal(f"{arm} (n = {own.size})"))
    ax.set_xticks(range(len(labels)), labels)
    ax.set(xlim=(-0.6, len(labels) - 0.4), ylabel=style.with_unit(name))


def recording_pictures(row: pd.Series, hb_method: str) -> Iterator[Picture]:
    """Whichever figures one row's recordings allow."""
    cells: dict[str, Any] = {name: cell for name, cell in row.items() if isinstance(cell, Cell)}
    drawings: list[tuple[str, Callable[..., Any], float, float]] = []
    if night := cells.get("hypnogram"):
        drawings.append(
            ("Hypnogram", partial(plotting.plot_hypnogram, night, cells.get("cycles")), 9, 2.6)
        )
        drawings.append(("Stage transitions", partial(plotting.plot_transitions, night), 5.5, 3.4))
    if {"spo2", "events"} <= set(cells):
        curve = partial(
            plotting.plot_spo2_response, cells["spo2"], cells["events"], method=hb_method
        )
        drawings.append(("SpO₂ around apneas and hypopneas", curve, 5.5, 3.4))
    signal, labels = cells.get("activity") or cells.get("enmo"), cells.get("sleep_wake")
    if shown := signal or labels:
        height = min(1.6 + 0.3 * shown.duration_s / DAY_S, 12)
        drawings.append(
            ("Actogram, double-plotted", partial(plotting.plot_actogram, signal, labels), 9, height)
        )
    if "activity" in cells:
        drawings.append(("Daily rhythm", partial(plotting.plot_rhythm, cells["activity"]), 9, 2.8))
    if "heart_rate" in cells:
        caption = "Heart rate, and the sleep that it alone would suggest"
        drawings.append((caption, partial(plotting.plot_heart_rate, cells["heart_rate"]), 9, 2.8))
    for drawing in drawings:
        yield from pictures_of(*drawing)
