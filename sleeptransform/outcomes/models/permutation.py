"""Whether features predict better than the covariates alone, by shuffling whole people."""

from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed
from scipy.special import expit
from sklearn.base import clone

from sleeptransform.errors import collect_problems
from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.models.adjustment import LeastSquares
from sleeptransform.outcomes.models.cross_validation import Study
from sleeptransform.outcomes.models.folds import people_by_size, permuted_people

_N_SWAPS = 50
_MAX_REDRAWS = 20


def permutation_test(
    study: Study, predicted: Floats, n: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[float | None, Floats]:
    """The p value of the first metric, and that metric for each of n shuffles.

    A shuffle changes how well the covariates do, too. So what is compared is the gain over them.
    """
    if not n:
        return None, np.array([])
    plain = study.plain
    shuffle = _shuffled_residuals if study.classes is None else _shuffled_classes
    outcomes = shuffle(plain, n, rng)
    null = _scores(study, outcomes, n_jobs)
    observed, *baselines = _scores(plain, np.concatenate([[study.true], outcomes]))
    if study.classes is None:
        null = 1 - (1 - null) * (1 - observed) / np.maximum(np.subtract(1, baselines), 1e-300)
    else:
        null = null - baselines + observed
    n_worse = np.sum(null < study.first_score(predicted) - 1e-9)
    return float(1 + n - n_worse) / (1 + n), null


def _shuffled_residuals(plain: Study, n: int, rng: np.random.Generator) -> Floats:
    """Freedman and Lane's (1983) scheme: people swap what the covariates leave unexplained."""
    terms = np.asarray(clone(plain.model[:-1]).fit_transform(plain.X), float)
    left = LeastSquares.on(terms).residuals(plain.true, terms)
    return plain.true - left + left[[permuted_people(plain.person, rng) for _ in range(n)]]


def _shuffled_classes(plain: Study, n: int, rng: np.random.Generator) -> Floats:
    """People swap classes as readily as their covariates allow (Berrett et al. 2020)."""
    labels = plain.true.argmax(axis=1)
    log_chance = np.log(clone(plain.model).fit(plain.X, labels).predict_proba(plain.X) + 1e-300)

    def swapped(start: np.ndarray) -> np.ndarray:
        drawn, chains = start.copy(), np.arange(len(start))[:, None, None]
        for rows in people_by_size(plain.person):
            half = len(rows) // 2
            for _ in range(_N_SWAPS if half else 0):
                order = rng.random((len(drawn), len(rows))).argsort(axis=1)
                a, b = rows[order[:, :half]], rows[order[:, half : 2 * half]]
                of_a, of_b = drawn[chains, a], drawn[chains, b]
                odds = log_chance[a, of_b] + log_chance[b, of_a]
                odds -= log_chance[a, of_a] + log_chance[b, of_b]
                # A person's visits repeat one another, so together they count once.
                swaps = (rng.random(a.shape[:2]) < expit(odds.mean(axis=2)))[..., None]
                drawn[chains, a] = np.where(swaps, of_b, of_a)
                drawn[chains, b] = np.where(swaps, of_a, of_b)
        return drawn

    # All start from one shuffle, so that the real classes are no nearer to them than any other.
    hub, one_hot = swapped(labels[None]), np.eye(plain.true.shape[1])
    outcomes, unfit = np.empty((n, *plain.true.shape)), np.ones(n, bool)
    for _ in range(_MAX_REDRAWS):
        outcomes[unfit] = one_hot[swapped(np.repeat(hub, unfit.sum(), axis=0))]
        trained = [outcomes[:, train].sum(axis=1).min(axis=1) > 0 for train, _ in plain.splits]
        if not (unfit := ~np.all(trained, axis=0)).any():
            break
    return outcomes


def _scores(study: Study, outcomes: Floats, n_jobs: int | None = None) -> Floats:
    """The first metric of the cross-validated model, for each outcome."""
    if study.is_default:
        predicted = study.predict_each(outcomes)
    else:
        predicted = Parallel(n_jobs)(delayed(_refitted)(study, true) for true in outcomes)
    pairs = zip(outcomes, predicted, strict=True)
    return np.array([replace(study, true=true).first_score(each) for true, each in pairs])


def _refitted(study: Study, true: Floats) -> Floats:
    shuffled = replace(study, true=true)
    with collect_problems():
        return shuffled.predict(shuffled.fit(study.model))
