"""The study report's tables, as text with the digits that each number supports."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.plotting.labels import label_of, labelled, plain_unit
from sleeptransform.report.results import BETWEEN, CHANGE, CHANGE_BY_BASELINE, EXPLORATORY, WITHIN

CI = "(95\xa0%\xa0CI)"
_LEVELS = {
    BETWEEN: "Between people at {}",
    WITHIN: "Within people",
    CHANGE: "Change against change, {}",
    CHANGE_BY_BASELINE: "Its change, {}",
}


class TextTable(NamedTuple):
    """A table of text. The first ``n_words`` columns hold words, and the others numbers."""

    header: list[str]
    rows: list[list[str]]
    n_words: int = 1
    broad: int | None = None  # The column of intervals.


def number_text(value: float, digits: int) -> str:
    return "–" if np.isnan(value) else f"{value:z.{digits}f}".replace("-", "−")


def p_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def digits_for(width: float) -> int:
    """The decimals that show an interval of this width."""
    return int(np.clip(2 - np.floor(np.log10(width * 2)), 0, 6)) if 0 < width < np.inf else 2


def estimate_texts(row: pd.Series, column: str, digits: int | None = None) -> list[str]:
    """A value and the two ends of its interval."""
    digits = digits_for(row["ci_high"] - row["ci_low"]) if digits is None else digits
    return [number_text(row[name], digits) for name in (column, "ci_low", "ci_high")]


def with_interval(row: pd.Series, column: str, digits: int | None = None) -> str:
    """As "4.2 (1.0 to 7.4)"."""
    value, low, high = estimate_texts(row, column, digits)
    return value if np.isnan(row["ci_low"]) else f"{value} ({low}\xa0to\xa0{high})"


def grid_of_tests(
    rows: pd.DataFrame,
    words: Mapping[str, Iterable[str]],
    column: str,
    heading: str,
    digits: int | None = None,
) -> TextTable:
    """Columns of words, then n, the estimate in ``column``, p, and q for exploratory tests."""
    tests = {"p": "p_value"}
    if "role" in rows and rows["role"].iloc[0] == EXPLORATORY:
        tests["q"] = "q_value"
    cells = []
    for own, (_, row) in zip(zip(*words.values(), strict=True), rows.iterrows(), strict=True):
        chances = ["<0.001" if row[n] < 0.001 else number_text(row[n], 3) for n in tests.values()]
        cells.append([*own, str(row["n"]), with_interval(row, column, digits), *chances])
    return TextTable([*words, "n", f"{heading} {CI}", *tests], cells, len(words), len(words) + 1)


def change_grid(rows: pd.DataFrame, by_feature: bool = True) -> TextTable | None:
    """Rows of ``model_visits``."""
    if rows.empty:
        return None
    words: dict[str, Iterable[str]] = {}
    if by_feature:
        words["Feature"] = [labelled(name, of_a_change=True) for name in rows["feature"]]
    words["Visit"], heading = rows["visit"], "Change"
    if "contrast" in rows and rows["contrast"].nunique() > 1:
        words["Arms"], heading = rows["contrast"], "Difference"
    elif "contrast" in rows:
        heading = rows["contrast"].iloc[0]
    return grid_of_tests(rows, words, "estimate", heading)


def correlation_grid(rows: pd.DataFrame) -> TextTable | None:
    """Rows of ``correlate``, with their level and visits."""
    if rows.empty:
        return None
    pairs = rows[["feature", "outcome", "level", "visits"]].to_numpy()
    words = {
        "Measures": [f"{_measure(one)} and {_measure(other)}" for one, other, _, _ in pairs],
        "Compared": [_LEVELS[level].format(visits) for _, _, level, visits in pairs],
    }
    return grid_of_tests(rows, words, "r", "r", digits=2)


def _measure(name: str) -> str:
    """A label with its unit, but without a range such as "−100 to 100"."""
    return label_of(name) if " to " in plain_unit(name) else labelled(name)


def cohort_grid(cohort: pd.DataFrame) -> TextTable | None:
    """The result of ``describe_cohort``."""
    if cohort.empty:
        return None
    others = ["variable", "level", "statistic", "missing", "smd"]
    arms = cohort.columns.drop(others, errors="ignore")
    has_smd = "smd" in cohort
    rows = []
    for _, line in cohort.iterrows():
        name = labelled(line["variable"]) + (f": {line['level']}" if line["level"] else "")
        smd = [number_text(line["smd"], 2)] if has_smd else []
        rows.append([name, *line[arms], str(line["missing"]), *smd])
    return TextTable(["", *arms, "Missing", *(["SMD"] if has_smd else [])], rows)
