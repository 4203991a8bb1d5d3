"""Scores of out-of-fold predictions, with intervals from resampling people."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from sleeptransform.errors import warn
from sleeptransform.messages import argument
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.types import Floats, Indices

# A score takes the truth, the predictions, and weights as resamples x rows. It gives one value for
# each resample. For classes, the truth has a column of 0 and 1 for each class, and the predictions
# are probabilities. For a regression, both have one column.
Score = Callable[[Floats, Floats, Floats], Floats]

_N_RESAMPLES = 1000
_COLUMNS = [
    *("score", "ci_low", "ci_high"),
    *("baseline", "baseline_ci_low", "baseline_ci_high"),
    *("difference", "difference_ci_low", "difference_ci_high"),
]


def squared_error(true: Floats, predicted: Floats) -> Floats:
    return ((true - predicted) ** 2).sum(axis=-1)


def _average(values: Floats, weights: Floats) -> Floats:
    return weights @ values / weights.sum(axis=1)


def _r2(true: Floats, predicted: Floats, weights: Floats) -> Floats:
    centred = true[:, 0] - true.mean()
    spread = _average(centred**2, weights) - _average(centred, weights) ** 2
    spread = np.where(spread > 1e-12 * centred.var(), spread, 0)
    return 1 - ratio(_average(squared_error(true, predicted), weights), spread)


def _hits(true: Floats, predicted: Floats) -> Floats:
    return (true.argmax(axis=1) == predicted.argmax(axis=1)).astype(float)


def _roc_auc(true: Floats, predicted: Floats, weights: Floats, tests: Sequence[Indices]) -> Floats:
    """The mean over the classes of the chance that a member is ranked above another row.

    Only rows of one fold are compared. The folds' models are trained on different shares of each
    class, so a comparison across folds would be biased.
    """
    right, pairs = np.zeros((2, true.shape[1], len(weights)))
    for test, kind in product(tests, range(true.shape[1])):
        rows = test[predicted[test, kind].argsort()]
        member, ordered = true[rows, kind], predicted[rows, kind]
        ties = np.flatnonzero(np.concatenate([[True], ordered[1:] > ordered[:-1]]))
        inside, outside = (
            np.add.reduceat(weights[:, rows] * each, ties, axis=1) for each in (member, 1 - member)
        )
        right[kind] += (inside * (outside.cumsum(axis=1) - outside / 2)).sum(axis=1)
        pairs[kind] += inside.sum(axis=1) * outside.sum(axis=1)
    return ratio(right, pairs).mean(axis=0)


def _mae(true: Floats, predicted: Floats, weights: Floats) -> Floats:
    return _average(np.abs(true - predicted)[:, 0], weights)


def _rmse(true: Floats, predicted: Floats, weights: Floats) -> Floats:
    return np.sqrt(_average(squared_error(true, predicted), weights))


def _accuracy(true: Floats, predicted: Floats, weights: Floats) -> Floats:
    return _average(_hits(true, predicted), weights)


def _balanced_accuracy(true: Floats, predicted: Floats, weights: Floats) -> Floats:
    return ratio((weights * _hits(true, predicted)) @ true, weights @ true).mean(axis=1)


def _brier(true: Floats, predicted: Floats, weights: Floats) -> Floats:
    """As in scikit-learn: of one probability for two classes, and summed over more classes."""
    summed = _average(squared_error(true, predicted), weights)
    return summed / 2 if true.shape[1] == 2 else summed


def _log_loss(true: Floats, predicted: Floats, weights: Floats) -> Floats:
    given_to_truth = np.maximum((true * predicted).sum(axis=1), np.finfo(float).eps)
    return _average(-np.log(given_to_truth), weights)


def _auc_of_higher_value(
    true: Floats, predicted: Floats, weights: Floats, tests: Sequence[Indices]
) -> Floats:
    return _roc_auc((true == true.max()).astype(float), predicted, weights, tests)


def regression(true: Floats, tests: Sequence[Indices]) -> dict[str, Score]:
    """The scores for an outcome of numbers, given each fold's test rows."""
    scores: dict[str, Score] = {"r2": _r2, "mae": _mae, "rmse": _rmse}
    if np.unique(true).size == 2:
        tests = _ranked_together(np.column_stack([true == true.min(), true == true.max()]), tests)
        scores["roc_auc"] = partial(_auc_of_higher_value, tests=tests)
    return scores


def classification(
    true: Floats, tests: Sequence[Indices], has_probabilities: bool
) -> dict[str, Score]:
    """The scores for classes, given each fold's test rows."""
    scores: dict[str, Score] = {
        "roc_auc": partial(_roc_auc, tests=_ranked_together(true, tests)),
        "balanced_accuracy": _balanced_accuracy,
        "accuracy": _accuracy,
    }
    if has_probabilities:
        return scores | {"brier": _brier, "log_loss": _log_loss}
    warn(
        "The model gives no probabilities, so its ROC AUC is from the predicted classes alone, and "
        "is usually too low. Use a classifier that has predict_proba, or put this one in "
        "CalibratedClassifierCV.",
        kind="no_probabilities",
    )
    return scores


def _ranked_together(true: np.ndarray, tests: Sequence[Indices]) -> Sequence[Indices]:
    """The sets of rows that the AUC compares: each fold's, or else all rows together."""
    is_beside_another = [true[test].any(axis=0) & ~true[test].all(axis=0) for test in tests]
    if np.any(is_beside_another, axis=0).all():
        return tests
    warn(
        "No fold tests a class beside another, so the ROC AUC compares rows of different folds. "
        "That makes it too low. Use fewer folds with " + argument("cv") + ".",
        kind="pooled_auc",
    )
    return [np.arange(len(true))]


def score_table(
    scores: dict[str, Score],
    true: Floats,
    predictions: tuple[Floats, Floats],
    person: Indices,
    confidence: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Each score of the model, of the baseline and of their difference, with intervals."""
    n_people = int(person.max()) + 1
    draws = rng.multinomial(n_people, np.full(n_people, 1 / n_people), _N_RESAMPLES)
    weightings = np.vstack([np.ones(n_people), draws])
    tails = [(1 - confidence) / 2, (1 + confidence) / 2]
    rows = {}
    for name, score in scores.items():
        model, baseline = (
            np.concatenate(
                [score(true, each, some[:, person]) for some in np.array_split(weightings, 10)]
            )
            for each in predictions
        )
        rows[name] = [
            value
            for values in (model, baseline, model - baseline)
            for value in (values[0], *np.nanquantile(values[1:], tails))
        ]
    return pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS).rename_axis("metric")
