"""A hypnogram as YASA's ``to_json`` writes it."""

import re

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.json_tree import json_tree
from sleeptransform.io.formats.scoring.core.annotations import as_column
from sleeptransform.io.formats.scoring.core.xml_tree import start_of
from sleeptransform.io.options import Recording
from sleeptransform.recordings import Hypnogram

_VALUES = re.compile(r'"values"\s*:\s*\[\s*"(?:WAKE|SLEEP|N[123]|N?REM|LIGHT|DEEP|ART|UNS|[WRS])"')
_FREQUENCY = re.compile(r"(\d+(?:\.\d+)?)?\s*(ms|s|sec|min|t|h)", re.IGNORECASE)
_UNIT_S = {"ms": 0.001, "s": 1, "sec": 1, "min": 60, "t": 60, "h": 3600}


def read_yasa(file: File) -> Recording:
    """``values``, one for each ``freq`` from ``start``."""
    tree = json_tree(file)
    frequency = _FREQUENCY.fullmatch(str(tree.get("freq")))
    if (
        frequency is None
        or not float(frequency[1] or 1)
        or not isinstance(tree.get("values"), list)
    ):
        raise DataError("YASA's JSON needs 'values', and a 'freq' such as '30s'. Save it again.")
    night = Hypnogram(
        tree["values"],
        epoch_s=float(frequency[1] or 1) * _UNIT_S[frequency[2].lower()],
        start=start_of(str(tree.get("start") or ""), file.options),
        coding=file.options.coding,
    )
    return as_column(night, sleep_wake=tree.get("n_stages") == 2)


FORMAT = Format(
    name="YASA JSON",
    gives=("hypnogram",),
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=lambda file: (
        file.is_json and file.head_text.lstrip()[0] == "{" and bool(_VALUES.search(file.head_text))
    ),
    read=read_yasa,
)
