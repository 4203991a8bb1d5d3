"""The XML of the National Sleep Research Resource."""

from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.scoring.core.annotations import scored
from sleeptransform.io.formats.scoring.core.legend import RK, with_usual_coding
from sleeptransform.io.formats.scoring.core.xml_tree import (
    epoch_length,
    events_of,
    number_at,
    stages_of,
    start_of,
    text_at,
    xml_tree,
)
from sleeptransform.io.options import Recording
from sleeptransform.recordings.stages import stage_code


def read_nsrr(file: File) -> Recording:
    """Stages and events are all ``ScoredEvent``, labelled as ``concept|original``."""
    root, options = xml_tree(file), with_usual_coding(file.options, RK)
    stages, events, start = [], [], None
    for event in root.iter("scoredevent"):
        label, _, code = text_at(event, "eventconcept").partition("|")
        if label.casefold() == "recording start time":
            # The date before the time is a placeholder.
            clock = text_at(event, "clocktime").rpartition(" ")[2]
            start = start_of(clock.replace(".", ":"), options)
            continue
        span = number_at(event, "start"), number_at(event, "duration", default=0)
        if text_at(event, "eventtype").casefold().startswith("stage"):
            stages.append((*span, label if stage_code(label) is not None else code or label))
        else:
            events.append((*span, label))
    return scored(
        stages_of(stages, start, options.coding, options),
        events_of(events, start),
        options,
        epoch_s=epoch_length(root),
    )


FORMAT = Format(
    name="NSRR XML",
    gives=("hypnogram", "events"),
    notes="`Unsure` is named, and counts once `event_labels` says what it is",
    tested_on_real_output=False,
    evidence=Evidence.SIGNATURE,
    recognises=lambda file: file.xml_root == "psgannotation",
    read=read_nsrr,
)
