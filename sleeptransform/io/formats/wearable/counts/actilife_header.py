"""The ten lines above ActiLife's exports, of counts and of raw acceleration alike."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.timeline import read_timeline

_ORDERS = {"d": "dmy", "m": "mdy", "y": "ymd"}
_HEAD_ROWS = 40
_DOWNLOAD_WITHIN_DAYS = 25  # Dates that are read the wrong way round move by a month or more.


@dataclass(frozen=True)
class ActiLifeHeader:
    """What the header states. ``first_row`` is the first filled row under it; None if none is."""

    sheet: Sheet
    title: str
    first_row: int | None

    @property
    def epoch_s(self) -> float | None:
        """The length of an epoch; None for raw samples, and where it is not stated."""
        period = self.sheet.note("(?:Epoch|Cycle) (?:Period|Length)") or ""
        found = re.search(r"(\d{1,2})[:.](\d\d)[:.](\d\d)( ?AM)?", period, re.IGNORECASE)
        if found is None:
            return None
        hours = 0 if found[4] else int(found[1])  # A spreadsheet's 12:01:00 AM
        return float(3600 * hours + 60 * int(found[2]) + int(found[3])) or None

    @property
    def rate_hz(self) -> int | None:
        found = re.search(r"at ([1-9]\d*) Hz", self.title)
        return int(found[1]) if found else None

    @property
    def is_raw(self) -> bool:
        return self.epoch_s is None and self.rate_hz is not None

    @property
    def mode(self) -> int | None:
        """The bits that say which columns were recorded."""
        lines = self.sheet.notes(self.first_row or _HEAD_ROWS)
        found = re.search(r"\bMode\s*=\s*(\d{1,3})", " ".join(lines), re.IGNORECASE)
        return int(found[1]) if found else None

    def dated(self, options: ReadOptions, duration_s: float = 0) -> ReadOptions:
        """The options with the order of day and month, where the header settles it.

        The title's format can be absent or wrong, but the download cannot precede the start.
        """
        if options.date_order:
            return options
        stated = re.search(r"date format (\w)", self.title, re.IGNORECASE)
        order = _ORDERS.get(stated[1].casefold()) if stated else None
        waits = {each: self._days_to_download(each) for each in ("dmy", "mdy", order or "dmy")}
        possible = [each for each, days in waits.items() if days >= 0]
        if order not in possible:
            longest = duration_s / 86_400 + _DOWNLOAD_WITHIN_DAYS
            likely = [each for each in possible if waits[each] <= longest] or possible
            order = likely[0] if len(likely) == 1 else order
        return replace(options, date_order=order)

    def dated_rows(self, options: ReadOptions, first: Column) -> ReadOptions:
        """The options with the date order of the rows, which can differ from the header's."""
        dated = self.dated(options)
        start = self._day(self._column("Start Date"), dated.date_order)
        orders = (dated.date_order, *(() if options.date_order else _ORDERS.values()))
        fitting = (order for order in orders if self._day(first, order) == start)
        return replace(options, date_order=next(fitting, dated.date_order))

    def start(self, options: ReadOptions, duration_s: float = 0) -> pd.Timestamp | None:
        """When the first row begins, unless the rows have times of their own."""
        time, date = self._column("Start Time"), self._column("Start Date")
        if not (time.cells[0] and date.cells[0]):
            raise DataError("The ActiLife header gives no start. Export it with timestamps.")
        return read_timeline(time, date, self.dated(options, duration_s)).start

    def _column(self, label: str) -> Column:
        rows = enumerate(self.sheet.rows[:_HEAD_ROWS], 1)
        line = next((at for at, row in rows if label.casefold() in " ".join(row).casefold()), 1)
        return Column(label, [self.sheet.note(label) or ""], [line])

    def _days_to_download(self, order: str) -> float:
        start, download = self._column("Start Date"), self._column("Download Date")
        return self._day(download, order) - self._day(start, order)

    @staticmethod
    def _day(column: Column, order: str | None) -> float:
        with suppress(DataError):
            return float(parse_stamps(column, order, dates=True).day[0])
        return np.nan


def actilife_header(sheet: Sheet) -> ActiLifeHeader | None:
    """The header in a file's first rows; None if this is no export of ActiLife's."""
    title = next((line for line in sheet.notes(10) if "by actigraph" in line.casefold()), None)
    if title is None:
        return None
    head = sheet.rows[: 2 * _HEAD_ROWS]
    rules = [at for at, row in enumerate(head[:_HEAD_ROWS]) if re.fullmatch("-{5,}", "".join(row))]
    below = range(rules[-1] + 1, len(head)) if rules else ()
    return ActiLifeHeader(sheet, title, next((at for at in below if any(head[at])), None))
