"""What a row gets when several of its files give the same column."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.cohort.consecutive import joined_in_time
from sleeptransform.io.formats.core.export import LONGEST_GAP_IN_A_VISIT_DAYS
from sleeptransform.io.formats.scoring.core.marks import LIGHTS
from sleeptransform.io.options import Recording
from sleeptransform.messages import argument
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import DAY_S, offset_between

_LONGEST_GAP_IN_A_NIGHT_S = 3 * 3600
_LONGEST_GAP_IN_A_VISIT_S = LONGEST_GAP_IN_A_VISIT_DAYS * DAY_S


class Given(NamedTuple):
    """What a file or an export gives, with its name and its format."""

    name: str
    format: object
    recording: Recording
    rater: str | None = None


def one_of_several(column: str, files: Sequence[Given]) -> Any:
    """One cell from those that several files give, or an error if they contradict one another."""
    cells = _distinct([file.recording[column] for file in files])
    if len(cells) == 1:
        return cells[0]
    if column in ("events", LIGHTS):
        if column == "events":
            warn(
                f"The events of {_names(files)} are put together; one that is in both counts once.",
                kind="events_put_together",
            )
        return _together(cells)
    why_not = ""
    if _may_be_consecutive(column, files):
        try:
            return _consecutive(column, files, cells)
        except DataError as error:
            why_not = " " + error.reason
    for choose in (_longest_of_two_devices, _devices_own_time_in_bed):
        if (chosen := choose(column, files)) is not None:
            return chosen
    raise DataError(
        f"{_names(files)} each give a {column!r} for this id."
        + why_not
        + " Remove one, or tell them apart with "
        + argument("id_pattern")
        + ".",
        kind="files_disagree",
    )


def _names(files: Sequence[Given]) -> str:
    names = [file.name for file in files]
    return " and ".join(names) if len(names) <= 3 else list_some(names, 3)


def _distinct(cells: Sequence[Any]) -> list[Any]:
    cells = list(dict.fromkeys(cells))
    # A table beside an EDF often repeats its stages, without the clock.
    unclocked = {c.with_start(None) for c in cells if isinstance(c, Hypnogram) and c.start}
    return [cell for cell in cells if cell not in unclocked]


def _may_be_consecutive(column: str, files: Sequence[Given]) -> bool:
    """Whether the files are of one kind of wearable or diary. Two scored nights stay apart."""
    cells = [file.recording[column] for file in files]
    if len({file.format for file in files}) > 1 or len(set(map(type, cells))) > 1:
        return False
    if isinstance(cells[0], Hypnogram) and column != "sleep_wake":
        return all(
            file.recording[column].lists_sleeps or "sleep_wake" in file.recording for file in files
        )
    return isinstance(cells[0], Cell) and column != "cycles"


def _consecutive(column: str, files: Sequence[Given], cells: Sequence[Any]) -> Any:
    # SpO2 is measured a night at a time, so two nights of it must not become one.
    longest_gap_s = _LONGEST_GAP_IN_A_NIGHT_S if column == "spo2" else _LONGEST_GAP_IN_A_VISIT_S
    cell = joined_in_time(cells, longest_gap_s)
    warn(
        f"{_names(files)} follow one another, and are joined as one recording. Any time between "
        "them is missing.",
        kind="files_joined",
    )
    return cell


def _longest_of_two_devices(column: str, files: Sequence[Given]) -> Any:
    """A night's PSG and a week's wearable both tend to have heart rate and light."""
    if column not in ("heart_rate", "light"):
        return None
    signals = {file.recording[column] for file in files}
    shorter, longest = sorted(signals, key=lambda signal: signal.duration_s)[-2:]
    if longest.duration_s <= 2 * shorter.duration_s:
        return None
    warn(f"Of the {column} in {_names(files)}, the longest is used.", kind="longest_signal_used")
    return longest


def _devices_own_time_in_bed(column: str, files: Sequence[Given]) -> Any:
    """An Actiware export's rest intervals and a diary both give the time in bed."""
    own = [file for file in files if "diary" not in file.recording]
    if column != "in_bed" or not 0 < len(own) < len(files):
        return None
    warn(
        f"The time in bed is taken from {_names(own)}, and not from the diary.",
        kind="in_bed_from_device",
    )
    return one_of_several(column, own)


def _together(lists: Sequence[Events]) -> Events:
    first = max(lists, key=lambda events: (events.start is not None, events.n_events))
    frames = [each.shift(offset_between(each, first)).to_frame() for each in lists]
    rows = pd.concat(frames, keys=range(len(frames)), names=["file"]).reset_index("file")
    keys = [rows["onset_s"].round(2), rows["duration_s"].round(2), rows["label"]]
    earliest = rows.groupby([key.to_numpy() for key in keys])["file"].transform("min")
    rows = rows[rows["file"].to_numpy() == earliest.to_numpy()]
    scored = any(each.breathing_scored for each in lists)
    return Events(
        rows["onset_s"],
        rows["duration_s"],
        rows["label"],
        start=first.start,
        breathing_scored=scored,
    )
