"""The standard table as one estimator."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import Tags

from sleeptransform import composing
from sleeptransform.base import Extractor, Feature
from sleeptransform.cycles.detector import CycleDetector
from sleeptransform.errors import (
    DataError,
    ParameterError,
    collect_problems,
    list_some,
    report,
    warn,
)
from sleeptransform.filters.chains import make_smoother
from sleeptransform.frames import has
from sleeptransform.labellers.auto import AutoSleepLabeller
from sleeptransform.parameters import N_JOBS, Rule, list_of
from sleeptransform.preprocessing.choi import MaskNonWear
from sleeptransform.recordings.units import OF_COLUMN
from sleeptransform.standard.extractors import short_names_for, standard_extractors
from sleeptransform.standard.origins import origins_of, warn_of_mixed_origins
from sleeptransform.standard.settings import NON_WEAR
from sleeptransform.standard.steps import is_auto, preparing_steps, steps_for
from sleeptransform.standard.where_possible import RECORDING_COLUMNS, WherePossible

_Named = list[tuple[str, WherePossible]]

_PART = Rule(
    lambda value: value is None or is_auto(value) or composing.TRANSFORMER.accepts(value),
    "a transformer, 'auto' or None",
)
_ITEM = Rule(
    lambda value: isinstance(value, str) or composing.TRANSFORMER.accepts(value),
    "an extractor or a short name",
)
_EXTRACTORS = Rule(
    lambda value: _ITEM.accepts(value) or list_of(_ITEM, empty=True).accepts(value),
    "'auto', or a list of extractors and short names",
)
# What "auto" stands for when one of its parameters is set.
_DEFAULTS: dict[str, Callable[[], Any]] = {
    "smoother": make_smoother,
    "cycle_detector": CycleDetector,
    "non_wear": MaskNonWear,
    "labeller": AutoSleepLabeller,
}


class SleepFeatures(Extractor, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Every feature that the training rows allow, with the steps that they need.

    ``fit`` fixes the columns. ``transform`` gives just those, with NaN where a row lacks the input.
    A row that fails costs only its own values, and is named in a warning.

    Parameters
    ----------
    extractors : "auto" or list
        Extractors, or short names such as "macro" and "sri". Any transformer from a frame to
        numbers will do. "auto" is each built-in one that a training row suits.
    smoother : transformer, "auto" or None
        Smooths the hypnogram for cycle detection; "auto" is :func:`make_smoother`. Features are
        always of the raw hypnogram.
    cycle_detector : transformer, "auto" or None
        "auto" keeps cycles that are marked in a file, and detects the others. A
        :class:`CycleDetector` replaces marked ones too.
    non_wear : transformer, "auto" or None
        "auto" applies :class:`MaskNonWear` to counts, unless the row keeps its own labels. A
        transformer is applied to all counts, and own labels become unscored where it masks. As
        in :func:`extract_features`, "mask" stands for the usual one and "keep" for None.
    labeller : transformer, "auto" or None
        "auto" is :class:`AutoSleepLabeller`. Another labeller relabels every row; wrap one that is
        already trained in scikit-learn's ``FrozenEstimator``. None uses own labels alone.
    n_jobs : int, optional
        Processes for the parts that work per recording.

    Attributes
    ----------
    pipeline_ : Pipeline
        The public steps and the FeatureUnion that give the same table.

    Examples
    --------
    >>> night = ["W", "W", "N1", "N2", "N2", "W", "R", "W"]
    >>> SleepFeatures(["macro", "markov"]).fit_transform([night])[["tst_min", "n_transitions"]]
       tst_min  n_transitions
    0      2.0            5.0
    """

    column = "hypnogram"
    _learns = True
    _rules: ClassVar[Mapping[str, Rule]] = {
        "extractors": _EXTRACTORS,
        **dict.fromkeys(_DEFAULTS, _PART),
        "non_wear": Rule(
            lambda value: NON_WEAR.accepts(value) or _PART.accepts(value),
            _PART.description,
        ),
        "n_jobs": N_JOBS,
    }

    def __init__(
        self,
        extractors: Any = "auto",
        *,
        smoother: Any = None,
        cycle_detector: Any = "auto",
        non_wear: Any = "auto",
        labeller: Any = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.extractors = extractors
        self.smoother = smoother
        self.cycle_detector = cycle_detector
        self.non_wear = non_wear
        self.labeller = labeller
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the columns, and fit the parts that learn."""
        with _each_problem_once():
            self._fit_prepared(self._checked_frame(X), y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, and give the table. The rows are prepared only once."""
        with _each_problem_once():
            return self._measured(self._fit_prepared(self._checked_frame(X), y))

    def tabulate(self, X: Any, *, is_prepared: bool = False) -> pd.DataFrame:
        """How each row was prepared, then the features that these rows allow; nothing is kept.

        This is for a cohort that comes in batches. Give the joined tables to
        :meth:`warn_of_mixed_rows`.
        """
        with _each_problem_once():
            prepared, _, chosen = self._prepared(
                self._checked_frame(X), None, keep_unsuited=False, run=not is_prepared
            )
            tables = [each.fit_transform(prepared) for _, each in chosen]
        return pd.concat([origins_of(prepared), *tables], axis=1)

    def warn_of_mixed_rows(self, table: pd.DataFrame) -> None:
        """Name the features that rows of different labellers, units or epochs cannot share."""
        warn_of_mixed_origins(table, [each for _, each in self._extractors()])

    def prepare(self, X: Any) -> pd.DataFrame:
        """The frame as the extractors get it: with cycles and labels, and non-wear masked."""
        frame = self._checked_frame(X)
        with _each_problem_once():
            if not hasattr(self, "pipeline_"):
                return self._prepared(frame, None, keep_unsuited=False)[0]
            for _, step in self.pipeline_.steps[:-1]:
                frame = step.transform(frame)
            return frame

    @property
    def input_columns(self) -> list[str]:
        extractors = self._extractors()
        parts = [*steps_for(self._steps(), extractors), *extractors]
        return list(dict.fromkeys(name for _, part in parts for name in part.input_columns))

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        frame = self._checked_frame(X)
        if not all(composing.is_ours(each.estimator) for _, each in self._extractors()):
            return np.ones(len(frame), dtype=bool)
        return np.any([has(frame, name) for name in self.input_columns], axis=0)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Also those of each extractor in the list, as in ``extractors__cosinor__period_h``."""
        parameters = super().get_params(deep)
        for name, extractor in self._listed().items() if deep else ():
            nested = extractor.get_params().items()
            parameters |= {f"extractors__{name}__{key}": value for key, value in nested}
        return parameters

    def set_params(self, **parameters: Any) -> Self:
        """Setting a parameter of a part that is "auto" puts its default estimator in its place."""
        super().set_params(**{key: v for key, v in parameters.items() if "__" not in key})
        nested = {key: value for key, value in parameters.items() if "__" in key}
        for key in list(nested):
            part, _, rest = key.partition("__")
            if part in _DEFAULTS and is_auto(getattr(self, part)):
                setattr(self, part, _DEFAULTS[part]())
            if part == "extractors" and not hasattr(self.extractors, "set_params"):
                name, _, parameter = rest.partition("__")
                if name not in (listed := self._listed()) or not parameter:
                    raise ParameterError(
                        f"{key} names no parameter of {list(listed)}. To search an extractor's "
                        "parameters, list the extractor itself rather than its short name."
                    )
                listed[name].set_params(**{parameter: nested.pop(key)})
        return super().set_params(**nested)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags

    def _check_parameters(self) -> None:
        super()._check_parameters()
        for _, part in (*self._steps(), *self._candidates()[0]):
            part._check_parameters()
        for _, part in self._candidates()[0]:
            if part.output_columns:
                raise ParameterError(
                    f"extractors holds {part.estimator!r}, which is a step. Put it in a Pipeline "
                    "that ends in an extractor."
                )

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        return []

    def _lone_column(self) -> str:
        listed = [] if is_auto(self.extractors) else self._candidates()[0]
        return listed[0][1].column if listed else self.column

    def _checked_frame(self, X: Any) -> pd.DataFrame:
        is_named = isinstance(X, pd.Series) and X.name in RECORDING_COLUMNS
        return super()._checked_frame(X.to_frame() if is_named else X)

    def _features(self) -> Sequence[Feature]:
        return [
            _in_its_unit(feature, each.column)
            for _, each in self._extractors()
            for feature in each._features()
        ]

    def _transform(self, frame: pd.DataFrame) -> pd.DataFrame:
        with _each_problem_once():
            if len(frame) and not self.applies_to(frame).any():
                warn(
                    f"No row has any of {list_some(self.input_columns)}, so all features are "
                    "missing."
                )
            return self._measured(self.prepare(frame))

    def _measured(self, prepared: pd.DataFrame) -> pd.DataFrame:
        table = self.pipeline_[-1].transform(prepared)
        if not (origins := origins_of(prepared)).empty:
            self.warn_of_mixed_rows(pd.concat([origins, table], axis=1))
        return table

    def _fit_prepared(self, frame: pd.DataFrame, y: Any) -> pd.DataFrame:
        prepared, steps, chosen = self._prepared(frame, y, keep_unsuited=True)
        if not chosen:
            raise DataError(
                f"No extractor can take the columns {list_some(frame.columns.tolist(), 12)}. Pass "
                "recordings, as read_cohort gives them."
            )
        union = FeatureUnion(chosen, verbose_feature_names_out=False).fit(prepared, y)
        names = Counter(f.name for _, each in union.transformer_list for f in each._features())
        if twice := [name for name, n in names.items() if n > 1]:
            raise ParameterError(
                f"Several extractors give {list_some(twice, 3)}. Leave one out, or give it a "
                "prefix."
            )
        self.pipeline_ = Pipeline([*steps_for(steps, chosen), ("features", union)])
        self.pipeline_.set_output(transform="pandas")
        self.feature_names_in_ = np.asarray(frame.columns, dtype=object)
        self.n_features_in_ = frame.shape[1]
        return prepared

    def _prepared(
        self, frame: pd.DataFrame, y: Any, *, keep_unsuited: bool, run: bool = True
    ) -> tuple[pd.DataFrame, _Named, _Named]:
        """The prepared frame, the fitted steps, and the extractors that suit it."""
        candidates, asked_for = self._candidates()
        steps = steps_for(self._steps(), candidates)
        for _, step in steps if run else ():
            frame = step.fit_transform(frame, y)
        # Each candidate would otherwise copy the frame to add the columns that it lacks.
        whole = composing.with_columns(frame, [c for _, e in candidates for c in e.input_columns])
        suited = {name for name, each in candidates if each.applies_to(whole).any()}
        for names in asked_for if keep_unsuited else ():
            if not suited.intersection(names):
                suited.add(names[0])
                needs = list_some(dict(candidates)[names[0]].input_columns)
                warn(f"No training row suits {names[0]!r}, which reads {needs}.")
        return frame, steps, [pair for pair in candidates if pair[0] in suited]

    def _steps(self) -> _Named:
        steps = preparing_steps(self.smoother, self.cycle_detector, self.non_wear, self.labeller)
        return [(name, self._wrapped(step)) for name, step in steps]

    def _extractors(self) -> _Named:
        """Those that ``fit`` chose; before it, all that it may choose."""
        if hasattr(self, "pipeline_"):
            return self.pipeline_[-1].transformer_list
        return self._candidates()[0]

    def _candidates(self) -> tuple[_Named, list[list[str]]]:
        """The extractors under unique names, and the names that each item of the list became."""
        standard = standard_extractors()
        groups = [standard] if is_auto(self.extractors) else []
        for item in () if groups else self._items():
            if isinstance(item, str):
                for short in short_names_for(item):
                    groups.append([pair for pair in standard if pair[0] == short])
            else:
                groups.append([(_name_of(item), item)])
        named: dict[str, WherePossible] = {}
        names: list[list[str]] = []
        for group in groups:
            names.append([])
            for name, extractor in group:
                names[-1].append(_unused(name, named))
                named[names[-1][-1]] = self._wrapped(extractor)
        return list(named.items()), [] if is_auto(self.extractors) else names

    def _items(self) -> list[Any]:
        return [self.extractors] if _ITEM.accepts(self.extractors) else list(self.extractors)

    def _listed(self) -> dict[str, Any]:
        """The estimators in the list, by name."""
        listed: dict[str, Any] = {}
        for item in self.extractors if isinstance(self.extractors, list | tuple) else ():
            if composing.TRANSFORMER.accepts(item):
                listed[_unused(_name_of(item), listed)] = item
        return listed

    def _wrapped(self, estimator: Any) -> WherePossible:
        if self.n_jobs is not None:
            estimator = clone(estimator)
            given = estimator.get_params().items()
            unset = [key for key, value in given if key.endswith("n_jobs") and value is None]
            estimator.set_params(**dict.fromkeys(unset, self.n_jobs))
        return WherePossible(estimator)


@contextmanager
def _each_problem_once() -> Iterator[None]:
    """Several extractors tend to find the same fault in a row."""
    try:
        with collect_problems() as problems:
            yield
    finally:
        report(dict.fromkeys(problems))


def _name_of(estimator: Any) -> str:
    return type(estimator).__name__.lower()


def _unused(name: str, taken: Mapping[str, Any]) -> str:
    numbered = (f"{name}-{n}" for n in range(2, len(taken) + 2))
    return next(each for each in (name, *numbered) if each not in taken)


def _in_its_unit(feature: Feature, column: str) -> Feature:
    """Put the unit of the signal measured for the word "signal"."""
    if "signal" not in feature.unit or column not in ("activity", *OF_COLUMN):
        return feature
    if column in OF_COLUMN:
        return feature._replace(unit=feature.unit.replace("signal", OF_COLUMN[column]))
    return feature._replace(
        unit=feature.unit.replace("signal", "counts per epoch"),
        definition=f"{feature.definition}; in mg for ENMO",
    )
