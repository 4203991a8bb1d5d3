"""Folds that keep each person whole, for testing a model and for tuning it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, PredefinedSplit, StratifiedGroupKFold

from sleeptransform.errors import DataError, ParameterError
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Indices

Splits = list[tuple[Indices, Indices]]


def person_folds(person: Indices, classes: Indices | None, n_splits: int, seed: int) -> Splits:
    """Shuffled folds that keep each person whole, balanced over the classes if there are any."""
    n_splits = min(n_splits, np.unique(person).size)
    if n_splits < 2:
        raise DataError("All rows are of one person. A model needs several people to be tuned.")
    if classes is not None:
        # Each fold needs every class, for its ranking to be scored.
        rarest = min(np.unique(person[classes == each]).size for each in np.unique(classes))
        n_splits = max(min(n_splits, rarest), 2)
    if classes is None or np.bincount(classes).max() < n_splits:
        splitter = GroupKFold(n_splits, shuffle=True, random_state=seed)
    else:
        # Renumbering shuffles the people; the splitter's own shuffle upsets its balance.
        splitter = StratifiedGroupKFold(n_splits)
        person = np.random.default_rng(seed).permutation(person.max() + 1)[person]
    return [(train, test) for train, test in splitter.split(person, classes, person) if test.size]


def outer_folds(cv: Any, person: Indices, y: np.ndarray, is_classes: bool, seed: int) -> Splits:
    """The folds that a model is tested on, from their number, a splitter or a list of splits."""
    if isinstance(cv, Integral):
        return person_folds(person, y if is_classes else None, int(cv), seed)
    given = cv.split(person, y, person) if hasattr(cv, "split") else cv
    splits = [(train, test) for train, test in given if test.size]
    if any(np.intersect1d(person[train], person[test]).size for train, test in splits):
        raise ParameterError(
            argument("cv")
            + " puts rows of one person in both training and test. Give the number of folds, "
            "or a splitter that takes groups, such as GroupKFold."
        )
    tested = sorted(row for _, test in splits for row in test.tolist())
    if tested != list(range(person.size)):
        raise ParameterError(
            argument("cv")
            + " must test each row exactly once, as GroupKFold does. To repeat the folds, "
            "evaluate again with another " + argument("random_state") + "."
        )
    return splits


def among_kept_rows(cv: Any, kept: np.ndarray) -> Any:
    """If ``cv`` gives positions among all rows, the same splits as positions among those kept."""
    if isinstance(cv, PredefinedSplit):
        cv = cv.split()
    if not isinstance(cv, Iterable):
        return cv
    position = np.cumsum(kept) - 1

    def renumbered(given: Any) -> Indices:
        try:
            rows = np.arange(kept.size)[given]
        except IndexError:
            raise ParameterError(
                argument("cv") + f" must hold positions among the {kept.size} rows of X."
            ) from None
        return position[rows[kept[rows]]]

    return [(renumbered(train), renumbered(test)) for train, test in cv]


def tuning_folds_of(model: Any) -> dict[str, Any]:
    """The model's ``cv`` parameters, by their full names, such as ``model__cv``.

    That of a search within a search is left out. It sees only some of the rows, so folds that are
    made for all the rows would not fit it.
    """
    parameters = model.get_params()
    owners = [name.removesuffix("cv") for name in parameters if name.rpartition("__")[2] == "cv"]
    return {
        owner + "cv": parameters[owner + "cv"]
        for owner in owners
        if not any(other != owner and owner.startswith(other) for other in owners)
    }


def folds_for_tuning(
    model: Any, person: Indices, classes: Indices | None, seed: int
) -> dict[str, Splits]:
    """For each ``cv`` parameter of the model, as many folds of these people as it asks for."""
    folds = {}
    for name, given in tuning_folds_of(model).items():
        n_splits = given if isinstance(given, int) else getattr(given, "n_splits", 5)
        folds[name] = person_folds(person, classes, n_splits, seed)
    return folds


@contextmanager
def tuning_on_people(
    model: Any, person: Indices, classes: Indices | None, seed: int
) -> Iterator[None]:
    """Let the model tune on folds of these people. Afterwards it has its own ``cv`` again."""
    given = tuning_folds_of(model)
    model.set_params(**folds_for_tuning(model, person, classes, seed))
    try:
        yield
    finally:
        model.set_params(**given)
