"""Singular spectrum analysis by the leading components alone, without forming the matrix."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.fft import irfft, rfft

from sleeptransform.numerics.types import Floats


class Decomposition(NamedTuple):
    """Leading components of a series' trajectory matrix, the strongest first."""

    shares: Floats  # Each squared singular value, of the sum of them all.
    patterns: Floats  # The left singular vectors, one a row.
    series: Floats  # Each component turned back into a series, one a row.


def decompose(
    values: Floats, window: int, n_components: int, likely: Floats | float = 0
) -> Decomposition:
    """Decompose a series without gaps. Products with the trajectory matrix are done by FFT.

    ``likely`` is a guess at the sum of the leading patterns. A good one only saves time.
    """
    from scipy.fft import next_fast_len
    from scipy.sparse.linalg import LinearOperator, eigsh

    n, padded = values.size, next_fast_len(values.size + window, real=True)
    n_lags, spectrum = n - window + 1, rfft(values, padded)
    autocovariance = irfft(spectrum.real**2 + spectrum.imag**2, padded)[:window]
    gram = LinearOperator((window, window), _gram_product(values, autocovariance), dtype=float)
    # The noise lets any pattern be found. It is fixed, so the result is the same on every run.
    first = likely + 0.01 * np.random.default_rng(0).normal(size=window)
    wanted = min(n_components, window - 1)
    power, vectors = eigsh(gram, wanted, v0=first, ncv=min(2 * wanted + 3, window), tol=1e-10)
    patterns = vectors.T[::-1]
    position = np.arange(n)
    repeats = np.minimum(np.minimum(position + 1, n - position), min(window, n_lags))
    spectra = rfft(patterns, padded)
    weights = irfft(spectrum * spectra.conj(), padded)[:, :n_lags]
    summed = irfft(spectra * rfft(weights, padded), padded)
    return Decomposition(power[::-1] / (repeats @ values**2), patterns, summed[:, :n] / repeats)


def _gram_product(values: Floats, autocovariance: Floats) -> Callable[[Floats], Floats]:
    """Multiplication by the trajectory matrix times its transpose, at the cost of two windows.

    That is the Toeplitz matrix of the autocovariance, less the windows that overhang either end.
    """
    from scipy.fft import next_fast_len

    window = autocovariance.size
    size, overhang = next_fast_len(2 * window, real=True), window - 1
    toeplitz = 2 * rfft(autocovariance, size).real - autocovariance[0]
    zeros = np.zeros(overhang)
    ends = rfft([np.append(zeros, values[:overhang]), np.append(values[-overhang:], zeros)], size)

    def product(vector: Floats) -> Floats:
        spectrum = rfft(vector.ravel(), size)
        weights = irfft(ends * spectrum.conj(), size)[:, :overhang]
        excess = (ends * rfft(weights, size).conj()).sum(axis=0)
        return irfft(toeplitz * spectrum - excess, size)[:window]

    return product
