"""Movement comes as counts, which add up over time, or as acceleration, which is a level."""

import numpy as np

from sleeptransform.parameters import NOT_NEGATIVE, Rule, one_of
from sleeptransform.recordings import Signal
from sleeptransform.recordings.units import MILLI_G, OF_COLUMN, G

PER_MINUTE = one_of("auto", "sum", "mean")
THRESHOLD = Rule(
    lambda value: (isinstance(value, str) and value == "auto") or NOT_NEGATIVE.accepts(value),
    "'auto', or a number of at least 0",
)
# A still wrist's ENMO is its calibration error, of which up to 10 mg is accepted.
STILL_MG = 20
_SHORT_EPOCHS_S = (15, 30, 60)


def milli_g_per_unit(signal: Signal) -> float | None:
    """The factor that turns an acceleration into mg; None for any other signal."""
    return {MILLI_G: 1.0, G: 1000.0}.get(signal.unit or "")


def is_level(signal: Signal) -> bool:
    """Whether its samples are averaged over time, as for ENMO. Counts are summed instead."""
    return signal.unit in (MILLI_G, G, OF_COLUMN["heart_rate"])


def per_minute(signal: Signal, how: str = "auto") -> Signal:
    """Counts a minute, or the minute's mean level. Half of a minute must be present."""
    return signal.resample(60, _how(signal) if how == "auto" else how, min_valid=0.5)


def in_short_epochs(signal: Signal) -> Signal:
    """Samples under 15 s, joined into the first of 15, 30 and 60 s that they divide."""
    if signal.step_s >= _SHORT_EPOCHS_S[0]:
        return signal
    parts = np.divide(_SHORT_EPOCHS_S, signal.step_s)
    epoch_s = _SHORT_EPOCHS_S[int(np.argmax(np.abs(parts - np.rint(parts)) < 1e-6))]
    return signal.resample(epoch_s, _how(signal), min_valid=0.5)


def _how(signal: Signal) -> str:
    return "mean" if is_level(signal) else "sum"
