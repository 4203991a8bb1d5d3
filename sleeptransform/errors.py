"""The package's errors and warnings, and how they come to name the recording they are about."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from sleeptransform.messages import Message


class SleepTransformError(ValueError):
    """Base of every error that is the input's fault. Its message gives the cause and the cure."""

    record: str | None = None

    def __init__(self, *args: object, kind: str | None = None) -> None:
        if kind is not None:
            args = (Message(*map(_as_text, args), kind=kind),)
        super().__init__(*args)

    @property
    def reason(self) -> Message:
        """The message without the name of the file or row."""
        return Message(_as_text(self.args[0]) if len(self.args) == 1 else super().__str__())

    @property
    def message(self) -> Message:
        """The whole message, with the name of the file or row."""
        return _named(self.record, self.reason)

    @property
    def kind(self) -> str | None:
        """A name that all errors of this kind share."""
        return self.reason.kind

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments that the message suggests, by name."""
        return self.reason.arguments

    def __str__(self) -> str:
        return str(self.message)


class DataError(SleepTransformError):
    """A file, table or recording cannot be used as it is."""


class ParameterError(SleepTransformError):
    """An argument has a value that is not allowed."""


class DataWarning(UserWarning):
    """A result was given, but something about the data should be known."""


class Problem(NamedTuple):
    """One thing wrong with the data. ``failed`` means that a file or a result was lost to it."""

    record: str | None
    reason: str
    failed: bool = False

    @property
    def message(self) -> Message:
        """The reason, with the name of the file or row."""
        return _named(self.record, self.reason)

    @property
    def kind(self) -> str | None:
        """A name that all problems of this kind share."""
        return self.message.kind

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments that the reason suggests, by name."""
        return self.message.arguments

    def __str__(self) -> str:
        return str(self.message)


def _named(record: str | None, reason: str) -> Message:
    return Message(reason) if record is None else Message(f"{record}: ", reason)


def _as_text(value: object) -> str:
    return value if isinstance(value, str) else str(value)


_LIBRARIES = ("sleeptransform", "sklearn", "joblib", "contextlib")
# Context variables, unlike warnings.catch_warnings, are safe in threads.
_record: ContextVar[str | None] = ContextVar("record", default=None)
_collector: ContextVar[list[Problem] | None] = ContextVar("collector", default=None)


@contextmanager
def about(record: object) -> Iterator[None]:
    """Name a file or row in the errors and warnings raised inside. The innermost name wins."""
    token = _record.set(str(record))
    try:
        yield
    except SleepTransformError as error:
        if error.record is None:
            error.record = str(record)
        raise
    finally:
        _record.reset(token)


def warn(reason: str, *, kind: str | None = None) -> None:
    """Report a problem with the recording that :func:`about` names.

    Problems of one ``kind`` are shown as one warning, however their sentences differ.
    """
    report([Problem(_record.get(), Message(reason, kind=kind))])


def report(problems: Iterable[Problem]) -> None:
    """Hand problems to the active :func:`collect_problems`, or else issue them as warnings."""
    collector = _collector.get()
    for problem in problems:
        if collector is None:
            warnings.warn(str(problem), DataWarning, stacklevel=_callers_level())
        else:
            collector.append(problem)


def _callers_level() -> int:
    """How far up the stack the user's own code is, which is the line that a warning should show."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        level, frame = level + 1, frame.f_back
    return level


def list_some(ids: Sequence[object], most: int = 20) -> str:
    """The first of some ids, for a message."""
    more = f" and {len(ids) - most} more" if len(ids) > most else ""
    return ", ".join(map(str, ids[:most])) + more


def _by_cause(problems: Iterable[Problem]) -> list[Problem]:
    """A recording's "No a: cause" and "No b: cause" as "No a; no b: cause"."""
    lacking: dict[Problem, list[str]] = {}
    for problem in dict.fromkeys(problems):
        found = re.fullmatch(r"No ([^:.]+): (.+)", problem.reason)
        cause = problem._replace(reason=found[2]) if found else problem
        lacking.setdefault(cause, []).extend([found[1]] if found else [])
    return [
        cause._replace(reason=f"No {'; no '.join(what)}: {cause.reason}") if what else cause
        for cause, what in lacking.items()
    ]


def grouped(problems: Iterable[Problem], most: int) -> list[Problem]:
    """Each distinct reason once, naming up to ``most`` of its recordings; failures first."""
    records: dict[tuple[str, bool], list[str]] = {}
    for record, reason, failed in _by_cause(problems):
        records.setdefault((reason, failed), []).extend(filter(None, [record]))
    groups = [Problem(list_some(ids, most) or None, *key) for key, ids in records.items()]
    return sorted(groups, key=lambda problem: not problem.failed)


@contextmanager
def collect_problems() -> Iterator[list[Problem]]:
    """Gather data problems in a list instead of issuing them as warnings.

    Examples
    --------
    >>> with collect_problems() as problems, about("night1"):
    ...     warn("too short")
    >>> problems
    [Problem(record='night1', reason='too short', failed=False)]
    """
    problems: list[Problem] = []
    token = _collector.set(problems)
    try:
        yield problems
    finally:
        _collector.reset(token)
