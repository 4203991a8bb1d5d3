"""The XML that Luna's WRITE-ANNOTS writes."""

import re

from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.scoring.core.xml_tree import (
    events_of,
    number_at,
    start_of,
    text_at,
    xml_tree,
)
from sleeptransform.io.formats.scoring.luna.annot import class_label, from_classes
from sleeptransform.io.options import Recording

_OWN_WORDS = re.compile(r"<Classes>|<Instances>|<SoftwareVersion>\s*luna", re.IGNORECASE)


def read_luna_xml(file: File) -> Recording:
    """Instances of classes, in seconds from a start time that is "." where Luna had none."""
    root = xml_tree(file)
    clock = text_at(root, "starttime").strip(".")
    start = start_of(clock.replace(".", ":", 2), file.options)
    rows = [
        (
            number_at(each, "start"),
            number_at(each, "duration", default=0),
            class_label(text_at(each, "@class"), text_at(each, "name")),
        )
        for each in root.iter("instance")
    ]
    return from_classes(events_of(rows, start), file.options)


FORMAT = Format(
    name="Luna XML",
    gives=("hypnogram", "events"),
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    recognises=lambda file: (
        file.xml_root == "annotations" and bool(_OWN_WORDS.search(file.head_text))
    ),
    read=read_luna_xml,
)
