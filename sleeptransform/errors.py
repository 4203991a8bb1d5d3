"""The package's errors and warnings, and how they come to name the recording they are about."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from sleeptransform.callers import search_memory, users_stack_level
from sleeptransform.messages import Argument, Message, joined, lost


class SleepTransformError(ValueError):
    """The base class of every error that is the input's fault. It gives the cause and the cure.

    Attributes
    ----------
    record : str or None
        The file or the row that it is about.
    reason : str
        The cause and the cure, without the name of the file or row.
    kind : str or None
        A name that all errors of this kind share. Test this, and not the wording.
    arguments : dict
        The arguments that the message suggests, by name. ``...`` leaves the value to you.

    See Also
    --------
    DataError : For a file, table or recording that cannot be used.
    ParameterError : For an argument that is not allowed.

    Examples
    --------
    >>> from sleeptransform import Hypnogram
    >>> try:
    ...     Hypnogram([0, 2, 4])
    ... except SleepTransformError as error:
    ...     print(list(error.arguments))
    ['coding']
    """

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
    """A file, table or recording cannot be used as it is.

    Attributes
    ----------
    record : str or None
        The file or the row that it is about.
    reason : str
        The cause and the cure, without the name of the file or row.
    kind : str or None
        A name that all errors of this kind share. Test this, and not the wording.
    arguments : dict
        The arguments that the message suggests, by name. ``...`` leaves the value to you.

    See Also
    --------
    DataWarning : For a problem that still allows a result.
    ParameterError : For an argument that is not allowed.

    Examples
    --------
    >>> from sleeptransform import MacroArchitecture
    >>> try:
    ...     MacroArchitecture().transform(["night1.edf"])
    ... except DataError as error:
    ...     print(error.record, error.kind)
    0 wrong_kind_of_cell
    """


class ParameterError(SleepTransformError):
    """An argument has a value that is not allowed.

    Attributes
    ----------
    record : str or None
        The file or the row that it is about.
    reason : str
        The cause and the cure, without the name of the file or row.
    kind : str or None
        A name that all errors of this kind share. Test this, and not the wording.
    arguments : dict
        The arguments that the message suggests, by name. ``...`` leaves the value to you.

    See Also
    --------
    DataError : For a file, table or recording that cannot be used.

    Examples
    --------
    >>> from sleeptransform import SleepRegularity
    >>> try:
    ...     SleepRegularity(min_days=-1).fit([])
    ... except ParameterError as error:
    ...     print(error)
    SleepRegularity: min_days must be a number of at least 0, not -1.
    """


class DataWarning(UserWarning):
    """A result was given, but something about the data should be known.

    A call gives one warning for each kind of problem. It has the words for the first recording,
    and then the count and the first ids. A search repeats it only for recordings that are new.

    Attributes
    ----------
    problems : list of Problem
        The problem of each recording that the warning stands for.

    See Also
    --------
    collect_problems : Gives every recording's problems as a list, in place of warnings.

    Examples
    --------
    >>> import warnings
    >>> from sleeptransform import SleepFeatures
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     table = SleepFeatures(["macro"]).fit_transform([["N2"], ["W", 4], ["R", 4]])
    >>> [[problem.record for problem in each.message.problems] for each in caught]
    [['1', '2']]
    """

    problems: Sequence["Problem"] = ()


class Problem(NamedTuple):
    """One thing that is wrong with the data.

    Attributes
    ----------
    record : str or None
        The file or the row that it is about. None if it is about the whole table.
    reason : str
        The cause and the cure.
    failed : bool
        Whether a file or a result was lost to it.
    kind : str or None
        A name that all problems of this kind share. Test this, and not the wording.
    arguments : dict
        The arguments that the reason suggests, by name. ``...`` leaves the value to you.

    See Also
    --------
    collect_problems : Gathers the problems of any call.

    Examples
    --------
    >>> print(Problem("night1", "The file is empty.", failed=True))
    night1: The file is empty.
    """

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

    def worded(self, spell: Callable[[Argument], str]) -> "Problem":
        """The same problem, with its arguments written for the shell or for a plan."""
        parts = [
            spell(part) if isinstance(part, Argument) else part
            for part in Message(self.reason).parts
        ]
        return self._replace(reason=Message(*parts, kind=self.kind))

    def __str__(self) -> str:
        return str(self.message)


def _named(record: str | None, reason: str) -> Message:
    return Message(reason) if record is None else Message(f"{record}: ", reason)


def _as_text(value: object) -> str:
    return value if isinstance(value, str) else str(value)


_MOST_SHOWN = 5  # Of the ids, and of the sentences, in one warning.
# Context variables, unlike warnings.catch_warnings, are safe in threads.
_record: ContextVar[str | None] = ContextVar("record", default=None)
_collector: ContextVar[list[Problem] | None] = ContextVar("collector", default=None)


def record_name(record: object) -> str:
    """A row's id as text. The levels of an index are joined, as in "P01_baseline"."""
    return "_".join(map(str, record)) if isinstance(record, tuple) else str(record)


