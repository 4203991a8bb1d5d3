"""A Pipeline from recordings, or from a ready table, to an outcome."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline, make_union
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from sleeptransform.base import CLOCK_HOURS
from sleeptransform.errors import collect_problems, list_some, warn
from sleeptransform.features.sleep_time import REPORTED
from sleeptransform.frames import as_frame, recording_columns, require_columns
from sleeptransform.io.tables.missing import is_mark
from sleeptransform.outcomes.cleaning import cleaned, measure_columns
from sleeptransform.outcomes.clock import centre_of, on_a_line
from sleeptransform.outcomes.columns import as_floats, as_names, numeric_columns
from sleeptransform.outcomes.models.first_release import features_as_then
from sleeptransform.outcomes.models.ranks import TrainingRanks
from sleeptransform.outcomes.models.ridge import FoldRidge
from sleeptransform.parameters import one_of
from sleeptransform.standard.dictionary import is_clock_time, unit_of
from sleeptransform.standard.sleep_features import SleepFeatures


def make_outcome_model(
    features: Any = None,
    *,
    covariates: Sequence[str] = (),
    estimator: Any = None,
    scaling: str = "rank",
    clock: Sequence[str] = (),
) -> Pipeline:
    """Features, then imputing, scaling and encoding, then a model, fitted on training rows only.

    The steps are named "table", "prepare" and "model". Judge it with :func:`evaluate_outcome`.
    A missing number takes the training median and sets a flag, since an undefined feature, such
    as the latency to a stage never reached, says something too.

    Parameters
    ----------
    features : transformer, list of transformers or list of str, optional
        Extractors to run on the recordings, or the columns of a ready table. By default
        :class:`SleepFeatures` of the recordings, or else the table's sleep features. Its other
        columns are left out, since a later score would give the outcome away.
    covariates : list of str
        Further columns, of numbers or of categories. They also make the baseline.
    estimator : regressor or classifier, optional
        By default ridge regression, with a tuned penalty on the features and none on the
        covariates. For an outcome of categories, :func:`evaluate_outcome` puts logistic regression
        in its place.
    scaling : {"rank", "standard"}
        Features enter as their ranks among the training rows, because sleep features have long
        tails that give one odd night a wild prediction; or as plain z-scores, as covariates do.
    clock : list of str
        Your own features, covariates or outcome that are times of day. Like the package's, they
        run on across midnight.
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
    if estimator is None:
        estimator = FoldRidge(covariates=as_names(covariates), clock=as_names(clock))
        if estimator.covariates:
            prepare.set_output(transform="pandas")  # It tells the covariates by their names.
    table = ModelTable(features, covariates, clock)
    return Pipeline([("table", table), ("prepare", prepare), ("model", estimator)])


def _imputed_and_scaled(*first: Any) -> Pipeline:
    imputer = SimpleImputer(strategy="median", add_indicator=True, keep_empty_features=True)
    return make_pipeline(*first, imputer, StandardScaler())


def _numbers_among(table: pd.DataFrame, covariates: list[str], wanted: bool) -> list[str]:
    return [name for name in table.select_dtypes("number") if (name in covariates) == wanted]


