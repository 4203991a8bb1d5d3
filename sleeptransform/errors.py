"""The package's errors and warnings, and how they come to name the recording they are about."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class SleepTransformError(ValueError):
    """Base of every error that is the input's fault. Its message gives the cause and the cure."""

    record: str | None = None

    @property
    def reason(self) -> str:
        """The message without the name of the file or row."""
        return super().__str__()

    def __str__(self) -> str:
        return self.reason if self.record is None else f"{self.record}: {self.reason}"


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

    def __str__(self) -> str:
        return self.reason if self.record is None else f"{self.record}: {self.reason}"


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


def warn(reason: str) -> None:
    """Report a problem with the recording that :func:`about` names."""
    report([Problem(_record.get(), reason)])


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
