"""Times of day, which lie on a circle."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sleeptransform.base import CLOCK_HOURS, Feature
from sleeptransform.numerics.arithmetic import sample_sd
from sleeptransform.numerics.types import Floats


def circular_mean(hours: ArrayLike) -> float:
    """The mean time of day, from 0 to 24; NaN if there are no times or they cancel out.

    Examples
    --------
    >>> round(circular_mean([23, 2]), 6)
    0.5
    """
    angles = np.asarray(hours, dtype=float) * (np.pi / 12)
    sine, cosine = np.sin(angles).sum(), np.cos(angles).sum()
    if not math.hypot(sine, cosine) > 1e-9 * angles.size:
        return np.nan
    return round(math.atan2(sine, cosine) * 12 / math.pi, 12) % 24


def circular_difference(hours: ArrayLike, reference: ArrayLike) -> Floats:
    """The shorter way round from ``reference`` to ``hours``, from -12 to 12."""
    return (np.subtract(hours, reference) + 12) % 24 - 12


def circular_sd(hours: ArrayLike) -> float:
    """The sample standard deviation of times about their circular mean."""
    if np.size(hours) < 2:
        return np.nan
    return sample_sd(circular_difference(hours, circular_mean(hours)))


def clock_features(stem: str, definition: str) -> list[Feature]:
    """A clock time, with the sine and cosine that a regression can use."""
    return [
        Feature(f"{stem}_h", CLOCK_HOURS, definition),
        Feature(f"{stem}_sin", "ratio", f"Sine of {stem}_h on the clock face"),
        Feature(f"{stem}_cos", "ratio", f"Cosine of {stem}_h on the clock face"),
    ]


def clock_values(stem: str, hours: float, period_h: float = 24) -> dict[str, float]:
    angle = 2 * np.pi * hours / period_h
    return {f"{stem}_h": hours, f"{stem}_sin": np.sin(angle), f"{stem}_cos": np.cos(angle)}


def clock_text(hours: float) -> str:
    """Hours after any midnight as a time of day, such as "23:05"."""
    return "{:02}:{:02}".format(*divmod(round(hours * 60) % 1440, 60))
