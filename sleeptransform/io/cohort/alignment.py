"""How the recordings of several files lie against one another in a row."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.scoring.core.marks import with_marks
from sleeptransform.io.options import Recording
from sleeptransform.messages import argument
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import is_undated, shifted
from sleeptransform.recordings.limits import check_samples

_UNITS_S = {"s": 1, "min": 60}
_SAME_LENGTH_S = 60  # Beside a step of each: scorings stop at the last whole epoch.
# What an offset is counted from, in this order; after them, whatever else the row has.
_ANCHORS = ("spo2", "hypnogram")


def aligned(
    files: Sequence[Recording], covariates: Mapping[str, Any], one_origin: bool
) -> list[Recording]:
    """Each file's recording, moved by the table's offsets. A guessed alignment is warned of."""
    if len(files) < 2:
        return list(files)
    offsets = {at: given for at, own in enumerate(files) if (given := _offset(own, covariates))}
    if offsets:
        return _with_offsets(list(map(with_marks, files)), offsets)
    for one, other in combinations(filter(_main_cell, files), 2):
        _warn_of_utc(one, other)
        if not one_origin:
            _warn_of_lengths(one, other)
    return list(files)


def _offset(recording: Recording, covariates: Mapping[str, Any]) -> tuple[str, float] | None:
    for column in recording:
        for unit, unit_s in _UNITS_S.items():
            name = f"{column}_offset_{unit}"
            if not pd.isna(value := covariates.get(name)):
                offset_s = pd.to_numeric(str(value), errors="coerce") * unit_s
                if not abs(offset_s) < 1e9:
                    raise DataError(f"{name} is {value!r:.40}. Give a number, or leave it empty.")
                return name, float(offset_s)
    return None


def _main_cell(recording: Recording) -> tuple[str, Cell] | None:
    cells = [(name, cell) for name, cell in recording.items() if isinstance(cell, Cell)]
    return min(cells, key=lambda each: _rank(*each), default=None)


def _rank(name: str, cell: Cell) -> tuple[bool, int]:
    """Lower for the cell that others are better aligned to. Lists of events come last."""
    return isinstance(cell, Events), _ANCHORS.index(name) if name in _ANCHORS else len(_ANCHORS)


def _main(recording: Recording) -> tuple[str, Cell]:
    found = _main_cell(recording)
    if found is None:
        raise DataError("An offset is given for a file without times. Leave it empty.")
    return found


def _with_offsets(files: list[Recording], offsets: dict[int, tuple[str, float]]) -> list[Recording]:
    later_s = _seconds_after_anchor(files, {at: given_s for at, (_, given_s) in offsets.items()})
    starts = (shifted(_main(files[at])[1].start, -by_s) for at, by_s in later_s.items())
    if (start := next(filter(None, starts), None)) is not None:
        moved = {at: _from(files[at], shifted(start, by_s)) for at, by_s in later_s.items()}
    else:
        # Without any clock all must begin together, and stages cannot be cut between epochs.
        staged = [at for at in later_s if Hypnogram in map(type, files[at].values())]
        zero_s = later_s[staged[0]] if staged else 0.0
        moved = {at: _later(files[at], by_s - zero_s) for at, by_s in later_s.items()}
    return [moved.get(at, own) for at, own in enumerate(files)]


def _seconds_after_anchor(files: list[Recording], offsets_s: dict[int, float]) -> dict[int, float]:
    """For each file that is to be placed, by its position: how long after the anchor it begins.

    The anchor is the file that the offsets count from. It has no offset itself, if possible.
    """
    timed = [at for at, own in enumerate(files) if _main_cell(own)]
    fixed = [at for at in timed if at not in offsets_s]
    anchor = min(
        fixed or timed, key=lambda at: (_main(files[at])[1].start is None, _rank(*_main(files[at])))
    )
    origin_s = offsets_s.get(anchor, 0.0)
    later_s = {anchor: 0.0} | {at: given_s - origin_s for at, given_s in offsets_s.items()}
    anchor_name, _ = _main(files[anchor])
    for at in fixed:
        name, cell = _main(files[at])
        if at != anchor and cell.start is None:
            later_s[at] = 0
            warn(
                f"The {name} is taken to begin with the {anchor_name}, whatever the other offsets. "
                f"If it does not, give the table a column {name}_offset_s.",
                kind="assumed_common_start",
            )
    return later_s


def _from(recording: Recording, start: pd.Timestamp) -> Recording:
    """The file's recording, moved to begin at this time. Its cells all move together."""
    before = _main(recording)[1].start

    def moved(cell: Any) -> Any:
        if not isinstance(cell, Hypnogram | Signal | Events):
            return cell
        own = start if before is None or cell.start is None else start + (cell.start - before)
        if isinstance(cell, Signal):
            return Signal(cell.values, step_s=cell.step_s, start=own, unit=cell.unit)
        return cell.with_start(own)

    return {name: moved(cell) for name, cell in recording.items()}


def _later(recording: Recording, by_s: float) -> Recording:
    """A recording without a clock, moved to begin so many seconds later."""
    if not by_s:
        return recording
    moved = dict(recording)
    for name, cell in recording.items():
        if isinstance(cell, Events):
            moved[name] = cell.shift(by_s)
        elif isinstance(cell, Hypnogram):
            raise DataError("Two scorings without a clock cannot be moved apart. Give one a clock.")
        elif isinstance(cell, Signal) and by_s < 0:
            warn(
                f"The row has no clock, so the first {-by_s / 60:g} min of {name} are cut off.",
                kind="signal_cut_to_stages",
            )
            moved[name] = cell.crop(-by_s)
        elif isinstance(cell, Signal):
            check_samples(cell.n_samples + by_s / cell.step_s)
            lead = np.full(round(by_s / cell.step_s), np.nan)
            moved[name] = cell.with_values(np.append(lead, cell.values))
    return moved


def _warn_of_lengths(one: Recording, other: Recording) -> None:
    # First comes the one to advise an offset for: the one without a clock, or of the later rank.
    (name, cell), (other_name, other_cell) = sorted(
        (_main(one), _main(other)),
        key=lambda each: (each[1].start is None, _rank(*each)),
        reverse=True,
    )
    if cell.start is not None or isinstance(other_cell, Events) or name == other_name:
        return
    end_s, other_end_s = cell.extent_s[1], other_cell.extent_s[1]
    # A list of events ends where it likes, so it says something only by running over.
    apart_s = end_s - other_end_s if isinstance(cell, Events) else abs(end_s - other_end_s)
    if apart_s > _SAME_LENGTH_S + max(_step_s(cell), _step_s(other_cell)):
        warn(
            f"The {name} has no clock and another length ({end_s / 3600:.2f} h) than the "
            f"{other_name} ({other_end_s / 3600:.2f} h), so their alignment is only assumed: they "
            f"are taken to begin together. Give the table a column {name}_offset_s, the seconds "
            f"from the start of the {other_name} to that of the {name}; 0 confirms it.",
            kind="assumed_alignment",
        )


def _step_s(cell: Cell) -> float:
    return getattr(cell, "epoch_s", 0) or getattr(cell, "step_s", 0)


def _warn_of_utc(one: Recording, other: Recording) -> None:
    zones = {
        cell.start.tzname(): name
        for name, cell in (_main(one), _main(other))
        if cell.start is not None and not is_undated(cell.start)
    }
    if set(zones) == {"UTC", None}:
        warn(
            f"The {zones['UTC']} is in UTC and the {zones[None]} in local time, so they may be "
            "hours apart. Pass "
            + argument("timezone")
            + ", or give the table a 'timezone' column.",
            kind="utc_beside_local_time",
        )
