"""Scores of out-of-fold predictions, with intervals from resampling people."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.types import Floats, Indices

# A score takes the truth, the predictions and weightings x rows, and gives one value a weighting.
# For classes, the truth is one-hot and the predictions are probabilities; for a regression, both
# are one column.
Score = Callable[[Floats, Floats, Floats], Floats]

_N_RESAMPLES = 1000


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

    Only rows of one fold are compared. Pooled, the folds' differing base rates would bias it.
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


REGRESSION: dict[str, Score] = {
    "r2": _r2,
    "mae": lambda t, p, w: _average(np.abs(t - p)[:, 0], w),
    "rmse": lambda t, p, w: np.sqrt(_average(squared_error(t, p), w)),
}


def classification(tests: Sequence[Indices]) -> dict[str, Score]:
    """The scores for classes, given each fold's test rows."""
    return {
        "roc_auc": partial(_roc_auc, tests=tests),
        "balanced_accuracy": lambda t, p, w: ratio((w * _hits(t, p)) @ t, w @ t).mean(axis=1),
        "accuracy": lambda t, p, w: _average(_hits(t, p), w),
    }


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
    columns = [
        *("score", "ci_low", "ci_high"),
        *(
            f"{what}{part}"
            for what in ("baseline", "difference")
            for part in ("", "_ci_low", "_ci_high")
        ),
    ]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("metric")
