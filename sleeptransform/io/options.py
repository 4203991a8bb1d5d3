"""What a user can say to settle what a file leaves open.

Each option is declared here and nowhere else. The commands' flags and a plan's keys are made from
it, and so is the command's help. So this module must not import NumPy or pandas.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self
from zoneinfo import ZoneInfo

from sleeptransform.errors import DataError, ParameterError
from sleeptransform.messages import name_of_argument
from sleeptransform.parameters import (
    FLAG,
    POSITIVE,
    TEXT,
    Rule,
    list_of,
    one_of,
    setting,
    settings_of,
)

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


_NAMING_SCORERS = ("column", "rater")  # A reader only ever gets one name: see each_scorer.
_CODING = Rule(
    lambda value: isinstance(value, str | Mapping),
    "'rk', 'aasm' or a dict such as {0: 'W', 1: 'S'}",
)
_SCORERS = Rule(
    lambda value: TEXT.accepts(value) or list_of(TEXT).accepts(value),
    "a string, or a list of strings",
)
_ENCODING = Rule(_is_encoding, "a text encoding such as 'cp1251'")
_WORDS = Rule(_is_words, "a dict from text to text")
_ZONE = Rule(_is_zone, "a time zone such as 'Europe/Berlin'")


@dataclass(frozen=True)
class ReadOptions:
    """The options that every reader takes; :func:`read_recording` describes them in full."""

    coding: str | Mapping[Any, str] | None = setting(
        None, _CODING, "What numbers mean: aasm, rk, or like 0=W,1=S.", "word or pairs"
    )
    column: str | None = setting(
        None,
        _SCORERS,
        "The column that holds the stages. Name several to read several scorers.",
        "one or more",
    )
    rater: str | None = setting(
        None,
        _SCORERS,
        "Whose scoring to take from Wonambi files. Name several to read several.",
        "one or more",
    )
    epoch_s: float | None = setting(
        None, POSITIVE, "The length of an epoch in seconds, where a file does not say.", "number"
    )
    channel: str | None = setting(None, TEXT, "What a lone column of values holds, such as spo2.")
    date_order: str | None = setting(None, one_of("dmy", "mdy", "ymd"), "How to read 03/04/2025.")
    decimal: str | None = setting(None, one_of(".", ","), "The decimal mark in 1,234.")
    timezone: str | None = setting(None, _ZONE, "The zone of the clocks, such as Europe/Berlin.")
    diary_date: str | None = setting(
        None, one_of("evening", "morning", "calendar"), "What the date in a diary's row is of."
    )
    encoding: str | None = setting(None, _ENCODING, "An unusual code page, such as cp1251.")
    sheet: str | None = setting(
        None, TEXT, "The worksheet of the table, or of recordings that are kept as .xlsx."
    )
    counts: str | None = setting(
        None, one_of("actiwatch", "actigraph"), "Whose counts a plain table holds."
    )
    columns: Mapping[str, str] | None = setting(
        None, _WORDS, "What a column holds, like 'Value 2=spo2'.", "pairs"
    )
    event_labels: Mapping[str, str] | None = setting(
        None, _WORDS, "What a label stands for, like Unsure=hypopnea.", "pairs"
    )
    person: str | None = setting(None, TEXT, "Whose rows to take from files of several people.")
    device: str | None = setting(None, TEXT, "The device or app, in an export of several.")
    between_sleeps: str | None = setting(
        None, one_of("unknown", "wake"), "What the time between listed sleeps is."
    )
    samples: bool = setting(False, FLAG, "Keep raw acceleration whole while reading.", "flag")
    # What the caller is after, so that a fault in another part of the file is not in the way.
    only: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], only: str | None = None) -> Self:
        """Check a caller's keyword arguments."""
        from sleeptransform.recordings.stages import coding_table

        known = settings_of(cls)
        for name, value in given.items():
            if name not in known:
                raise ParameterError(
                    f"There is no reading option {name!r}. Choose from {list(known)}."
                )
            if value is not None:
                known[name].rule.check(name, value)
        coding_table(given.get("coding"))
        lists = {
            name: tuple(given[name])
            for name in _NAMING_SCORERS
            if not isinstance(given.get(name), str | None)
        }
        if len(lists) > 1:
            raise ParameterError(
                "Give a list of scorers in "
                + name_of_argument("column")
                + " or in "
                + name_of_argument("rater")
                + ", not in both."
            )
        return cls(**{**given, **lists}, only=only)

    def each_scorer(self) -> dict[str, Self]:
        """If ``column`` or ``rater`` is a list: for each name in it, the options that read it."""
        for option in _NAMING_SCORERS:
            names = getattr(self, option)
            if isinstance(names, tuple):
                return {name: replace(self, **{option: name}) for name in names}
        return {}

    def wants(self, part: str) -> bool:
        """Whether "stages", "events" or "signals" are to be read."""
        return self.only in (None, part)
