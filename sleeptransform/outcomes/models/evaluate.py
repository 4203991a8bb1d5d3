"""Cross-validation of an outcome model that never splits a person."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, ParameterError, list_some, warn
from sleeptransform.frames import as_frame, only_counts_rows, require_columns
from sleeptransform.io.read import AnyPath
from sleeptransform.io.tables.keys import nearest
from sleeptransform.io.write import write_table
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.cleaning import cleaned
from sleeptransform.outcomes.columns import CONFIDENCE, as_names
from sleeptransform.outcomes.models.cross_validation import Study, tables_of
from sleeptransform.outcomes.models.metrics import score_table
from sleeptransform.outcomes.models.permutation import permutation_test
from sleeptransform.outcomes.stats.layout import people_of
from sleeptransform.parameters import N_JOBS, number

_MIN_PEOPLE = 4
_NONE_OR_MORE = number(at_least=0, whole=True)


@dataclass(frozen=True)
class OutcomeEvaluation:
    """What :func:`evaluate_outcome` found.

    Attributes
    ----------
    predictions : Series
        Each row's prediction by a model that saw none of that person's rows.
    details : DataFrame
        The same beside ``observed``, ``baseline``, ``person``, ``fold`` and class probabilities.
    scores : DataFrame
        A row for each metric, over all predictions: the model's ``score``, the ``baseline`` and
        their ``difference``, each with an interval from resampling people. The intervals hold the
        fitted models fixed, so they are somewhat narrow; the permutation test refits them.
    baseline : str
        "mean only" or "covariates only".
    importances : Series
        The share of the outcome's variance lost on held-out rows when one column is shuffled.
        Correlated features stand in for each other, so each looks smaller.
    p_value : float or None
        How often the features gained as much on the baseline, in the first metric, after a shuffle.
    null_scores : ndarray
        That metric for each shuffle: its gain, on top of the real outcome's plain baseline.
    outcome : str
        The outcome's name.
    is_clock : bool
        Whether the outcome is a time of day. ``predictions`` are then hours from 0 to 24, while
        ``details`` run on across midnight, as 23.5 and 24.5 do, so that differences are errors.
    """

    predictions: pd.Series
    details: pd.DataFrame
    scores: pd.DataFrame
    baseline: str
    importances: pd.Series
    p_value: float | None
    null_scores: Floats
    outcome: str
    is_clock: bool = False

    def write(self, path: AnyPath) -> None:
        """Write the scores; an .xlsx file also gets the predictions and the importances."""
        sheets = {
            "predictions": self.details,
            "importances": self.importances.rename_axis("feature"),
        }
        scores = self.scores.assign(baseline_is=self.baseline, p_value=np.nan)
        scores.loc[scores.index[0], "p_value"] = np.nan if self.p_value is None else self.p_value
        write_table(scores, path, sheets=sheets if str(path).lower().endswith(".xlsx") else None)


def evaluate_outcome(
    model: Any,
    X: Any,
    y: Any,
    *,
    groups: Any,
    cv: int = 5,
    n_permutations: int = 0,
    n_repeats: int = 3,
    clock: Sequence[str] = (),
    confidence: float = 0.95,
    random_state: int = 0,
    n_jobs: int | None = None,
) -> OutcomeEvaluation:
    """Cross-validate a model with each person wholly in training or wholly in test.

    Tuning is nested: the ``cv`` of a search or of an estimator like LassoCV is replaced by folds of
    the training people. Rows without an outcome are left out, with a warning.

    Parameters
    ----------
    model : estimator
        From :func:`make_outcome_model`, a search over one, or any other.
    X : DataFrame
    y, groups : column name, Series or array
        The outcome, and whose row each is. A column named here is not shown to the model.
    cv : int
        The number of folds; for classes, at most the people in the rarest.
    n_permutations : int
        Refit this often with outcomes swapped between people who have as many rows. What the
        covariates explain stays in place, so the test asks whether the features add to them.
    n_repeats : int
        Shuffles of each column for the importances; 0 skips them.
    clock : list of str
        Your own columns of times of day, the outcome among them, besides those the model names.
    confidence, random_state, n_jobs
        The intervals' coverage, the seed, and the processes for the permutations.
    """
    number(at_least=2, whole=True).check("cv", cv)
    for name, value in {
        "n_permutations": n_permutations,
        "n_repeats": n_repeats,
        "random_state": random_state,
    }.items():
        _NONE_OR_MORE.check(name, value)
    CONFIDENCE.check("confidence", confidence)
    N_JOBS.check("n_jobs", n_jobs)
    clock = [
        *as_names(clock),
        *(name for each in tables_of(model) for name in as_names(each.clock)),
    ]
    frame, observed, people, is_clock = _rows_with_outcome(X, y, groups, clock)
    study = Study.of(model, frame, observed, people_of(people), clock, cv, random_state)
    rng = np.random.default_rng(random_state)

    fitted = study.fit(study.model)
    predicted, baseline = study.predict(fitted), study.baseline()
    scores = score_table(
        study.metrics(), study.true, (predicted, baseline), study.person, confidence, rng
    )
    p_value, null_scores = permutation_test(study, predicted, n_permutations, rng, n_jobs)

    details = pd.DataFrame({"observed": observed, "person": people, "fold": 0})
    for fold, (_, test) in enumerate(study.splits, 1):
        details.iloc[test, 2] = fold
    for name, values in (("predicted", predicted), ("baseline", baseline)):
        details[name] = (
            values[:, 0] if study.classes is None else study.classes[values.argmax(axis=1)]
        )
    if study.classes is not None:
        details[[f"probability_{each}" for each in study.classes]] = predicted
    return OutcomeEvaluation(
        predictions=details["predicted"] % 24 if is_clock else details["predicted"],
        details=details,
        scores=scores,
        baseline="covariates only" if study.covariates else "mean only",
        importances=study.importances(fitted, predicted, n_repeats, rng),
        p_value=p_value,
        null_scores=null_scores,
        outcome=str(observed.name or "the outcome"),
        is_clock=is_clock,
    )


def _rows_with_outcome(
    X: Any, y: Any, groups: Any, clock: list[str]
) -> tuple[pd.DataFrame, pd.Series, pd.Series, bool]:
    frame = (
        pd.DataFrame(X) if isinstance(X, np.ndarray) and X.ndim == 2 else as_frame(X, "hypnogram")
    )

    def column(given: Any, what: str) -> pd.Series:
        if isinstance(given, str):
            require_columns(frame, [given], f"Name the column of the {what}.")
            return frame[given]
        if isinstance(given, pd.Series) and not given.index.equals(frame.index):
            shared = frame.index.isin(given.index)
            has_ids = not any(only_counts_rows(each.index) for each in (given, frame))
            if given.index.is_unique and (shared.all() or (has_ids and shared.any())):
                return given.reindex(frame.index)
            if has_ids:
                raise DataError(f"The {what} and X share no ids. Index both alike.")
        if given is None or np.shape(given) != (len(frame),):
            raise DataError(
                f"Give the {what} for each of the {len(frame)} rows, or name its column."
            )
        return pd.Series(np.asarray(given), frame.index, name=getattr(given, "name", None))

    observed, people = column(y, "outcome"), column(groups, "person (groups)")
    name = observed.name or "outcome"
    if unknown := [each for each in clock if each != name and each not in frame]:
        raise ParameterError(
            f"There is no column {unknown[0]!r} for "
            + argument("clock")
            + f". {nearest(unknown[0], [name, *frame])}"
        )
    outcome = cleaned(observed.to_frame(name), [name], clock)
    observed = outcome.on_a_line()[name].rename(observed.name)
    known = (observed.notna() & ~observed.isin([np.inf, -np.inf])).to_numpy()
    if not known.all():
        warn(
            f"Left out, without an outcome: {list_some(frame.index[~known].tolist())}.",
            kind="no_outcome",
        )
    observed, people = observed[known].infer_objects(), people[known]
    if people.nunique() < _MIN_PEOPLE or observed.nunique() < 2:
        raise DataError(f"A model needs {_MIN_PEOPLE} people or more, and an outcome that varies.")
    named = [each for each in (y, groups) if isinstance(each, str)]
    return frame[known].drop(columns=named), observed, people, bool(outcome.circular)
