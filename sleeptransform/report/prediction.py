"""A prediction model in a report: how well it does, and what it rests on."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform import plotting
from sleeptransform.outcomes.models.result import OutcomeEvaluation
from sleeptransform.plotting.labels import label_of, label_of_extractor
from sleeptransform.plotting.models import CLEAR_DIRECTION
from sleeptransform.report.figures import Picture, pictures_of
from sleeptransform.report.grids import (
    CI,
    TextTable,
    digits_for,
    number_text,
    p_text,
    with_interval,
)
from sleeptransform.report.results import PredictedChange

METRICS = {
    "r2": "R²",
    "mae": "Mean absolute error",
    "rmse": "Root mean square error",
    "roc_auc": "ROC AUC",
    "balanced_accuracy": "Balanced accuracy",
    "accuracy": "Accuracy",
    "brier": "Brier score",
    "log_loss": "Log loss",
}
_MOST_IMPORTANCES = 10


def model_section(model: OutcomeEvaluation, change: PredictedChange | None) -> dict[str, Any]:
    """All that a study's report shows of one model."""
    name = _outcome_in_words(model, change)
    return {
        "title": name[0].upper() + name[1:],
        "sentence": describe_model(model, change),
        "scores": _score_grid(model),
        "pictures": model_pictures(model),
        "by_extractor": _importance_grid(model.importances_by_extractor, "Extractor"),
        "by_column": _importance_grid(model.importances_by_column, "Feature"),
        "target": _what_rises(model),
    }


def describe_model(model: OutcomeEvaluation, change: PredictedChange | None = None) -> str:
    """The main score in a sentence. Classes and yes-or-no outcomes get a second sentence."""
    scores = model.scores
    main = scores.iloc[0]
    test = "" if model.p_value is None else f"; permutation {p_text(model.p_value)}"
    sentences = [
        f"Predicting {_outcome_in_words(model, change)} in held-out people: "
        f"{METRICS[str(main.name)]} {_with_baseline(main)} with {model.baseline}{test}."
    ]
    if model.p_value is not None and model.p_value < 0.05 and main["difference_ci_low"] <= 0:
        sentences.append("Despite that p, the interval of the gain does not lie above 0.")
    if "roc_auc" in scores.index[1:]:
        sentences.append(f"The ROC AUC is {_with_baseline(scores.loc['roc_auc'])}.")
    if "brier" in scores.index:
        sentences.append(
            f"The Brier score, where lower is better, is {_with_baseline(scores.loc['brier'])}."
        )
    return " ".join(sentences)


def _with_baseline(row: Any) -> str:
    return (
        f"{row['score']:.2f} (95 % interval {row['ci_low']:.2f} to {row['ci_high']:.2f}), "
        f"against {row['baseline']:.2f}"
    )


def _outcome_in_words(model: OutcomeEvaluation, change: PredictedChange | None) -> str:
    if change is None:
        return label_of(model.outcome)
    return f"the change in {label_of(change.measure)} from {change.before} to {change.after}"


def model_pictures(model: OutcomeEvaluation) -> list[Picture]:
    """The predictions, the calibration of any probabilities, and the importances."""
    draw = partial(plotting.plot_predictions, model)
    pictures = pictures_of("Predictions for held-out people", draw, 5.5, 4.2)
    if "brier" in model.scores.index:
        draw = partial(plotting.plot_calibration, model)
        pictures += pictures_of("Calibration of the probabilities", draw, 5.5, 4.2)
    if model.importances_by_column is not None and len(model.importances_by_column):
        height = 1.5 + 0.34 * min(len(model.importances_by_column), 15)
        for by, words in (("extractor", "each extractor"), ("column", "single features")):
            draw = partial(plotting.plot_importances, model, by=by)
            pictures += pictures_of(f"What the model rests on: {words}", draw, 6, height)
    return pictures


def _score_grid(model: OutcomeEvaluation) -> TextTable:
    rows = []
    for metric, row in model.scores.iterrows():
        digits = max(digits_for(row["ci_high"] - row["ci_low"]), 2)
        gain = row[["difference", "difference_ci_low", "difference_ci_high"]]
        rows.append(
            [
                METRICS.get(str(metric), str(metric)),
                with_interval(row, "score", digits),
                number_text(row["baseline"], digits),
                with_interval(gain.set_axis(["gain", "ci_low", "ci_high"]), "gain", digits),
            ]
        )
    header = ["", f"Model {CI}", model.baseline.capitalize(), f"Difference {CI}"]
    return TextTable(header, rows, broad=1)


def _importance_grid(importances: pd.DataFrame | None, heading: str) -> TextTable | None:
    if importances is None or importances.empty:
        return None
    rows = []
    for name, row in importances.head(_MOST_IMPORTANCES).iterrows():
        direction = _direction_in_words(row["direction"])
        label = label_of_extractor(str(name)) if "n_columns" in row else label_of(name)
        if row.get("n_columns", 1) > 1:
            direction = f"{direction} ({label_of(row['top_column'])})"
        rows.append([label, direction, with_interval(row, "importance", 3)])
    return TextTable([heading, "A higher value", f"Importance {CI}"], rows, n_words=2, broad=2)


def _direction_in_words(direction: float) -> str:
    if np.isnan(direction):
        return "–"
    if abs(direction) < CLEAR_DIRECTION:
        return "has no steady effect"
    return "raises it" if direction > 0 else "lowers it"


def _what_rises(model: OutcomeEvaluation) -> str:
    """What a feature's direction is about."""
    if "accuracy" not in model.scores.index:
        return "the prediction"
    return f"the probability of {max(model.details['observed'])}"
