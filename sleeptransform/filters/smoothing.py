"""The five smoothing filters of Gao, Nagao and Kume.

In the patterns, letters are stages. In the described variant, unscored epochs never change and
never count as context.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sleeptransform.docstrings import complete_docstring
from sleeptransform.filters.base import PaperFilter
from sleeptransform.filters.scan import ScanRule, Window, scan
from sleeptransform.recordings.bouts import Epochs
from sleeptransform.recordings.stages import UNSCORED


def _described(length: int, *, surrounded: bool) -> ScanRule:
    """A bout of this length after ``A A`` becomes A, if ``A A`` or else any stage follows it."""

    def applies(x: Window) -> NDArray[np.bool_]:
        before, bout, after = x(-1), x(0), x(length)
        match = (x(-2) == before) & (before != bout) & (before != UNSCORED) & (bout != UNSCORED)
        for offset in range(1, length):
            match &= x(offset) == bout
        if surrounded:
            return match & (after == before) & (x(length + 1) == before)
        return match & (after != bout) & (after != UNSCORED)

    return ScanRule(applies, tuple(range(length)), -1, (2, length + surrounded))


def _jumps(x: Window) -> NDArray[np.bool_]:
    """The supplement's test for a sudden change: stage codes more than 2 apart."""
    return (x(-2) == x(-1)) & (np.abs(x(0) - x(-1)) > 2)


class _SmoothingFilter(PaperFilter):
    _variants: ClassVar[Mapping[str, ScanRule]]

    def _filter(self, epochs: Epochs) -> None:
        scan(epochs, self._variants[self.variant])


@complete_docstring
class GetOnePoint(_SmoothingFilter):
    """Give a bout of one epoch the stage that surrounds it.

    With letters for stages, ``A A B A A`` becomes all A.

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
    >>> night = ["N2", "N2", "W", "N2", "N2"]
    >>> GetOnePoint().transform([night])["hypnogram"][0].stages.tolist()
    ['N2', 'N2', 'N2', 'N2', 'N2']
    """

    _variants: ClassVar = {
        "described": _described(1, surrounded=True),
        "supplement": ScanRule(
            lambda x: (x(-1) == x(1)) & (x(-2) == x(2)) & (x(0) != x(-1)), (0,), -1
        ),
    }


@complete_docstring
class GetTwoPoints(_SmoothingFilter):
    """Give a bout of two epochs the stage that surrounds it.

    With letters for stages, ``A A B B A A`` becomes all A.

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
    >>> night = ["N2", "N2", "W", "W", "N2", "N2"]
    >>> GetTwoPoints().transform([night])["hypnogram"][0].stages.tolist()
    ['N2', 'N2', 'N2', 'N2', 'N2', 'N2']
    """

    _variants: ClassVar = {
        "described": _described(2, surrounded=True),
        "supplement": ScanRule(
            lambda x: (x(-3) == x(2)) & (x(-2) == x(1)) & (x(0) == x(-1)) & (x(0) != x(2)),
            (-1, 0),
            2,
        ),
    }


@complete_docstring
class GetThreePoints(_SmoothingFilter):
    """Give a bout of three epochs the stage that surrounds it.

    With letters for stages, ``A A B B B A A`` becomes all A.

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
    >>> night = ["N2", "N2", "W", "W", "W", "N2", "N2"]
    >>> GetThreePoints().transform([night])["hypnogram"][0].stages.tolist()
    ['N2', 'N2', 'N2', 'N2', 'N2', 'N2', 'N2']
    """

    _variants: ClassVar = {
        "described": _described(3, surrounded=True),
        "supplement": ScanRule(
            lambda x: (
                (x(-3) == x(2))
                & (x(-2) == x(3))
                & (x(-1) == x(0))
                & (x(0) == x(1))
                & (x(0) != x(2))
            ),
            (-1, 0, 1),
            2,
        ),
    }


@complete_docstring
class GetOnePointF(_SmoothingFilter):
    """Give a bout of one epoch the stage that comes before it.

    With letters for stages, ``A A B C`` becomes ``A A A C``.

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
    >>> night = ["N2", "N2", "W", "R"]
    >>> GetOnePointF().transform([night])["hypnogram"][0].stages.tolist()
    ['N2', 'N2', 'N2', 'R']
    """

    _variants: ClassVar = {
        "described": _described(1, surrounded=False),
        "supplement": ScanRule(lambda x: _jumps(x) & (x(0) != x(1)), (0,), -1),
    }


@complete_docstring
class GetTwoPointsF(_SmoothingFilter):
    """Give a bout of two epochs the stage that comes before it.

    With letters for stages, ``A A B B C`` becomes ``A A A A C``.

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
    >>> night = ["N2", "N2", "W", "W", "R"]
    >>> GetTwoPointsF().transform([night])["hypnogram"][0].stages.tolist()
    ['N2', 'N2', 'N2', 'N2', 'R']
    """

    _variants: ClassVar = {
        "described": _described(2, surrounded=False),
        "supplement": ScanRule(lambda x: _jumps(x) & (x(0) == x(1)) & (x(0) != x(2)), (0, 1), -1),
    }
