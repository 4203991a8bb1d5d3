"""The four filters of Gao, Nagao and Kume that replace one stage by another."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from sleeptransform.filters.base import PaperFilter
from sleeptransform.filters.scan import ScanRule, scan, supplement_scans
from sleeptransform.numerics.runs import mask_of, run_starts
from sleeptransform.parameters import COUNT, Rule
from sleeptransform.recordings.bouts import Epochs
from sleeptransform.recordings.stages import MT, N1, N2, N3, N4, W


class ReplaceMovement(PaperFilter):
    """Movement time becomes wake; in the supplement, the stage before it (the paper's Get_6).

    The parameters are ``variant``, ``column`` and ``output``.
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


class Four2Three(_Relabel):
    """N4 becomes N3. The parameters are ``variant``, ``column`` and ``output``."""

    _old, _new = N4, N3


class Two2One(_Relabel):
    """N2 becomes N1, which then stands for light sleep.

    The parameters are ``variant``, ``column`` and ``output``.
    """

    _old, _new = N2, N1


class OneInThree(PaperFilter):
    """An N1 bout with N3 on both sides becomes N3.

    Parameters
    ----------
    variant : {"described", "supplement"}
        In the supplement, any single epoch between two of one stage takes that stage.
    max_epochs : int, optional
        Leave longer N1 bouts alone. The supplement never changes more than one epoch.
    column, output : str
        The column to read, and the one to write if it is another.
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
