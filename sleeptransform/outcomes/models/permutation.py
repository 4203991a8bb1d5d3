"""Whether features predict better than the covariates alone, by shuffling whole people."""

from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed
from scipy.special import expit
from sklearn.base import clone

from sleeptransform.errors import collect_problems
from sleeptransform.frames import pandas_inside
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.outcomes.models.adjustment import LeastSquares
from sleeptransform.outcomes.models.cross_validation import CrossValidation
from sleeptransform.parallel import one_blas_thread

_N_SWAPS = 50
_MAX_REDRAWS = 20
_MOST_UNSHUFFLED = 0.25  # As a share of the variance between people.


def permutation_test(
    folds: CrossValidation, predicted: Floats, n: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[float | None, Floats]:
    """The p value of the main score, and that score for each of n shuffles.

    A shuffle also changes how well the covariates predict. So each shuffle's gain over the
    covariates is compared with the real gain.
    """
    if not n:
        return None, np.array([])
    plain = folds.plain
    shuffle = _shuffled_residuals if folds.classes is None else _shuffled_classes
    outcomes = shuffle(plain, n, rng)
    null = _scores(folds, outcomes, n_jobs)
    observed, *baselines = _scores(plain, np.concatenate([[folds.true], outcomes]))
    if folds.classes is None:
        null = 1 - (1 - null) * (1 - observed) / np.maximum(np.subtract(1, baselines), 1e-300)
    else:
        null = null - baselines + observed
    n_worse = np.sum(null < folds.main_score(folds.true, predicted) - 1e-9)
    return float(1 + n - n_worse) / (1 + n), null


class People:
    """Who owns each row, and how one person's outcomes are handed to another.

    The first row gets the donor's first outcome, the second row the second, and so on. If the
    donor has too few rows, they are used again from the first.
    """

    def __init__(self, person: Indices) -> None:
        self.person = person
        self.sizes = np.bincount(person)
        self._rows = np.argsort(person, kind="stable")
        self._starts = np.cumsum(self.sizes) - self.sizes
        self._place = np.empty_like(person)  # 0 for each person's first row, 1 for the next, ...
        self._place[self._rows] = np.arange(person.size) - self._starts[person[self._rows]]

    def rows_of(self, one: int) -> Indices:
        return self._rows[self._starts[one] : self._starts[one] + self.sizes[one]]

    def donated_rows(self, donors: Indices) -> Indices:
        """For each row, the row whose outcome it gets. The last axis has each person's donor."""
        donor = donors[..., self.person]
        return self._rows[self._starts[donor] + self._place % self.sizes[donor]]

    def means(self, values: Floats) -> Floats:
        """Each person's mean of one value a row."""
        return np.bincount(self.person, values) / self.sizes

    def pools(self, outcome: Floats) -> list[Indices]:
        """The sets of people who swap outcomes among themselves.

        A swap is exact between people with equally many rows, so those are the pools if that
        shuffles the outcome well. It does not if many people are alone with their number of rows,
        or if that number goes with the outcome. Then everyone is in one pool.
        """
        by_size = [np.flatnonzero(self.sizes == size) for size in np.unique(self.sizes)]
        means = np.column_stack([self.means(column) for column in outcome.T])
        means -= means.mean(axis=0)
        between_pools = sum(pool.size * np.sum(means[pool].mean(axis=0) ** 2) for pool in by_size)
        if between_pools <= _MOST_UNSHUFFLED * np.sum(means**2):
            return by_size
        return [np.arange(self.sizes.size)]


def _shuffled_residuals(plain: CrossValidation, n: int, rng: np.random.Generator) -> Floats:
    """People swap the part of the outcome that the covariates do not explain.

    This is the scheme of Freedman and Lane (1983).
    """
    terms = np.asarray(clone(plain.model[:-1]).fit_transform(plain.X), float)
    residuals = LeastSquares.on(terms).residuals(plain.true, terms)
    people = People(plain.person)
    pools, donors = people.pools(residuals), np.empty((n, people.sizes.size), np.intp)
    for shuffle in donors:
        for pool in pools:
            shuffle[pool] = rng.permutation(pool)
    return plain.true - residuals + residuals[people.donated_rows(donors)]


def _shuffled_classes(plain: CrossValidation, n: int, rng: np.random.Generator) -> Floats:
    """People swap classes. A swap is likelier if the new classes suit their covariates.

    This is the conditional permutation test of Berrett et al. (2020).
    """
    labels, people = plain.true.argmax(axis=1), People(plain.person)
    chances = clone(plain.model).fit(plain.X, labels).predict_proba(plain.X)
    swaps = _ClassSwaps(people, labels, chances, people.pools(plain.true - chances), rng)
    # All start from one shuffle, so that the real classes are no nearer to them than any other.
    start = swaps.shuffled(np.arange(people.sizes.size)[None])
    outcomes, to_draw = np.empty((n, *plain.true.shape)), np.ones(n, bool)
    for _ in range(_MAX_REDRAWS):
        donors = swaps.shuffled(np.repeat(start, to_draw.sum(), axis=0))
        outcomes[to_draw] = plain.true[people.donated_rows(donors)]
        # A shuffle is drawn again if a fold has no training row of some class.
        rarest = [outcomes[:, train].sum(axis=1).min(axis=1) for train, _ in plain.splits]
        to_draw = np.min(rarest, axis=0) == 0
        if not to_draw.any():
            break
    return outcomes


class _ClassSwaps:
    """Rounds in which random pairs of people may swap their donors."""

    def __init__(
        self,
        people: People,
        labels: Indices,
        chances: Floats,
        pools: list[Indices],
        rng: np.random.Generator,
    ) -> None:
        self.pools, self.rng = [pool for pool in pools if pool.size > 1], rng
        # Donors with the same classes in the same order are alike, so one of them is enough.
        sequences = [labels[people.rows_of(one)].tobytes() for one in range(people.sizes.size)]
        _, examples, self.kind = np.unique(
            np.array(sequences, dtype=object), return_index=True, return_inverse=True
        )
        log_chances, rows = np.log(chances + 1e-300), np.arange(labels.size)
        # People x kinds of donor. A person's rows repeat one another, so together they count once.
        self.log_chance = np.empty((people.sizes.size, examples.size))
        for kind, donor in enumerate(examples):
            donated = labels[people.donated_rows(np.full(people.sizes.size, donor))]
            self.log_chance[:, kind] = people.means(log_chances[rows, donated])

    def shuffled(self, start: Indices) -> Indices:
        """Shuffles x people: each person's donor after many rounds from ``start``."""
        donors, shuffles = start.copy(), np.arange(len(start))[:, None]
        for pool in self.pools:
            half = pool.size // 2
            for _ in range(_N_SWAPS):
                order = self.rng.random((len(donors), pool.size)).argsort(axis=1)
                a, b = pool[order[:, :half]], pool[order[:, half : 2 * half]]
                of_a, of_b = donors[shuffles, a], donors[shuffles, b]
                log_odds = self._suits(a, of_b) + self._suits(b, of_a)
                log_odds -= self._suits(a, of_a) + self._suits(b, of_b)
                do_swap = self.rng.random(a.shape) < expit(log_odds)
                donors[shuffles, a] = np.where(do_swap, of_b, of_a)
                donors[shuffles, b] = np.where(do_swap, of_a, of_b)
        return donors

    def _suits(self, people: Indices, donors: Indices) -> Floats:
        """The log chance that people with these covariates have these donors' classes."""
        return self.log_chance[people, self.kind[donors]]


def _scores(folds: CrossValidation, outcomes: Floats, n_jobs: int | None = None) -> Floats:
    """The main score of the cross-validated model, for each outcome."""
    if folds.is_default:
        predicted = folds.predict_each(outcomes)
    else:
        predicted = Parallel(n_jobs)(delayed(_refitted)(folds, true) for true in outcomes)
    return np.array([folds.main_score(*pair) for pair in zip(outcomes, predicted, strict=True)])


@pandas_inside()
@one_blas_thread()
def _refitted(folds: CrossValidation, true: Floats) -> Floats:
    with collect_problems():
        return replace(folds, true=true).fit_and_predict()[1]
