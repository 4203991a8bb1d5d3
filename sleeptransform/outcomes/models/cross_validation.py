"""A model with its data and folds: fitting it, and predicting held-out people."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.compose import ColumnTransformer
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from sleeptransform.callers import as_a_search
from sleeptransform.errors import DataError, collect_problems, warn
from sleeptransform.frames import recording_columns
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.outcomes.columns import as_floats, numeric_columns
from sleeptransform.outcomes.models.adjustment import covariate_marks
from sleeptransform.outcomes.models.folds import (
    Splits,
    folds_for_tuning,
    outer_folds,
    tuning_on_people,
)
from sleeptransform.outcomes.models.logistic import CovariateLogistic
from sleeptransform.outcomes.models.metrics import Score, classification, regression
from sleeptransform.outcomes.models.pipeline import make_outcome_model
from sleeptransform.outcomes.models.ranks import TrainingRanks
from sleeptransform.outcomes.models.ridge import FoldRidge
from sleeptransform.outcomes.models.table import ModelTable, estimators_within, tables_of
from sleeptransform.parameters import as_list
from sleeptransform.standard.dictionary import is_clock_time

_BLIND_TO_OUTCOME = (
    Pipeline,
    ColumnTransformer,
    TrainingRanks,
    SimpleImputer,
    StandardScaler,
    OneHotEncoder,
)
_OUTCOMES_AT_ONCE = 250


class _PreparedFold(NamedTuple):
    """What a default model's last step needs in one fold, whatever the outcome is."""

    prepare: Pipeline
    train: Any
    test: Any
    is_covariate: np.ndarray
    tuning: dict[str, Splits]


