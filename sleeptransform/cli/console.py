"""What the commands say: one line for each error or problem, in the command line's own terms."""

import inspect
import logging
import shlex
from collections.abc import Callable, Collection, Iterable, Mapping
from contextvars import ContextVar
from functools import wraps
from typing import Any

import typer

from sleeptransform.errors import (
    Problem,
    SleepTransformError,
    by_kind,
    collect_problems,
    grouped,
    summary_of,
)
from sleeptransform.messages import Argument, Message

_MAX_WARNINGS = 20
# Arguments whose flag has another name.
_FLAG_NAMES = {"groups": "subject", "n_jobs": "jobs"}
# The options of the command that is running, named as its function's parameters are.
_options: ContextVar[Collection[str]] = ContextVar("options", default=())


def flag_of(name: str) -> str:
    """The flag for a setting: ``--date-order`` for ``date_order``."""
    return f"--{name.replace('_', '-')}"


def in_shell_terms(message: str, options: Collection[str] | None = None) -> str:
    """A message on one line, with the arguments that it suggests written as flags.

    ``options`` are those that have a flag; by default, those of the command that is running.

    Examples
    --------
    >>> from sleeptransform.messages import argument
    >>> message = "Pass " + argument("coding", {0: "W", 1: "S"}) + " or " + argument("lower", 50)
    >>> in_shell_terms(message, ["coding"])
    'Pass --coding 0=W,1=S or lower=50 (in Python)'
    """
    text = Message(message).worded(lambda argument: spelt_for_the_shell(argument, options))
    return " ".join(text.splitlines())


def spelt_for_the_shell(argument: Argument, options: Collection[str] | None = None) -> str:
    """An argument as a flag. One that has no flag in this command is said to be Python's."""
    options = _options.get() if options is None else options
    name = argument.name if argument.name in options else _FLAG_NAMES.get(argument.name)
    if name is None or name not in options or argument.value is None:
        return str(argument) if argument.bare else f"{argument} (in Python)"
    if argument.value is ... or argument.value is True:
        return flag_of(name)
    if argument.value is False:
        return f"no {flag_of(name)}"
    return f"{flag_of(name)} {shlex.quote(as_typed(argument.value))}"


def as_typed(value: Any) -> str:
    """A value as it is typed after a flag."""
    if isinstance(value, Mapping):
        return ",".join(f"{key}={meaning}" for key, meaning in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return str(value)


def say(message: str) -> None:
    """Write a line to standard error."""
    typer.echo(message, err=True)


def show_problems(
    problems: Iterable[Problem], worded: Callable[[str], str] = in_shell_terms
) -> None:
    """Show one warning for each kind of problem, and every failure."""
    distinct = list(dict.fromkeys(problems))
    kinds = by_kind(problem for problem in distinct if not problem.failed)
    for alike in kinds[:_MAX_WARNINGS]:
        say(f"Warning: {worded(summary_of(alike).message)}")
    for failure in grouped((each for each in distinct if each.failed), len(distinct)):
        say(f"Failed: {worded(failure.message)}")
    if len(kinds) > _MAX_WARNINGS:
        say(f"There are {len(kinds) - _MAX_WARNINGS} more kinds of warning.")
    is_shortened = len(kinds) > _MAX_WARNINGS or any(len(alike) > 1 for alike in kinds)
    if is_shortened and "problems" in _options.get():
        say("--problems FILE lists every problem of every recording.")


def with_plain_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's problems, and end with status 1 and no traceback if its input was bad.

    A command whose settings are not flags words its messages by its attribute ``in_own_terms``.
    """
    worded = getattr(command, "in_own_terms", in_shell_terms)

    @wraps(command)
    def run(**arguments: Any) -> None:
        logging.getLogger("pypdf").setLevel(logging.ERROR)
        _options.set(list(inspect.signature(command).parameters))
        try:
            with collect_problems() as problems:
                command(**arguments)
        except (SleepTransformError, OSError) as error:
            show_problems(problems, worded)
            message = (
                error.message if isinstance(error, SleepTransformError) else Message(str(error))
            )
            say(f"Error: {worded(message)}")
            raise typer.Exit(1) from None
        show_problems(problems, worded)
        if any(problem.failed for problem in problems):
            raise typer.Exit(1)

    return run


def split(values: Iterable[str] | None) -> list[str]:
    """The items of an option that may be repeated or hold a list with commas."""
    return [item.strip() for value in values or () for item in value.split(",") if item.strip()]
