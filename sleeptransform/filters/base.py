"""What the hypnogram filters share."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from sleeptransform.base import Step
from sleeptransform.frames import cells_of
from sleeptransform.parameters import VARIANT, Rule
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.bouts import Epochs, batches


class HypnogramFilter(Step):
    """A step that rewrites stages and keeps the length. Implement ``_filter``."""

    def _apply(self, frame: pd.DataFrame) -> list[Hypnogram | None]:
        nights = cells_of(frame, self.column, Hypnogram)
        for positions, batch in batches(nights):
            epochs = Epochs.of(batch)
            self._filter(epochs)
            for position, night in zip(positions, epochs.into(batch), strict=True):
                nights[position] = night
        return nights

    def _filter(self, epochs: Epochs) -> None:
        """Change ``epochs.codes`` in place."""
        raise NotImplementedError


class PaperFilter(HypnogramFilter):
    """One of the nine filters of Gao, Nagao and Kume, each of which has two variants."""

    _rules: ClassVar[Mapping[str, Rule]] = {"variant": VARIANT}

    def __init__(
        self, variant: str = "described", *, column: str = "hypnogram", output: str | None = None
    ) -> None:
        self.variant = variant
        self.column = column
        self.output = output