@dataclass(frozen=True)
class CrossValidation:
    """A model, its data and its folds.

    ``true`` is the outcome: one column of numbers, or a column of 0 and 1 for each class. If the
    model's first step has already made ``X``, that step is in ``fitted_steps`` and not in
    ``model``.
    """

    model: Any
    X: pd.DataFrame
    true: Floats
    classes: np.ndarray | None
    person: Indices
    covariates: list[str]
    clock: list[str]
    splits: Splits
    seed: int
    fitted_steps: list[tuple[str, ModelTable]]

    @classmethod
    def of(
        cls,
        model: Any,
        X: pd.DataFrame,
        y: pd.Series,
        people: pd.Series,
        clock: list[str],
        cv: Any,
        seed: int,
    ) -> "CrossValidation":
        """Check that the outcome is not among the features, and make the folds."""
        model = _suited_to(y, model, clock)
        tables = tables_of(model)
        covariates = as_list(tables[0].covariates) if tables else []
        if not tables or (tables[0].features is None and not recording_columns(X)):
            X = _without_sine_and_cosine(X, y.name)
        fitted_steps = []
        if _starts_with_fixed_table(model):
            # Such features depend on no other row, so extracting them once leaks nothing.
            X, fitted_steps, model = model[0].fit_transform(X), model.steps[:1], model[1:]
            _refuse_the_outcome_as_a_column(X, y)
        else:
            _refuse_the_outcome_as_a_column(_ready_columns(tables, X), y)
        person = pd.factorize(people, sort=True)[0]
        if is_classifier(model):
            classes, labels = np.unique(np.asarray(y), return_inverse=True)
            if pd.Series(person).groupby(labels).nunique().min() < 2:
                raise DataError("A class of the outcome has only one person. Join it to another.")
            true = np.eye(classes.size)[labels]
        else:
            classes, true = None, as_floats(y.to_frame("outcome"), ["outcome"]).to_numpy()
            labels = true[:, 0]
        splits = outer_folds(cv, person, labels, classes is not None, seed)
        return cls(model, X, true, classes, person, covariates, clock, splits, seed, fitted_steps)

    @cached_property
    def metrics(self) -> dict[str, Score]:
        """The scores that suit the outcome and the model. The first is the main one."""
        tests = [test for _, test in self.splits]
        if self.classes is None:
            return regression(self.true, tests)
        return classification(self.true, tests, hasattr(self.model, "predict_proba"))

    def main_score(self, true: Floats, predicted: Floats) -> float:
        """R² or the ROC AUC of these predictions."""
        score = next(iter(self.metrics.values()))
        return float(score(true, predicted, np.ones((1, len(true))))[0])

    @cached_property
    def plain(self) -> "CrossValidation":
        """The default model of the covariates alone; without any, of the mean."""
        classify = self.classes is not None
        model = make_outcome_model([], covariates=self.covariates, classify=classify)[1:]
        if not self.covariates:
            model.set_params(prepare="passthrough")
            return replace(self, model=model, X=pd.DataFrame(np.zeros(len(self.X))))
        with collect_problems():
            X = ModelTable([], self.covariates, self.clock).fit_transform(self.X)
        return replace(self, model=model, X=X)

    def baseline(self) -> Floats:
        """Predictions from the covariates alone, by the plain model or by this one if it is better.

        Otherwise the features would get the credit when a model only uses the covariates better.
        """
        candidates = [self.plain.predict_each(self.true[None])[0]]
        if self.covariates and not (self.is_default and self.model[-1].covariates):
            alike = replace(self, model=clone(self.model), X=self.X[self.covariates])
            for table in tables_of(alike.model):
                table.set_params(features=[], groups=None)
            # A model may need more columns than the covariates give, as one with PCA(10) does.
            with warnings.catch_warnings(), collect_problems(), suppress(ValueError):
                warnings.simplefilter("ignore")
                candidates.append(alike.fit_and_predict()[1])
        return max(candidates, key=partial(self.main_score, self.true))

    @as_a_search()
    def fit_and_predict(self) -> tuple[list[Any], Floats]:
        """Each fold's fitted model, and each row's prediction in the fold that holds it out."""
        models, predicted = [], np.empty_like(self.true)
        for at, (train, test) in enumerate(self.splits):
            if self.is_default:  # The permutation test uses the same prepared rows.
                fold = self._prepared_folds[at]
                last = self._fitted(self.model[-1], fold.train, train)
                predicted[test] = output_of(last, fold.test, self.classes)
                models.append(make_pipeline(fold.prepare, last))
            else:
                models.append(self._fitted(self.model, self.X.iloc[train], train))
                predicted[test] = output_of(models[-1], self.X.iloc[test], self.classes)
        return models, predicted

    def fit_all(self, outcome_name: Any) -> Any:
        """The whole model, with its first step, fitted on all rows."""
        fitted = self._fitted(self.model, self.X, np.arange(len(self.X)), outcome_name)
        if self.fitted_steps:
            fitted.steps[:0] = self.fitted_steps
        return fitted

    def _fitted(self, model: Any, X: Any, rows: Indices, outcome_name: Any = None) -> Any:
        """A copy of a model, fitted on ``X``, which holds these rows."""
        model = clone(model)
        labels = None if self.classes is None else self.true[rows].argmax(axis=1)
        y = self.true[rows, 0] if self.classes is None else self.classes[labels]
        if outcome_name is not None:  # The default model knows a clock time by its name.
            y = pd.Series(y, X.index, name=outcome_name)
        # A row's problems are reported once, when it is predicted.
        with collect_problems(), tuning_on_people(model, self.person[rows], labels, self.seed):
            model.fit(X, y)
        return model

    @cached_property
    def is_default(self) -> bool:
        """Whether the model is a default one, whose steps before the last never see the outcome."""
        if not isinstance(self.model, Pipeline) or len(self.model) < 2:
            return False
        preparing = estimators_within(self.model.steps[:-1])
        return isinstance(self.model[-1], FoldRidge | CovariateLogistic) and all(
            type(part) in _BLIND_TO_OUTCOME for part in preparing
        )

    def predict_each(self, outcomes: Floats) -> Floats:
        """A default model's held-out predictions for many outcomes, as outcomes x rows x values."""
        predicted, last = np.empty_like(outcomes), clone(self.model[-1])
        for (train, test), fold in zip(self.splits, self._prepared_folds, strict=True):
            last.set_params(**fold.tuning)
            known, unknown = np.asarray(fold.train, float), np.asarray(fold.test, float)
            for first in range(0, len(outcomes), _OUTCOMES_AT_ONCE):
                some = slice(first, first + _OUTCOMES_AT_ONCE)
                predicted[some, test] = last.predict_each(
                    known, fold.is_covariate, unknown, outcomes[some, train]
                )
        return predicted

    @cached_property
    def _prepared_folds(self) -> list[_PreparedFold]:
        folds, last = [], self.model[-1]
        for train, test in self.splits:
            prepare = clone(self.model[:-1])
            known = prepare.fit_transform(self.X.iloc[train])
            unknown = prepare.transform(self.X.iloc[test])
            tuning = folds_for_tuning(last, self.person[train], None, self.seed)
            marks = covariate_marks(known, last.covariates)
            folds.append(_PreparedFold(prepare, known, unknown, marks, tuning))
        return folds


