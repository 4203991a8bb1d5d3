"""A model with its data and folds: fitting it, and predicting held-out people."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.compose import ColumnTransformer
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from sleeptransform.errors import DataError, collect_problems, warn
from sleeptransform.frames import recording_columns
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.outcomes.columns import as_floats, as_names, numeric_columns
from sleeptransform.outcomes.models.adjustment import covariate_marks
from sleeptransform.outcomes.models.folds import Splits, person_folds, tuned_by_person
from sleeptransform.outcomes.models.logistic import CovariateLogistic
from sleeptransform.outcomes.models.metrics import REGRESSION, Score, classification, squared_error
from sleeptransform.outcomes.models.pipeline import ModelTable, make_outcome_model, parts_of
from sleeptransform.outcomes.models.ranks import TrainingRanks
from sleeptransform.outcomes.models.ridge import FoldRidge
from sleeptransform.standard.dictionary import is_clock_time

_BLIND_TO_OUTCOME = (
    Pipeline,
    ColumnTransformer,
    TrainingRanks,
    SimpleImputer,
    StandardScaler,
    OneHotEncoder,
)
_AT_ONCE = 250


@dataclass(frozen=True)
class Study:
    """A model, its data and its folds. ``true`` is one column, or one-hot for classes."""

    model: Any
    X: pd.DataFrame
    true: Floats
    classes: np.ndarray | None
    person: Indices
    covariates: list[str]
    clock: list[str]
    splits: Splits
    seed: int

    @classmethod
    def of(
        cls,
        model: Any,
        X: pd.DataFrame,
        y: pd.Series,
        people: pd.Series,
        clock: list[str],
        cv: int,
        seed: int,
    ) -> "Study":
        model = clone(model)
        is_category = pd.api.types.is_bool_dtype(y) or not pd.api.types.is_numeric_dtype(y)
        if is_category and isinstance(model, Pipeline) and isinstance(model[-1], FoldRidge):
            classifier = CovariateLogistic(covariates=model[-1].covariates)
            model.steps[-1] = (model.steps[-1][0], classifier)
        tables = tables_of(model)
        for table in tables:
            table.set_params(clock=clock)
        covariates = as_names(tables[0].covariates) if tables else []
        takes_any_column = not tables or (tables[0].features is None and not recording_columns(X))
        X = _without_sine_and_cosine(X, y.name) if takes_any_column else X
        if (
            isinstance(model, Pipeline)
            and isinstance(model[0], ModelTable)
            and not model[0].learns()
        ):
            # Such features depend on no other row, so extracting them once leaks nothing.
            X, model = model[0].fit_transform(X), model[1:]
            _refuse_the_answer(X, y)
        elif tables:
            with_names = takes_any_column or not hasattr(tables[0].features, "transform")
            # Told here, since the folds are fitted in silence.
            first_look = ModelTable(tables[0].features if with_names else [], covariates, clock)
            if with_names or covariates:
                _refuse_the_answer(first_look.fit_transform(X), y)
        else:
            _refuse_the_answer(X, y)
        person = pd.factorize(people, sort=True)[0]
        classes = labels = None
        if is_classifier(model):
            classes, labels = np.unique(np.asarray(y), return_inverse=True)
            if pd.Series(person).groupby(labels).nunique().min() < 2:
                raise DataError("A class of the outcome has only one person. Join it to another.")
            true = np.eye(classes.size)[labels]
        else:
            true = as_floats(y.to_frame("outcome"), ["outcome"]).to_numpy()
        splits = person_folds(person, labels, cv, seed)
        return cls(model, X, true, classes, person, covariates, clock, splits, seed)

    def metrics(self) -> dict[str, Score]:
        return (
            REGRESSION
            if self.classes is None
            else classification([test for _, test in self.splits])
        )

    def first_score(self, predicted: Floats) -> float:
        score = next(iter(self.metrics().values()))
        return float(score(self.true, predicted, np.ones((1, len(self.true))))[0])

    @cached_property
    def plain(self) -> "Study":
        """The default model of the covariates alone; without any, of the mean."""
        model = make_outcome_model([], covariates=self.covariates)[1:]
        if self.classes is not None:
            model.set_params(model=CovariateLogistic(covariates=self.covariates))
        if not self.covariates:
            model.set_params(prepare="passthrough")
            return replace(self, model=model, X=pd.DataFrame(np.zeros(len(self.X))))
        with collect_problems():
            X = ModelTable([], self.covariates, self.clock).fit_transform(self.X)
        return replace(self, model=model, X=X)

    def baseline(self) -> Floats:
        """The better prediction from the covariates alone: by the plain model, or by this one.

        Otherwise a model that merely treats the covariates better would credit its features.
        """
        candidates = [self.plain.predict_each(self.true[None])[0]]
        if self.covariates and not (self.is_default and self.model[-1].covariates):
            alike = replace(self, model=clone(self.model), X=self.X[self.covariates])
            for table in tables_of(alike.model):
                table.set_params(features=[])
            # A model may need more columns than the covariates give, as one with PCA(10) does.
            with warnings.catch_warnings(), collect_problems(), suppress(ValueError):
                warnings.simplefilter("ignore")
                candidates.append(alike.predict(alike.fit(alike.model)))
        return max(candidates, key=self.first_score)

    def fit(self, model: Any) -> list[Any]:
        fitted = []
        for train, _ in self.splits:
            labels = None if self.classes is None else self.true[train].argmax(axis=1)
            y = self.true[train, 0] if self.classes is None else self.classes[labels]
            tuned = tuned_by_person(model, self.person[train], labels, self.seed)
            with collect_problems():  # Each row's problems are told once, when it is predicted.
                fitted.append(tuned.fit(self.X.iloc[train], y))
        return fitted

    def predict(self, fitted: list[Any]) -> Floats:
        predicted = np.empty_like(self.true)
        for model, (_, test) in zip(fitted, self.splits, strict=True):
            predicted[test] = self._output(model, self.X.iloc[test])
        return predicted

    @property
    def is_default(self) -> bool:
        """Whether the model is a default one, whose steps before the last never see the outcome."""
        return (
            isinstance(self.model, Pipeline)
            and len(self.model) > 1
            and isinstance(self.model[-1], FoldRidge | CovariateLogistic)
            and all(type(part) in _BLIND_TO_OUTCOME for part in parts_of(self.model[:-1]))
        )

    def predict_each(self, outcomes: Floats) -> Floats:
        """A default model's held-out predictions for each of many outcomes, stacked like them."""
        predicted = np.empty_like(outcomes)
        for (train, test), predict in zip(self.splits, self._predictors, strict=True):
            for at in range(0, len(outcomes), _AT_ONCE):
                predicted[at : at + _AT_ONCE, test] = predict(outcomes[at : at + _AT_ONCE, train])
        return predicted

    @cached_property
    def _predictors(self) -> list[Callable[[Floats], Floats]]:
        """For each fold, the last step with its rows prepared, waiting for outcomes."""
        predictors: list[Callable[[Floats], Floats]] = []
        for train, test in self.splits:
            prepare = clone(self.model[:-1])
            known = prepare.fit_transform(self.X.iloc[train])
            unknown = np.asarray(prepare.transform(self.X.iloc[test]), float)
            last = tuned_by_person(self.model[-1], self.person[train], None, self.seed)
            held = covariate_marks(known, last.covariates)
            predictors.append(partial(last.predict_each, np.asarray(known, float), held, unknown))
        return predictors

    def importances(
        self, fitted: list[Any], predicted: Floats, n_repeats: int, rng: np.random.Generator
    ) -> pd.Series:
        lost = pd.Series(0.0, self.X.columns[: None if n_repeats else 0], name="importance")
        for model, (_, test) in zip(fitted, self.splits, strict=True):
            error = squared_error(self.true[test], predicted[test]).sum()
            # Many shuffled copies go through one prediction, which is far faster than one each.
            for names in np.array_split(lost.index.to_numpy(), len(lost) * test.size // 20_000 + 1):
                copies = self.X.iloc[np.tile(test, len(names) * n_repeats)].reset_index(drop=True)
                size = test.size * n_repeats
                shuffled = {}
                for at, name in enumerate(names):
                    rows = np.tile(test, len(names) * n_repeats)
                    rows[at * size : (at + 1) * size] = rng.integers(len(self.X), size=size)
                    shuffled[name] = self.X[name].array.take(rows)
                if shuffled:
                    with collect_problems():
                        output = self._output(model, pd.DataFrame(dict(copies.items()) | shuffled))
                    errors = squared_error(
                        self.true[test], output.reshape(len(names), n_repeats, test.size, -1)
                    )
                    lost.loc[names] += errors.sum(axis=2).mean(axis=1) - error
        return (lost / squared_error(self.true, self.true.mean(axis=0)).sum()).sort_values(
            ascending=False
        )

    def _output(self, model: Any, X: pd.DataFrame) -> Floats:
        if self.classes is None:
            return np.reshape(model.predict(X), (-1, 1))
        if not hasattr(model, "predict_proba"):
            return np.equal.outer(model.predict(X), self.classes).astype(float)
        return model.predict_proba(X) @ np.equal.outer(model.classes_, self.classes)


def tables_of(model: Any) -> list[ModelTable]:
    return [each for each in parts_of(model) if isinstance(each, ModelTable)]


def _without_sine_and_cosine(X: pd.DataFrame, outcome: Any) -> pd.DataFrame:
    twins = [f"{outcome[:-2]}_{kind}" for kind in ("sin", "cos")] if is_clock_time(outcome) else []
    if twins := [name for name in twins if name in X]:
        warn(
            f"Left out of the model, as the outcome itself: {', '.join(twins)}.",
            kind="outcome_among_features",
        )
    return X.drop(columns=twins)


def _refuse_the_answer(X: pd.DataFrame, y: pd.Series) -> None:
    if not pd.api.types.is_numeric_dtype(y):
        return
    outcome = y.to_numpy(float)
    for name in numeric_columns(X):
        gap = X[name].to_numpy(float, na_value=np.nan) - outcome
        # A time of day may stand a whole day away.
        if ((gap == 0) | np.isclose(np.abs(gap), 24, rtol=1e-12)).all():
            raise DataError(
                f"Column {name!r} of X is the outcome itself. Drop it, or pass "
                + argument("y", name)
                + "."
            )
