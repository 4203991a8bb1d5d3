"""A Pipeline from recordings, or from a ready table, to an outcome."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.impute import SimpleImputer
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline, make_union
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from sleeptransform.batch.extraction import extract_features
from sleeptransform.frames import as_frame, recording_columns, require_columns
from sleeptransform.outcomes.ranks import TrainingRanks
from sleeptransform.outcomes.ridge import FoldRidge
from sleeptransform.outcomes.tables import as_floats, as_names, check_clinical, numeric_columns
from sleeptransform.parameters import one_of
from sleeptransform.standard.dictionary import is_clock_time


def make_outcome_model(
    features: Any = None,
    *,
    covariates: Sequence[str] = (),
    estimator: Any = None,
    scaling: str = "rank",
) -> Pipeline:
    """Features, then imputing, scaling and encoding, then a model, fitted on training rows only.

    The steps are named "table", "prepare" and "model". Judge it with :func:`evaluate_outcome`.
    A missing number takes the training median and sets a flag, since an undefined feature, such
    as the latency to a stage never reached, says something too.

    Parameters
    ----------
    features : transformer, list of transformers or list of str, optional
        Extractors to run on the recordings, or the columns of a ready table. By default,
        :func:`extract_features` of the recordings if there are any, else all columns of numbers.
    covariates : list of str
        Further columns, of numbers or of categories. They also make the baseline.
    estimator : regressor or classifier, optional
        By default ridge regression with a tuned penalty. For an outcome of categories,
        :func:`evaluate_outcome` puts logistic regression in its place.
    scaling : {"rank", "standard"}
        Features enter as their ranks among the training rows, because sleep features have long
        tails that give one odd night a wild prediction; or as plain z-scores, as covariates do.
    """
    if isinstance(features, list | tuple) and features and hasattr(features[0], "transform"):
        features = make_union(*features, verbose_feature_names_out=False)
    one_of("rank", "standard").check("scaling", scaling)
    ranks = [TrainingRanks()] if scaling == "rank" else []
    named = partial(_numbers_among, covariates=as_names(covariates))
    categories = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    prepare = ColumnTransformer(
        [
            ("features", _imputed_and_scaled(*ranks), partial(named, wanted=False)),
            ("covariates", _imputed_and_scaled(), partial(named, wanted=True)),
            ("categories", categories, make_column_selector(dtype_exclude="number")),
        ],
        verbose_feature_names_out=False,
    )
    model = FoldRidge() if estimator is None else estimator
    return Pipeline(
        [("table", ModelTable(features, covariates)), ("prepare", prepare), ("model", model)]
    )


def _imputed_and_scaled(*first: Any) -> Pipeline:
    imputer = SimpleImputer(strategy="median", add_indicator=True, keep_empty_features=True)
    return make_pipeline(*first, imputer, StandardScaler())


def _numbers_among(table: pd.DataFrame, covariates: list[str], wanted: bool) -> list[str]:
    return [name for name in table.select_dtypes("number") if (name in covariates) == wanted]


class ModelTable(TransformerMixin, BaseEstimator):
    """The features and covariates that a model sees; see :func:`make_outcome_model`.

    A clock time is left out where its sine and cosine are there to stand for it.
    """

    def __init__(self, features: Any = None, covariates: Sequence[str] = ()) -> None:
        self.features = features
        self.covariates = covariates

    def fit(self, X: Any, y: Any = None) -> Self:
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        frame = as_frame(X, "hypnogram")
        check_clinical(frame.filter(as_names(self.covariates)))
        self.extractor_ = None
        if hasattr(self.features, "transform"):
            self.extractor_ = clone(self.features).set_output(transform="pandas").fit(frame, y)
        table = self._features_of(frame)
        chosen = (
            numeric_columns(table)
            if self.extractor_ or self.features is None
            else as_names(self.features)
        )
        self.columns_ = [
            name
            for name in chosen
            if name not in as_names(self.covariates)
            and not (is_clock_time(name) and f"{name[:-2]}_sin" in chosen)
        ]
        return self._with_covariates(table, frame)

    def transform(self, X: Any) -> pd.DataFrame:
        check_is_fitted(self)
        frame = as_frame(X, "hypnogram")
        return self._with_covariates(self._features_of(frame, self.columns_), frame)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        return np.asarray([*map(str, self.columns_), *as_names(self.covariates)], dtype=object)

    def learns(self) -> bool:
        """Whether a row's features can depend on the other rows that it is fitted with."""
        if not hasattr(self.features, "transform"):
            return False
        parts = [self.features, *self.features.get_params().values()]
        return any(
            get_tags(part).requires_fit
            for part in parts
            if isinstance(part, BaseEstimator)
            and not isinstance(part, Pipeline | FeatureUnion | ColumnTransformer)
        )

    def _features_of(self, frame: pd.DataFrame, columns: list[Any] | None = None) -> pd.DataFrame:
        if self.extractor_ is not None:
            return self.extractor_.transform(frame)
        if self.features is None and (recordings := recording_columns(frame)):
            table = extract_features(frame.filter([*recordings, "report_tst_min"]))
            return table if columns is None else table.reindex(columns=columns)
        return frame

    def _with_covariates(self, table: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
        covariates = as_names(self.covariates)
        require_columns(frame, covariates, "Check the covariates.")
        parts = [as_floats(table, self.columns_)] if self.columns_ or not covariates else []
        for name in covariates:
            column = frame[name].infer_objects()
            if pd.api.types.is_numeric_dtype(column):
                parts.append(as_floats(frame, [name]))
            else:
                parts.append(column.astype(object).fillna("missing").map(str).to_frame())
        return pd.concat(parts, axis=1).rename(columns=str)
