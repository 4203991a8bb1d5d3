"""Which of a list's annotations are stages."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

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

Marks = NDArray[np.bool_]


class _Rows(NamedTuple):
    """What is known of each annotation from its own label and times."""

    onset_s: Floats
    duration_s: Floats
    places: NDArray[np.intp]  # Its label's position among the distinct labels.
    claims: Marks  # It says that it is a stage, as "Sleep stage X" does.
    is_stage_word: Marks  # "N2" or "Movement"
    is_plain: Marks  # A stage word that is never an event, such as "N2".
    is_coarse: Marks  # "Sleep", "NREM" or "Light"
    is_whole: Marks  # It lasts whole epochs of 30 s.


def stage_rows(
    annotations: Events, labels: Sequence[str], places: NDArray[np.intp], coding: Coding
) -> Marks:
    """Mark the stages. ``labels`` are the distinct ones, and ``places`` each row's among them."""
    if all(map(_claims_stage, labels)):
        return np.ones(places.size, dtype=bool)
    rows = _described(annotations, labels, places, coding)
    possible = _without_comments(rows)
    sure = _without_brief_events(rows, rows.claims | (possible & rows.is_plain))
    if not sure.any():
        is_list_of_sleeps = possible.all() and rows.is_coarse.any()
        return np.full(places.size, is_list_of_sleeps)
    sure |= _untimed_epochs(rows.onset_s, rows.duration_s, sure, rows.is_plain)
    if sure.all():
        return sure
    # "Movement" on top of a scored stage is an event; in a hole between stages it is the stage.
    in_hole = _in_holes(rows.onset_s, rows.duration_s, sure)
    unknown = _in_place_of_epochs(rows, sure, in_hole) & ~possible & ~sure
    if unknown.any():
        label = labels[places[np.argmax(unknown)]]
        if label.isdecimal():  # It is a stage, and reading it asks for the coding.
            return sure | unknown
        warn(
            f"{label!r:.40} takes the place of epochs but is no stage, so it is an event. "
            "If it is one, say which, as in " + argument("coding", {label[:200]: "W"}) + ".",
            kind="event_in_place_of_epochs",
        )
    return sure | _without_strays(rows, sure, possible & in_hole & ~sure)


def _described(
    annotations: Events, labels: Sequence[str], places: NDArray[np.intp], coding: Coding
) -> _Rows:
    of_labels = [
        (
            _claims_stage(label),
            code is not None,
            code is not None and code not in _ALSO_AN_EVENT and not event_kind(label),
            code in _COARSE_SLEEP,
        )
        for code, label in zip(known_codes(labels, coding), labels, strict=True)
    ]
    claims, is_stage_word, is_plain, is_coarse = np.array(of_labels).T[:, places]
    onset_s, duration_s = annotations.onset_s, annotations.duration_s
    is_whole = (duration_s > 0) & (duration_s % 30 == 0)
    return _Rows(onset_s, duration_s, places, claims, is_stage_word, is_plain, is_coarse, is_whole)


def _without_comments(rows: _Rows) -> Marks:
    """The stage words, but for a technician's "awake" with no length among other notes."""
    others = ~rows.is_stage_word & ~rows.claims
    some_have_lengths = rows.duration_s[~others].any()
    are_most_rows = 4 * others.sum() <= others.size
    if not some_have_lengths and (
        are_most_rows or _are_epochs(rows.onset_s[rows.claims | rows.is_plain])
    ):
        return rows.is_stage_word
    return rows.is_stage_word & (rows.claims | (rows.duration_s > 0))


def _without_brief_events(rows: _Rows, stages: Marks) -> Marks:
    """Among whole epochs, a "Slow wave" that mostly lasts a second is an event, and not N3."""
    if 2 * rows.duration_s[stages & rows.is_whole].sum() <= rows.duration_s[stages].sum():
        return stages
    n_whole, n_rows = (np.bincount(rows.places, each) for each in (rows.is_whole, stages))
    return stages & (rows.claims | (2 * n_whole >= n_rows)[rows.places])


def _in_place_of_epochs(rows: _Rows, stages: Marks, in_hole: Marks) -> Marks:
    """The rows that lie just where a stage is lacking, such as "Stadium X" for 30 s."""
    if rows.duration_s[stages].any():
        return in_hole & rows.is_whole & rows.duration_s[stages].all()
    return _fill_gaps(rows.onset_s, stages) & (rows.duration_s == 0)


def _without_strays(rows: _Rows, stages: Marks, candidates: Marks) -> Marks:
    """A "Movement" of 7 s that touches no stage is an event, though it lies in a hole."""
    odd = candidates & ~rows.is_coarse & ~rows.is_whole
    if not odd.any() or not rows.duration_s[stages].all():
        return candidates
    return candidates & (~odd | _adjoins(rows.onset_s, rows.duration_s, stages | candidates))


@lru_cache(maxsize=4096)
def _claims_stage(label: str) -> bool:
    return bool(_CLAIMS_STAGE.match(label))


def _are_epochs(onset_s: Floats) -> bool:
    """Comments are typed at any moment, and stages begin with an epoch."""
    return onset_s.size >= _FEWEST_ON_GRID and on_grid(onset_s - onset_s[0], 30)


def _untimed_epochs(onset_s: Floats, duration_s: Floats, sure: Marks, is_plain: Marks) -> Marks:
    """Stage words without a length are stages after all, if most begin an epoch that has none."""
    untimed = is_plain & ~sure & (duration_s == 0)
    if not untimed.any():
        return untimed
    lengths_s = np.where(duration_s > 0, duration_s, 30)
    on_an_edge = np.round(onset_s - onset_s[sure][0], 1) % 30 == 0
    fill = untimed & on_an_edge & _in_holes(onset_s, lengths_s, sure)
    return fill & (2 * fill.sum() > untimed.sum()) & (fill.sum() >= _FEWEST_ON_GRID)


def _fill_gaps(onset_s: Floats, sure: Marks) -> Marks:
    """Where stages have a row an epoch, mark the rows that begin an epoch which has none."""
    starts = np.sort(onset_s[sure])
    if 2 * np.count_nonzero(np.diff(starts) == 30) < starts.size:
        return np.zeros(sure.size, dtype=bool)
    is_inside = (onset_s > starts[0]) & (onset_s < starts[-1])
    return is_inside & ((onset_s - starts[0]) % 30 == 0) & ~np.isin(onset_s, starts)


def _in_holes(onset_s: Floats, duration_s: Floats, sure: Marks) -> Marks:
    order = np.argsort(onset_s[sure])
    starts = onset_s[sure][order]
    reach = np.maximum.accumulate(starts + duration_s[sure][order])
    middles = onset_s + duration_s / 2
    before = np.searchsorted(starts, middles, side="right") - 1
    return (before < 0) | (reach[before] <= middles)


def _adjoins(onset_s: Floats, duration_s: Floats, stages: Marks) -> Marks:
    """Mark the rows that begin where another stage ends, or end where one begins."""
    begins, ends = np.round(onset_s), np.round(onset_s + duration_s)
    lasting = stages & (ends > begins)
    return np.isin(begins, ends[lasting]) | np.isin(ends, begins[lasting])
