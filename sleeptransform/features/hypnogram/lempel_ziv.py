"""Lempel-Ziv complexity of a stage sequence."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from sleeptransform.base import Feature, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.features.hypnogram.base import BoutExtractor
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.bouts import Bouts
from sleeptransform.recordings.stages import UNSCORED

_BLOCK = 64


def count_phrases(sequence: bytes) -> int:
    """The number of phrases in the Lempel-Ziv 1976 parsing.

    Examples
    --------
    >>> count_phrases(b"0001101001000101")  # 0 001 10 100 1000 101
    6
    """
    size, begin, phrases = len(sequence), 0, 0
    find, as_integer = sequence.find, int.from_bytes
    while begin < size:
        # Look for ever longer earlier copies. A longer one cannot lie before a shorter one.
        copy, matched = -1, 0
        while begin + matched < size:
            copy = find(sequence[begin : begin + matched + 1], copy + 1, begin + matched)
            if copy < 0:
                break
            difference = 0
            while not difference and begin + matched < size:
                # The lowest bit in which two blocks differ shows how many symbols they share.
                difference = as_integer(
                    sequence[copy + matched : copy + matched + _BLOCK], "little"
                ) ^ as_integer(sequence[begin + matched : begin + matched + _BLOCK], "little")
                matched += (
                    ((difference & -difference).bit_length() - 1) >> 3 if difference else _BLOCK
                )
        begin += matched + 1
        phrases += 1
    return phrases


def normalised_complexity(sequence: bytes) -> float:
    """The phrase count over n / log_b(n), with b distinct symbols; NaN with fewer than two."""
    n_symbols = len(set(sequence))
    if n_symbols < 2:
        return math.nan
    return count_phrases(sequence) * math.log(len(sequence), n_symbols) / len(sequence)


def scored_sequences(bouts: Bouts) -> list[bytes]:
    """Each night's stage codes, without the unscored epochs."""
    codes, unscored = bouts.epochs.codes.tobytes(), bytes([UNSCORED])
    return [codes[a:b].replace(unscored, b"") for a, b in pairwise(bouts.epochs.offsets.tolist())]


@complete_docstring
class LempelZivComplexity(BoutExtractor):
    """How irregular the order of a night's stages is.

    The night is read as a text with one letter for each epoch. The measure counts how often a new
    pattern appears in it. Unscored epochs are left out. A night of a single stage gives NaN.

    Parameters
    ----------
    column : str, default="hypnogram"
        The column of hypnograms to read.

    See Also
    --------
    MarkovTransitions : The chances of going from each stage to each other.

    References
    ----------
    - Lempel A, Ziv J (1976). On the complexity of finite sequences. IEEE Trans Inf Theory 22,
      75-81.

    Examples
    --------
    >>> steady, broken = ["N2"] * 8 + ["W"] * 8, list("WSSWWWSWSSSSWWSW")
    >>> LempelZivComplexity().transform([steady, broken])
       lz_complexity
    0           0.75
    1           1.75
    """

    _standard = (Standard("lempel_ziv", 30),)

    def __init__(self, *, column: str = "hypnogram") -> None:
        self.column = column

    def _features(self) -> Sequence[Feature]:
        definition = "Lempel-Ziv 1976 phrase count over n / log_b(n), for n epochs of b stages"
        return [Feature("lz_complexity", "ratio", definition)]

    def _measure(self, nights: Sequence[Hypnogram]) -> Mapping[str, Floats]:
        sequences = scored_sequences(Bouts(nights))
        return {"lz_complexity": np.array(list(map(normalised_complexity, sequences)))}