@contextmanager
def about(record: object) -> Iterator[None]:
    """Name a file or row in the errors and warnings raised inside. The innermost name wins."""
    token = _record.set(record_name(record))
    try:
        yield
    except SleepTransformError as error:
        if error.record is None:
            error.record = record_name(record)
        raise
    finally:
        _record.reset(token)


def warn(reason: str, *, kind: str | None = None) -> None:
    """Report a problem with the recording that :func:`about` names.

    Problems of one ``kind`` are shown as one warning, however their sentences differ.
    """
    report([Problem(_record.get(), Message(reason, kind=kind))])


def report(problems: Iterable[Problem]) -> None:
    """Hand problems to the active :func:`collect_problems`, or else warn once for each kind."""
    collector = _collector.get()
    if collector is not None:
        collector.extend(problems)
        return
    for alike in by_kind(problems):
        if not _was_said_in_this_search(alike):
            warning = DataWarning(str(summary_of(alike)))
            warning.problems = alike
            warnings.warn(warning, stacklevel=users_stack_level())


def problems_so_far() -> list[Problem]:
    """What the innermost :func:`one_warning_per_kind` or :func:`collect_problems` has gathered."""
    return list(_collector.get() or ())


def _was_said_in_this_search(alike: Sequence[Problem]) -> bool:
    """A search meets the same rows in every fit. A kind is said again only for new rows."""
    said = search_memory()
    if said is None:
        return False
    found = {(problem.kind or str(problem.reason), problem.record) for problem in alike}
    is_old = found <= said
    said.update(found)
    return is_old


@contextmanager
def one_warning_per_kind() -> Iterator[None]:
    """Hold back the problems of a block or a decorated function, and report them at its end.

    Every public function that can meet a problem in many rows uses this. A surrounding
    :func:`collect_problems` still gets every row's.
    """
    try:
        with collect_problems() as problems:
            yield
    finally:
        report(dict.fromkeys(problems))


def list_some(ids: Sequence[object], most: int = 20) -> str:
    """The first of some ids, for a message."""
    more = f" and {len(ids) - most} more" if len(ids) > most else ""
    return ", ".join(map(str, ids[:most])) + more


def by_kind(problems: Iterable[Problem]) -> list[list[Problem]]:
    """The problems of each kind. One without a kind goes with those that have the same words."""
    kinds: dict[tuple[str, bool], list[Problem]] = {}
    for problem in _with_losses_joined(problems):
        kinds.setdefault((problem.kind or problem.reason, problem.failed), []).append(problem)
    return list(kinds.values())


def summary_of(alike: Sequence[Problem]) -> Problem:
    """Problems of one kind as one: the first recording's words, the count and the first ids."""
    first = alike[0]
    sentences = [problem.reason for problem in alike if problem.record == first.record]
    reason = joined(" ", sentences[:_MOST_SHOWN])
    if len(sentences) > _MOST_SHOWN:
        reason += f" There are {len(sentences) - _MOST_SHOWN} more problems of this kind."
    records = list(dict.fromkeys(each.record for each in alike if each.record is not None))
    if any(record != first.record for record in records):
        reason += f" ({len(records)} have this kind of problem: {list_some(records, _MOST_SHOWN)}.)"
    return first._replace(reason=reason)


def _with_losses_joined(problems: Iterable[Problem]) -> list[Problem]:
    """A recording's "No a: cause" and "No b: cause" as "No a; no b: cause"."""
    losses: dict[Problem, list[str]] = {}
    for problem in dict.fromkeys(problems):
        reason = Message(problem.reason)
        if reason.lost is None:
            losses.setdefault(problem, [])
        else:
            losses.setdefault(problem._replace(reason=reason.cause), []).append(reason.lost)
    return [
        problem._replace(reason=lost("; no ".join(names), problem.reason)) if names else problem
        for problem, names in losses.items()
    ]


def grouped(problems: Iterable[Problem], most: int) -> list[Problem]:
    """Each distinct sentence once, naming up to ``most`` of its recordings; failures first."""
    records: dict[tuple[str, bool], list[str]] = {}
    for record, reason, failed in _with_losses_joined(problems):
        ids = records.setdefault((reason, failed), [])
        if record:
            ids.append(record)
    groups = [Problem(list_some(ids, most) or None, *key) for key, ids in records.items()]
    return sorted(groups, key=lambda problem: not problem.failed)


@contextmanager
def collect_problems() -> Iterator[list[Problem]]:
    """Gather the problems of every recording in a list, in place of warnings.

    Yields
    ------
    list of Problem
        It is filled by the calls inside the ``with`` block. ``pd.DataFrame(problems)`` is a table.

    See Also
    --------
    Problem : What each item holds.
    DataWarning : What is issued outside such a block.

    Examples
    --------
    >>> from sleeptransform import SleepFeatures
    >>> with collect_problems() as problems:
    ...     table = SleepFeatures(["macro"]).fit_transform([["N2"], ["W", 4], ["R", 4]])
    >>> [(problem.record, problem.failed) for problem in problems]
    [('1', True), ('2', True)]
    """
    problems: list[Problem] = []
    token = _collector.set(problems)
    try:
        yield problems
    finally:
        _collector.reset(token)