class ModelTable(TransformerMixin, BaseEstimator):
    """The features and covariates that a model sees; see :func:`make_outcome_model`.

    A clock time is left out where its sine and cosine are there to stand for it. Otherwise it is
    taken within 12 h of its training mean.
    """

    # What a pickle from an earlier release lacks. Fitted then, it goes on predicting as it did.
    clock: Sequence[str] = ()
    centres_: dict[Any, float] | None = None
    categories_: dict[str, set[str]] | None = None

    def __init__(
        self, features: Any = None, covariates: Sequence[str] = (), clock: Sequence[str] = ()
    ) -> None:
        self.features = features
        self.covariates = covariates
        self.clock = clock

    def fit(self, X: Any, y: Any = None) -> Self:
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        frame, covariates = as_frame(X, "hypnogram"), as_names(self.covariates)
        require_columns(frame, covariates, "Check the covariates.")
        on_recordings = self.features is None and recording_columns(frame)
        extractor = SleepFeatures() if on_recordings else self.features
        self.extractor_, table, clock = None, frame, as_names(self.clock)
        if hasattr(extractor, "transform"):
            self.extractor_ = clone(extractor).set_output(transform="pandas")
            table = self.extractor_.fit_transform(frame, y)
            if hasattr(self.extractor_, "describe_features"):
                units = self.extractor_.describe_features()["unit"]
                clock += units.index[units == CLOCK_HOURS].tolist()
        chosen = self._chosen(table)
        self.columns_ = [
            name
            for name in chosen
            if name not in covariates and not (is_clock_time(name) and f"{name[:-2]}_sin" in chosen)
        ]
        own, held = cleaned(table, self.columns_, clock), cleaned(frame, covariates, clock)
        self.centres_ = {
            name: centre_of(part.table[name]) for part in (own, held) for name in part.circular
        }
        self.categories_ = {
            name: set(map(str, frame[name][column.notna().to_numpy()]))
            for name, column in held.table.items()
            if column.dtype.kind == "O"
        }
        return self._with_covariates(table, frame)

    def transform(self, X: Any) -> pd.DataFrame:
        check_is_fitted(self, "columns_")
        table = frame = as_frame(X, "hypnogram")
        if self.extractor_ is not None:
            table = self.extractor_.transform(frame)
        elif self.features is None and self.centres_ is None and recording_columns(frame):
            table = features_as_then(frame, self.columns_)
        return self._with_covariates(table, frame)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        return np.asarray([*map(str, self.columns_), *as_names(self.covariates)], dtype=object)

    def learns(self) -> bool:
        """Whether a row's features can depend on the other rows that it is fitted with."""
        # SleepFeatures itself learns only which columns to give.
        containers = Pipeline | FeatureUnion | ColumnTransformer | SleepFeatures
        return any(
            not isinstance(part, BaseEstimator) or get_tags(part).requires_fit
            for part in parts_of(self.features)
            if not isinstance(part, containers)
        )

    def _chosen(self, table: pd.DataFrame) -> list[Any]:
        if self.extractor_ is not None:
            return numeric_columns(table)
        if self.features is not None:
            return as_names(self.features)
        numeric = measure_columns(table, as_names(self.covariates))
        ours = [name for name in numeric if unit_of(name) or name == REPORTED]
        if not ours:
            warn(
                f"No column is named as a sleep feature is, so all of these are used: "
                f"{list_some(numeric, 12)}. If one gives the outcome away, name the features.",
                kind="no_sleep_features",
            )
        elif others := [name for name in numeric if name not in ours]:
            warn(
                f"Left out of the model, as no sleep features: {list_some(others, 12)}. "
                "To use them, name them as features or covariates.",
                kind="not_sleep_features",
            )
        return ours or numeric

    def _with_covariates(self, table: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
        covariates = as_names(self.covariates)
        require_columns(frame, covariates, "Check the covariates.")
        parts = [self._numbers(table, self.columns_)] if self.columns_ or not covariates else []
        for name in covariates:
            column = frame[name].infer_objects()
            if self.categories_ is None:
                is_category = not pd.api.types.is_numeric_dtype(column)
            elif is_category := name in self.categories_:
                column = column.mask(
                    is_mark(column) & ~column.map(str).isin(self.categories_[name])
                )
            if is_category:
                parts.append(column.astype(object).fillna("missing").map(str).to_frame())
            else:
                parts.append(self._numbers(frame, [name]))
        return pd.concat(parts, axis=1).rename(columns=str)

    def _numbers(self, table: pd.DataFrame, columns: list[Any]) -> pd.DataFrame:
        centres = {name: at for name, at in (self.centres_ or {}).items() if name in columns}
        require_columns(table, columns, "Check its spelling.")
        table = table[columns].copy()
        untyped = [name for name, dtype in table.dtypes.items() if dtype.kind in "OmM"]
        with collect_problems():  # Whatever is doubtful in the columns was told in fitting.
            table[untyped] = cleaned(table, untyped, centres).table
        numbers = as_floats(table, columns)
        for name, centre in centres.items():
            numbers[name] = on_a_line(numbers[name], centre)
        return numbers


def parts_of(model: Any) -> Iterator[Any]:
    """An estimator and all those within it that its fit would fit."""
    if isinstance(model, list | tuple):
        for each in model:
            yield from parts_of(each)
    elif hasattr(model, "fit") and not isinstance(model, FrozenEstimator | type):
        yield model
        if hasattr(model, "get_params"):
            yield from parts_of(list(model.get_params(deep=False).values()))
