"""Cross-validation of an outcome model that never splits a person."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from sleeptransform.errors import DataError, ParameterError, list_some, one_warning_per_kind, warn
from sleeptransform.frames import pandas_inside
from sleeptransform.io.tables.keys import nearest
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.cleaning import cleaned
from sleeptransform.outcomes.columns import CONFIDENCE
from sleeptransform.outcomes.models.cross_validation import CrossValidation
from sleeptransform.outcomes.models.folds import among_kept_rows
from sleeptransform.outcomes.models.importances import importance_tables
from sleeptransform.outcomes.models.metrics import score_table
from sleeptransform.outcomes.models.permutation import permutation_test
from sleeptransform.outcomes.models.pipeline import OutcomePipeline
from sleeptransform.outcomes.models.result import (
    OutcomeEvaluation,
    as_model_input,
    probability_columns,
)
from sleeptransform.outcomes.models.table import groups_named_by, recordings_read, tables_of
from sleeptransform.outcomes.stats.layout import people_of
from sleeptransform.outcomes.stats.people import (
    default_groups,
    values_for_rows,
    warn_if_people_are_split,
    window_keys,
)
from sleeptransform.parallel import one_blas_thread
from sleeptransform.parameters import N_JOBS, Rule, as_list, number

_MIN_PEOPLE = 4
_PERSON = "person (groups)"
_NONE_OR_MORE = number(at_least=0, whole=True)
_N_FOLDS = number(at_least=2, whole=True)
_CV = Rule(
    lambda cv: (
        not isinstance(cv, str | type)
        and (_N_FOLDS.accepts(cv) or hasattr(cv, "split") or isinstance(cv, Iterable))
    ),
    f"{_N_FOLDS.description}, a splitter or a list of splits",
)


@one_warning_per_kind()
@pandas_inside()
@one_blas_thread()
def evaluate_outcome(
    model: Any,
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    cv: Any = 5,
    n_permutations: int = 0,
    n_repeats: int = 3,
    clock: Sequence[str] = (),
    confidence: float = 0.95,
    random_state: int = 0,
    n_jobs: int | None = None,
) -> OutcomeEvaluation:
    """Test how well a model predicts people that it has not seen.

    In each fold, all rows of a person are in training or all are in test. Tuning is nested: the
    ``cv`` of a search, or of an estimator like LassoCV, is replaced by folds of the training
    people. Rows without an outcome are left out, with a warning.

    Parameters
    ----------
    model : estimator
        From :func:`make_outcome_model`, a search over one, or any other. It is not changed.
    X : DataFrame
        Recordings or features, with any covariates. It may be a polars frame.
    y : str, Series or array
        The outcome, or the name of its column. A column that is named is not shown to the model.
    groups : str, Series or array, default=None
        Whose row each is, or the name of that column or index level. It can be left out if the
        model names the people, or if the rows are windows from :func:`split_recordings`.
    cv : int, splitter or list of splits, default=5
        The number of folds. For classes, there are at most as many as the rarest class has people.
        A splitter such as ``LeaveOneGroupOut()`` gets the people as its groups. It must keep each
        person whole, and test each row once.
    n_permutations : int, default=0
        How often to shuffle the outcome between people and fit the model again, for a p value. The
        part of the outcome that the covariates explain is not shuffled. So the test asks whether
        the features add something to the covariates.
    n_repeats : int, default=3
        How often to shuffle each column for the importances. 0 skips them.
    clock : list of str, default=()
        Your own columns that are times of day, besides those that the model names. The outcome can
        be one of them.
    confidence : float, default=0.95
        The coverage of the intervals around scores and importances.
    random_state : int, default=0
        The seed of the folds and the shuffles.
    n_jobs : int, default=None
        Processes for the permutation test of your own estimator.

    Returns
    -------
    OutcomeEvaluation
        The scores, the held-out predictions, the importances, and the model fitted on all rows.

    See Also
    --------
    make_outcome_model : The default model.
    OutcomeEvaluation : What the result holds, and how to predict for new people.
    change_from_baseline : Make a change between two visits the outcome.

    Examples
    --------
    >>> from sleeptransform import make_outcome_model
    >>> rng = np.random.default_rng(0)
    >>> table = pd.DataFrame({"subject": range(40), "sri": rng.normal(70, 10, 40)})
    >>> table["mmse"] = 10 + 0.2 * table["sri"] + rng.normal(0, 1, 40)
    >>> evaluate_outcome(make_outcome_model(), table, "mmse", groups="subject", n_permutations=99)
    OutcomeEvaluation of mmse: 40 rows of 40 people in 5 folds
      r2 0.48 (0.19 to 0.62), against -0.07 with mean only; permutation p = 0.01
    """
    _CV.check("cv", cv)
    _NONE_OR_MORE.check("n_permutations", n_permutations)
    _NONE_OR_MORE.check("n_repeats", n_repeats)
    _NONE_OR_MORE.check("random_state", random_state)
    CONFIDENCE.check("confidence", confidence)
    N_JOBS.check("n_jobs", n_jobs)
    clock = as_list(clock) + [name for each in tables_of(model) for name in as_list(each.clock)]
    frame = as_model_input(X)
    if groups is None:
        groups = groups_named_by(model) or default_groups(frame)
    observed, is_clock = _outcome(frame, y, clock)
    people = values_for_rows(frame, groups, _PERSON)
    known = _rows_with_outcome(observed, people)
    frame, observed, people = frame[known], observed[known].infer_objects(), people[known]
    warn_if_people_are_split(frame, people)
    frame = _shown_to(model, frame, y, groups)
    model, frame = _with_people_inside_a_search(model, frame, people)
    folds = CrossValidation.of(
        model, frame, observed, people_of(people), clock, among_kept_rows(cv, known), random_state
    )

    rng = np.random.default_rng(random_state)
    fitted, predicted = folds.fit_and_predict()
    baseline = folds.baseline()
    scores = score_table(
        folds.metrics, folds.true, (predicted, baseline), folds.person, confidence, rng
    )
    p_value, null_scores = permutation_test(folds, predicted, n_permutations, rng, n_jobs)
    by_column, by_extractor = importance_tables(
        folds, fitted, predicted, n_repeats, confidence, rng
    )
    details = _details(folds, observed, people, predicted, baseline)
    final = folds.fit_all(observed.name if is_clock else None)
    return OutcomeEvaluation(
        predictions=details["predicted"] % 24 if is_clock else details["predicted"],
        details=details,
        scores=scores,
        baseline="covariates only" if folds.covariates else "mean only",
        importances=by_column["importance"].rename_axis(None),
        p_value=p_value,
        null_scores=null_scores,
        outcome=str(observed.name or "the outcome"),
        is_clock=is_clock,
        model=final,
        importances_by_column=by_column,
        importances_by_extractor=by_extractor,
        columns=(frame if folds.fitted_steps else folds.X).columns.tolist(),
        recording_columns=recordings_read(final, frame),
    )


def _outcome(frame: pd.DataFrame, y: Any, clock: list[str]) -> tuple[pd.Series, bool]:
    """Each row's outcome, cleaned, and whether it is a time of day."""
    observed = values_for_rows(frame, y, "outcome")
    name = observed.name or "outcome"
    if unknown := [each for each in clock if each != name and each not in frame]:
        raise ParameterError(
            f"There is no column {unknown[0]!r} for "
            + argument("clock")
            + f". {nearest(unknown[0], [name, *frame])}"
        )
    outcome = cleaned(observed.to_frame(name), [name], clock)
    return outcome.on_a_line()[name].rename(observed.name), bool(outcome.circular)


