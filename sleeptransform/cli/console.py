"""What the commands say: one line for each error or problem, in the command line's own terms."""

import logging
import re
import shlex
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

import typer

from sleeptransform.errors import Problem, SleepTransformError, collect_problems, grouped

_MAX_WARNINGS = 20
_MAX_IDS = 3
_OPTIONS = (
    "coding|column|rater|epoch_s|date_order|decimal|timezone|channel|diary_date|id_pattern|table"
    "|denominator|non_wear|min_days|on|sheet|counts|columns|event_labels|person|device|labeller"
    "|between_sleeps|day_start_h|events_in_wake|encoding|clock|visits|level|missing|reference"
    "|visit|group|free_days"
)
_FLAGS = {"groups=": "--subject", "adjust_baseline=True": "--adjust-baseline"}
_ARGUMENT = re.compile(rf"(?<![\w/\\.-])({_OPTIONS})=(\{{[^}}]*\}}|'[^']*')?")
_NAME = re.compile(
    r"(?<![\w/\\.'-])(epoch_s|date_order|diary_date|id_pattern|min_days|event_labels|between_sleeps"
    r"|day_start_h|(?<=pass )(?:timezone|encoding))\b(?!')",
    re.I,
)


def in_shell_terms(message: str) -> str:
    """A message with its Python arguments written as options.

    Examples
    --------
    >>> in_shell_terms("Pass coding={0: 'W', 1: 'S'} or date_order='dmy'.")
    'Pass --coding 0=W,1=S or --date-order dmy.'
    """

    def option(match: re.Match[str]) -> str:
        value = re.sub(r"[{}']", "", match[2] or "").replace(": ", "=").replace(", ", ",")
        value = shlex.quote(value) if re.search(r"[\s|()<>&;]", value) else value
        return f"--{match[1].replace('_', '-')} {value}".strip()

    text = " ".join(message.splitlines())
    for argument, flag in _FLAGS.items():
        text = text.replace(argument, flag)
    text = _ARGUMENT.sub(option, text)
    return _NAME.sub(lambda match: f"--{match[1].replace('_', '-')}", text)


def say(message: str) -> None:
    typer.echo(message, err=True)


def show_problems(
    problems: Iterable[Problem], worded: Callable[[str], str] = in_shell_terms
) -> None:
    """List every failure, and the first warnings."""
    distinct = list(dict.fromkeys(problems))
    warnings = grouped((problem for problem in distinct if not problem.failed), _MAX_IDS)
    for problem in warnings[:_MAX_WARNINGS] + grouped(
        (each for each in distinct if each.failed), len(distinct)
    ):
        shown = problem._replace(reason=worded(problem.reason))
        say(f"{'Failed' if problem.failed else 'Warning'}: {shown}")
    if len(warnings) > _MAX_WARNINGS:
        where = (
            "list them all with --problems FILE" if worded is in_shell_terms else "see the results"
        )
        say(f"{len(warnings) - _MAX_WARNINGS} more warnings: {where}.")


def with_plain_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's problems, and end with status 1 and no traceback if its input was bad.

    A command whose settings are not flags words its messages by its attribute ``in_own_terms``.
    """
    worded = getattr(command, "in_own_terms", in_shell_terms)

    @wraps(command)
    def run(**arguments: Any) -> None:
        logging.getLogger("pypdf").setLevel(logging.ERROR)
        try:
            with collect_problems() as problems:
                command(**arguments)
        except (SleepTransformError, OSError) as error:
            show_problems(problems, worded)
            say(f"Error: {worded(str(error))}")
            raise typer.Exit(1) from None
        show_problems(problems, worded)
        if any(problem.failed for problem in problems):
            raise typer.Exit(1)

    return run


def split(values: Iterable[str] | None) -> list[str]:
    """The items of an option that may be repeated or hold a list with commas."""
    return [item.strip() for value in values or () for item in value.split(",") if item.strip()]
