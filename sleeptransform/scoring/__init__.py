"""Agreement with expert labels, and scorers for scikit-learn's searches."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, about, one_warning_per_kind, warn
from sleeptransform.frames import (
    as_frame,
    cells_of,
    only_counts_rows,
    require_cell,
)
from sleeptransform.numerics.types import Indices
from sleeptransform.parameters import POSITIVE, one_of
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.hypnogram import as_hypnogram
from sleeptransform.recordings.stages import (
    AS_MEASURED,
    AS_SLEEP_WAKE,
    IS_SLEEP,
    LABELS,
    N_CODES,
    UNSCORED,
    S,
)
from sleeptransform.scoring.output import scored_column

_HIGHER_IS_BETTER = ("kappa", "accuracy", "macro_f1", "precision", "recall", "f1", "specificity")
_ERRORS = ("mse", "tst_error_min", "onset_error_min", "offset_error_min")
_CYCLE_SCORES = ("cycle_f1", "cycle_precision", "cycle_recall")


@one_warning_per_kind()
def agreement(truth: Any, predicted: Any) -> pd.Series | pd.DataFrame:
    """How well labels agree with the truth, over the time that both have scored.

    The two are aligned by their clocks and compared at the shorter epoch. If either has sleep of
    unknown stage, both are reduced to sleep and wake.

    Parameters
    ----------
    truth : Hypnogram, or a Series or list of them
        The experts' labels.
    predicted : Hypnogram, or a Series or list of them
        The labels to judge. Two Series are matched by their index.

    Returns
    -------
    Series or DataFrame
        A Series for one pair, or else a row for each pair, with these scores:

        - ``kappa`` (Cohen's), ``accuracy`` and ``macro_f1``, over the stages.
        - ``precision``, ``recall``, ``f1``, ``specificity`` and ``mse``, for sleep against wake.
        - ``tst_error_min``, ``onset_error_min`` and ``offset_error_min``: predicted minus truth.
        - ``compared_min``: the time that both have scored.

    See Also
    --------
    make_agreement_scorer : The same scores, for a search.
    consensus : One truth from several scorers.

    Examples
    --------
    >>> agreement(["W", "W", "N2", "R"], ["W", "S", "S", "S"])[["kappa", "onset_error_min"]]
    kappa              0.5
    onset_error_min   -0.5
    dtype: float64
    """
    if _is_one_hypnogram(truth):
        return pd.Series(_agreement(as_hypnogram(truth), as_hypnogram(predicted)), dtype=float)
    columns = [*_HIGHER_IS_BETTER, *_ERRORS, "compared_min"]
    return _per_recording(_agreement, truth, Hypnogram, predicted, Hypnogram).reindex(
        columns=columns
    )


def cycle_agreement(marked: Events, detected: Events, *, tolerance_min: float = 15) -> pd.Series:
    """How well detected sleep cycles match those that an expert marked.

    A detected cycle matches one marked cycle that begins at nearly the same time.

    Parameters
    ----------
    marked : Events
        The expert's cycles of one night. Only the events labelled "cycle" are used.
    detected : Events
        The cycles to judge.
    tolerance_min : float, default=15
        How far apart the two onsets may be.

    Returns
    -------
    Series
        ``cycle_f1``, ``cycle_precision``, ``cycle_recall``, and ``n_cycles_error``, which is the
        number detected minus the number marked.

    See Also
    --------
    CycleDetector : Finds cycles.

    Examples
    --------
    >>> marked, detected = Events([0, 5400], 5400, "cycle"), Events([300], 10_500, "cycle")
    >>> cycle_agreement(marked, detected)[["cycle_precision", "cycle_recall"]].tolist()
    [1.0, 0.5]
    """
    require_cell(marked, Events, "marked")
    require_cell(detected, Events, "detected")
    POSITIVE.check("tolerance_min", tolerance_min)
    true_s, found_s = (
        np.sort(each.onset_s[np.char.lower(each.label) == "cycle"]) for each in (marked, detected)
    )
    unused = list(found_s + offset_between(detected, marked))
    for onset_s in true_s:
        match = next((at for at in unused if abs(at - onset_s) <= 60 * tolerance_min), None)
        if match is not None:
            unused.remove(match)
    hits = found_s.size - len(unused)
    return pd.Series(
        {
            "cycle_f1": _share(2 * hits, true_s.size + found_s.size),
            "cycle_precision": _share(hits, found_s.size),
            "cycle_recall": _share(hits, true_s.size),
            "n_cycles_error": found_s.size - true_s.size,
        }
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
        one_of(*_HIGHER_IS_BETTER, *_ERRORS, *_CYCLE_SCORES, "roc_auc").check("metric", metric)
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
            table = _per_recording(
                partial(_own_score, self.metric), y, Hypnogram, labels, Hypnogram
            )
        elif self.metric == "roc_auc":
            table = _per_recording(_roc_auc, y, Hypnogram, estimator.predict_proba(X), Signal)
        elif self.metric in _CYCLE_SCORES:
            cycles = self._output(estimator, X, y, Events)
            table = _per_recording(cycle_agreement, y, Events, cycles, Events)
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
        return float(-scores.abs().mean() if self.metric in _ERRORS else scores.mean())

    def _output(self, estimator: Any, X: Any, y: Any, kind: type[Cell]) -> pd.Series:
        return scored_column(estimator, X, partial(with_truth, y, kind=kind), kind, self.column)

    def __repr__(self) -> str:
        return f"make_agreement_scorer({self.metric!r})"


def with_truth(truth: Any, index: pd.Index, kind: type[Any] = Hypnogram) -> list[Any]:
    """The truth for each row of ``index``: by id where it has ids, else by position."""
    if truth is None:
        raise DataError("Expert labels are needed: pass y, with one Hypnogram for each row of X.")
    frame = as_frame(truth, "y")
    if frame.shape != (len(index), 1):
        raise DataError(
            f"There are {len(index)} recordings, but the truth has shape {frame.shape}. "
            "Give one column with one entry for each."
        )
    if isinstance(truth, pd.Series | pd.DataFrame) and not frame.index.equals(index):
        if frame.index.is_unique and index.isin(frame.index).all():
            frame = frame.loc[index]
        elif not any(map(only_counts_rows, (index, frame.index))):
            stray = index.difference(frame.index).tolist()[:5]
            raise DataError(f"The truth has other ids than the recordings, such as for {stray}.")
    return cells_of(frame, frame.columns[0], kind)


class CommonEpochs(NamedTuple):
    """The instants at which two hypnograms are compared, ``step_s`` apart but for gaps."""

    truth: NDArray[np.int8]
    other_epoch: Indices
    at_s: NDArray[np.float64]
    step_s: float


def common_epochs(truth: Hypnogram, other: Hypnogram) -> CommonEpochs:
    """Take the middles of the shorter epochs, wherever both sides are scored."""
    shift_s = offset_between(other, truth)
    if truth.epoch_s <= other.epoch_s:
        at_s = truth.offsets_s + truth.epoch_s / 2
    else:
        at_s = other.offsets_s + other.epoch_s / 2 + shift_s
    codes = AS_MEASURED[truth.codes_at(at_s)]
    epochs = np.floor((at_s - shift_s) / other.epoch_s + 1e-9).astype(np.intp)
    keep = (codes != UNSCORED) & (epochs >= 0) & (epochs < other.n_epochs)
    keep[keep] = AS_MEASURED[other.codes[epochs[keep]]] != UNSCORED
    return CommonEpochs(codes[keep], epochs[keep], at_s[keep], min(truth.epoch_s, other.epoch_s))


def kappa(n: int, n_agreeing: int, n_by_chance: int) -> float:
    """Cohen's kappa from counts; ``n_by_chance`` sums the products of the two sides' totals."""
    return _share(n * n_agreeing - n_by_chance, n * n - n_by_chance)


def _agreement(truth: Hypnogram, predicted: Hypnogram) -> dict[str, float]:
    true, epochs, at_s, step_s = common_epochs(truth, predicted)
    guess, n = AS_MEASURED[predicted.codes[epochs]], true.size
    if n == 0:
        warn(
            "The truth and the labels share no scored time. Check their start times.",
            kind="no_shared_time",
        )
    elif (
        None in (truth.start, predicted.start)
        and abs(truth.duration_s - predicted.duration_s) > 300
    ):
        warn(
            "The two differ in length, and without start times are taken to begin together.",
            kind="lengths_differ",
        )
    if S in truth.codes or S in predicted.codes:
        true, guess = AS_SLEEP_WAKE[true], AS_SLEEP_WAKE[guess]
    table = np.bincount(true * N_CODES + guess, minlength=N_CODES**2).reshape(N_CODES, N_CODES)
    in_truth, in_guess, agreeing = table.sum(axis=1), table.sum(axis=0), table.diagonal()
    present = in_truth + in_guess > 0
    n_true, n_guess = int(in_truth[IS_SLEEP].sum()), int(in_guess[IS_SLEEP].sum())
    both = int(table[IS_SLEEP][:, IS_SLEEP].sum())
    edges_min = np.full(2, np.nan)
    if n_true and n_guess:
        edges_min = (at_s[IS_SLEEP[guess]][[0, -1]] - at_s[IS_SLEEP[true]][[0, -1]]) / 60
    stage_f1 = 2 * agreeing[present] / (in_truth + in_guess)[present]
    return {
        "kappa": kappa(n, int(agreeing.sum()), int(in_truth @ in_guess)),
        "accuracy": _share(agreeing.sum(), n),
        "macro_f1": _share(stage_f1.sum(), stage_f1.size),
        "precision": _share(both, n_guess),
        "recall": _share(both, n_true),
        "f1": _share(2 * both, n_true + n_guess),
        "specificity": _share(n - n_true - n_guess + both, n - n_true),
        "mse": _share(n_true + n_guess - 2 * both, n),
        "tst_error_min": (n_guess - n_true) * step_s / 60 if n else np.nan,
        "onset_error_min": edges_min[0],
        "offset_error_min": edges_min[1],
        "compared_min": n * step_s / 60,
    }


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


def epochs_with_data(signal: Signal) -> Hypnogram:
    """Labels on a signal's grid, scored wherever it has a value, to align the truth with."""
    codes = np.where(np.isnan(signal.values), UNSCORED, S)
    return Hypnogram.from_codes(codes, epoch_s=signal.step_s, start=signal.start)


def _per_recording(
    score: Callable[[Any, Any], Any], truth: Any, truth_kind: type, output: Any, kind: type[Cell]
) -> pd.DataFrame:
    frame = as_frame(output, "predicted")
    if frame.shape[1] != 1:
        raise DataError(f"Pass one column of predictions, not {frame.columns.tolist()}.")
    pairs = zip(
        with_truth(truth, frame.index, truth_kind),
        cells_of(frame, frame.columns[0], kind),
        strict=True,
    )

    rows = []
    for record, (true, guess) in zip(frame.index, pairs, strict=True):
        with about(record):
            rows.append({} if true is None or guess is None else dict(score(true, guess)))
    return pd.DataFrame(rows, index=frame.index, dtype=float)


def _is_one_hypnogram(value: Any) -> bool:
    if isinstance(value, Hypnogram) or hasattr(value, "hypno"):
        return True
    is_sequence = isinstance(value, Iterable) and not isinstance(value, pd.DataFrame)
    return is_sequence and any(isinstance(each, str) for each in value)


def _share(part: float, whole: float) -> float:
    return part / whole if whole else np.nan
