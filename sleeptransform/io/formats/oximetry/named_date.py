"""The date in an oximeter export's file name, which settles dates such as 07/10/2025."""

import re
import time
from dataclasses import replace

from sleeptransform.io.formats.core.file import File
from sleeptransform.io.options import ReadOptions

_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_]?(\d\d)[-_]?(\d\d)")
_UNIX_TIME = re.compile(r"(?<!\d)(1\d{9})(?:\d{3})?(?!\d)")
_IN_CELL = re.compile(r"(?<![\d:])(\d\d?)[/-](\d\d?)[/-](?:20)?(\d\d)(?![\d:])")


def with_named_order(file: File, first_row: str) -> ReadOptions:
    """Options with the date order that makes the first row's date the one in the file's name."""
    written = _IN_CELL.search(first_row)
    if file.options.date_order is not None or written is None:
        return file.options
    first, second, year = map(int, written.groups())
    named = {tuple(map(int, date)) for date in _IN_NAME.findall(file.name)}
    for seconds in _UNIX_TIME.findall(file.name):
        # The oximeter's zone is not known, and may be on the day before or after.
        named |= {time.gmtime(int(seconds) + 3600 * hours)[:3] for hours in (-12, 0, 14)}
    for order, date in (
        ("dmy", (2000 + year, second, first)),
        ("mdy", (2000 + year, first, second)),
    ):
        if date in named:
            return replace(file.options, date_order=order)
    return file.options
