"""The XML of Compumedics Profusion."""

from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.scoring.core.annotations import scored
from sleeptransform.io.formats.scoring.core.legend import RK, with_usual_coding
from sleeptransform.io.formats.scoring.core.xml_tree import (
    epoch_length,
    events_of,
    number_at,
    stages_of,
    text_at,
    xml_tree,
)
from sleeptransform.io.options import Recording


def read_profusion(file: File) -> Recording:
    """A code for each epoch, and scored events. There is no clock."""
    root, options = xml_tree(file), file.options
    epoch_s = epoch_length(root) or options.epoch_s or 30
    codes = [text_at(stage, ".") for stage in root.iter("sleepstage")]
    is_aasm = options.coding == "aasm" and "5" not in codes
    coding = "aasm" if is_aasm else with_usual_coding(options, RK).coding
    epochs = [(at * epoch_s, epoch_s, code) for at, code in enumerate(codes)]
    events = [
        (number_at(each, "start"), number_at(each, "duration", default=0), text_at(each, "name"))
        for each in root.iter("scoredevent")
    ]
    stages = stages_of(epochs, None, coding, options)
    return scored(stages, events_of(events, None), options, epoch_s=epoch_s)


FORMAT = Format(
    name="Compumedics Profusion XML",
    gives=("hypnogram", "events"),
    notes="5 is REM",
    tested_on_real_output=False,
    evidence=Evidence.SIGNATURE,
    recognises=lambda file: file.xml_root == "cmpstudyconfig",
    read=read_profusion,
)
