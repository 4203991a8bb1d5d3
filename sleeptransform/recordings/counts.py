"""Activity counts at the epoch that an algorithm was made for."""

from collections.abc import Sequence

from sleeptransform.errors import DataError
from sleeptransform.recordings.signal import Signal


def counts_per_epoch(counts: Signal, epochs_s: Sequence[float], algorithm: str) -> Signal:
    """Sum counts to the first of these epochs that their step divides.

    An epoch that is at least half present is scaled to its full length; a thinner one is missing.
    """
    if (counts.values < 0).any():
        raise DataError(
            "Activity counts cannot be negative. Mark missing counts as NaN.",
            kind="negative_counts",
        )
    for epoch_s in epochs_s:
        parts = epoch_s / counts.step_s
        if parts > 1 - 1e-6 and abs(parts - round(parts)) < 1e-6:
            return counts.resample(epoch_s, "sum", min_valid=0.5)
    lengths = " or ".join(f"{each:g}" for each in epochs_s)
    raise DataError(
        f"{algorithm} needs epochs of {lengths} s, and counts at {counts.step_s:g} s cannot be "
        "summed to that. Export shorter epochs, or choose another algorithm.",
        kind="epochs_too_long",
    )
