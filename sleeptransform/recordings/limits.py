"""What cannot be real: sizes far beyond any use, and readings that no sensor gives."""

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.numerics.types import Floats

MAX_EPOCHS = 10_000_000  # 9.5 years at 30 s
MAX_SAMPLES = 200_000_000  # 23 days at 100 Hz
MAX_ROWS = 30_000_000
MAX_COLUMNS = 100_000
MAX_CELLS = 300_000_000

# The lowest and highest true reading of each kind of signal.
POSSIBLE_READINGS = {"spo2": (0.5, 100.5), "heart_rate": (20, 250), "activity": (0, np.inf)}


def only_possible(name: str, values: Floats) -> Floats:
    """The values with NaN for the 0, -1, 255 or the like that devices write for no signal."""
    if name not in POSSIBLE_READINGS:
        return values
    lowest, highest = POSSIBLE_READINGS[name]
    return np.where((values >= lowest) & (values <= highest), values, np.nan)


def refuse_fractions(values: Floats) -> None:
    """Refuse SpO2 that runs from 0 to 1, every sample of which would pass for a drop-out."""
    if np.count_nonzero(values > 1.3) < np.count_nonzero((values > 0.5) & (values < 1)):
        raise DataError(
            "SpO2 is given as a fraction (0 to 1). Multiply it by 100 to give percent.",
            kind="spo2_as_fraction",
        )


def check_epochs(n_epochs: float) -> None:
    """Refuse a hypnogram of this length if it is past the limit."""
    _check(n_epochs, MAX_EPOCHS, "epochs")


def check_samples(n_samples: float) -> None:
    """Refuse a signal of this length if it is past the limit."""
    _check(n_samples, MAX_SAMPLES, "samples")


def check_table(n_rows: int, n_columns: int, n_cells: int) -> None:
    """Refuse to hold a table of this size if it is past a limit."""
    sizes = {"rows": n_rows, "columns": n_columns, "cells": n_cells}
    for (unit, size), limit in zip(sizes.items(), (MAX_ROWS, MAX_COLUMNS, MAX_CELLS), strict=True):
        if size > limit:
            raise DataError(
                f"The table is past the limit of {limit:,} {unit}. Split it, or export it with "
                "fewer columns or longer epochs."
            )


def _check(size: float, limit: int, unit: str) -> None:
    if not size <= limit:
        raise DataError(
            f"This would make {size:,.0f} {unit}, past the limit of {limit:,}. "
            "Look for a mistyped date, time or duration."
        )
