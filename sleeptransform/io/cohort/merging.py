"""What a row gets when several of its files give the same column."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.scoring.core.marks import LIGHTS
from sleeptransform.messages import argument
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.clock import offset_between


def one_of_several(column: str, given: Sequence[tuple[str, Any]]) -> Any:
    """One cell from those of some named files, or an error if they contradict one another."""
    cells = list(dict.fromkeys(cell for _, cell in given))
    # A table beside an EDF often repeats its stages, without the clock.
    unclocked = {c.with_start(None) for c in cells if isinstance(c, Hypnogram) and c.start}
    cells = [cell for cell in cells if cell not in unclocked]
    if len(cells) == 1:
        return cells[0]
    names = " and ".join(name for name, _ in given)
    if column in ("events", LIGHTS):
        if column == "events":
            warn(
                f"The events of {names} are put together; one that is in both counts once.",
                kind="events_put_together",
            )
        return _together(cells)
    if column in ("heart_rate", "light"):
        # A night's PSG and a week's wearable both tend to have these.
        shorter, longest = sorted(cells, key=lambda signal: signal.duration_s)[-2:]
        if longest.duration_s > 2 * shorter.duration_s:
            warn(f"Of the {column} in {names}, the longest is used.", kind="longest_signal_used")
            return longest
    raise DataError(
        f"{names} each give a {column!r} for this id. Remove one, or tell them apart with "
        + argument("id_pattern")
        + ".",
        kind="files_disagree",
    )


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
