"""The report's main results, in sentences and small tables."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform import plotting
from sleeptransform.features.wearable.circular import circular_difference, circular_mean, clock_text
from sleeptransform.outcomes.evaluate import OutcomeEvaluation
from sleeptransform.outcomes.tables import feature_columns
from sleeptransform.report.figures import Picture, picture
from sleeptransform.standard.dictionary import is_clock_time, unit_of

_HEADLINE = {
    "sri": "Sleep Regularity Index",
    "sleep_midpoint_h": "Sleep midpoint",
    "sleep_24h_min": "Sleep per 24 h",
    "interdaily_stability": "Interdaily stability",
    **dict.fromkeys(("tst_min", "TST_min", "TST"), "Total sleep time"),
    "report_tst_min": "Total sleep time (report)",
    **dict.fromkeys(("se_pct", "SE_%", "Sleep_efficiency"), "Sleep efficiency"),
    **dict.fromkeys(("waso_min", "WASOintra_min", "WASO"), "Wake after sleep onset"),
    "n3_pct": "N3 share",
    "rem_pct": "REM share",
    "n_cycles": "Sleep cycles",
    "ahi_per_h": "Apnea-hypopnea index",
    "hb_total": "Hypoxic burden",
    "whi": "Weighted Hypoxemia Index",
    "t90_pct": "Time under 90 % SpO₂",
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
        unit = "h:min" if is_clock_time(name) else unit_of(name) or ""
        rows[_HEADLINE.get(name, name)] = {
            **(spread if len(table) > 1 else {"Value": middle}),
            "Unit": unit,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Feature")


def distributions(table: pd.DataFrame) -> Iterator[Picture]:
    for name in headline_features(table)[:12] if len(table) >= 5 else []:
        yield picture(
            _HEADLINE.get(name, name), partial(plotting.plot_distribution, table, name), 3.4, 2.3
        )


def _interval(row: pd.Series, low: str = "ci_low", high: str = "ci_high") -> str:
    return f"{text_of(row[low])} to {text_of(row[high])}"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def _after_correction(results: pd.DataFrame, what: str) -> str:
    n_found, n_tests = (results["q_value"] < 0.05).sum(), results["q_value"].count()
    return f"{n_found or 'None'} of {n_tests} {what} at a false discovery rate of 5 %."


def describe_change(comparison: pd.DataFrame, feature: str) -> str:
    """One feature's row of ``compare_visits``, as a sentence."""
    row = comparison.loc[feature]
    between = f" between the arms ({row['contrast']})" if "contrast" in row else ""
    what = "difference in change" if between else "change"
    verdict = f"a clear {what}" if row["p_value"] < 0.05 else f"no clear {what}"
    return (
        f"{_HEADLINE.get(feature, feature)}: {verdict}{between}, {row['mean_change']:+.3g} "
        f"(95 % interval {_interval(row)}; {_p(row['p_value'])}; n = {row['n']})."
    )


def comparison_finding(
    table: pd.DataFrame, comparison: pd.DataFrame, design: Mapping[str, Any]
) -> Finding:
    tested = comparison.dropna(subset="p_value")
    # The first headline feature leads, whatever its result, so that the best p is not picked.
    leading = [name for name in headline_features(table) if name in tested.index][:1]
    sentences = [describe_change(comparison, name) for name in leading]
    sentences.append(
        _after_correction(
            comparison,
            "features show a change"
            + " that differs between the arms" * ("contrast" in comparison),
        )
    )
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
    return Finding(title, sentences, tested.nsmallest(_N_ROWS, "p_value")[columns], pictures)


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
    sentence = _after_correction(correlations, "correlations hold")
    return Finding("Correlations", [sentence], strongest.set_index("feature"), pictures)


def describe_model(evaluation: OutcomeEvaluation) -> str:
    row = evaluation.scores.iloc[0]
    name = "R²" if row.name == "r2" else "ROC AUC"
    test = "" if evaluation.p_value is None else f"; permutation {_p(evaluation.p_value)}"
    return (
        f"Predicting {evaluation.outcome} in held-out people: {name} {row['score']:.2f} (95 % "
        "interval "
        f"{row['ci_low']:.2f} to {row['ci_high']:.2f}), against {row['baseline']:.2f} with "
        f"{evaluation.baseline}{test}."
    )


def model_finding(evaluation: OutcomeEvaluation) -> Finding:
    draw = partial(plotting.plot_predictions, evaluation)
    scores = evaluation.scores[["score", "ci_low", "ci_high", "baseline", "difference"]]
    pictures = [picture("Predictions for held-out people", draw, 5.5, 4.2)]
    return Finding("Outcome model", [describe_model(evaluation)], scores, pictures)
