"""A window of one row, and the cutting of its cells."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.features.wearable.sleep.week import WEEKDAYS
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.cell import Cell, is_undated
from sleeptransform.recordings.clock import offset_between

Cells = Mapping[str, Cell]
Sampled = Hypnogram | Signal

LABEL_COLUMNS = ("sleep_wake", "hypnogram")  # In order of preference.


class Window(NamedTuple):
    """``columns`` are the plain values that say which window this is, such as its date."""

    number: int
    cells: Cells
    columns: dict[str, Any]


class Span(NamedTuple):
    """A stretch of time, in seconds from the start of some cell."""

    begin_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.begin_s

    def moved(self, source: Cell, target: Cell) -> "Span":
        """The same time, counted from the start of ``target`` and no longer of ``source``."""
        shift_s = offset_between(source, target)
        return Span(self.begin_s + shift_s, self.end_s + shift_s)

    def meets(self, other: "Span") -> bool:
        return self.begin_s < other.end_s and other.begin_s < self.end_s

    def holds(self, other: "Span") -> bool:
        return self.begin_s <= other.begin_s and other.end_s <= self.end_s


def around(spans: list[Span]) -> Span:
    """The shortest span that holds all of these."""
    return Span(min(span.begin_s for span in spans), max(span.end_s for span in spans))


def step_of(cell: Sampled) -> float:
    return cell.epoch_s if isinstance(cell, Hypnogram) else cell.step_s


def cut(
    cells: Cells, reference: Cell, span: Span, own_spans: Mapping[str, Span] | None = None
) -> dict[str, Any]:
    """The part of each cell within a span of ``reference``. A cell outside it is left out.

    ``own_spans`` names the cells that are cut at other times.
    """
    parts: dict[str, Any] = {}
    for name, cell in cells.items():
        own = (own_spans or {}).get(name, span).moved(reference, cell)
        if isinstance(cell, Events) or (isinstance(cell, Sampled) and _has_samples(cell, own)):
            parts[name] = cell.crop(*own)
    return parts


def _has_samples(cell: Sampled, span: Span) -> bool:
    step_s = step_of(cell)
    first_sample_s = np.ceil(max(span.begin_s, 0) / step_s - 1e-6) * step_s
    return bool(first_sample_s < min(span.end_s, cell.duration_s) - 1e-6 * step_s)


def date_columns(begin: pd.Timestamp | None) -> dict[str, Any]:
    if begin is None or is_undated(begin):
        return {"date": pd.NaT, "weekday": None}
    weekday = WEEKDAYS[begin.weekday()].title()
    return {"date": begin.tz_localize(None).normalize(), "weekday": weekday}
