"""Whether a table's rows are events, and reading tables that mix events with stages."""

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import collect_problems
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.generic.column_roles import LENGTHS, STAGES, STARTS, holds_stages
from sleeptransform.io.formats.generic.table_rows import durations, follow_on
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import table_timeline
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.event_labels import BREATHING, event_kind, lights_mark
from sleeptransform.recordings.stages import N1, N2, N3, R, W, stage_code

_STAGED = (W, N1, N2, N3, R)
_NAMES_OF_STATES = ("type", "state", "level")
_LONGEST_EPOCH_S = 60


def has_breathing(label: Column) -> bool:
    """Whether any label is an apnea or a hypopnea."""
    return any(event_kind(text) in BREATHING for text in label.distinct()[0])


def has_events(label: Column) -> bool:
    """Whether any label is a known event or a lights mark, and not also a stage."""
    texts = label.distinct()[0]
    return any(lights_mark(t) or (event_kind(t) and stage_code(t) is None) for t in texts)


def names_states(label: Column) -> bool:
    """Whether a column such as "state" has wake and sleep, and nothing else."""
    filled = (text for text in label.distinct()[0] if text.casefold() not in names.MISSING)
    codes = set(map(stage_code, filled))
    return None not in codes and W in codes and len(codes) > 1


def lists_events(table: Table, label: Column, beside_signals: bool) -> bool:
    """Whether rows are annotations with a time and a length, and not epochs with a remark.

    The first rule that gives True or False decides.
    """
    if table.options.column or not table.has(STARTS):
        return False
    for rule in (_by_given_labels, _by_states, _as_only_content, _by_gaps, _by_stage_words):
        if (verdict := rule(table, label, beside_signals)) is not None:
            return verdict
    return _have_their_own_times(table)


def _by_given_labels(table: Table, label: Column, beside_signals: bool) -> bool | None:
    """``onset,duration,type`` with the type 3: numbers are events only if the user says which."""
    if not label.is_numeric():
        return None
    return not set(label.distinct()[0]).isdisjoint(table.options.event_labels or ())


def _by_states(table: Table, label: Column, beside_signals: bool) -> bool | None:
    """``start,end,state``: if bouts of stages never overlap, an unknown word is a stage too."""
    if names.key_of(label.name) not in _NAMES_OF_STATES or not table.has(LENGTHS):
        return None
    if table.has(STAGES) or has_events(label) or not holds_stages(label, table.options.coding):
        return None
    onset_s, duration_s = _spans(table)
    order = np.argsort(onset_s, kind="stable")
    steps_s = np.diff(onset_s[order])
    overlaps = (steps_s > 0) & (steps_s < duration_s[order][:-1] - 1)
    return False if duration_s.all() and not overlaps.any() else None


def _as_only_content(table: Table, label: Column, beside_signals: bool) -> bool | None:
    """``onset,event``: with no other content the labels are events, unless all are stages."""
    if beside_signals or table.has(STAGES):
        return None
    return table.has(LENGTHS) or not holds_stages(label, table.options.coding) or has_events(label)


def _by_gaps(table: Table, label: Column, beside_signals: bool) -> bool | None:
    """``time,stage,event`` with empty cells under "event": those are remarks on epochs."""
    is_remark = label.missing().any() or not (table.has(LENGTHS) or has_breathing(label))
    return False if is_remark else None


def _by_stage_words(table: Table, label: Column, beside_signals: bool) -> bool | None:
    """``time,duration,event,stage`` with "N2" under "event": the stages are among the events."""
    codes = {stage_code(text) for text in label.distinct()[0]}
    if codes.isdisjoint(_STAGED) or (None not in codes and table.has(names.STAGE)):
        return None
    return not beside_signals or has_events(label)


def _have_their_own_times(table: Table) -> bool:
    """``onset,duration,event,stage``: events come at any time, and epochs one after another."""
    onset_s, duration_s = _spans(table)
    if not onset_s.size:
        return False
    if not table.has(LENGTHS) and onset_s.size > 1:
        step_s = np.median(np.diff(np.sort(onset_s)))
        duration_s = np.full(onset_s.size, min(step_s, _LONGEST_EPOCH_S))
    return not follow_on(onset_s, duration_s)


def _spans(table: Table) -> tuple[Floats, Floats]:
    with collect_problems():  # They are reported when the times are read for good.
        timeline = table_timeline(table)
        if timeline is None:
            return np.empty(0), np.empty(0)
        return timeline.seconds, durations(table, timeline)


def staged_rows(table: Table, label: Column) -> tuple[Column, NDArray[np.bool_]] | None:
    """The column of stages and the rows that have one, in a table whose other rows are events."""
    wanted = table.options.column
    stage = table.named(wanted) if wanted else table.find(names.STAGE)
    if stage is None:
        # A row may say that it is a "sleep_stage", and give which as its value.
        value = table.find(names.VALUE)
        says_stage = label.map(lambda cell: names.key_of(cell) in names.STAGE, bool)
        return (value, says_stage) if value and says_stage.any() else None
    staged = ~stage.missing()
    is_mixed = stage.name != label.name and staged.any() and (~staged & ~label.missing()).any()
    return (stage, staged) if is_mixed and not has_events(label.select(staged)) else None
