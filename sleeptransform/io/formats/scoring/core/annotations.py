"""From labelled intervals to a hypnogram and events, whatever file they came from."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from sleeptransform.errors import DataError, collect_problems, list_some, warn
from sleeptransform.io.formats.scoring.core.epoch_grid import (
    LONGEST_NIGHT_S,
    EpochGrid,
    Stages,
    laid_out,
)
from sleeptransform.io.formats.scoring.core.marks import (
    FIRST_EPOCH,
    LIGHTS,
    LIGHTS_OFF,
    between_lights,
)
from sleeptransform.io.formats.scoring.core.stage_rows import stage_rows
from sleeptransform.io.formats.scoring.core.transitions import without_unlogged
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.messages import argument
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.clock import DAY_S, shifted
from sleeptransform.recordings.event_labels import (
    BREATHING,
    event_kind,
    lights_mark,
    without_channel,
)
from sleeptransform.recordings.stages import N1, UNSCORED, R, S, W, encode

_DETAILED = [bytes([code]) for code in range(N1, R + 1)]
_IN_A_REMARK = re.compile(
    r"""
    \b (?: for | has | having | is | are | the | some | still     # Words of a sentence,
         | pt | patient | tech | hold | simulated? | noted | observed   # and of a technician.
       ) \b
    """,
    re.IGNORECASE | re.VERBOSE,
)


def annotated(
    annotations: Events, options: ReadOptions, *, from_first_stage: bool = False
) -> Recording:
    """Sort a list of annotations into stages, lights times and events.

    Pass ``from_first_stage`` if the list does not say when the recording began. The hypnogram then
    begins with its first stage.
    """
    if not annotations.n_events:
        return {}
    if options.event_labels or any("@@" in label for label in annotations.distinct_labels):
        annotations = annotations.relabel(_translation(options))
    labels, places = annotations.factorize()
    staged = stage_rows(annotations, labels, places, options.coding)
    if not staged.any():
        return _assembled(None, annotations, options)
    others = None if staged.all() else annotations.select(~staged)
    is_used = np.bincount(places[staged], minlength=len(labels)) > 0
    try:
        codes = encode(
            [label if used else "" for label, used in zip(labels, is_used, strict=True)],
            options.coding,
            place=lambda at: f"annotation {np.argmax(places == at) + 1}",
        )
    except DataError:
        if options.wants("stages"):
            raise
        return _assembled(None, others, options)
    onset_s, duration_s = annotations.onset_s[staged], annotations.duration_s[staged]
    stages = Stages(onset_s, duration_s, codes[places[staged]], annotations.start)
    return _assembled(stages, others, options, from_first_stage=from_first_stage)


def scored(
    stages: Stages | None,
    events: Events | None,
    options: ReadOptions,
    *,
    epoch_s: float | None = None,
    sleep_wake: bool = False,
    lists_sleeps: bool = False,
) -> Recording:
    """The columns of a file that keeps stages and events apart. Both count from one start.

    Pass ``lists_sleeps`` if the stages are those of several sleeps, without the days between.
    """
    events = events.relabel(_translation(options)) if events and events.n_events else None
    return _assembled(
        stages, events, options, epoch_s=epoch_s, sleep_wake=sleep_wake, lists_sleeps=lists_sleeps
    )


def with_breathing_scored(recording: Recording) -> Recording:
    """For a file which says that apneas were looked for, where its events do not show it."""
    events = recording.get("events") or Events([], [], [])
    if any(event_kind(label) in BREATHING for label in events.distinct_labels):
        return recording
    return recording | {"events": events.with_breathing_scored()}


def as_column(labels: Hypnogram, *, sleep_wake: bool = False) -> Recording:
    """A scored night is a ``hypnogram``; sleep and wake alone, or many days, is ``sleep_wake``.

    Many days that are staged throughout are both, and so is a list of staged sleeps.
    """
    codes = labels.codes.tobytes()
    is_staged = labels.coarse_stage is not None or any(code in codes for code in _DETAILED)
    if labels.duration_s <= (DAY_S if labels.lists_sleeps else LONGEST_NIGHT_S):
        return {
            "sleep_wake" if sleep_wake or (S in codes and not is_staged) else "hypnogram": labels
        }
    hours, has_stages = labels.duration_s / 3600, is_staged and not sleep_wake
    is_a_list = labels.lists_sleeps and (S in codes or UNSCORED in codes)
    if is_a_list or 2 * codes.count(UNSCORED) > len(codes):
        return _of_several_sleeps(labels, has_stages)
    if has_stages:
        warn(
            f"The stages cover {hours:.0f} h, which is more than one night, yet the features of a "
            "night take them as one. For those of each night, give each its own file.",
            kind="stages_of_several_nights",
        )
        return {"hypnogram": labels, "sleep_wake": labels}
    return {"sleep_wake": labels}


def _of_several_sleeps(labels: Hypnogram, has_stages: bool) -> Recording:
    """The features of one night leave such a hypnogram alone, and its nights are averaged."""
    if 2 * np.count_nonzero(labels.codes == UNSCORED) > labels.n_epochs:
        message = (
            "Most of the time has no label and counts as missing. If the file lists only the "
            "nights, pass " + argument("between_sleeps", "wake") + ", so that the time between "
            "them is wake."
        )
        if has_stages and not labels.lists_sleeps:
            hours = labels.duration_s / 3600
            message += f" At {hours:.0f} h it is too long for one night, so there is no hypnogram."
        warn(message, kind="mostly_unlabelled")
    if has_stages and labels.lists_sleeps:
        return {"hypnogram": labels, "sleep_wake": labels}
    return {"sleep_wake": labels}


def _translation(options: ReadOptions) -> Callable[[str], str]:
    """From a file's label to the one that the user gave for it, or to itself without a channel."""
    given = {_loosely(key): value for key, value in (options.event_labels or {}).items()}

    def translated(label: str) -> str:
        bare = without_channel(label)
        return given.get(_loosely(label)) or given.get(_loosely(bare), bare) if given else bare

    return translated


