"""A Pipeline from recordings, or from a ready table, to an outcome."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.metadata_routing import MetadataRouter

from sleeptransform.errors import ParameterError, warn
from sleeptransform.frames import as_frame, pandas_inside
from sleeptransform.messages import argument
from sleeptransform.outcomes.models.folds import tuning_folds_of, tuning_on_people
from sleeptransform.outcomes.models.logistic import CovariateLogistic
from sleeptransform.outcomes.models.ranks import TrainingRanks
from sleeptransform.outcomes.models.ridge import FoldRidge
from sleeptransform.outcomes.models.table import ModelTable, groups_named_by
from sleeptransform.outcomes.stats.layout import people_of
from sleeptransform.outcomes.stats.people import (
    default_groups,
    values_for_rows,
    warn_if_people_are_split,
)
from sleeptransform.parameters import FLAG, TEXT, as_list, one_of


def make_outcome_model(
    features: Any = None,
    *,
    covariates: Sequence[str] = (),
    estimator: Any = None,
    scaling: str = "rank",
    clock: Sequence[str] = (),
    groups: str | None = None,
    classify: bool = False,
) -> Pipeline:
    """Make a Pipeline that predicts an outcome from recordings, or from a table of features.

    The Pipeline has three steps. "table" extracts or chooses the features. "prepare" fills in
    missing values, scales numbers and encodes categories. "model" is the estimator. Each step
    learns from the training rows only.

    A missing number is replaced by the training median, and an extra column marks that it was
    missing. An undefined feature, such as the latency to a stage that is never reached, can itself
    tell something.

    Parameters
    ----------
    features : transformer, list of transformers or list of str, default=None
        Extractors to run on the recordings, or the names of columns in a ready table. None runs
        :class:`SleepFeatures` on recordings. In a ready table, None takes the sleep features and
        no other column, because a later score could give the outcome away. Columns that say how a
        recording went, such as ``n_nights``, are used only if you name them.
    covariates : list of str, default=()
        Further columns, of numbers or of categories, such as age and sex.
        :func:`evaluate_outcome` compares the model with one that has the covariates alone.
    estimator : regressor or classifier, default=None
        None is ridge regression. It tunes a penalty on the features, and puts none on the
        covariates. For an outcome of words or booleans, :func:`evaluate_outcome` uses logistic
        regression in its place.
    scaling : {"rank", "standard"}, default="rank"
        "rank" replaces each feature by its rank among the training rows. Sleep features have long
        tails, so one odd night could otherwise get a wild prediction. "standard" gives z-scores.
        Covariates are always z-scores.
    clock : list of str, default=()
        Your own features, covariates or outcome that are times of day. For these, as for the
        package's own clock times, 23:50 lies 20 min before 00:10.
    groups : str, default=None
        The column or index level that says whose row each is. ``fit`` then tunes the estimator on
        folds that keep each person whole. Give it whenever a person has several rows. Windows from
        :func:`split_recordings` are kept together without it.
    classify : bool, default=False
        Take the outcome as classes, and use logistic regression as the default estimator. The
        Pipeline then has ``predict_proba``.

    Returns
    -------
    sklearn.pipeline.Pipeline
        The model, not yet fitted. Its ``fit`` also takes ``groups``, with a value for each row.

    See Also
    --------
    evaluate_outcome : Test the model on people that it has not seen.
    change_from_baseline : Make a change between two visits the outcome.

    Examples
    --------
    >>> table = pd.DataFrame({"subject": list("aabbccdd"), "sri": [40, 44, 55, 51, 70, 66, 85, 81]})
    >>> model = make_outcome_model(["sri"], groups="subject")
    >>> model = model.fit(table, [20, 21, 24, 23, 27, 26, 30, 29])
    >>> model.predict(pd.DataFrame({"sri": [45, 80]})).round()
    array([22., 28.])
    >>> model = make_outcome_model(["sri"], classify=True).fit(table, table["sri"] < 60)
    >>> model.predict(pd.DataFrame({"sri": [45, 80]}))
    array([ True, False])
    """
    one_of("rank", "standard").check("scaling", scaling)
    TEXT.or_none().check("groups", groups)
    FLAG.check("classify", classify)
    if isinstance(features, list | tuple) and features and hasattr(features[0], "transform"):
        features = make_union(*features, verbose_feature_names_out=False)
    if estimator is None and classify:
        estimator = CovariateLogistic(covariates=as_list(covariates))
    elif estimator is None:
        estimator = FoldRidge(covariates=as_list(covariates), clock=as_list(clock))
    elif classify and not is_classifier(estimator):
        raise ParameterError(
            argument("classify", True)
            + f" needs a classifier, and {estimator!r} is none. Give one, or leave out "
            + argument("estimator")
            + "."
        )
    table = ModelTable(features, covariates, clock, groups)
    prepare = _preparation(as_list(covariates), scaling)
    return OutcomePipeline([("table", table), ("prepare", prepare), ("model", estimator)])


class OutcomePipeline(Pipeline):
    """A Pipeline whose ``fit`` tunes on folds of people, when it can know who they are."""

    __metadata_request__fit: ClassVar = {"groups": True}

    def get_metadata_routing(self) -> MetadataRouter:
        """With scikit-learn's metadata routing, ``groups`` reaches ``fit`` as well as the steps."""
        return super().get_metadata_routing().add_self_request(self)

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, **params: Any) -> Self:
        """Fit all steps. ``groups`` has the person of each row, or names their column."""
        if isinstance(self[-1], FoldRidge):
            _warn_of_two_classes(y)
        with self._tuning(X, y, groups), pandas_inside():
            super().fit(X, y, **params)
        _keep_flags_as_arrays(self)
        return self

    def _tuning(self, X: Any, y: Any, groups: Any) -> AbstractContextManager[None]:
        # A list of splits was made for these very rows, so it stays.
        if all(isinstance(cv, list) for cv in tuning_folds_of(self).values()):
            return nullcontext()
        if not isinstance(self[0], ModelTable) and groups is None:
            return nullcontext()
        frame = as_frame(X, "hypnogram")
        if groups is None:
            groups = groups_named_by(self) or default_groups(frame)
        if groups is None:
            warn_if_people_are_split(frame, None)
            return nullcontext()
        people = people_of(values_for_rows(frame, groups, "person (groups)"))
        warn_if_people_are_split(frame, people)
        classes = np.unique(np.asarray(y), return_inverse=True)[1] if is_classifier(self) else None
        return tuning_on_people(self, pd.factorize(people, sort=True)[0], classes, seed=0)


