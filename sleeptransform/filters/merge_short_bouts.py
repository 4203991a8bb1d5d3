"""The general, tunable smoothing filter."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.docstrings import complete_docstring
from sleeptransform.filters.base import HypnogramFilter
from sleeptransform.parameters import COUNT, Rule, list_of, one_of
from sleeptransform.recordings.bouts import Epochs
from sleeptransform.recordings.stages import UNSCORED, encode, stage_code, stage_set

_STAGE = Rule(
    lambda value: isinstance(value, str) and stage_code(value) is not None, "a stage such as 'W'"
)


@complete_docstring
class MergeShortBouts(HypnogramFilter):
    """Give each short bout the stage around it, with limits that can be tuned.

    A bout is a run of epochs of one stage. Bouts are taken from the start of the night to its end.
    Unscored epochs never change, and never lend their stage to a bout.

    Parameters
    ----------
    max_epochs : int, default=1
        The longest bout that is merged.
    context_epochs : int, default=2
        How many epochs of one stage must come before the bout. Earlier merges count.
    into : {"surrounding", "previous"}, default="surrounding"
        "surrounding" also needs as many epochs of that stage after the bout. "previous" needs only
        that some scored epoch follows.
    protect : list of str, default=()
        Stages whose bouts are never merged, such as ``["W", "R"]``.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    output : str, optional
        The column to write. By default the one that is read is replaced.

    See Also
    --------
    make_smoother : The published chain of fixed filters.
    make_agreement_scorer : Score a filter against experts, in a search.

    Examples
    --------
    >>> night = ["N2", "N2", "N1", "N2", "N2", "W", "N2", "N2"]
    >>> MergeShortBouts(protect=["W"]).transform([night])["hypnogram"][0].stages.tolist()
    ['N2', 'N2', 'N2', 'N2', 'N2', 'W', 'N2', 'N2']
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "max_epochs": COUNT,
        "context_epochs": COUNT,
        "into": one_of("surrounding", "previous"),
        "protect": list_of(_STAGE, empty=True),
    }

    def __init__(
        self,
        max_epochs: int = 1,
        context_epochs: int = 2,
        into: str = "surrounding",
        protect: Sequence[str] = (),
        *,
        column: str = "hypnogram",
        output: str | None = None,
    ) -> None:
        self.max_epochs = max_epochs
        self.context_epochs = context_epochs
        self.into = into
        self.protect = protect
        self.column = column
        self.output = output

    def _filter(self, epochs: Epochs) -> None:
        edges = epochs.bout_edges()
        stage, length, night = epochs.codes[edges[:-1]], np.diff(edges), epochs.night_of(edges[:-1])
        kept = stage_set(UNSCORED, *encode(self.protect).tolist())
        mergeable = (length[1:-1] <= self.max_epochs) & ~kept[stage[1:-1]]
        mergeable &= (night[:-2] == night[2:]) & (stage[:-2] != UNSCORED) & (stage[2:] != UNSCORED)
        surrounding = self.into == "surrounding"
        if surrounding:
            mergeable &= length[2:] >= self.context_epochs

        # A merge changes the context of the next bout, so the few candidates are taken in turn.
        stages, run = stage.tolist(), length.tolist()
        for bout in (np.flatnonzero(mergeable) + 1).tolist():
            context = stages[bout - 1]
            closed = stages[bout + 1] == context
            if context == stages[bout] or run[bout - 1] < self.context_epochs:
                continue
            if closed or not surrounding:
                stages[bout] = context
                run[bout] += run[bout - 1]
                if closed:
                    run[bout + 1] += run[bout]
        epochs.codes[:] = np.repeat(np.array(stages, dtype=np.int8), length)
