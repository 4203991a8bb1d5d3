"""The report's sensitivity analysis: do the other settings give the planned result?"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform import plotting
from sleeptransform.plotting.labels import label_of
from sleeptransform.plotting.robustness import PLANNED
from sleeptransform.report.figures import pictures_of
from sleeptransform.report.grids import TextTable, digits_for, grid_of_tests, number_text
from sleeptransform.report.methods import in_a_list
from sleeptransform.report.results import StudyResults

_RESULT = ["estimate", "ci_low", "ci_high"]


def sensitivity_sections(results: StudyResults) -> Iterator[dict[str, Any]]:
    """For each primary feature: its sentences, its forest plot and its table."""
    if results.sensitivity.empty:
        return
    is_correlation = len(results.visits) == 1
    for feature, rows in results.sensitivity.groupby("feature", sort=False):
        visit = rows["visit"].iloc[-1]
        n_lines = (rows["visit"] == visit).sum()
        draw = partial(_draw, rows, str(feature), is_correlation)
        caption = f"The planned estimate at {visit}, and each other setting's"
        yield {
            "label": label_of(feature),
            "sentences": list(describe_agreement(rows)),
            "pictures": pictures_of(caption, draw, 6.5, 1.3 + 0.42 * n_lines),
            "grid": _grid(rows, is_correlation),
        }


def _draw(rows: pd.DataFrame, feature: str, is_correlation: bool, ax: Any) -> None:
    plotting.plot_sensitivity(rows, feature, ax=ax)
    if is_correlation:
        ax.set_xlabel("Correlation (r)")


def describe_agreement(sensitivity: pd.DataFrame) -> Iterator[str]:
    """A sentence for each planned estimate, on whether the other settings agree with it."""
    if sensitivity.empty:
        return
    keys = [name for name in ("feature", "visit", "contrast") if name in sensitivity]
    for _, rows in sensitivity.groupby(keys, sort=False):
        is_planned = rows["setting"] == PLANNED
        planned = rows[is_planned].iloc[0]
        contrast = f" ({planned['contrast']})" if "contrast" in planned else ""
        opening = f"{label_of(planned['feature'])} at {planned['visit']}{contrast}"
        yield f"{opening}: {_verdict(planned, rows[~is_planned])}"


def _verdict(planned: pd.Series, others: pd.DataFrame) -> str:
    if np.isnan(planned["estimate"]):
        return "the planned analysis has no estimate to compare the other settings with."
    is_lacking = others["estimate"].isna()
    # A setting that the feature does not depend on is no evidence that the result holds.
    is_same = np.isclose(
        others[_RESULT].astype(float), planned[_RESULT].astype(float), rtol=1e-9, atol=0
    ).all(axis=1)
    sentences = _comparison(planned, others[~is_lacking & ~is_same])
    if is_same.any():
        sentences.append(f"Nothing changes with {in_a_list(_names(others[is_same]))}.")
    if is_lacking.any():
        sentences.append(f"There is no estimate with {in_a_list(_names(others[is_lacking]))}.")
    return " ".join(sentences)


def _comparison(planned: pd.Series, others: pd.DataFrame) -> list[str]:
    if others.empty:
        return ["no setting gave another estimate, so it is not known whether they agree."]
    differences = [
        f"With {name}, {difference}."
        for name, (_, row) in zip(_names(others), others.iterrows(), strict=True)
        if (difference := _difference(planned, row))
    ]
    if differences:
        return ["the settings do not all agree with the planned analysis.", *differences]
    return [_agreement(planned, others["estimate"])]


def _side(row: pd.Series) -> int:
    """1 if the interval lies above 0, -1 if it lies below, and 0 if it includes 0."""
    return int(row["ci_low"] > 0) - int(row["ci_high"] < 0)


def _difference(planned: pd.Series, other: pd.Series) -> str | None:
    """How another setting's result differs from the planned one. None if they agree."""
    if _side(planned) * _side(other) < 0:
        return "the effect has the opposite direction"
    if _side(planned) != _side(other):
        return "the interval includes 0" if _side(planned) else "the interval excludes 0"
    if not planned["ci_low"] <= other["estimate"] <= planned["ci_high"]:
        return "the estimate lies outside the planned interval"
    return None


def _agreement(planned: pd.Series, estimates: pd.Series) -> str:
    digits = digits_for(planned["ci_high"] - planned["ci_low"])
    low, high = (number_text(each, digits) for each in (estimates.min(), estimates.max()))
    zero = "excludes" if _side(planned) else "includes"
    if len(estimates) == 1:
        return (
            f"one other setting agrees with the planned analysis. Its estimate, {low}, lies in "
            f"the planned interval, and its own interval also {zero} 0."
        )
    return (
        f"{len(estimates)} other settings agree with the planned analysis. Their estimates, "
        f"from {low} to {high}, lie in the planned interval, and each interval also {zero} 0."
    )


def _names(rows: pd.DataFrame) -> list[str]:
    return [
        "As planned" if setting == PLANNED else f"{setting} = {value}"
        for setting, value in rows[["setting", "value"]].to_numpy()
    ]


def _grid(rows: pd.DataFrame, is_correlation: bool) -> TextTable:
    """The settings stay in the plan's order, so that the best does not come first."""
    rows = pd.concat([own for _, own in rows.groupby("visit", sort=False)])
    words = {"Setting": _names(rows)}
    if rows["visit"].nunique() > 1:
        words["Visit"] = rows["visit"].tolist()
    if "contrast" in rows and rows["contrast"].nunique() > 1:
        words["Against" if is_correlation else "Arms"] = rows["contrast"].tolist()
    if is_correlation:
        return grid_of_tests(rows, words, "estimate", "r", digits=2)
    return grid_of_tests(rows, words, "estimate", "Estimate")
