"""What a user can say to settle what a file leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self
from zoneinfo import ZoneInfo

from sleeptransform.errors import DataError, ParameterError
from sleeptransform.parameters import FLAG, POSITIVE, TEXT, Rule, one_of
from sleeptransform.recordings.stages import Coding, coding_table

Recording = dict[str, Any]


class Unrecognised(DataError):
    """The file is in no format that is read."""


class NotARecording(Unrecognised):
    """The file is plainly something else, such as a table of subjects."""


class Prose(Unrecognised):
    """The file holds sentences: notes in a .txt file, but a failed export under another name."""


def _is_zone(name: Any) -> bool:
    try:
        return bool(ZoneInfo(name))
    except (KeyError, ValueError, TypeError, OSError):
        return False


def _is_encoding(name: Any) -> bool:
    try:
        return isinstance(b"text".decode(name, "ignore"), str)
    except (LookupError, ValueError, TypeError):
        return False


def _is_words(value: Any) -> bool:
    return isinstance(value, Mapping) and all(map(TEXT.accepts, (*value, *value.values())))


_RULES = {
    "encoding": Rule(_is_encoding, "a text encoding such as 'cp1251'"),
    **dict.fromkeys(("column", "rater", "channel", "sheet", "person", "device"), TEXT),
    **dict.fromkeys(("columns", "event_labels"), Rule(_is_words, "a dict from text to text")),
    "counts": one_of("actiwatch", "actigraph"),
    "between_sleeps": one_of("unknown", "wake"),
    "samples": FLAG,
    "epoch_s": POSITIVE,
    "date_order": one_of("dmy", "mdy", "ymd"),
    "decimal": one_of(".", ","),
    "timezone": Rule(_is_zone, "a time zone such as 'Europe/Berlin'"),
    "diary_date": one_of("evening", "morning", "calendar"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The options that every reader takes; :func:`read_recording` describes them."""

    coding: Coding = None
    column: str | None = None
    rater: str | None = None
    epoch_s: float | None = None
    channel: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    timezone: str | None = None
    diary_date: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    counts: str | None = None
    columns: Mapping[str, str] | None = None
    event_labels: Mapping[str, str] | None = None
    person: str | None = None
    device: str | None = None
    between_sleeps: str | None = None
    samples: bool = False
    # What the caller is after, so that a fault in another part of the file is not in the way.
    only: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], only: str | None = None) -> Self:
        """Check a caller's keyword arguments."""
        known = [field.name for field in fields(cls) if field.name != "only"]
        for name, value in given.items():
            if name not in known:
                raise ParameterError(f"There is no reading option {name!r}. Choose from {known}.")
            if name in _RULES:
                _RULES[name].or_none().check(name, value)
        coding_table(given.get("coding"))
        return cls(**given, only=only)

    def wants(self, part: str) -> bool:
        """Whether "stages", "events" or "signals" are to be read."""
        return self.only in (None, part)
