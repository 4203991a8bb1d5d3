"""Sound EDF+ files, written by pyedflib."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyedflib

RECORD_S = 30


def edf_bytes(start, annotations=(), duration_s=1200, **channels):
    """Annotations are (onset, duration or None, text). Each channel has values from 0 to 100."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "made.edf"
        with pyedflib.EdfWriter(str(path), len(channels)) as writer:
            writer.setStartdatetime(start)
            if channels:
                _write_channels(writer, channels, duration_s, len(annotations))
            for onset_s, length_s, text in annotations:
                writer.writeAnnotation(onset_s, -1 if length_s is None else length_s, text)
        return path.read_bytes()


def _write_channels(writer, channels, duration_s, n_annotations):
    limits = {"physical_min": 0, "physical_max": 100, "digital_min": 0, "digital_max": 400}
    writer.setSignalHeaders(
        [
            {
                "label": label,
                "dimension": "",
                "sample_frequency": len(values) / duration_s,
                **limits,
            }
            for label, values in channels.items()
        ]
    )
    # A record holds one annotation in each of its annotation channels.
    writer.set_number_of_annotation_signals(1 + int(n_annotations * RECORD_S / duration_s))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        writer.setDatarecordDuration(RECORD_S)
    digital = [np.rint(4 * np.asarray(each, float)).astype(np.int32) for each in channels.values()]
    writer.writeSamples(digital, digital=True)
