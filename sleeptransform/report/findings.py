"""The report's main results, in sentences and small tables."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform import plotting
from sleeptransform.features.clock_features import circular_difference, circular_mean, clock_text
from sleeptransform.outcomes.columns import feature_columns
from sleeptransform.outcomes.models.result import OutcomeEvaluation
from sleeptransform.plotting.labels import label_of, labelled, plain_unit
from sleeptransform.report.figures import Picture, picture
from sleeptransform.report.grids import p_text
from sleeptransform.report.prediction import METRICS, describe_model, model_pictures
from sleeptransform.standard.dictionary import is_clock_time

_HEADLINE = (
    *("sri", "sleep_midpoint_h", "sleep_24h_min", "interdaily_stability"),
    *("tst_min", "TST_min", "TST", "report_tst_min", "se_pct", "SE_%", "Sleep_efficiency"),
    *("waso_min", "WASOintra_min", "WASO", "n3_pct", "rem_pct", "n_cycles"),
    *("ahi_per_h", "hb_total", "whi", "t90_pct"),
)
_HEADINGS = {
    "mean_change": "Change",
    "ci_low": "95 % interval from",
    "ci_high": "to",
    "effect_size": "In SD",
    "p_value": "p",
    "q_value": "q",
}
_N_ROWS = 10


class Finding(NamedTuple):
    """One analysis: its sentences for the top of the page, and its table and pictures."""

    title: str
    sentences: list[str]
    table: pd.DataFrame
    pictures: list[Picture]


def text_of(value: Any, name: object = "") -> str:
    """A cell as the report shows it: three significant digits, and clock times as such."""
    if pd.isna(value):
        return "–"
    if not isinstance(value, float | np.floating):
        return str(value)
    if is_clock_time(name):
        return clock_text(float(value))
    return f"{value:.0f}" if abs(float(value)) >= 100 else f"{value:.3g}"


def headline_features(table: pd.DataFrame) -> list[str]:
    present = [name for name in feature_columns(table) if table[name].notna().any()]
    return [name for name in _HEADLINE if name in present] or present[:8]


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """The headline features: their value for one recording, median and quartiles for several."""
    rows = {}
    for name in headline_features(table):
        values = table[name].dropna().astype(float)
        if is_clock_time(name):
            values = circular_mean(values) + circular_difference(values, circular_mean(values))
        low, middle, high = (text_of(value, name) for value in values.quantile([0.25, 0.5, 0.75]))
        spread = {"Median": middle, "Quartiles": f"{low} to {high}", "n": len(values)}
        rows[label_of(name)] = {
            **(spread if len(table) > 1 else {"Value": middle}),
            "Unit": plain_unit(name),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Feature")


def distributions(table: pd.DataFrame) -> Iterator[Picture]:
    """A small histogram of each headline feature, if there are enough rows."""
    if len(table) < 5:
        return
    for name in headline_features(table)[:12]:
        yield picture(label_of(name), partial(plotting.plot_distribution, table, name), 3.4, 2.3)


def _interval(row: pd.Series, low: str = "ci_low", high: str = "ci_high") -> str:
    return f"{text_of(row[low])} to {text_of(row[high])}"


def after_correction(results: pd.DataFrame, what: str) -> str:
    n_found, n_tests = (results["q_value"] < 0.05).sum(), results["q_value"].count()
    return f"{n_found or 'None'} of {n_tests} {what} at a false discovery rate of 5 %."


def describe_change(comparison: pd.DataFrame, feature: str) -> str:
    """One feature's row of ``compare_visits``, as a sentence."""
    row = comparison.loc[feature]
    between = f" between the arms ({row['contrast']})" if "contrast" in row else ""
    what = "difference in change" if between else "change"
    verdict = f"a clear {what}" if row["p_value"] < 0.05 else f"no clear {what}"
    return (
        f"{label_of(feature)}: {verdict}{between}, {row['mean_change']:+.3g} "
        f"(95 % interval {_interval(row)}; {p_text(row['p_value'])}; n = {row['n']})."
    )


def comparison_finding(
    table: pd.DataFrame, comparison: pd.DataFrame, design: Mapping[str, Any]
) -> Finding:
    tested = comparison.dropna(subset="p_value")
    # The first headline feature leads, whatever its result, so that the best p is not picked.
    leading = [name for name in headline_features(table) if name in tested.index][:1]
    sentences = [describe_change(comparison, name) for name in leading]
    what = "features show a change"
    if "contrast" in comparison:
        what += " that differs between the arms"
    sentences.append(after_correction(comparison, what))
    pictures = [
        picture(
            "Each person's two visits",
            partial(plotting.plot_paired, table, name, **design),
            5.5,
            4.4,
        )
        for name in leading
    ]
    if len(tested):
        pictures.append(
            picture(
                "The changes with the lowest p",
                partial(plotting.plot_effects, comparison),
                5.5,
                4.4,
            )
        )
    columns = ["n", "mean_change", "ci_low", "ci_high", "effect_size", "p_value", "q_value"]
    title = f"From {design['before']} to {design['after']}"
    lowest = tested.nsmallest(_N_ROWS, "p_value")[columns]
    lowest = lowest.rename(index=partial(labelled, of_a_change=True))
    return Finding(title, sentences, _in_words(lowest.rename_axis("Feature")), pictures)


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=_HEADINGS)


def correlation_finding(correlations: pd.DataFrame) -> Finding:
    strongest = correlations.dropna(subset="p_value").nsmallest(_N_ROWS, "p_value")
    pictures = [
        picture(
            "The correlations with the lowest p",
            partial(plotting.plot_effects, correlations),
            6.5,
            4.4,
        )
    ]
    sentence = after_correction(correlations, "correlations hold")
    shown = strongest.set_index("feature").rename(index=label_of).rename_axis("Feature")
    return Finding("Correlations", [sentence], _in_words(shown), pictures)


def model_finding(evaluation: OutcomeEvaluation) -> Finding:
    scores = evaluation.scores[["score", "ci_low", "ci_high", "baseline", "difference"]]
    table = _in_words(scores.rename(index=METRICS))
    return Finding("Outcome model", [describe_model(evaluation)], table, model_pictures(evaluation))
