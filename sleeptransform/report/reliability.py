"""The report's section on how far a few days of wear can be trusted."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from sleeptransform import plotting
from sleeptransform.plotting.labels import label_of, labelled, plain_unit
from sleeptransform.report.figures import pictures_of
from sleeptransform.report.grids import (
    CI,
    TextTable,
    digits_for,
    estimate_texts,
    number_text,
    with_interval,
)


def reliability_section(reliability: pd.DataFrame) -> dict[str, Any] | None:
    """Sentences, a plot and a table for the rows of ``feature_reliability``."""
    if reliability.empty:
        return None
    draw = partial(plotting.plot_reliability, reliability)
    has_several_lengths = reliability["days"].nunique() > 1
    caption = "Reliability by days of wear"
    return {
        "sentences": list(_sentences(reliability)),
        "pictures": pictures_of(caption, draw, 5.5, 3.6) if has_several_lengths else [],
        "grid": _grid(reliability),
    }


def _sentences(reliability: pd.DataFrame) -> Iterator[str]:
    for feature, rows in reliability.groupby("feature", sort=False):
        row = rows.sort_values("days").iloc[-1]
        icc, low, high = estimate_texts(row, "icc", 2)
        change = f"{_in_its_unit(row, 'smallest_change')} {plain_unit(feature, of_a_change=True)}"
        yield (
            f"{label_of(feature)}: between stretches of {row['days']:g} days, the ICC is {icc} "
            f"(95 % interval {low} to {high}; n = {row['n']}). With so many days, one person's "
            f"change must exceed {change.strip()} to be more than day-to-day variation."
        )


def _in_its_unit(row: pd.Series, column: str) -> str:
    return number_text(row[column], digits_for(row["smallest_change"]))


def _grid(reliability: pd.DataFrame) -> TextTable:
    rows = [
        [
            labelled(row["feature"], of_a_change=True),
            f"{row['days']:g}",
            str(row["n"]),
            with_interval(row, "icc", 2),
            _in_its_unit(row, "sem"),
            _in_its_unit(row, "smallest_change"),
        ]
        for _, row in reliability.iterrows()
    ]
    header = ["Feature", "Days", "n", f"ICC {CI}", "Error", "Smallest change"]
    return TextTable(header, rows, broad=3)