def _loosely(label: str) -> str:
    # The NSRR writes a label twice, as "Unsure|Unsure", and only the first is kept.
    return "".join(label.partition("|")[0].casefold().split())


def _assembled(
    stages: Stages | None,
    events: Events | None,
    options: ReadOptions,
    *,
    epoch_s: float | None = None,
    sleep_wake: bool = False,
    lists_sleeps: bool = False,
    from_first_stage: bool = False,
) -> Recording:
    events, marks = _lights_apart(_with_remarks(events)) if events else (None, None)
    recording: Recording = {"events": events} if events else {}
    if stages is None or not stages.codes.size:
        return recording | ({LIGHTS: marks} if marks else {})
    epoch_s = epoch_s or options.epoch_s
    if not options.wants("stages"):
        return recording | _origin_alone(stages, epoch_s)
    lead_s = 0.0
    if from_first_stage and stages.start is not None:
        lead_s = _lead(stages, marks, epoch_s or 30)
        stages = stages._replace(
            onset_s=stages.onset_s - lead_s, start=shifted(stages.start, lead_s)
        )
    grid = _grid_of(stages, epoch_s, options.between_sleeps)
    night = grid.hypnogram(stages.start)
    if lists_sleeps:
        night = night.with_traits(lists_sleeps=True)
    if marks:
        night = between_lights(night, marks.shift(-lead_s - grid.origin_s))
    if grid.origin_s and stages.start is None:
        warn(
            f"The epochs start at {grid.origin_s:g} s, which becomes 0 s, as there is no clock.",
            kind="first_epoch_moved",
        )
        recording[FIRST_EPOCH] = grid.origin_s
    return recording | as_column(night, sleep_wake=sleep_wake)


def _grid_of(stages: Stages, epoch_s: float | None, between_sleeps: str | None) -> EpochGrid:
    """The epochs. Time between the rows is unscored, unless the user says that it is wake."""
    lists_sleeps = between_sleeps == "wake" and np.ptp(stages.onset_s) > LONGEST_NIGHT_S / 2
    grid = laid_out(stages, epoch_s, W if lists_sleeps else UNSCORED)
    return without_unlogged(grid, stages.start, between_sleeps) if grid.from_changes else grid


def _origin_alone(stages: Stages, epoch_s: float | None) -> Recording:
    """Events that are read without their stages must still count from the same moment."""
    if stages.start is None:
        with suppress(DataError), collect_problems():
            if origin_s := laid_out(stages, epoch_s).origin_s:
                return {FIRST_EPOCH: origin_s}
    return {}


def _lead(stages: Stages, marks: Events | None, epoch_s: float) -> float:
    """The time before the first stage, or before the epoch of a lights off that precedes it."""
    first_s = float(stages.onset_s.min())
    offs = marks.onset_s[marks.map_labels(LIGHTS_OFF.__eq__)] if marks else ()
    return first_s - epoch_s * np.ceil(max(first_s - min(offs, default=first_s), 0) / epoch_s)


def _with_remarks(events: Events) -> Events:
    """A technician's "CPAP up for hypopneas" is no hypopnea. It has no length, and is a phrase."""
    if events.duration_s.all():
        return events
    timed = events.select(events.duration_s > 0).distinct_labels
    shortest = 4 if any(event_kind(label) in BREATHING for label in timed) else np.inf
    remarks = [
        label
        for label in events.distinct_labels
        if event_kind(label) in BREATHING
        and label not in timed
        and (_IN_A_REMARK.search(label) or len(label.split()) >= shortest)
    ]
    if not remarks:
        return events
    warn(
        f"{list_some([f'{label!r:.60}' for label in remarks], 3)}: such text without a duration is "
        "taken for a remark. To count it, pass "
        + argument("event_labels", {remarks[0][:200]: "apnea"})
        + ".",
        kind="event_is_a_remark",
    )
    noted = {label: f"Note: {label}" for label in remarks}
    return events.relabel(lambda label: noted.get(label, label))


def _lights_apart(events: Events) -> tuple[Events | None, Events | None]:
    """The events that are no lights marks, and those that are."""
    if not any(map(lights_mark, events.distinct_labels)):
        return events, None
    is_mark = events.map_labels(lambda label: lights_mark(label) is not None)
    marks = events.select(is_mark).relabel(lambda label: lights_mark(label) or label)
    return None if is_mark.all() else events.select(~is_mark), marks