def _rows_with_outcome(observed: pd.Series, people: pd.Series) -> np.ndarray:
    known = (observed.notna() & ~observed.isin([np.inf, -np.inf])).to_numpy()
    if not known.all():
        warn(
            f"Left out, without an outcome: {list_some(observed.index[~known].tolist())}.",
            kind="no_outcome",
        )
    if people[known].nunique() < _MIN_PEOPLE or observed[known].nunique() < 2:
        raise DataError(f"A model needs {_MIN_PEOPLE} people or more, and an outcome that varies.")
    return known


def _shown_to(model: Any, frame: pd.DataFrame, y: Any, groups: Any) -> pd.DataFrame:
    """The frame without the outcome, and without ids that the model would take for features."""
    hidden = {each for each in (y, groups) if isinstance(each, str)}
    if tables_of(model):  # It leaves out these ids by itself, and needs them for tuning.
        hidden -= {groups_named_by(model), *window_keys(frame)}
    else:
        hidden |= set(window_keys(frame))
    return frame.drop(columns=list(hidden), errors="ignore")


def _with_people_inside_a_search(
    model: Any, frame: pd.DataFrame, people: pd.Series
) -> tuple[Any, pd.DataFrame]:
    """Give a searched outcome model a column of people, so that it tunes its penalty on them.

    It is fitted on rows that the search picks, so its folds cannot be made beforehand.
    """
    is_search = hasattr(model, "cv") and isinstance(
        getattr(model, "estimator", None), OutcomePipeline
    )
    if not is_search or groups_named_by(model) or people.is_unique:
        return model, frame
    model = clone(model)
    for table in tables_of(model):
        table.set_params(groups=_PERSON)
    return model, frame.assign(**{_PERSON: people.to_numpy()})


def _details(
    folds: CrossValidation,
    observed: pd.Series,
    people: pd.Series,
    predicted: Floats,
    baseline: Floats,
) -> pd.DataFrame:
    fold = np.zeros(len(observed), dtype=int)
    for at, (_, test) in enumerate(folds.splits, 1):
        fold[test] = at
    details = pd.DataFrame({"observed": observed, "person": people, "fold": fold})
    if folds.classes is None:
        return details.assign(predicted=predicted[:, 0], baseline=baseline[:, 0])
    details["predicted"] = folds.classes[predicted.argmax(axis=1)]
    details["baseline"] = folds.classes[baseline.argmax(axis=1)]
    details[probability_columns(folds.classes)] = predicted
    return details
