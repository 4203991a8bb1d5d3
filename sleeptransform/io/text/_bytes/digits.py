"""From rows of digits to floats, a whole matrix at once, and to the last bit as ``float`` does."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleeptransform.numerics.types import Floats

MOST_DIGITS = 18  # So many fit a 64-bit integer.
_WIDEST = 112  # Bytes. A cell of twice MOST_DIGITS characters takes no more.
_SPLITTER = 2.0**27 + 1


def digits_as_one_number(matrix: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Each row's digits, whatever stands between them. Its shape gives the sign and the scale."""
    value: Any = matrix[:, :_WIDEST] - np.uint8(ord("0"))
    is_digit = (value < 10).view(np.uint8)
    value *= is_digit
    scale = is_digit * np.uint8(9) + np.uint8(1)
    # Neighbours join into numbers of two, four and eight places. What is no digit takes no place.
    for bits in (8, 16, 32):
        value, scale = (each.view(f"<u{bits // 4}") for each in (value, scale))
        left, right_scale, right = 2**bits - 1, scale >> bits, value >> bits
        value &= left
        value *= right_scale
        value += right
        scale &= left
        scale *= right_scale
    number = value[:, 0]
    for at in range(1, value.shape[1]):
        number = number * scale[:, at] + value[:, at]
    return number.view(np.int64)


def divided(whole: NDArray[np.int64], power: Floats) -> Floats:
    """Whole numbers over powers of ten, rounded once.

    Past 2**53 a float drops the last digits, so the exact remainder corrects the quotient.
    """
    high = whole.astype(float)
    quotient = high / power
    if whole.max() <= 2**53:
        return quotient
    with np.errstate(invalid="ignore"):
        low = whole - high.astype(np.int64)
    # Dekker's product: halves of 26 bits multiply without rounding.
    (a, b), (c, d) = _halves(quotient), _halves(power)
    product = quotient * power
    rounded_off = ((a * c - product) + a * d + b * c) + b * d
    corrected = quotient + ((high - product) - rounded_off + low) / power
    return np.where(whole > 2**53, corrected, quotient)


def _halves(values: Floats) -> tuple[Floats, Floats]:
    scaled = values * _SPLITTER
    high = scaled - (scaled - values)
    return high, values - high
