"""Visits: when two spellings mean the same one, and in which order they come."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import deepcopy
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, Self

from sleeptransform.errors import ParameterError, warn
from sleeptransform.io.tables.keys import id_key, id_text, lower_text, natural_order, nearest
from sleeptransform.messages import name_of_argument

BASELINE = "baseline"
VISITS = name_of_argument("visits")
_MONTH_DAYS = 30.4
_SHORT_WORDS = {"bl": BASELINE, "base": BASELINE, "bsl": BASELINE, "fu": "followup"}
# Each word for a span of time, as a number of days ("d") or of months ("m").
_SPANS = {
    word: span
    for words, span in {
        "d day days": (1, "d"),
        "w wk wks week weeks": (7, "d"),
        "m mo mos mon mth mths month months": (1, "m"),
        "y yr yrs year years": (12, "m"),
    }.items()
    for word in words.split()
}
_DAYS_OF_EARLY_VISITS = {"screening": -2.0, "pre": -1.0, "before": -1.0, BASELINE: -0.5}
# The keys that may all mean the first visit.
_FIRST = (BASELINE, "pre", "before", "0m", "0d")
_LATER = re.compile(r"(post|after|followup)( \d+)?|(pre|post)test")
_WORD_OR_NUMBER = re.compile(
    r"""
    (?: (?<!\S) - )? \d+ (?: \.\d+ )?  # 6, 1.5 or -1. The dash in "month-6" is no minus.
    | [^\W\d_]+
    """,
    re.VERBOSE,
)
_EXTRA_WORDS = re.compile(
    r"""
    ^ \d+ [ ] (?= baseline$ | \d+[ ][a-z]+$ | [a-z]+[ ]\d+$ )  # The 2 of "Visit 2 (month 6)"
    | (?: (?<=pre) | (?<=post) ) [ ]? (treatment|test|tx) $    # The end of "pre-treatment"
    """,
    re.VERBOSE,
)


def visit_key(value: Any) -> str | None:
    """A text that the usual spellings of one visit share.

    Examples
    --------
    >>> [visit_key(each) for each in ("BL", "6M", "Month 06", "1y", "Visit 2", "day -1")]
    ['baseline', '6m', '6m', '12m', '2', '-1d']
    """
    return _visit_key(lower_text(value))


@lru_cache(maxsize=4096)
def _visit_key(text: str) -> str | None:
    text = re.sub(r"^ses-|_arm_\d+$", "", text)  # BIDS and REDCap add these.
    text = re.sub(r"follow[\W_]*up", "fu", re.sub(r"base[\W_]*line", "bl", text))
    words = _WORD_OR_NUMBER.findall(text)
    words = [word for word in words if word not in ("visit", "v", "session")] or words
    return _span_key(words) or " ".join(map(_plain_word, words)) or None


def _span_key(words: list[str]) -> str | None:
    """The key of one number with one unit of time: "14d" for week 2, and "12m" for 1 year."""
    numbers = [float(word) for word in words if word[-1].isdecimal()]
    others = [word for word in words if not word[-1].isdecimal() and word != "fu"]
    if len(numbers) == len(others) == 1 and others[0] in _SPANS:
        factor, unit = _SPANS[others[0]]
        return f"{numbers[0] * factor:.12g}{unit}"
    return None


def _plain_word(word: str) -> str:
    return f"{float(word):.12g}" if word[-1].isdecimal() else _SHORT_WORDS.get(word, word)


def visit_likeness(value: Any) -> str | None:
    """As :func:`visit_key`, but "pre" and "before" count as the baseline."""
    return BASELINE if visit_key(value) in ("pre", "before") else visit_key(value)


def days_from_baseline(visit: Any) -> float | None:
    """Roughly when a visit is, if its name says so. This is enough to put visits in order."""
    key = visit_key(visit) or ""
    if span := re.fullmatch(r"(-?[\d.]+)([dm])", key):
        return float(span[1]) * (_MONTH_DAYS if span[2] == "m" else 1)
    return _DAYS_OF_EARLY_VISITS.get(key)


def _in_months(visit: Any) -> str | None:
    """The key "6m" for month 6, and for week 26, which lies within two days of it."""
    key = visit_key(visit) or ""
    days = days_from_baseline(key) or 0
    months = round(days / _MONTH_DAYS)
    is_near = days % 7 == 0 and abs(days - months * _MONTH_DAYS) < 2
    return f"{months}m" if months > 1 and (is_near or key == f"{months}m") else None


class Visits:
    """A study's visits: those that the user listed, and those learnt from its tables.

    Each visit has a key, which all its spellings share. The key of a listed visit is its name.
    Learning changes the object, so learn on a :meth:`copy` of one that is shared.

    Parameters
    ----------
    given : list or dict, optional
        The names of the visits in order, or each name with its other spellings.

    Examples
    --------
    >>> visits = Visits()
    >>> visits.reconcile(["baseline", "6m"], {"clinic.csv": ["pre", "week 26"]})
    []
    >>> visits.key_of("Week 26"), visits.key_of("pre")
    ('6m', 'baseline')
    """

    def __init__(self, given: Sequence[Any] | Mapping[Any, Any] | None = None) -> None:
        if isinstance(given, str) or not isinstance(given, Iterable | None):
            raise ParameterError(
                VISITS + " must be a list of names, or a dict from each name to its other "
                f"spellings, not {given!r}."
            )
        self.names: list[str] = []
        self._listed_by_text: dict[str, str] = {}
        self._listed_by_key: dict[str | None, set[str]] = {}
        self._spellings: dict[str, list[str]] = {}
        self._merged_into: dict[str, str] = {}
        if isinstance(given, Mapping):
            for name, others in given.items():
                self._list(name, others)
        elif given is not None:
            for name in given:
                self._list(name, None)

    def _list(self, visit: Any, others: Any) -> None:
        name = str(id_text(visit))
        if isinstance(others, str) or not isinstance(others, Iterable):
            others = [] if others is None else [others]
        self.names.append(name)
        self._spellings[name] = [name]
        for spelling in (name, *others):
            owner = self._listed_by_text.setdefault(lower_text(spelling), name)
            if owner != name:
                raise ParameterError(
                    f"{spelling!r} is given for both the visits {owner!r} and {name!r}. "
                    "Keep it for one."
                )
            self._listed_by_key.setdefault(visit_key(spelling), set()).add(name)

    def copy(self) -> Self:
        return deepcopy(self)

    # What a spelling means

    def name_of(self, value: Any) -> str | None:
        """The listed visit that a spelling means. None if it means none, or could mean two."""
        if name := self._listed_by_text.get(lower_text(value)):
            return name
        alike = self._listed_by_key.get(visit_key(value), set())
        return min(alike) if len(alike) == 1 else None

    def key_of(self, value: Any) -> str | None:
        """A text that all the spellings of one visit share, whether it is listed or not."""
        key = self.name_of(value) or visit_key(value)
        return None if key is None else self._merged_into.get(key, key)

    def label_of(self, key: str) -> str:
        """What to call a visit: its listed name, else its plainest or its commonest spelling."""
        if key in self.names:
            return key
        spellings = self._spellings[key]
        plain = [text for text in spellings if text.casefold() == key] or spellings
        return max(dict.fromkeys(plain), key=plain.count)

    def spellings_of(self, key: str) -> list[str]:
        return list(dict.fromkeys(self._spellings[key]))

    def knows(self, text: str) -> bool:
        """Whether a text means a visit that was listed or learnt."""
        return self.key_of(text) in self._spellings

    @property
    def n_known(self) -> int:
        return len(self._spellings)

    def is_visit(self, text: str) -> bool:
        """Whether a text is a known visit, or can only be a visit, as "month 6" and "post" can."""
        return (
            self.knows(text)
            or days_from_baseline(text) is not None
            or bool(_LATER.fullmatch(visit_key(text) or ""))
            or bool(re.fullmatch(r"(?i)visit\W*\d+", text))
        )

    def by_number(self, numbers: Collection[str], keys: Iterable[str] = ()) -> dict[str, str]:
        """The key for each of some bare numbers, if they all name known months or known weeks.

        So 0, 6 and 12 are the baseline, 6m and 12m. Numbers that include 1 are taken to count the
        visits, and give nothing. ``keys`` limits the search to some of the known visits.
        """
        if "1" in numbers or len(numbers) < 2:
            return {}
        known = list(keys or self._spellings)
        for factor, unit in (_SPANS["month"], _SPANS["week"]):
            names = {n: [f"{int(n) * factor}{unit}"] if int(n) else _FIRST for n in numbers}
            found = {n: key for n in numbers if (key := self._among(names[n], known))}
            if len(found) == len(numbers):
                return found
        return {}

    # Their order

    def in_order(self, keys: Iterable[str]) -> list[str]:
        """The listed visits. If none were listed, these visits, sorted by their names."""

        def place(key: str) -> tuple[bool, float, list[Any]]:
            days = days_from_baseline(self.label_of(key))
            return days is None, days or 0, natural_order(key)

        return self.names or sorted(set(keys), key=place)

    def is_order_in_doubt(self, keys: Sequence[str]) -> bool:
        """Whether only the alphabet puts some of these visits in order."""
        unplaced = [key for key in keys if days_from_baseline(key) is None]
        return not self.names and len({re.sub(r"[\d. ]", "", key) for key in unplaced}) > 1

    def first(self) -> str | None:
        """The key of the baseline, or else of the earliest visit."""
        keys = self.in_order(self._spellings)
        return self._among(_FIRST, keys) or next(iter(keys), None)

    def is_later(self, visit: str) -> bool:
        """Whether a visit may follow the first."""
        days = days_from_baseline(visit)
        return self.key_of(visit) != self.first() and (days is None or days > 0)

    # Learning from tables

    def learn(self, visits: Iterable[Any]) -> None:
        """Note these spellings, and how often each is used."""
        for text in filter(None, map(id_text, visits)):
            if (key := self.key_of(text)) is not None:
                self._spellings.setdefault(key, []).append(text)

    def merge_first_visits(self, people: Iterable[Any], visits: Iterable[Any]) -> None:
        """Take a few "pre" among many baselines for baselines, if nobody has both."""
        attending: dict[str | None, set[str | None]] = {}
        for person, visit in zip(people, visits, strict=True):
            attending.setdefault(self.key_of(visit), set()).add(id_key(person))
        first = self.key_of(BASELINE) or BASELINE
        usual = attending.get(first, set())
        for key in _FIRST[1:]:
            early = attending.get(key, set())
            if key not in self.names and 0 < len(early) < len(usual) and not early & usual:
                self._merged_into[key] = first
                usual |= early

    def reconcile(self, recorded: Sequence[str], written: Mapping[str, Sequence[str]]) -> list[str]:
        """Find which of the recordings' visits each file means, where it spells them otherwise.

        "pre" is taken for the baseline, week 26 for 6m, and 0, 6 and 12 for months. Two visits
        that stand in one file are never merged.

        Parameters
        ----------
        recorded : list of str
            The visits of the recordings.
        written : dict
            The visits in each file, by the file's name.

        Returns
        -------
        list of str
            The files that have several visits, of which none could be matched.
        """
        for texts in (recorded, *written.values()):
            self.learn([text for text in texts if not self.knows(text)])
        attended, files = self._keys_of(recorded), list(map(self._keys_of, written.values()))
        for key in sorted(attended.difference(self.names)):
            if meant := self._alike(key, self.names):
                self._merge(key, meant, [attended, *files])
        known = {*self.names, *self._keys_of(recorded)}
        files = list(map(self._keys_of, written.values()))
        unmatched = []
        for file, keys in zip(written, files, strict=True):
            meanings = self._meanings(keys - known, known)
            if known and len(keys) > 1 and not self._meets(keys, meanings, known):
                unmatched.append(file)
                continue
            for key, meant in meanings.items():
                self._merge(key, meant, files)
        return unmatched

    def check_listed(self, recorded: Collection[str], others: Collection[str]) -> None:
        """Point out a listed visit that nobody has, if it may be a slip that loses recordings."""
        lost = [text for text in recorded if self.key_of(text) not in self.names]
        if not lost:
            return
        used = self._keys_of([*recorded, *others])
        for name in self.names:
            if name not in used:
                message = VISITS + f" names {name!r}, which no recording or table has."
                if name == self.names[0] or get_close_matches(name, lost, 1, 0.8):
                    raise ParameterError(message + " " + nearest(name, lost))
                warn(message, kind="listed_visit_unused")

    def _keys_of(self, texts: Iterable[str]) -> set[str]:
        return set(filter(None, map(self.key_of, texts)))

    def _meanings(self, strange: set[str], known: set[str]) -> dict[str, str]:
        """The known visit that each strange one stands for, if any."""
        meanings = self.by_number([key for key in strange if key.isdecimal()], known)
        for key in strange:
            if meant := self._alike(key, known):
                meanings[key] = meant
        return meanings

    def _meets(self, keys: set[str], meanings: Mapping[str, str], known: set[str]) -> bool:
        """Whether a file shares visits with the study.

        The first visit alone is not enough: that "pre" is the baseline does not place "post".
        """
        first = {self._among(_FIRST, known)} if len(known) > 1 else set()
        return bool(keys & known or set(meanings.values()) - first)

    def _merge(self, key: str, meant: str, files: Iterable[set[str]]) -> None:
        """Take one visit for another, unless a file has both."""
        for keys in files:
            if {key, meant} <= {self._merged_into.get(each, each) for each in keys}:
                return
        self._merged_into[key] = meant
        self._spellings[meant] += dict.fromkeys(self._spellings.pop(key, ()))

    def _alike(self, key: str, known: Collection[str]) -> str | None:
        """The known baseline for "pre" or "week 0"; 6m for week 26 or "Visit 2 (month 6)"."""
        plain = _EXTRA_WORDS.sub("", key)
        if plain != key:
            key = visit_key(plain) or key
            return self._among([key], known) or self._alike(key, known)
        if key in _FIRST:
            return self._among(_FIRST, known)
        if months := _in_months(key):
            for other in sorted(known):
                if months in map(_in_months, self.spellings_of(other)):
                    return other
        return None

    def _among(self, plain_keys: Sequence[str], keys: Iterable[str]) -> str | None:
        """Of some visits, the one that is spelt like the earliest of ``plain_keys``."""
        found = {visit_key(text): key for key in keys for text in self.spellings_of(key)}
        return next((found[plain] for plain in plain_keys if plain in found), None)


def spelling_among(present: Sequence[str], visit: str) -> str:
    """A visit that the user names, as a table spells it. Unchanged if that is in doubt."""
    if visit in present:
        return visit
    alike = [each for each in present if visit_likeness(each) == visit_likeness(visit)]
    if not alike:
        visits = Visits()
        visits.reconcile(present, {"": [visit]})
        alike = [each for each in present if visits.key_of(each) == visits.key_of(visit)]
    return alike[0] if len(alike) == 1 else visit
