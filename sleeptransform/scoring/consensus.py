"""One hypnogram from those of several scorers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, about, list_some, one_warning_per_kind, warn
from sleeptransform.frames import as_frame, cell_series, cells_of
from sleeptransform.messages import argument
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.stages import AS_MEASURED, AS_SLEEP_WAKE, N_CODES, UNSCORED, S

_SCORER_PREFIX = "hypnogram_"


@one_warning_per_kind()
def consensus(X: Any, columns: Sequence[str] | None = None) -> pd.Series:
    """Reduce several scorers' hypnograms of each night to one, by a vote on each epoch.

    Each epoch gets the stage that most scorers gave it. A tie goes to the scorer who agrees best
    with the others over that night. An epoch that under half of the scorers scored is unscored.

    The scorers are aligned by their clocks. The result has the start, the epochs and the lights of
    the first one. N4 counts as N3, and movement time as unscored. If the scorers do not tell the
    same stages apart, all are reduced to sleep and wake.

    Parameters
    ----------
    X : DataFrame
        One row for each night, with a column of hypnograms for each scorer. A scorer may be missing
        for a night.
    columns : list of str, optional
        The scorers' columns. By default all whose names begin with ``hypnogram_``, which is how
        :func:`read_cohort` names them when it reads several scorers.

    Returns
    -------
    Series of Hypnogram
        With the index of ``X``. Use it as ``y`` in a search.

    See Also
    --------
    make_agreement_scorer : Tune a filter or a labeller against the consensus.
    agreement : Compare any labels with it.

    Examples
    --------
    >>> X = pd.DataFrame(
    ...     {
    ...         "hypnogram_a": [Hypnogram(["W", "N1", "N2"])],
    ...         "hypnogram_b": [Hypnogram(["W", "N2", "N2"])],
    ...         "hypnogram_c": [Hypnogram(["N1", "N1", "N2"])],
    ...     }
    ... )
    >>> consensus(X)[0].stages.tolist()
    ['W', 'N1', 'N2']
    """
    frame = as_frame(X, "hypnogram")
    if columns is None:
        columns = [name for name in frame.columns if str(name).startswith(_SCORER_PREFIX)]
    if isinstance(columns, str) or len(columns) < 2:
        raise DataError(
            "A consensus needs a column of hypnograms for each of two or more scorers. Name them "
            "with " + argument("columns") + f". X has {list_some(frame.columns.tolist(), 12)}."
        )
    by_scorer = [cells_of(frame, name, Hypnogram) for name in columns]
    nights = []
    for record, scorings in zip(frame.index, zip(*by_scorer, strict=True), strict=True):
        present = [each for each in scorings if each is not None]
        with about(record):
            nights.append(_consensus_of(present) if present else None)
    return cell_series(nights, frame.index).rename("consensus")


def _consensus_of(scorings: Sequence[Hypnogram]) -> Hypnogram:
    first = scorings[0]
    if len(scorings) == 1:
        warn("The night has only one scorer, whose labels are its consensus.", kind="one_scorer")
    middles_s = first.offsets_s + first.epoch_s / 2
    votes = np.array([each.codes_at(middles_s + offset_between(first, each)) for each in scorings])
    levels_of_detail = {(S in each.codes, each.coarse_stage) for each in scorings}
    if len(levels_of_detail) == 1:
        return first.with_codes(_majority(AS_MEASURED[votes]))
    return Hypnogram.from_codes(
        _majority(AS_SLEEP_WAKE[votes]),
        epoch_s=first.epoch_s,
        start=first.start,
        lights_off_s=first.lights_off_s,
        lights_on_s=first.lights_on_s,
    )


def _majority(votes: NDArray[np.int8]) -> NDArray[np.intp]:
    """The winning code of each epoch. ``votes`` has a row for each scorer."""
    n_scorers, n_epochs = votes.shape
    scored = votes != UNSCORED
    n_agreeing = ((votes[:, None] == votes[None]) & scored).sum(axis=1)
    reliability = (n_agreeing * scored).sum(axis=1) / np.maximum(scored.sum(axis=1), 1)
    rank = np.argsort(np.argsort(-reliability, kind="stable"))
    # Each bonus exceeds all lesser ones together, and all together are less than one vote.
    weights = 1 + 0.5 ** (rank + 1.0)
    tally = np.zeros((N_CODES, n_epochs))
    for own_votes, own_scored, weight in zip(votes, scored, weights, strict=True):
        tally[own_votes, np.arange(n_epochs)] += weight * own_scored
    return np.where(2 * scored.sum(axis=0) >= n_scorers, tally.argmax(axis=0), UNSCORED)
