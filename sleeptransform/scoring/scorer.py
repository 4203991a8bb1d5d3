"""A scorer with which scikit-learn's searches tune steps against experts."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, one_warning_per_kind
from sleeptransform.parameters import one_of
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.stages import (
    AS_MEASURED,
    AS_SLEEP_WAKE,
    IS_SLEEP,
    LABELS,
    S,
)
from sleeptransform.scoring.measures import (
    CYCLE_SCORES,
    ERRORS,
    HIGHER_IS_BETTER,
    agreement,
    cycle_agreement,
)
from sleeptransform.scoring.output import scored_column
from sleeptransform.scoring.pairing import (
    common_epochs,
    epochs_with_data,
    per_recording,
    with_truth,
)


def make_agreement_scorer(
    metric: str | Callable[..., float] = "kappa", *, column: str | None = None
) -> "AgreementScorer":
    """Make a scorer with which a search can tune filters, labellers or cycle rules against experts.

    Pass it as ``scoring``. scikit-learn's own scorers cannot take a recording as the truth. ``y``
    is a Series of :class:`Hypnogram`, or of :class:`Events` for the cycle scores. The score is the
    mean over the recordings. An error is scored by its size and negated, so that higher is always
    better.

    Parameters
    ----------
    metric : str or callable, default="kappa"
        A score of :func:`agreement` or :func:`cycle_agreement`, or "roc_auc" for a labeller with
        ``predict_proba``. A function is called as ``metric(true_stages, predicted_stages)`` on the
        epochs of one recording that both have scored, as scikit-learn's metrics are. Higher must be
        better.
    column : str, optional
        The output column to score. By default it is the one that the last step writes. If no step
        writes it and ``X`` holds the truth, scoring fails rather than compare the truth with
        itself.

    Returns
    -------
    callable
        A function of ``(estimator, X, y)`` that gives one number.

    See Also
    --------
    agreement : The scores of each recording.
    consensus : One truth from several scorers.

    Examples
    --------
    >>> from sleeptransform import MergeShortBouts
    >>> noisy = [Hypnogram(["N2", "N2", "W", "N2", "N2", "R"])]
    >>> truth = [Hypnogram(["N2", "N2", "N2", "N2", "N2", "R"])]
    >>> make_agreement_scorer("kappa")(MergeShortBouts(), noisy, truth)
    1.0
    """
    if not callable(metric):
        one_of(*HIGHER_IS_BETTER, *ERRORS, *CYCLE_SCORES, "roc_auc").check("metric", metric)
    return AgreementScorer(metric, column)


class AgreementScorer:
    """A plain ``scorer(estimator, X, y)``; scikit-learn's own cannot take per-epoch truth."""

    def __init__(self, metric: str | Callable[..., float], column: str | None) -> None:
        self.metric = metric
        self.column = column

    @one_warning_per_kind()
    def __call__(self, estimator: Any, X: Any, y: Any) -> float:
        name = "score" if callable(self.metric) else self.metric
        if callable(self.metric):
            labels = self._output(estimator, X, y, Hypnogram)
            table = per_recording(partial(_own_score, self.metric), y, Hypnogram, labels, Hypnogram)
        elif self.metric == "roc_auc":
            table = per_recording(_roc_auc, y, Hypnogram, estimator.predict_proba(X), Signal)
        elif self.metric in CYCLE_SCORES:
            cycles = self._output(estimator, X, y, Events)
            table = per_recording(cycle_agreement, y, Events, cycles, Events)
        else:
            table = agreement(y, self._output(estimator, X, y, Hypnogram))
        scores = table.reindex(columns=[name])[name]
        if self.metric in ("precision", "onset_error_min", "offset_error_min"):
            # Finding no sleep leaves these undefined, and must not win a search by that.
            worst = 0 if self.metric == "precision" else table["compared_min"]
            scores = scores.mask(scores.isna() & table["recall"].notna(), worst)
        if scores.isna().all():
            raise DataError(
                f"No recording has a {name}. Check that the truth covers the same time as "
                "the recordings, and holds both sleep and wake."
            )
        return float(-scores.abs().mean() if self.metric in ERRORS else scores.mean())

    def _output(self, estimator: Any, X: Any, y: Any, kind: type[Cell]) -> pd.Series:
        return scored_column(estimator, X, partial(with_truth, y, kind=kind), kind, self.column)

    def __repr__(self) -> str:
        return f"make_agreement_scorer({self.metric!r})"


def _own_score(
    metric: Callable[..., float], truth: Hypnogram, predicted: Hypnogram
) -> dict[str, float]:
    true, epochs, *_ = common_epochs(truth, predicted)
    guess = AS_MEASURED[predicted.codes[epochs]]
    if S in truth.codes or S in predicted.codes:
        true, guess = AS_SLEEP_WAKE[true], AS_SLEEP_WAKE[guess]
    return {"score": metric(LABELS[true], LABELS[guess])} if true.size else {}


def _roc_auc(truth: Hypnogram, probability: Signal) -> dict[str, float]:
    from sklearn.metrics import roc_auc_score

    true, epochs, *_ = common_epochs(truth, epochs_with_data(probability))
    asleep = IS_SLEEP[true]
    if asleep.all() or not asleep.any():
        return {}
    return {"roc_auc": roc_auc_score(asleep, probability.values[epochs])}
