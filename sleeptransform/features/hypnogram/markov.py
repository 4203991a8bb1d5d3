"""First-order transitions between stages."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.features.hypnogram.base import (
    HYPNOFUNK_STAGES,
    STAGES,
    BoutExtractor,
    stage_title,
)
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import Rule, one_of
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.bouts import Bouts
from sleeptransform.recordings.stages import N1, R, S

_CODES = list(STAGES.values())
_DIAGONAL = np.arange(len(_CODES))


def _probability(name: str, first: str, second: str) -> Feature:
    return Feature(name, "probability", f"That an epoch of {first} is followed by one of {second}")


_SUMMARY = [
    Feature("n_transitions", "count", "Changes of stage between scored epochs"),
    Feature("fragility", "ratio", "Share of the changes that end in wake"),
    Feature("compactness", "probability", "Mean persistence of the sleep stages present"),
]
_DEFAULT = [
    *(
        _probability(f"p_{first}_to_{second}", stage_title(first), stage_title(second))
        for first, second in product(STAGES, repeat=2)
    ),
    *_SUMMARY,
    Feature("entropy_rate_bits", "bit", "Entropy of the next stage given this one, per epoch"),
]
_HYPNOFUNK = [
    _SUMMARY[0]._replace(name="Total_Transitions"),
    _SUMMARY[1]._replace(name="Prob_Wake_Transition"),
    Feature("Sleep_Compactness", "probability", "Mean persistence of N1, N2, N3 and R"),
    *(_probability(f"Persistence_{s}", s, s) for s in HYPNOFUNK_STAGES),
    *(_probability(f"Prob_{s}_to_W", s, "W") for s in HYPNOFUNK_STAGES),
    *(_probability(f"P_{a}_to_{b}", a, b) for a, b in product(HYPNOFUNK_STAGES, repeat=2)),
]


def transition_counts(bouts: Bouts) -> Floats:
    """Pairs of scored epochs as a table of night by from by to, over W, N1, N2, N3 and R."""
    counts = bouts.changes()[:, _CODES][:, :, _CODES]
    counts[:, _DIAGONAL, _DIAGONAL] = bouts.total(bouts.n_epochs - 1)[:, _CODES]
    return counts


@complete_docstring
class MarkovTransitions(BoutExtractor):
    """The chance of going from each stage to each other in one epoch, and summaries of these.

    Pairs with an unscored epoch are left out. The chances depend on the length of an epoch. A night
    with coarser stages has the chances between the stages that it tells apart. A night with any
    sleep of unknown stage is NaN throughout.

    Parameters
    ----------
    convention : {"default", "hypnofunk"}, default="default"
        By default, a stage that no epoch follows has NaN chances. "hypnofunk" gives that package's
        names. The chances are then 0, and count in the compactness.
    column : str, default="hypnogram"
        The column of hypnograms to read.

    See Also
    --------
    LempelZivComplexity : One number for how irregular the stages are.

    References
    ----------
    - The package hypnofunk, version 0.4.0, from which fragility and compactness are taken.

    Examples
    --------
    >>> MarkovTransitions().transform([["N2", "N2", "N2", "N2", "R"]])["p_n2_to_rem"].item()
    0.25
    """

    _standard = (Standard("markov", 20),)
    _rules: ClassVar[Mapping[str, Rule]] = {"convention": one_of("default", "hypnofunk")}

    def __init__(self, convention: str = "default", *, column: str = "hypnogram") -> None:
        self.convention = convention
        self.column = column

    def _features(self) -> Sequence[Feature]:
        return _HYPNOFUNK if self.convention == "hypnofunk" else _DEFAULT

    def _measure(self, nights: Sequence[Hypnogram]) -> Mapping[str, Floats]:
        bouts = Bouts(nights)
        counts = transition_counts(bouts)
        leaving = counts.sum(axis=2)
        coarse = ~bouts.told_apart[:, N1]
        if coarse.any():
            leaving += bouts.changes()[:, _CODES, S]
        p = ratio(counts, leaving[:, :, None])
        n_pairs = leaving.sum(axis=1)
        n_changes = n_pairs - np.trace(counts, axis1=1, axis2=2)
        fragility = ratio(counts[:, 1:, 0].sum(axis=1), n_changes)
        if self.convention == "hypnofunk":
            p = np.nan_to_num(p)
        if coarse.any():
            apart = bouts.told_apart[:, _CODES]
            p[~(apart[:, :, None] & apart[:, None, :])] = np.nan
        matrix, persistence = p.reshape(len(nights), -1), p[:, _DIAGONAL, _DIAGONAL]
        asleep = persistence[:, 1:]
        compactness = ratio(np.nansum(asleep, axis=1), np.isfinite(asleep).sum(axis=1))
        summary = [np.where(coarse, np.nan, each) for each in (n_changes, fragility, compactness)]
        if self.convention == "hypnofunk":
            table = np.column_stack([*summary, persistence, p[:, :, 0], matrix])
        else:
            bits = counts * np.log2(1 / np.where(counts > 0, p, 1))
            entropy = np.where(coarse, np.nan, ratio(bits.sum(axis=(1, 2)), n_pairs))
            table = np.column_stack([matrix, *summary, entropy])
        table[~bouts.told_apart[:, R] | ~bouts.minutes[:, _CODES].any(axis=1)] = np.nan
        return dict(zip((feature.name for feature in self._features()), table.T, strict=True))