def output_of(model: Any, X: Any, classes: np.ndarray | None) -> Floats:
    """A fitted model's predictions as one column, or its probability for each of the classes."""
    if classes is None:
        return np.reshape(model.predict(X), (-1, 1))
    if not hasattr(model, "predict_proba"):
        return np.equal.outer(model.predict(X), classes).astype(float)
    # The training rows may have lacked a class.
    return model.predict_proba(X) @ np.equal.outer(model.classes_, classes)


def _suited_to(y: pd.Series, model: Any, clock: list[str]) -> Any:
    """A copy of the model that knows the clock times, and classifies if the outcome needs that."""
    model = clone(model)
    is_category = pd.api.types.is_bool_dtype(y) or not pd.api.types.is_numeric_dtype(y)
    if is_category and isinstance(model, Pipeline) and isinstance(model[-1], FoldRidge):
        model.steps[-1] = (model.steps[-1][0], CovariateLogistic(covariates=model[-1].covariates))
    for table in tables_of(model):
        table.set_params(clock=clock)
    return model


def _starts_with_fixed_table(model: Any) -> bool:
    return (
        isinstance(model, Pipeline) and isinstance(model[0], ModelTable) and not model[0].learns()
    )


def _ready_columns(tables: list[ModelTable], X: pd.DataFrame) -> pd.DataFrame:
    """The columns of X that the model uses as they are, with the warnings about them.

    The folds are fitted in silence, so those warnings are given here.
    """
    if not tables:
        return X
    table = clone(tables[0])
    if hasattr(table.features, "transform"):
        if not table.covariates:
            return X[[]]
        table.set_params(features=[])
    return table.fit_transform(X)


def _without_sine_and_cosine(X: pd.DataFrame, outcome: Any) -> pd.DataFrame:
    if not is_clock_time(outcome):
        return X
    twins = [name for name in (f"{outcome[:-2]}_sin", f"{outcome[:-2]}_cos") if name in X]
    if twins:
        warn(
            f"Left out of the model, as the outcome itself: {', '.join(twins)}.",
            kind="outcome_among_features",
        )
    return X.drop(columns=twins)


def _refuse_the_outcome_as_a_column(X: pd.DataFrame, y: pd.Series) -> None:
    if not pd.api.types.is_numeric_dtype(y):
        return
    outcome = y.to_numpy(float)
    for name in numeric_columns(X):
        gap = X[name].to_numpy(float, na_value=np.nan) - outcome
        # The same time of day may be written 24 h later.
        if ((gap == 0) | np.isclose(np.abs(gap), 24, rtol=1e-12)).all():
            raise DataError(
                f"Column {name!r} of X is the outcome itself. Drop it, or pass "
                + argument("y", name)
                + "."
            )
