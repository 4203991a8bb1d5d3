"""Which of a list's annotations are stages."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import warn
from sleeptransform.io.formats.scoring.core.epoch_grid import on_grid
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Events
from sleeptransform.recordings.event_labels import event_kind
from sleeptransform.recordings.stages import LIGHT, MT, NREM, UNSCORED, Coding, S, known_codes

_CLAIMS_STAGE = re.compile(r"sleep[\s_-]*stage|stage[\s_-]*\w{1,3}$|sleep-s\d", re.IGNORECASE)
_COARSE_SLEEP = (S, NREM, LIGHT)
_ALSO_AN_EVENT = (MT, UNSCORED, *_COARSE_SLEEP)  # "Movement", "Artefact", "Light"
_FEWEST_ON_GRID = 4


def stage_rows(
    annotations: Events, labels: Sequence[str], places: NDArray[np.intp], coding: Coding
) -> NDArray[np.bool_]:
    """Mark the stages. ``labels`` are the distinct ones, and ``places`` each row's among them."""
    codes = known_codes(labels, coding)
    claiming = [_claims_stage(label) for label in labels]
    if all(claiming):
        return np.ones(places.size, dtype=bool)
    plain = [
        code is not None and code not in _ALSO_AN_EVENT and not event_kind(label)
        for code, label in zip(codes, labels, strict=True)
    ]
    claims, is_plain, staged, is_coarse = np.array(
        [
            claiming,
            plain,
            [code is not None for code in codes],
            [code in _COARSE_SLEEP for code in codes],
        ]
    )[:, places]
    onset_s, duration_s = annotations.onset_s, annotations.duration_s
    # A bare word without a length, among other kinds of annotation, is a comment.
    others = ~staged & ~claims
    is_timed = duration_s[~others].any()
    if is_timed or not (4 * others.sum() <= others.size or _are_epochs(onset_s[claims | is_plain])):
        staged &= claims | (duration_s > 0)
    sure = claims | (staged & is_plain)
    is_whole = (duration_s > 0) & (duration_s % 30 == 0)
    if 2 * duration_s[sure & is_whole].sum() > duration_s[sure].sum():
        # Among whole epochs, a "Slow wave" that lasts a second is none.
        n_whole, n_rows = (np.bincount(places, each, len(labels)) for each in (is_whole, sure))
        sure &= claims | (2 * n_whole >= n_rows)[places]
    if not sure.any():
        return staged & (staged.all() and is_coarse.any())
    sure |= _untimed_epochs(onset_s, duration_s, sure, is_plain)
    if sure.all():
        return sure
    # "Movement" on top of a scored stage is an event; in a hole between stages it is the stage.
    in_hole = _in_holes(onset_s, duration_s, sure)
    if duration_s[sure].any():
        is_epoch = in_hole & is_whole & duration_s[sure].all()
    else:
        is_epoch = _fill_gaps(onset_s, sure) & (duration_s == 0)
    if (strange := is_epoch & ~staged & ~sure).any():
        label = labels[places[np.argmax(strange)]]
        if label.isdecimal():  # It is a stage, and reading it asks for the coding.
            return sure | strange
        warn(
            f"{label!r:.40} takes the place of epochs but is no stage, so it is an event. "
            "If it is one, say which, as in " + argument("coding", {label[:200]: "W"}) + ".",
            kind="event_in_place_of_epochs",
        )
    candidates = staged & in_hole & ~sure
    if (odd := candidates & ~is_coarse & ~is_whole).any() and duration_s[sure].all():
        candidates &= ~odd | _adjoins(onset_s, duration_s, sure | candidates)
    return sure | candidates


@lru_cache(maxsize=4096)
def _claims_stage(label: str) -> bool:
    return bool(_CLAIMS_STAGE.match(label))


def _are_epochs(onset_s: Floats) -> bool:
    """Comments are typed at any moment, and stages begin with an epoch."""
    return onset_s.size >= _FEWEST_ON_GRID and on_grid(onset_s - onset_s[0], 30)


def _untimed_epochs(
    onset_s: Floats, duration_s: Floats, sure: NDArray[np.bool_], is_plain: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Stage words without a length are stages after all, if most begin an epoch that has none."""
    untimed = is_plain & ~sure & (duration_s == 0)
    if not untimed.any():
        return untimed
    lengths_s = np.where(duration_s > 0, duration_s, 30)
    on_an_edge = np.round(onset_s - onset_s[sure][0], 1) % 30 == 0
    fill = untimed & on_an_edge & _in_holes(onset_s, lengths_s, sure)
    return fill & (2 * fill.sum() > untimed.sum()) & (fill.sum() >= _FEWEST_ON_GRID)


def _fill_gaps(onset_s: Floats, sure: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Where stages have a row an epoch, mark the rows that begin an epoch which has none."""
    starts = np.sort(onset_s[sure])
    if 2 * np.count_nonzero(np.diff(starts) == 30) < starts.size:
        return np.zeros(sure.size, dtype=bool)
    is_inside = (onset_s > starts[0]) & (onset_s < starts[-1])
    return is_inside & ((onset_s - starts[0]) % 30 == 0) & ~np.isin(onset_s, starts)


def _in_holes(onset_s: Floats, duration_s: Floats, sure: NDArray[np.bool_]) -> NDArray[np.bool_]:
    order = np.argsort(onset_s[sure])
    starts = onset_s[sure][order]
    reach = np.maximum.accumulate(starts + duration_s[sure][order])
    middles = onset_s + duration_s / 2
    before = np.searchsorted(starts, middles, side="right") - 1
    return (before < 0) | (reach[before] <= middles)


def _adjoins(onset_s: Floats, duration_s: Floats, stages: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the rows that begin where another stage ends, or end where one begins."""
    begins, ends = np.round(onset_s), np.round(onset_s + duration_s)
    lasting = stages & (ends > begins)
    return np.isin(begins, ends[lasting]) | np.isin(ends, begins[lasting])
