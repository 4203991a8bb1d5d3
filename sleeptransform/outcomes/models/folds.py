"""Splitting, tuning and permuting by person."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold

from sleeptransform.numerics.types import Indices

Splits = list[tuple[Indices, Indices]]


def person_folds(person: Indices, classes: Indices | None, n_splits: int, seed: int) -> Splits:
    """Shuffled folds that keep each person whole, balanced over the classes if there are any."""
    n_splits = min(n_splits, np.unique(person).size)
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


def tuned_by_person(model: Any, person: Indices, classes: Indices | None, seed: int) -> Any:
    """A fresh copy of the model in which each outermost ``cv`` is folds of these people."""
    model = clone(model)
    parameters = model.get_params()
    owners = [name.removesuffix("cv") for name in parameters if name.rpartition("__")[2] == "cv"]
    for owner in owners:
        # A search within a search sees subsets of the rows, which these folds would not fit.
        if not any(other != owner and owner.startswith(other) for other in owners):
            given = parameters[owner + "cv"]
            n_splits = given if isinstance(given, int) else getattr(given, "n_splits", 5)
            model.set_params(**{owner + "cv": person_folds(person, classes, n_splits, seed)})
    return model


def people_by_size(person: Indices) -> list[Indices]:
    """For each number of rows that people have, those people x their rows."""
    by_person = np.argsort(person, kind="stable")
    sizes = np.bincount(person)[person[by_person]]
    return [by_person[sizes == size].reshape(-1, size) for size in np.unique(sizes)]


def permuted_people(person: Indices, rng: np.random.Generator) -> Indices:
    """A row order in which people with equally many rows swap all of theirs."""
    order = np.arange(person.size)
    for rows in people_by_size(person):
        order[rows] = rng.permutation(rows)
    return order
