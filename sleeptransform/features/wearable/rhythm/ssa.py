"""Singular spectrum analysis by the leading components alone, without forming the matrix.

The columns of the trajectory matrix are all the windows of the series. Here the series is closed
into a ring, since a sum over all the windows of a ring is a convolution, which an FFT does. The few
windows that cross the ring's join are not the series' own, so their part is taken off again.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from sleeptransform.numerics.types import Floats, Indices

Spectrum = NDArray[np.complex128]

_MOST_RESTARTS = 300  # A daily rhythm needs one or two, and plain noise some dozens.


class Trajectories:
    """The trajectory matrix of a series without gaps, for windows of this many samples."""

    def __init__(self, values: Floats, window: int) -> None:
        n = values.size
        self.window, self._ring = window, next_fast_len(n, real=True)
        self._spectrum = rfft(values, self._ring)
        autocovariance = irfft(_power(self._spectrum), self._ring)[:window]

        # Zeros fill the ring up to a length that suits the FFT.
        join = np.concatenate(
            [values[n - window + 1 :], np.zeros(self._ring - n), values[: window - 1]]
        )
        self._n_crossing = join.size - window + 1
        self._short = next_fast_len(join.size + 1, real=True)
        self._join = rfft(join, self._short)
        self._toeplitz = 2 * rfft(autocovariance, self._short).real - autocovariance[0]

        # How many windows hold each sample
        most = min(window, n - window + 1)
        self._repeats = np.full(n, float(most))
        self._repeats[:most] = self._repeats[: -most - 1 : -1] = np.arange(1, most + 1)
        self._total = self._repeats @ values**2

    def leading(self, n_components: int, likely: Floats | float = 0) -> tuple[Floats, Floats]:
        """The shares and the patterns of the strongest components, the strongest first.

        A share is a squared singular value, of the sum of them all. A pattern is a left singular
        vector, in a row. ``likely`` is a guess at the sum of the patterns, which only saves time.
        None are given if many are about equally strong, as for a few spikes in a flat line.
        """
        window = self.window
        gram = LinearOperator((window, window), self._gram_product, dtype=float)
        # The noise lets any pattern be found. It is fixed, so the result is the same on every run.
        first = likely + 0.01 * np.random.default_rng(0).normal(size=window)
        wanted = min(n_components, window - 1)
        n_kept = min(3 * wanted + 3, window)
        try:
            power, vectors = eigsh(
                gram, wanted, v0=first, ncv=n_kept, maxiter=_MOST_RESTARTS, tol=1e-10
            )
        except ArpackNoConvergence:
            return np.empty(0), np.empty((0, window))
        return power[::-1] / self._total, vectors.T[::-1]

    def series(self, patterns: Floats, groups: Sequence[Indices]) -> Floats:
        """For each group of these patterns, the sum of its components, as a series in a row."""
        members = np.zeros((len(groups), len(patterns)))
        for row, group in zip(members, groups, strict=True):
            row[group] = 1
        gains = members @ _power(rfft(patterns, self._ring))
        summed = irfft(self._spectrum * gains, self._ring)[:, : self._repeats.size]
        spectra = rfft(patterns, self._short)
        crossing = irfft(members @ (spectra * self._crossing_weights(spectra)), self._short)
        overhang = self.window - 1
        summed[:, -overhang:] -= crossing[:, :overhang]
        summed[:, :overhang] -= crossing[:, self._n_crossing : self._n_crossing + overhang]
        return summed / self._repeats

    def _gram_product(self, vector: Floats) -> Floats:
        """The matrix times its transpose times a vector. The cost hardly grows with the days."""
        spectrum = rfft(vector.ravel(), self._short)
        crossing = self._join * self._crossing_weights(spectrum).conj()
        return irfft(self._toeplitz * spectrum - crossing, self._short)[: self.window]

    def _crossing_weights(self, patterns: Spectrum) -> Spectrum:
        """The product of a pattern with each window that crosses the join. Both are spectra."""
        weights = irfft(self._join * patterns.conj(), self._short)
        weights[..., self._n_crossing :] = 0
        return rfft(weights)


def _power(spectrum: Spectrum) -> Floats:
    return spectrum.real**2 + spectrum.imag**2
