"""Auto-calibration (van Hees et al. 2014): a still sensor measures 1 g in every posture."""

from typing import NamedTuple

import numpy as np

from sleeptransform.acceleration.windows import STILL_SD_G, Windows
from sleeptransform.numerics.types import Floats

_EACH_SIDE_G = 0.3
_GOOD_ERROR_G = 0.01
_GREATEST_CORRECTION = 0.25  # In gain, and in g. A fit that needs more has not found gravity.
_DEGREES = 10  # Temperature is fitted in this unit, so that all terms are of a size.
_RIDGE = 1e-5  # Keeps at zero what the postures leave undetermined.


class Calibration(NamedTuple):
    """Corrected = raw * gain + offset + warmth * drift. ``failure`` says why none was found."""

    gain: Floats = np.ones(3)
    offset: Floats = np.zeros(3)
    drift: Floats = np.zeros(3)
    temperatures: tuple[float, float, float] = (0, 0, 0)  # The lowest, mean and highest fitted.
    failure: str | None = None

    def shifts(self, temperature: Floats) -> Floats:
        """What is added to each axis at these temperatures, which are not extrapolated."""
        lowest, mean, highest = self.temperatures
        warmth = (np.clip(temperature, lowest, highest) - mean) / _DEGREES
        return self.offset[:, None] + self.drift[:, None] * warmth


def calibrate(windows: Windows, temperature: Floats) -> Calibration:
    """Fit the still windows to the unit sphere. ``temperature`` has a value for each window."""
    still = (windows.variance < STILL_SD_G**2).all(axis=0) & (np.abs(windows.mean) < 2).all(axis=0)
    # An export that repeats the last sample through idle time shows that posture only once.
    repeated = (windows.low == windows.high) & (np.diff(windows.low, prepend=np.nan) == 0)
    still &= (windows.share >= 0.5) & ~repeated.all(axis=0)
    points, temperature = windows.mean[:, still].astype(float), temperature[still]
    if not ((points > _EACH_SIDE_G).any(axis=1) & (points < -_EACH_SIDE_G).any(axis=1)).all():
        return Calibration(failure="the device did not lie still in enough different postures")
    warmth = (temperature - temperature.mean()) / _DEGREES
    terms = _fit(points, warmth)
    fitted = Calibration(
        1 + terms[0], terms[1], terms[2], (temperature.min(), temperature.mean(), temperature.max())
    )
    before, after = _error(points), _error(_corrected(points, warmth, terms))
    if after < min(before, _GOOD_ERROR_G) and np.abs(terms).max() < _GREATEST_CORRECTION:
        return fitted
    if before < _GOOD_ERROR_G:
        return Calibration()  # It was as good as it can be made.
    return Calibration(
        failure=f"at rest the device is {before * 1000:.0f} mg off 1 g, and no plausible "
        "correction brings that under 10 mg"
    )


def _corrected(points: Floats, warmth: Floats, terms: Floats) -> Floats:
    gain, offset, drift = terms[:, :, None]
    return points * (1 + gain) + offset + drift * warmth


def _error(points: Floats) -> float:
    return float(np.abs(np.linalg.norm(points, axis=0) - 1).mean())


def _fit(points: Floats, warmth: Floats) -> Floats:
    """The paper's weighted fit, reached by Gauss-Newton steps in a few rounds, not hundreds."""
    terms = np.zeros(9)
    for _ in range(50):
        corrected = _corrected(points, warmth, terms.reshape(3, 3))
        length = np.maximum(np.linalg.norm(corrected, axis=0), 1e-9)
        direction = corrected / length
        slopes = np.vstack([direction * points, direction, direction * warmth])
        weights = 1 / np.maximum(np.abs(length - 1), _GOOD_ERROR_G)
        weighted = slopes * (weights / weights.sum())
        normal = weighted @ slopes.T + _RIDGE * np.eye(9)
        change = np.linalg.solve(normal, weighted @ (1 - length) - _RIDGE * terms)
        terms += change
        if np.abs(change).max() < 1e-6:
            break
    return terms.reshape(3, 3)
