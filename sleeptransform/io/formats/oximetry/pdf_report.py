"""Total sleep time from a PSG report."""

import io
import re

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.options import NotARecording, Recording
from sleeptransform.io.text.decoding import as_damage

_MAX_PAGES = 50
_NUMBER = r"\d+(?:[.,]\d+)?"
# The value must follow the label at once: a table further to the right has other figures.
_SLEEP_TIME = re.compile(
    rf"""
    (?<!of[ ])total[ ]+sleep[ ]+time[ ]*          # but not "% of total sleep time"
    (?:\(TST\))?[ ]*
    (?P<stated>[(\[]min\w*[)\]])?[ ]*:?[ ]*       # a unit in the label: "(min):"
    (?:(?P<h>{_NUMBER})[ ]?h(?:ours?|rs?)?\b[ ]*)?
    (?:(?P<min>{_NUMBER})(?![\d:])[ ]*(?P<unit>min)?)?
    """,
    re.IGNORECASE | re.VERBOSE,
)


def read_report(file: File) -> Recording:
    """``report_tst_min``, found by its label. Nothing else in the report is kept."""
    from pypdf import PdfReader

    with as_damage("PDF"):
        pages = PdfReader(io.BytesIO(file.content)).pages[:_MAX_PAGES]
        for page in pages:
            # Labels and values are drawn apart, so only the layout puts them on one line.
            text = page.extract_text(extraction_mode="layout") if "/Contents" in page else ""
            if found := sleep_times(text):
                break
        else:
            raise NotARecording(
                "The PDF has no 'Total Sleep Time' with a value in minutes. Use the full report, "
                "or give report_tst_min in a table.",
                kind="pdf_without_sleep_time",
            )
    if max(found) - min(found) > 1:
        raise DataError(
            f"The PDF gives several sleep times, {found} min. Give report_tst_min in a table.",
            kind="pdf_with_several_sleep_times",
        )
    if found[0] > 24 * 60:
        raise DataError(f"The PDF's sleep time of {found[0]:g} min is over a day. Check it.")
    return {"report_tst_min": found[0]}


def sleep_times(text: str) -> list[float]:
    """Each total sleep time in a text, in minutes.

    Examples
    --------
    >>> sleep_times("Total Sleep Time:   383.0 minutes    N1:  12 minutes")
    [383.0]
    """
    found = []
    for match in _SLEEP_TIME.finditer(text):
        hours, minutes = (float((match[part] or "0").replace(",", ".")) for part in ("h", "min"))
        has_minutes = bool(match["min"] and (match["unit"] or match["stated"]))
        if match["h"] or has_minutes:
            found.append(60 * hours + (minutes if has_minutes else 0))
    return found


FORMAT = Format(
    name="PDF report",
    gives=("report_tst_min",),
    notes='The value after "Total Sleep Time"',
    tested_on_real_output=False,
    evidence=Evidence.SIGNATURE,
    recognises=lambda file: file.head.startswith(b"%PDF"),
    read=read_report,
)
