"""The step that finds sleep cycles."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Step
from sleeptransform.cycles.rules import Bout, Span, feinberg, rem_end, stretches
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import about, warn
from sleeptransform.frames import cells_of
from sleeptransform.parameters import NOT_NEGATIVE, POSITIVE, Rule, one_of
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.bouts import Bouts, batches
from sleeptransform.recordings.stages import IS_SCORED, N2, R, S


@complete_docstring
class CycleDetector(Step):
    """Find the NREM-REM sleep cycles between lights off and lights on.

    It writes :class:`Events` that are labelled ``cycle``, ``NREM`` and ``REM``. Sleep that was
    scored as NREM or light counts as N2. A night without stages gets None and a warning.

    Parameters
    ----------
    rules : {"feinberg", "rem_end", "stretches"}, default="feinberg"
        "feinberg" is the rule of Feinberg and Floyd, as the program Luna applies it. "rem_end" runs
        from one end of REM to the next, and is meant for a smoothed hypnogram. "stretches" uses the
        unbroken periods of the package hypnofunk.
    min_nrem_min : float, default=15
        The minutes of NREM sleep that a NREM period needs. In "rem_end", the minutes of sleep that
        a last cycle needs.
    min_rem_min : float, optional
        The shortest REM period after the first, by default 5 min. In "rem_end", the shortest REM
        bout that can end a cycle, by default 1.5 min.
    rem_gap_min : float, optional
        In "feinberg", shorter breaks in REM are bridged; by default 15 min. In "rem_end", an end of
        REM is dropped if the next one comes sooner; by default 20 min.
    nrem_gap_min : float, default=15
        In "feinberg", this long without N2, N3 or REM ends a NREM period.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    output : str, default="cycles"
        The column to write.

    See Also
    --------
    CycleFeatures : Measures the cycles.
    cycle_agreement : Compares them with marked ones.

    References
    ----------
    - Feinberg I, Floyd TC (1979). Systematic trends across the night in human sleep cycles.
      Psychophysiology 16, 283-291.

    Examples
    --------
    >>> night = ["W"] * 10 + ["N2"] * 120 + ["R"] * 40
    >>> CycleDetector().transform([night])["cycles"][0].to_frame()
       onset_s  duration_s  label
    0    300.0      4800.0  cycle
    1    300.0      3600.0   NREM
    2   3900.0      1200.0    REM
    """

    _default_output = "cycles"
    _rules: ClassVar[Mapping[str, Rule]] = {
        "rules": one_of("feinberg", "rem_end", "stretches"),
        "min_nrem_min": NOT_NEGATIVE,
        "min_rem_min": NOT_NEGATIVE.or_none(),
        "rem_gap_min": NOT_NEGATIVE.or_none(),
        "nrem_gap_min": POSITIVE,
    }

    def __init__(
        self,
        rules: str = "feinberg",
        *,
        min_nrem_min: float = 15,
        min_rem_min: float | None = None,
        rem_gap_min: float | None = None,
        nrem_gap_min: float = 15,
        column: str = "hypnogram",
        output: str | None = "cycles",
    ) -> None:
        self.rules = rules
        self.min_nrem_min = min_nrem_min
        self.min_rem_min = min_rem_min
        self.rem_gap_min = rem_gap_min
        self.nrem_gap_min = nrem_gap_min
        self.column = column
        self.output = output

    def _apply(self, frame: pd.DataFrame) -> list[Events | None]:
        cycles: list[Events | None] = [None] * len(frame)
        for positions, nights in batches(cells_of(frame, self.column, Hypnogram)):
            bouts = Bouts(nights)
            stages = np.where(bouts.stage == S, N2, bouts.stage)
            columns = (stages.tolist(), bouts.start_s.tolist(), bouts.stop_s.tolist())
            listed = list(map(Bout, *columns))
            staged = bouts.told_apart[:, R] & bouts.minutes[:, IS_SCORED].any(axis=1)
            for at, (position, night) in enumerate(zip(positions, nights, strict=True)):
                if not staged[at]:
                    with about(frame.index[position]):
                        warn(
                            "Cycles need every sleep epoch to have a stage, so there are none.",
                            kind="no_stages_for_cycles",
                        )
                    continue
                spans = self._spans(listed[bouts.offsets[at] : bouts.offsets[at + 1]])
                cycles[position] = Events(
                    [span.start_s for span in spans],
                    [span.stop_s - span.start_s for span in spans],
                    [span.label for span in spans],
                    start=night.start,
                )
        return cycles

    def _spans(self, bouts: list[Bout]) -> list[Span]:
        usual_rem_min, usual_gap_min = (1.5, 20) if self.rules == "rem_end" else (5, 15)
        minima = {
            "min_nrem_s": 60 * self.min_nrem_min,
            "min_rem_s": 60 * (usual_rem_min if self.min_rem_min is None else self.min_rem_min),
        }
        gap_s = 60 * (usual_gap_min if self.rem_gap_min is None else self.rem_gap_min)
        if self.rules == "stretches":
            return stretches(bouts, **minima)
        if self.rules == "rem_end":
            return rem_end(bouts, **minima, rem_gap_s=gap_s)
        return feinberg(bouts, **minima, rem_gap_s=gap_s, nrem_gap_s=60 * self.nrem_gap_min)
