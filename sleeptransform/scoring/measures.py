"""How well labels and cycles agree with an expert's."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import one_warning_per_kind, warn
from sleeptransform.frames import (
    require_cell,
)
from sleeptransform.parameters import POSITIVE
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.hypnogram import as_hypnogram
from sleeptransform.recordings.stages import (
    AS_MEASURED,
    AS_SLEEP_WAKE,
    IS_SLEEP,
    N_CODES,
    S,
)
from sleeptransform.scoring.pairing import common_epochs, per_recording

HIGHER_IS_BETTER = ("kappa", "accuracy", "macro_f1", "precision", "recall", "f1", "specificity")
ERRORS = ("mse", "tst_error_min", "onset_error_min", "offset_error_min")
CYCLE_SCORES = ("cycle_f1", "cycle_precision", "cycle_recall")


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
    columns = [*HIGHER_IS_BETTER, *ERRORS, "compared_min"]
    return per_recording(_agreement, truth, Hypnogram, predicted, Hypnogram).reindex(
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


def _is_one_hypnogram(value: Any) -> bool:
    if isinstance(value, Hypnogram) or hasattr(value, "hypno"):
        return True
    is_sequence = isinstance(value, Iterable) and not isinstance(value, pd.DataFrame)
    return is_sequence and any(isinstance(each, str) for each in value)


def _share(part: float, whole: float) -> float:
    return part / whole if whole else np.nan
