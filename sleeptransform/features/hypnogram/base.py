"""What the extractors that measure a cohort's bouts share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Extractor
from sleeptransform.frames import as_frame, cells_of, has_one_night
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.bouts import Bouts, batches, warn_of_distant_lights
from sleeptransform.recordings.stages import N1, N2, N3, UNSCORED, R, W, stage_set

STAGES = {"wake": W, "n1": N1, "n2": N2, "n3": N3, "rem": R}
SLEEP_STAGES = {name: code for name, code in STAGES.items() if code != W}
HYPNOFUNK_STAGES = {"W": W, "N1": N1, "N2": N2, "N3": N3, "R": R}


def stage_title(name: str) -> str:
    return name if name == "wake" else name.upper()


class BoutExtractor(Extractor):
    """Measures many nights in one pass. Implement ``_features`` and ``_measure``."""

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        return has_one_night(as_frame(X, self.column), self.column)

    def _extract(self, frame: pd.DataFrame) -> Floats:
        names = [feature.name for feature in self._features()]
        nights = self._nights(frame)
        warn_of_distant_lights(frame.index, nights)
        table = np.full((len(frame), len(names)), np.nan)
        for positions, batch in batches(nights):
            measured = self._measure(batch)
            table[positions] = np.array([measured[name] for name in names]).T
        return table

    def _nights(self, frame: pd.DataFrame) -> list[Hypnogram | None]:
        return cells_of(frame, self.column, Hypnogram)

    def _measure(self, nights: Sequence[Hypnogram]) -> Mapping[str, Floats]:
        raise NotImplementedError


def with_final_wake_cut(nights: Sequence[Hypnogram], max_wake_epochs: int | None) -> Bouts:
    """The nights' bouts, with at most this many epochs after the last sleep epoch."""
    bouts = Bouts(nights)
    if max_wake_epochs is None:
        return bouts
    last_sleep_s = bouts.last_stop(bouts.stretches(~stage_set(W, UNSCORED)))
    end_s = np.fmin(bouts.end_s, last_sleep_s + max_wake_epochs * bouts.epoch_s)
    return Bouts(nights, np.column_stack([bouts.begin_s, end_s]))
