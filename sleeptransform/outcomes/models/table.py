"""The first step of an outcome model: choosing the columns that it may learn from."""

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from sleeptransform.base import CLOCK_HOURS, Extractor, Feature
from sleeptransform.errors import DataError, collect_problems, list_some, warn
from sleeptransform.features.sleep_time import REPORTED
from sleeptransform.frames import as_frame, pandas_inside, recording_columns, require_columns
from sleeptransform.io.tables.bands import band_middles
from sleeptransform.io.tables.missing import is_mark
from sleeptransform.outcomes.cleaning import cleaned, measure_columns
from sleeptransform.outcomes.clock import centre_of, on_a_line
from sleeptransform.outcomes.columns import as_floats, numeric_columns
from sleeptransform.outcomes.models.first_release import features_of_first_release
from sleeptransform.outcomes.stats.people import window_keys
from sleeptransform.parameters import as_list
from sleeptransform.standard.dictionary import is_clock_time, is_quality, unit_of
from sleeptransform.standard.sleep_features import SleepFeatures


# Without scikit-learn's output wrapper, a global setting cannot make this table a polars frame.
class ModelTable(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """The features and covariates that a model sees; see :func:`make_outcome_model`.

    A clock time is left out if the table has its sine and cosine, which then stand for it. Any
    other clock time is moved by whole days to within 12 h of its mean in the training rows.
    """

    # What a pickle from an earlier release lacks. Fitted then, it goes on predicting as it did.
    clock: Sequence[str] = ()
    groups: str | None = None
    centres_: dict[Any, float] | None = None
    categories_: dict[str, set[str]] | None = None
    recordings_: Sequence[str] = ()
    bands_: Mapping[Any, dict[str, float]] = MappingProxyType({})

    def __init__(
        self,
        features: Any = None,
        covariates: Sequence[str] = (),
        clock: Sequence[str] = (),
        groups: str | None = None,
    ) -> None:
        self.features = features
        self.covariates = covariates
        self.clock = clock
        self.groups = groups

    def fit(self, X: Any, y: Any = None) -> Self:
        self.fit_transform(X, y)
        return self

    @pandas_inside()
    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        frame, covariates = as_frame(X, "hypnogram"), as_list(self.covariates)
        require_columns(frame, covariates, "Check the covariates.")
        on_recordings = self.features is None and recording_columns(frame)
        extractor = SleepFeatures() if on_recordings else self.features
        self.extractor_, table, clock = None, frame, as_list(self.clock)
        if hasattr(extractor, "transform"):
            self.extractor_ = clone(extractor).set_output(transform="pandas")
            table = self.extractor_.fit_transform(self._without_people(frame), y)
            _let_skops_save(self.extractor_)
            self.recordings_ = recordings_read(self.extractor_, frame)
            if hasattr(self.extractor_, "describe_features"):
                units = self.extractor_.describe_features()["unit"]
                clock += units.index[units == CLOCK_HOURS].tolist()
        chosen = self._chosen(table, [*covariates, *as_list(self.groups), *window_keys(frame)])
        self.columns_ = [
            name
            for name in chosen
            if name not in covariates and not (is_clock_time(name) and f"{name[:-2]}_sin" in chosen)
        ]
        own, held = cleaned(table, self.columns_, clock), cleaned(frame, covariates, clock)
        self.centres_ = {
            name: centre_of(part.table[name]) for part in (own, held) for name in part.circular
        }
        self.bands_ = _middles_of_bands(own.table) | _middles_of_bands(held.table)
        self.categories_ = {
            name: set(map(str, frame[name][column.notna().to_numpy()]))
            for name, column in held.table.items()
            if column.dtype.kind == "O" and name not in self.bands_
        }
        return self._with_covariates(table, frame)

    @pandas_inside()
    def transform(self, X: Any) -> pd.DataFrame:
        check_is_fitted(self, "columns_")
        table = frame = as_frame(X, "hypnogram")
        if self.extractor_ is not None:
            require_recordings(frame, self.recordings_)
            table = self.extractor_.transform(self._without_people(frame))
            _let_skops_save(self.extractor_)
        elif self.features is None and self.centres_ is None and recording_columns(frame):
            table = features_of_first_release(frame, self.columns_)
        return self._with_covariates(table, frame)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing: the next step needs a pandas frame, to tell numbers from categories."""
        return self

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        return np.asarray([*map(str, self.columns_), *as_list(self.covariates)], dtype=object)

    def learns(self) -> bool:
        """Whether a row's features can depend on the other rows that it is fitted with."""
        # SleepFeatures itself learns only which columns to give.
        containers = Pipeline | FeatureUnion | ColumnTransformer | SleepFeatures
        return any(
            not isinstance(part, BaseEstimator) or get_tags(part).requires_fit
            for part in estimators_within(self.features)
            if not isinstance(part, containers)
        )

    def _without_people(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A transformer such as PCA would take the people's numbers for one more feature."""
        return frame.drop(columns=as_list(self.groups), errors="ignore")

    def _chosen(self, table: pd.DataFrame, others: list[str]) -> list[Any]:
        """The named features, or else those that describe a person and are not among ``others``."""
        if self.extractor_ is not None:
            return without_quality(numeric_columns(table, others), self.features)
        if self.features is not None:
            return as_list(self.features)
        numeric = measure_columns(table, others)
        ours = [name for name in numeric if unit_of(name) or name == REPORTED]
        if not ours:
            warn(
                f"No column is named as a sleep feature is, so all of these are used: "
                f"{list_some(numeric, 12)}. If one gives the outcome away, name the features.",
                kind="no_sleep_features",
            )
        elif unused := [name for name in numeric if name not in ours]:
            warn(
                "The model leaves out the columns that are not sleep features: "
                f"{list_some(unused, 12)}. To use them, name them as features or covariates.",
                kind="not_sleep_features",
            )
        return without_quality(ours) or numeric

    def _with_covariates(self, table: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
        covariates = as_list(self.covariates)
        require_columns(frame, covariates, "Check the covariates.")
        parts = [self._numbers(table, self.columns_)] if self.columns_ or not covariates else []
        parts += [self._covariate(frame[name].infer_objects()) for name in covariates]
        return pd.concat(parts, axis=1).rename(columns=str)

    def _covariate(self, column: pd.Series) -> pd.DataFrame:
        """A covariate as numbers or as text, whichever it was in the training rows."""
        if self.categories_ is None:
            is_category = not pd.api.types.is_numeric_dtype(column)
        else:
            is_category = column.name in self.categories_
        if not is_category:
            return self._numbers(column.to_frame(), [column.name])
        if self.categories_ is not None:
            is_known = column.map(str).isin(self.categories_[column.name])
            column = column.mask(is_mark(column) & ~is_known)
        return column.astype(object).fillna("missing").map(str).to_frame()

    def _numbers(self, table: pd.DataFrame, columns: list[Any]) -> pd.DataFrame:
        centres = {name: at for name, at in (self.centres_ or {}).items() if name in columns}
        require_columns(table, columns, "Check its spelling.")
        table = table[columns].copy()
        for name in self.bands_.keys() & columns:
            table[name] = _as_middles(table[name], self.bands_[name])
        untyped = [name for name, dtype in table.dtypes.items() if dtype.kind in "OmM"]
        with collect_problems():  # Fitting has already warned of what is doubtful in the columns.
            table[untyped] = cleaned(table, untyped, centres).table
        numbers = as_floats(table, columns)
        for name, centre in centres.items():
            numbers[name] = on_a_line(numbers[name], centre)
        return numbers


def _middles_of_bands(table: pd.DataFrame) -> dict[Any, dict[str, float]]:
    """For each column of age bands, the middle of each band."""
    found = {name: band_middles(table[name]) for name in table.select_dtypes(exclude="number")}
    return {
        name: dict(zip(map(str, table[name]), middles.tolist(), strict=True))
        for name, middles in found.items()
        if middles is not None
    }


def _as_middles(column: pd.Series, known: dict[str, float]) -> pd.Series:
    """Age bands as numbers. A band from training keeps its middle, whatever other rows come."""
    bands = [band for band, middle in known.items() if not np.isnan(middle)]
    with collect_problems():  # The known bands show how wide an open one such as "65+" is.
        middles = band_middles(pd.Series([*column, *bands], name=column.name, dtype=object))
    if middles is None:
        return column
    pairs = zip(column, middles.iloc[: len(column)], strict=True)
    return pd.Series([known.get(str(band), middle) for band, middle in pairs], column.index)


def _let_skops_save(extractor: Any) -> None:
    """A used FeatureUnion keeps pandas Index objects, which skops cannot save. Make them lists."""
    for part in estimators_within(extractor):
        if isinstance(part, FeatureUnion):
            for name, value in vars(part).items():
                if isinstance(value, list) and any(isinstance(each, pd.Index) for each in value):
                    setattr(part, name, [list(each) for each in value])


def without_quality(columns: Sequence[Any], extractors: Any = None) -> list[Any]:
    """The columns less those that say how a recording went, unless there are no others.

    ``extractors`` may hold a user's own, whose columns the feature dictionary does not know.
    """
    own = {feature.name for _, feature in declared_features(extractors) if feature.is_quality}
    kept = [name for name in columns if name not in own and not is_quality(name)]
    return kept or list(columns)


def declared_features(model: Any) -> Iterator[tuple[str, Feature]]:
    """The class name of each extractor that is listed in a model, with each of its features."""
    for part in estimators_within(model):
        if isinstance(part, Extractor) and not isinstance(part, SleepFeatures):
            yield from ((type(part).__name__, feature) for feature in part._features())


def recordings_read(model: Any, frame: pd.DataFrame) -> list[str]:
    """The frame's columns of recordings that a fitted model says it reads."""
    parts = estimators_within(getattr(model, "best_estimator_", model))
    read = {name for part in parts for name in getattr(part, "input_columns", ())}
    return [name for name in recording_columns(frame) if name in read]


def require_recordings(frame: pd.DataFrame, columns: Sequence[str]) -> None:
    """Refuse new rows that lack a column of recordings, or that hold text in its place.

    Their features would all be missing, and imputing would turn that into a confident prediction.
    """
    require_columns(
        frame,
        columns,
        "The model was fitted on it. If these people have no such recording, add an empty column.",
    )
    for name in columns:
        cells = frame[name].dropna()
        wrong = cells[np.array([pd.api.types.is_scalar(cell) for cell in cells], dtype=bool)]
        if len(wrong):
            raise DataError(
                f"{wrong.index[0]}: Column {name!r} holds {wrong.iloc[0]!r:.40} where the model "
                "needs a recording. A CSV file keeps only a recording's description. Read the "
                "recordings again with read_cohort.",
                kind="not_a_recording",
            )


def estimators_within(model: Any) -> Iterator[Any]:
    """An estimator and, at any depth, all those among its parameters that its fit would fit."""
    if isinstance(model, list | tuple):
        for each in model:
            yield from estimators_within(each)
    elif hasattr(model, "fit") and not isinstance(model, FrozenEstimator | type):
        yield model
        if hasattr(model, "get_params"):
            yield from estimators_within(list(model.get_params(deep=False).values()))


def tables_of(model: Any) -> list[ModelTable]:
    """The steps of a model that choose its columns. A user's own Pipeline has none."""
    return [each for each in estimators_within(model) if isinstance(each, ModelTable)]


def groups_named_by(model: Any) -> str | None:
    """The column of people that was given to :func:`make_outcome_model`, if any."""
    return next((table.groups for table in tables_of(model) if table.groups), None)
