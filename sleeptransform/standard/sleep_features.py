"""The standard table as one estimator."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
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
from sleeptransform.callers import search_memory
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import ParameterError, list_some, one_warning_per_kind, warn
from sleeptransform.frames import has, pandas_inside, recording_columns
from sleeptransform.parallel import one_blas_thread
from sleeptransform.parameters import FLAG, N_JOBS, Rule
from sleeptransform.standard import choosing, origins, wrong_input
from sleeptransform.standard.dictionary import in_unit_of_column
from sleeptransform.standard.rows import Named, Rows
from sleeptransform.standard.steps import (
    DEFAULT_STEPS,
    STEP_RULES,
    is_auto,
    preparing_steps,
    steps_for,
)
from sleeptransform.standard.where_possible import RECORDING_COLUMNS, WherePossible


@complete_docstring
class SleepFeatures(Extractor, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Every feature that the training rows allow, with the steps that they need.

    ``fit`` fixes the columns. ``transform`` gives just those, with NaN where a row lacks the input.
    A row that fails costs only its own values, and is named in a warning.

    Input from which no row gives any feature is an error. Within a search or a cross-validation, a
    held-out fold of such rows gets NaN and a warning instead.

    Parameters
    ----------
    extractors : "auto" or list, default="auto"
        Extractors, or short names such as "macro" and "sri". Any transformer from a frame to
        numbers will do. "auto" is each built-in one that suits a training row.
    smoother : transformer, "auto" or None, default=None
        Smooths the hypnogram for cycle detection. "auto" is :func:`make_smoother`. Features are
        always of the raw hypnogram.
    cycle_detector : transformer, "auto" or None, default="auto"
        "auto" keeps cycles that are marked in a file, and detects the others. A
        :class:`CycleDetector` replaces marked ones too.
    non_wear : transformer, str or None, default="auto"
        "auto" applies :class:`MaskOffWrist` to counts, unless the row keeps its own labels. "mask"
        applies it to all counts, and own labels become unscored where it masks. A transformer is
        applied in the same way. "choi" and "mask_choi" are "auto" and "mask" with
        :class:`MaskNonWear`, and with van Hees's rule for raw acceleration. "keep" or None masks no
        counts.
    labeller : transformer, str or None, default="auto"
        "auto" is :class:`AutoSleepLabeller`. Another labeller labels every row again, and so does
        a name that :func:`extract_features` takes, such as "oakley". Wrap a labeller that is
        already trained in scikit-learn's ``FrozenEstimator``. None uses own labels alone.
    extractor_params : dict, default=None
        Parameters for the extractors that are given by short name or by "auto", such as
        ``{"sri": {"min_days": 3}}``. A search sets them as ``extractors__sri__min_days``.
    keep_empty_features : bool, default=True
        False drops the columns in which no training row has a value. Some models refuse those.
    n_jobs : int, default=None
        Processes for the parts that work on one recording at a time. -1 uses all cores.

    Attributes
    ----------
    pipeline_ : Pipeline
        The public steps and the FeatureUnion that give the same table.
    recording_columns_ : list of str
        The columns of recordings that were read in training. ``transform`` warns if one is absent.
    origins_ : dict
        For each column that is measured, the labellers or the units that the training rows had.
        ``transform`` warns of a row with another.
    empty_features_ : list of str
        The columns that were dropped because ``keep_empty_features`` is False.

    See Also
    --------
    extract_features : The same table from plain settings, beside the covariates.
    feature_dictionary : The unit and the definition of every feature.
    split_recordings : Cuts prepared recordings into days, nights or windows.

    Notes
    -----
    These are the short names. The name of an extractor's class, such as "MacroArchitecture", works
    too.

    - A scored night: "macro", "markov", "lempel_ziv", "cycles" and "arousals".
    - Breathing: "ahi", "hypoxic_burden", "whi" and "oximetry".
    - Sleep over many days: "sri", "timing", "in_bed", "out_of_bed", "fragmentation",
      "social_jet_lag", "phase_deviation" and "nightly_stages".
    - Daily rhythms: "cosinor", "extended_cosinor", "ssa", "phase_angle", "rest_activity", "dfa" and
      "transitions".
    - Activity, light and wear: "daily_activity", "physical_activity", "steps", "light" and
      "non_wear".

    Examples
    --------
    >>> night = ["W", "W", "N1", "N2", "N2", "W", "R", "W"]
    >>> SleepFeatures(["macro", "markov"]).fit_transform([night])[["tst_min", "n_transitions"]]
       tst_min  n_transitions
    0      2.0            5.0
    >>> SleepFeatures().set_params(extractors__sri__min_days=3)
    SleepFeatures(extractor_params={'sri': {'min_days': 3}})
    """

    column = "hypnogram"
    _learns = True
    _rules: ClassVar[Mapping[str, Rule]] = {
        "extractors": choosing.EXTRACTORS,
        **STEP_RULES,
        "extractor_params": choosing.EXTRACTOR_PARAMS,
        "keep_empty_features": FLAG,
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
        extractor_params: choosing.ExtractorParams | None = None,
        keep_empty_features: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.extractors = extractors
        self.smoother = smoother
        self.cycle_detector = cycle_detector
        self.non_wear = non_wear
        self.labeller = labeller
        self.extractor_params = extractor_params
        self.keep_empty_features = keep_empty_features
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the columns, and fit the parts that learn."""
        if self.keep_empty_features is True:
            with _one_call():
                self._fit_parts(self._checked_frame(X), y)
        else:
            self.fit_transform(X, y)  # Only the values show which columns are empty.
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:  # type: ignore[override]
        """Fit, and give the table. The rows are prepared only once."""
        with _one_call():
            frame = self._checked_frame(X)
            table = self._table(self._fit_parts(frame, y), frame, may_be_empty=False)
            if not self.keep_empty_features:
                table = self._fit_dropping_empty(table)
        return self._in_chosen_library(table)

    def prepare(self, X: Any) -> pd.DataFrame:
        """The frame as the extractors get it: with cycles and labels, and non-wear masked.

        This needs no ``fit``. After one, only the steps that the chosen extractors need are run.
        """
        with _one_call():
            frame = self._checked_frame(X)
            steps = self._needed_steps(self._extractors())
            rows = Rows(frame, steps)
            rows.prepare(steps)
            return rows.prepared

    def tabulate(self, X: Any, *, is_prepared: bool = False) -> pd.DataFrame:
        """How each row was prepared, then the features that these rows allow. Nothing is kept.

        This is for a cohort that comes in batches. Give the joined tables to
        :meth:`warn_of_mixed_rows`. With ``is_prepared``, no step is run: ``X`` is from
        :meth:`prepare`, or is windows that were cut from such a frame.
        """
        with _one_call():
            frame, candidates = self._checked_frame(X), self._candidates()
            steps = [] if is_prepared else steps_for(self._steps(), candidates)
            rows = Rows(frame, [*steps, *candidates])
            rows.prepare(steps)
            table = rows.measure([pair for pair in candidates if rows.taken_by(*pair).any()])
        return pd.concat([origins.origins_of(rows.inputs), table], axis=1)

    def warn_of_mixed_rows(self, table: pd.DataFrame) -> None:
        """Name the features that rows of different labellers, units or epochs cannot share."""
        if len(table) > 1:
            origins.warn_of_mixed_origins(table, [each for _, each in self._extractors()])

    @property
    def input_columns(self) -> list[str]:
        """Every column that a step or an extractor reads."""
        extractors = self._extractors()
        return _columns_read([*self._needed_steps(extractors), *extractors])

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        """Mark the rows that have something in a column that is read."""
        frame = self._checked_frame(X)
        if not all(composing.is_ours(each.estimator) for _, each in self._extractors()):
            return np.ones(len(frame), dtype=bool)
        return np.any([has(frame, name) for name in self.input_columns], axis=0)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, with those of each extractor, as in ``extractors__sri__min_days``."""
        parameters = super().get_params(deep)
        if not deep:
            return parameters
        nested = dict(choosing.params_by_short_name(self.extractors, self.extractor_params))
        for name, extractor in choosing.listed_estimators(self.extractors).items():
            nested[name] = extractor.get_params()
        for name, own in nested.items():
            parameters |= {f"extractors__{name}__{key}": value for key, value in own.items()}
        return parameters

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters. One of a step that is "auto" puts the default estimator in its place."""
        super().set_params(**{key: value for key, value in parameters.items() if "__" not in key})
        of_steps = {}
        for key, value in parameters.items():
            part, _, rest = key.partition("__")
            if not rest:
                continue
            if part == "extractors" and not hasattr(self.extractors, "set_params"):
                self._set_in_extractor(rest, value)
                continue
            if part in DEFAULT_STEPS and is_auto(getattr(self, part)):
                setattr(self, part, DEFAULT_STEPS[part]())
            elif part in DEFAULT_STEPS and isinstance(getattr(self, part), str):
                raise ParameterError(f"To set {key}, give {part} an estimator in place of a name.")
            of_steps[key] = value
        return super().set_params(**of_steps)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags

    def _set_in_extractor(self, key: str, value: Any) -> None:
        name, _, parameter = key.partition("__")
        listed = choosing.listed_estimators(self.extractors)
        if name in listed and parameter:
            listed[name].set_params(**{parameter: value})
            return
        choosing.check_extractor_params(self.extractors, {name: {parameter: value}})
        given = dict(self.extractor_params or {})  # A copy, since the dict is the caller's.
        self.extractor_params = given | {name: {**given.get(name, {}), parameter: value}}

    def _check_parameters(self) -> None:
        super()._check_parameters()
        choosing.check_extractor_params(self.extractors, self.extractor_params)
        for _, step in self._steps():
            step._check_parameters()
        for _, extractor in self._candidates():
            extractor._check_parameters()
            if extractor.output_columns:
                raise ParameterError(
                    f"extractors holds {extractor.estimator!r}, which is a step. Put it in a "
                    "Pipeline that ends in an extractor."
                )

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        return [name for name in frame.columns.tolist() if name in RECORDING_COLUMNS]

    def _lone_column(self) -> str:
        listed = [] if is_auto(self.extractors) else self._candidates()
        return listed[0][1].column if listed else self.column

    def _as_frame(self, X: Any) -> pd.DataFrame:
        is_named = isinstance(X, pd.Series) and X.name in RECORDING_COLUMNS
        return super()._as_frame(X.to_frame() if is_named else X)

    def _features(self) -> Sequence[Feature]:
        dropped = getattr(self, "empty_features_", ())
        return [
            in_unit_of_column(feature, each.column)
            for _, each in self._extractors()
            for feature in each._features()
            if feature.name not in dropped
        ]

    def _fit_parts(self, frame: pd.DataFrame, y: Any) -> Rows:
        """Fit the steps, choose and fit the extractors, and give the prepared rows."""
        candidates = self._candidates()
        steps = steps_for(self._steps(), candidates)
        read = _columns_read([*steps, *candidates])
        wrong_input.check_columns(frame, read)
        rows = Rows(frame, [*steps, *candidates])
        rows.prepare(steps, fit=True, y=y)
        chosen = self._chosen(candidates, rows)
        if not chosen:
            raise wrong_input.nothing_to_measure(frame, read)
        for _, extractor in chosen:
            extractor.fit(rows.prepared, y)
        _refuse_shared_names(chosen)

        steps = steps_for(steps, chosen)
        union = FeatureUnion(chosen, verbose_feature_names_out=False)
        self.pipeline_ = Pipeline([*steps, ("features", union)]).set_output(transform="pandas")
        read = _columns_read([*steps, *chosen])
        self.recording_columns_ = [name for name in recording_columns(frame) if name in read]
        self.origins_ = origins.origins_seen(rows.inputs, [each for _, each in chosen])
        self.empty_features_: list[str] = []
        self.feature_names_in_ = np.asarray(frame.columns, dtype=object)
        self.n_features_in_ = frame.shape[1]
        return rows

    def _chosen(self, candidates: Named, rows: Rows) -> Named:
        """The extractors that suit a row. A listed item keeps its columns even if it suits none."""
        suited = {name for name, each in candidates if rows.taken_by(name, each).any()}
        for names in choosing.names_by_item(self.extractors):
            if not suited.intersection(names):
                suited.add(names[0])
                needs = list_some(dict(candidates)[names[0]].input_columns)
                warn(
                    f"No training row suits {names[0]!r}, which reads {needs}.",
                    kind="extractor_suits_no_row",
                )
        return [(name, each) for name, each in candidates if name in suited]

    def _fit_dropping_empty(self, table: pd.DataFrame) -> pd.DataFrame:
        from sklearn.compose import ColumnTransformer

        is_empty = table.isna().all()
        self.empty_features_ = table.columns[is_empty].tolist()
        kept = table.columns[~is_empty].tolist()
        keep = ColumnTransformer([("filled", "passthrough", kept)], verbose_feature_names_out=False)
        self.pipeline_.steps.append(("filled", keep.set_output(transform="pandas").fit(table)))
        return table[kept]

    def _transform(self, frame: pd.DataFrame) -> pd.DataFrame:
        extractors = self._extractors()
        steps = self._needed_steps(extractors)
        wrong_input.check_columns(frame, _columns_read([*steps, *extractors]))
        with _one_call():
            rows = Rows(frame, [*steps, *extractors])
            rows.prepare(steps)
            table = self._table(rows, frame, may_be_empty=True)
            # A model that was fitted by an earlier release remembers neither of these.
            wrong_input.warn_of_absent_columns(frame, getattr(self, "recording_columns_", ()))
            seen = getattr(self, "origins_", {})
            origins.warn_of_unseen_origins(rows.inputs, seen, [each for _, each in extractors])
        return table

    def _table(self, rows: Rows, frame: pd.DataFrame, *, may_be_empty: bool) -> pd.DataFrame:
        """The features of prepared rows. ``may_be_empty`` lets a fold of a search give none."""
        table = rows.measure(self._extractors())
        if dropped := getattr(self, "empty_features_", None):
            table = table.drop(columns=dropped)
        if len(table) and np.isnan(table.to_numpy()).all():
            error = wrong_input.nothing_to_measure(frame, self.input_columns)
            if not may_be_empty or search_memory() is None:
                raise error
            warn(error.reason, kind=error.kind)
        if len(table) > 1:
            self.warn_of_mixed_rows(pd.concat([origins.origins_of(rows.inputs), table], axis=1))
        return table

    def _steps(self) -> Named:
        steps = preparing_steps(self.smoother, self.cycle_detector, self.non_wear, self.labeller)
        return [(name, self._wrapped(step)) for name, step in steps]

    def _needed_steps(self, extractors: Named) -> Named:
        """Those that ``fit`` kept; before it, those that the extractors need."""
        if hasattr(self, "pipeline_"):
            return [pair for pair in self.pipeline_.steps if isinstance(pair[1], WherePossible)]
        return steps_for(self._steps(), extractors)

    def _extractors(self) -> Named:
        """Those that ``fit`` chose; before it, all that it may choose."""
        if hasattr(self, "pipeline_"):
            return self.pipeline_["features"].transformer_list
        return self._candidates()

    def _candidates(self) -> Named:
        candidates = choosing.candidates_of(self.extractors, self.extractor_params)
        return [(each.name, self._wrapped(each.extractor)) for each in candidates]

    def _wrapped(self, estimator: Any) -> WherePossible:
        if self.n_jobs is not None:
            estimator = clone(estimator)
            given = estimator.get_params().items()
            unset = [key for key, value in given if key.endswith("n_jobs") and value is None]
            estimator.set_params(**dict.fromkeys(unset, self.n_jobs))
        return WherePossible(estimator)


@contextmanager
def _one_call() -> Iterator[None]:
    """Set up once what each of the many parts would otherwise set up for itself."""
    with one_warning_per_kind(), pandas_inside(), one_blas_thread():
        yield


def _columns_read(parts: Named) -> list[str]:
    return list(dict.fromkeys(name for _, part in parts for name in part.input_columns))


def _refuse_shared_names(extractors: Named) -> None:
    names = Counter(feature.name for _, each in extractors for feature in each._features())
    if twice := [name for name, n in names.items() if n > 1]:
        raise ParameterError(
            f"Several extractors give {list_some(twice, 3)}. Leave one out, or give it a prefix."
        )
