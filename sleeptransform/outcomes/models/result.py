"""What an evaluation found, and its predictions for new people."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier

from sleeptransform.errors import DataError, warn
from sleeptransform.frames import as_frame, pandas_inside
from sleeptransform.io.read import AnyPath
from sleeptransform.io.write import write_table
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.columns import CONFIDENCE
from sleeptransform.outcomes.models.cross_validation import output_of
from sleeptransform.outcomes.models.table import require_recordings


@dataclass(frozen=True, repr=False)
class OutcomeEvaluation:
    """What :func:`evaluate_outcome` found, with the model to use on new people.

    Attributes
    ----------
    predictions : Series
        Each row's prediction by a model that saw none of that person's rows.
    details : DataFrame
        For each row: ``observed``, ``person``, ``fold``, ``predicted``, ``baseline``, and for
        classes the probability of each.
    scores : DataFrame
        A row for each metric: the model's ``score``, the ``baseline`` and their ``difference``.
        Each has an interval from resampling people. The models are not fitted again for these
        intervals, so they are somewhat narrow. A number gets ``r2``, ``mae`` and ``rmse``, and
        ``roc_auc`` if it has just two values. Classes get ``roc_auc``, ``balanced_accuracy``,
        ``accuracy``, and from a model with probabilities ``brier`` and ``log_loss``.
    baseline : str
        What the baseline predicts from: "mean only" or "covariates only".
    importances : Series
        For each column, the share of the outcome's variance that is lost on held-out people when
        the column is shuffled. Correlated columns can replace each other, so each looks smaller.
    p_value : float or None
        The share of shuffled outcomes for which the features gained as much over the baseline, in
        the first metric. It is None without ``n_permutations``.
    null_scores : ndarray
        The first metric for each shuffled outcome, moved to the real outcome's baseline.
    outcome : str
        The outcome's name.
    is_clock : bool
        Whether the outcome is a time of day. ``predictions`` are then hours from 0 to 24. In
        ``details`` the hours run on past midnight, as in 23.5 and 24.5, so they can be subtracted.
    model : estimator
        The model, fitted on all rows.
    importances_by_column : DataFrame
        The ``importance`` with its standard error over people (``se``), ``ci_low`` and
        ``ci_high``, and the column's ``extractor``. The interval is for these fitted models; models
        trained on other people would differ more. ``direction`` is 1 if a higher value always
        raises the prediction, -1 if it always lowers it, and near 0 if the folds or the rows
        disagree. For two classes it is about the probability of the last in sorted order.
    importances_by_extractor : DataFrame
        The same when all ``n_columns`` of one extractor are shuffled together. ``direction`` is
        that of ``top_column``, the extractor's most important column. A covariate has its own row.
    columns : list
        The columns of X that the model was given.
    recording_columns : list
        Those of them that hold recordings which the model reads.

    See Also
    --------
    evaluate_outcome : Make one.
    plotting.plot_predictions, plotting.plot_importances, plotting.plot_calibration : Draw it.

    Examples
    --------
    >>> from sleeptransform import evaluate_outcome, make_outcome_model
    >>> rng = np.random.default_rng(0)
    >>> table = pd.DataFrame({"subject": range(40), "sri": rng.normal(70, 10, 40)})
    >>> table["mmse"] = 10 + 0.2 * table["sri"] + rng.normal(0, 1, 40)
    >>> result = evaluate_outcome(make_outcome_model(), table, "mmse", groups="subject")
    >>> result.predict(pd.DataFrame({"sri": [60, 80]})).round(1)
       prediction   low  high
    0        22.3  20.3  24.3
    1        26.1  24.0  28.1
    """

    predictions: pd.Series
    details: pd.DataFrame
    scores: pd.DataFrame
    baseline: str
    importances: pd.Series
    p_value: float | None
    null_scores: Floats
    outcome: str
    # The defaults below are what an evaluation from an earlier release gets.
    is_clock: bool = False
    model: Any = None
    importances_by_column: pd.DataFrame | None = None
    importances_by_extractor: pd.DataFrame | None = None
    columns: Sequence[Any] = ()
    recording_columns: Sequence[str] = ()

    @pandas_inside()
    def predict(self, X: Any, *, coverage: float = 0.9) -> pd.DataFrame:
        """Predict the outcome for new people, with the model that was fitted on all rows.

        Parameters
        ----------
        X : DataFrame
            Rows like those that were evaluated. The outcome and the people are not needed.
        coverage : float, default=0.9
            The share of new people's outcomes that should lie between ``low`` and ``high``.

        Returns
        -------
        DataFrame
            ``prediction``, ``low`` and ``high`` for each row. The interval comes from the errors
            on held-out people, so it holds for people like them, and has one width for everyone.
            Around a time of day it may reach below 0 or above 24. For classes, the columns are
            ``prediction`` and the probability of each class, if the model gives probabilities.
        """
        CONFIDENCE.check("coverage", coverage)
        if self.model is None:
            raise DataError(
                "This evaluation was stored by a release that kept no model. Run evaluate_outcome "
                "again."
            )
        frame = as_model_input(X)
        require_recordings(frame, self.recording_columns)
        frame = frame[[name for name in self.columns if name in frame]]
        if is_classifier(self.model):
            classes = self.model.classes_
            chances = output_of(self.model, frame, classes)
            table = pd.DataFrame(chances, frame.index, probability_columns(classes))
            table.insert(0, "prediction", classes[chances.argmax(axis=1)])
            return table if hasattr(self.model, "predict_proba") else table[["prediction"]]
        predicted = output_of(self.model, frame, None)[:, 0]
        if self.is_clock:
            predicted = predicted % 24
        errors = (self.details["predicted"] - self.details["observed"]).abs().to_numpy(float)
        reach = _error_bound(errors, self.details["person"], coverage)
        return pd.DataFrame(
            {"prediction": predicted, "low": predicted - reach, "high": predicted + reach},
            frame.index,
        )

    def write(self, path: AnyPath) -> None:
        """Write the scores to a file.

        Parameters
        ----------
        path : str or Path
            A .csv file gets the scores. An .xlsx file also gets the predictions and importances.
        """
        by_column = self.importances_by_column
        importances = self.importances if by_column is None else by_column
        sheets = {"predictions": self.details, "importances": importances.rename_axis("feature")}
        if self.importances_by_extractor is not None:
            sheets["importances_by_extractor"] = self.importances_by_extractor
        scores = self.scores.assign(baseline_is=self.baseline, p_value=np.nan)
        scores.loc[scores.index[0], "p_value"] = np.nan if self.p_value is None else self.p_value
        write_table(scores, path, sheets=sheets if str(path).lower().endswith(".xlsx") else None)

    def __repr__(self) -> str:
        main, details = self.scores.iloc[0], self.details
        test = "" if self.p_value is None else f"; permutation p = {self.p_value:.3g}"
        return (
            f"OutcomeEvaluation of {self.outcome}: {len(details)} rows of "
            f"{details['person'].nunique()} people in {details['fold'].nunique()} folds\n"
            f"  {main.name} {main['score']:.2f} ({main['ci_low']:.2f} to {main['ci_high']:.2f}), "
            f"against {main['baseline']:.2f} with {self.baseline}{test}"
        )


def as_model_input(X: Any) -> pd.DataFrame:
    """X as a frame. A two-dimensional array is a table of features."""
    is_table = isinstance(X, np.ndarray) and X.ndim == 2
    return pd.DataFrame(X) if is_table else as_frame(X, "hypnogram")


def probability_columns(classes: np.ndarray) -> list[str]:
    return [f"probability_{each}" for each in classes]


def _error_bound(errors: Floats, people: pd.Series, coverage: float) -> float:
    """The size that a new person's error stays within, with this chance.

    Each person has the same weight, however many rows they have. Of n independent errors, a new
    one is below the k-th smallest with chance k / (n + 1), as in conformal prediction. A person's
    rows are not independent, so n lies between the number of people and the number of rows.
    """
    person = pd.factorize(people)[0]
    sizes = np.bincount(person)
    ranks = pd.Series(errors).rank().to_numpy()
    between_people = np.var(np.bincount(person, ranks) / sizes)
    rows_worth = ranks.var() / between_people if between_people > 0 else 1
    n = np.clip(sizes.size * rows_worth, sizes.size, errors.size)
    order = np.argsort(errors)
    chances = np.cumsum(1 / sizes[person][order]) / sizes.size * n / (n + 1)
    if coverage > chances[-1] + 1e-9:
        warn(
            f"The errors of {sizes.size} people can show a coverage of {chances[-1]:.0%} at most, "
            "so the intervals may be too narrow. Lower " + argument("coverage") + ".",
            kind="too_few_people_for_coverage",
        )
    return float(np.interp(coverage, chances, errors[order]))