def _keep_flags_as_arrays(fitted: Any) -> None:
    """Keep scikit-learn's global output setting from each imputer's flags of missing values.

    ``set_output`` does not reach them, and polars 1.31 fails on a table without any flag.
    """
    if isinstance(fitted, Pipeline):
        for _, step in fitted.steps:
            _keep_flags_as_arrays(step)
    elif isinstance(fitted, ColumnTransformer):
        for _, branch, _ in fitted.transformers_:
            _keep_flags_as_arrays(branch)
    elif getattr(fitted, "indicator_", None) is not None:
        fitted.indicator_.set_output(transform="default")


def _warn_of_two_classes(y: Any) -> None:
    values = np.asarray(y)
    if values.dtype.kind in "biuf" and values.size > 2 and np.unique(values).size == 2:
        warn(
            "The outcome has two values, and is fitted as a number, so the model gives no "
            "probabilities. To take the values as classes, pass "
            + argument("classify", True)
            + " to make_outcome_model.",
            kind="classes_as_numbers",
        )


def _preparation(covariates: list[str], scaling: str) -> ColumnTransformer:
    """The step "prepare". Its columns keep their names, for the estimator and for SHAP."""
    ranks = [TrainingRanks()] if scaling == "rank" else []
    named = partial(_numbers_among, covariates=covariates)
    categories = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    prepare = ColumnTransformer(
        [
            ("features", _imputed_and_scaled(*ranks), partial(named, wanted=False)),
            ("covariates", _imputed_and_scaled(), partial(named, wanted=True)),
            ("categories", categories, make_column_selector(dtype_exclude="number")),
        ],
        verbose_feature_names_out=False,
    )
    return prepare.set_output(transform="pandas")


def _imputed_and_scaled(*first: Any) -> Pipeline:
    imputer = SimpleImputer(strategy="median", add_indicator=True, keep_empty_features=True)
    return make_pipeline(*first, imputer, StandardScaler())


def _numbers_among(table: pd.DataFrame, covariates: list[str], wanted: bool) -> list[str]:
    """The columns of numbers that are covariates if ``wanted``, and otherwise the rest of them."""
    return [name for name in table.select_dtypes("number") if (name in covariates) == wanted]
