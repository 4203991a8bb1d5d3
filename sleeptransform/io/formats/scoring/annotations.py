"""From labelled intervals to a hypnogram and events, whatever file they came from."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.bouts import Floats
from sleeptransform.recordings.clock import DAY_S, shifted
from sleeptransform.recordings.limits import check_epochs
from sleeptransform.recordings.stages import (
    MT,
    UNSCORED,
    S,
    W,
    coding_table,
    encode,
    is_stage,
    stage_set,
)

_EPOCHS_S = (30, 20, 15, 10, 5)
_TOLERANCE = 0.04  # of an epoch: times printed to the second
_LIGHTS = re.compile(r"lights?[\s_-]*(off|out|on)\b", re.IGNORECASE)
_CLAIMS_STAGE = re.compile(r"sleep[\s_-]*stage|stage[\s_-]*\w{1,3}$|sleep-s\d", re.IGNORECASE)
_ALSO_AN_EVENT = stage_set(MT, S, UNSCORED)  # "Movement", "Light", "Artefact"
_LONGEST_NIGHT_S = 1.5 * DAY_S


def annotated(annotations: Events, options: ReadOptions) -> Recording:
    """Sort a list of annotations into stages, lights times and events."""
    labels = annotations.label.tolist()
    lights = [found[1].casefold() if (found := _LIGHTS.match(label)) else "" for label in labels]
    staged = _stage_rows(annotations, options)
    others = ~staged & ~np.array(list(map(bool, lights)), dtype=bool)
    recording: Recording = {"events": annotations.select(others)} if others.any() else {}
    if staged.any() and options.wants("stages"):
        stages = annotations.select(staged)
        codes = encode(stages.label, options.coding)
        night = from_intervals(
            stages.onset_s, stages.duration_s, codes, stages.start, options.epoch_s
        )
        lead_s = (night.start - stages.start).total_seconds() if stages.start is not None else 0
        at_s = annotations.onset_s - lead_s
        off = min(at_s[np.isin(lights, ["off", "out"])], default=None)
        on = max(at_s[np.isin(lights, ["on"])], default=None)
        try:
            night = night.with_lights(off, on)
        except DataError as error:
            warn(f"The file's lights times are not used. {error.reason}")
        recording |= as_column(night)
    return recording


def as_column(labels: Hypnogram, *, sleep_wake: bool = False) -> Recording:
    """A scored night is a ``hypnogram``; sleep and wake alone, or many days, is ``sleep_wake``."""
    codes = labels.codes
    unstaged = S in codes and stage_set(W, S, MT, UNSCORED)[codes].all()
    many_days = labels.duration_s > _LONGEST_NIGHT_S
    if many_days and np.mean(codes == UNSCORED) > 0.5:
        warn(
            "Most of the time has no label and counts as missing. If the file lists only the "
            "nights, give them as a diary, so that the time between them is wake."
        )
    return {"sleep_wake" if sleep_wake or unstaged or many_days else "hypnogram": labels}


def from_intervals(
    onset_s: Floats,
    duration_s: Floats,
    codes: NDArray[np.int8],
    start: pd.Timestamp | None,
    epoch_s: float | None,
) -> Hypnogram:
    """Lay stage intervals on a grid of epochs. Time that none covers is unscored."""
    order = np.argsort(onset_s, kind="stable")
    onset_s, duration_s, codes = onset_s[order], duration_s[order], codes[order]
    check_epochs(
        max(np.abs(onset_s).max(), 0) / (epoch_s or 30) + duration_s.max() / (epoch_s or 30)
    )
    if not duration_s.any():
        duration_s = _implied_durations(onset_s, codes, epoch_s)
    epoch_s = epoch_s or _epoch_length(onset_s, duration_s, codes)
    duration_s = np.where(duration_s > 0, duration_s, epoch_s)
    origin_s = onset_s[0] if onset_s[0] < 0 else onset_s[0] % epoch_s
    if onset_s[0] >= 0 and _on_grid([origin_s], epoch_s):
        origin_s = 0
    if origin_s and start is None:
        warn(f"The epochs start at {origin_s:g} s, which becomes 0 s, as there is no clock.")
    edges_s = np.append(onset_s, onset_s + duration_s) - origin_s
    check_epochs(edges_s.max() / epoch_s)
    if not _on_grid(edges_s[:-1], epoch_s):
        warn(f"Some stages do not fill whole epochs of {epoch_s:g} s, and are rounded to them.")
    first, stop = np.floor(edges_s / epoch_s + 0.5).astype(np.intp).reshape(2, -1)

    grid = np.full(stop.max(), UNSCORED, dtype=np.int8)
    reached = np.append(0, np.maximum.accumulate(stop)[:-1])
    fresh = np.maximum(first, reached)
    lengths = np.maximum(stop - fresh, 0)
    within = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    grid[np.repeat(fresh, lengths) + within] = np.repeat(codes, lengths)
    for at in np.flatnonzero((first < reached) & (codes != UNSCORED)):
        covered = grid[first[at] : stop[at]]
        if ((covered != codes[at]) & (covered != UNSCORED)).any():
            raise DataError(
                f"Two different stages cover the time from {onset_s[at]:g} s. Keep one scoring, "
                "or check epoch_s."
            )
        covered[:] = codes[at]
    if 2 * lengths.sum() < stop.max() - first.min() < _LONGEST_NIGHT_S / epoch_s:
        warn(
            "Most of the time between the rows is unscored. If they are bouts, add a duration "
            "column."
        )
    return Hypnogram.from_codes(grid, epoch_s=epoch_s, start=shifted(start, origin_s))


def _implied_durations(onset_s: Floats, codes: NDArray[np.int8], epoch_s: float | None) -> Floats:
    """Rows without a duration are epochs, unless they plainly list only the changes of stage."""
    steps = np.diff(onset_s)
    distinct = steps[steps > 0]
    if distinct.size == 0:
        return np.zeros(onset_s.size)
    step = float(np.quantile(distinct, 0.5, method="lower"))
    is_usual = np.abs(distinct - step) <= _TOLERANCE * step
    only_changes = onset_s.size >= 10 and (codes[1:] != codes[:-1]).all()
    if is_usual.mean() < (0.8 if only_changes else 0.6 * (step > 60)):
        warn(
            "The file lists changes of stage, so each lasts until the next; the last is one epoch."
        )
        return np.append(steps, 0)
    step = round(float(distinct[is_usual].mean()), 0 if step > 1 else 3)
    if epoch_s is None and onset_s.size < 10 and step > 60 and _on_grid(steps, 30):
        step = 30
    if epoch_s is not None and onset_s.size >= 10 and abs(step - epoch_s) > _TOLERANCE * step:
        raise DataError(f"The rows are {step:g} s apart, not epoch_s={epoch_s:g}. Leave it out.")
    return np.full(onset_s.size, epoch_s or step)


def _epoch_length(onset_s: Floats, duration_s: Floats, codes: NDArray[np.int8]) -> float:
    usual = float(np.median(duration_s))
    one_per_row = np.mean(duration_s == usual) > 0.9 and (
        usual < 30 or (codes[1:] == codes[:-1]).any()
    )
    if usual > 0 and one_per_row and usual <= 900:
        return usual
    edges_s = np.append(onset_s, (onset_s + duration_s)[:-1]) - onset_s[0]
    return next((length for length in _EPOCHS_S if _on_grid(edges_s, length)), 30)


def _on_grid(seconds: Sequence[Any] | Floats, epoch_s: float) -> bool:
    epochs = np.asarray(seconds) / epoch_s
    return bool((np.abs(epochs - np.rint(epochs)) <= _TOLERANCE).all())


def _stage_rows(annotations: Events, options: ReadOptions) -> NDArray[np.bool_]:
    positions, labels = pd.factorize(annotations.label)
    table = coding_table(options.coding)
    named = np.array([is_stage(label, table) for label in labels.tolist()], dtype=bool)
    staged = named[positions]
    codes = np.full(positions.size, UNSCORED, dtype=np.int8)
    codes[staged] = encode(annotations.label[staged], options.coding)
    claims = np.array([bool(_CLAIMS_STAGE.match(label)) for label in labels.tolist()], dtype=bool)
    # A bare word without a length, among other kinds of annotation, is a comment.
    others = ~staged & ~claims[positions]
    if annotations.duration_s[~others].any() or 4 * others.sum() > others.size:
        staged &= claims[positions] | (annotations.duration_s > 0)
    sure = claims[positions] | (staged & ~_ALSO_AN_EVENT[codes])
    if not sure.any():
        return staged & (staged.all() and S in codes)
    # "Movement" on top of a scored stage is an event; in a hole between stages it is the stage.
    order = np.argsort(annotations.onset_s[sure])
    starts = annotations.onset_s[sure][order]
    reach = np.maximum.accumulate(starts + annotations.duration_s[sure][order])
    middles = annotations.onset_s + annotations.duration_s / 2
    before = np.searchsorted(starts, middles, side="right") - 1
    in_hole = (before < 0) | (reach[before] <= middles)
    fills_hole = in_hole & (annotations.duration_s > 0) & (annotations.duration_s % 30 == 0)
    if (fills_hole & ~staged & ~sure).any() and annotations.duration_s[sure].all():
        strange = annotations.label[fills_hole & ~staged & ~sure][0]
        warn(
            f"{str(strange)!r:.40} lasts whole epochs but is no stage, so it is an event. "
            "If it is one, name it in coding."
        )
    return sure | (staged & in_hole)
