"""The four filters of Gao, Nagao and Kume that replace one stage by another."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from sleeptransform.docstrings import complete_docstring
from sleeptransform.filters.base import PaperFilter
from sleeptransform.filters.scan import ScanRule, scan, supplement_scans
from sleeptransform.numerics.runs import mask_of, run_starts
from sleeptransform.parameters import COUNT, Rule
from sleeptransform.recordings.bouts import Epochs
from sleeptransform.recordings.stages import MT, N1, N2, N3, N4, W


@complete_docstring
class ReplaceMovement(PaperFilter):
    """Replace the epochs that were scored as movement time (MT) by wake.

    In the "supplement" variant they take the stage before them. The paper calls this filter Get_6.

    Parameters
    ----------
    variant : {"described", "supplement"}, default="described"
        The rule in the paper's text, or what the paper's supplementary program does. That program
        can overwrite unscored epochs, so use it only to reproduce the paper.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    output : str, optional
        The column to write. By default the one that is read is replaced.

    See Also
    --------
    make_smoother : The paper's smoothing filters as one Pipeline.
    MergeShortBouts : A general filter whose limits can be tuned.

    References
    ----------
    - Gao, Nagao and Kume. Quantitative analysis of the human sleep cycle using automatic smoothing
      filters.

    Examples
    --------
    >>> night = ["N2", "MT", "N2"]
    >>> ReplaceMovement().transform([night])["hypnogram"][0].stages.tolist()
    ['N2', 'W', 'N2']
    """

    def _filter(self, epochs: Epochs) -> None:
        moving = np.flatnonzero(epochs.codes == MT)
        if self.variant == "described":
            epochs.codes[moving] = W
            return
        moving = moving[supplement_scans(epochs, moving)]
        epochs.codes[moving] = epochs.codes[run_starts(moving) - 1]


class _Relabel(PaperFilter):
    _old: ClassVar[int]
    _new: ClassVar[int]

    def _filter(self, epochs: Epochs) -> None:
        found = np.flatnonzero(epochs.codes == self._old)
        if self.variant == "supplement":
            found = found[supplement_scans(epochs, found)]
        epochs.codes[found] = self._new


@complete_docstring
class Four2Three(_Relabel):
    """Replace stage N4 by N3, as in the AASM rules.

    Parameters
    ----------
    variant : {"described", "supplement"}, default="described"
        The rule in the paper's text, or what the paper's supplementary program does. That program
        can overwrite unscored epochs, so use it only to reproduce the paper.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    output : str, optional
        The column to write. By default the one that is read is replaced.

    See Also
    --------
    make_simplifier : The chain that reduces a night to wake, light, deep and REM sleep.

    References
    ----------
    - Gao, Nagao and Kume. Quantitative analysis of the human sleep cycle using automatic smoothing
      filters.

    Examples
    --------
    >>> night = ["N2", "N3", "N4"]
    >>> Four2Three().transform([night])["hypnogram"][0].stages.tolist()
    ['N2', 'N3', 'N3']
    """

    _old, _new = N4, N3


@complete_docstring
class Two2One(_Relabel):
    """Replace stage N2 by N1, which then stands for all light sleep.

    Parameters
    ----------
    variant : {"described", "supplement"}, default="described"
        The rule in the paper's text, or what the paper's supplementary program does. That program
        can overwrite unscored epochs, so use it only to reproduce the paper.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    output : str, optional
        The column to write. By default the one that is read is replaced.

    See Also
    --------
    make_simplifier : The chain that reduces a night to wake, light, deep and REM sleep.

    References
    ----------
    - Gao, Nagao and Kume. Quantitative analysis of the human sleep cycle using automatic smoothing
      filters.

    Examples
    --------
    >>> night = ["N1", "N2", "N3"]
    >>> Two2One().transform([night])["hypnogram"][0].stages.tolist()
    ['N1', 'N1', 'N3']
    """

    _old, _new = N2, N1


@complete_docstring
class OneInThree(PaperFilter):
    """Replace an N1 bout by N3 where it has N3 on both sides.

    In the "supplement" variant, any single epoch between two of one stage takes that stage.

    Parameters
    ----------
    variant : {"described", "supplement"}, default="described"
        The rule in the paper's text, or what the paper's supplementary program does. That program
        can overwrite unscored epochs, so use it only to reproduce the paper.
    max_epochs : int, optional
        Leave longer N1 bouts alone. By default a bout of any length is replaced.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    output : str, optional
        The column to write. By default the one that is read is replaced.

    See Also
    --------
    make_simplifier : The chain that reduces a night to wake, light, deep and REM sleep.

    References
    ----------
    - Gao, Nagao and Kume. Quantitative analysis of the human sleep cycle using automatic smoothing
      filters.

    Examples
    --------
    >>> night = ["N3", "N1", "N1", "N3"]
    >>> OneInThree().transform([night])["hypnogram"][0].stages.tolist()
    ['N3', 'N3', 'N3', 'N3']
    """

    _rules: ClassVar[Mapping[str, Rule]] = {"max_epochs": COUNT.or_none()}

    def __init__(
        self,
        variant: str = "described",
        *,
        max_epochs: int | None = None,
        column: str = "hypnogram",
        output: str | None = None,
    ) -> None:
        super().__init__(variant, column=column, output=output)
        self.max_epochs = max_epochs

    def _filter(self, epochs: Epochs) -> None:
        if self.variant == "supplement":
            scan(epochs, ScanRule(lambda x: (x(-1) == x(1)) & (x(0) != x(-1)), (0,), -1))
            return
        edges = epochs.bout_edges()
        stage, night = epochs.codes[edges[:-1]], epochs.night_of(edges[:-1])
        between = (stage[:-2] == N3) & (stage[2:] == N3) & (night[:-2] == night[2:])
        bouts = np.flatnonzero(between & (stage[1:-1] == N1)) + 1
        if self.max_epochs is not None:
            bouts = bouts[np.diff(edges)[bouts] <= self.max_epochs]
        epochs.codes[mask_of(edges[bouts], edges[bouts + 1], epochs.codes.size)] = N3
