"""The options that ``extract`` and ``report`` share, and what they select."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sleeptransform.cli.console import split
from sleeptransform.cli.flags import parameter_for, value_of
from sleeptransform.io.options import ReadOptions
from sleeptransform.parameters import settings_of
from sleeptransform.standard.settings import Settings

if TYPE_CHECKING:
    from sleeptransform.batch.finding import Selection
    from sleeptransform.batch.recipe import Recipe
    from sleeptransform.io.cohort.grouping import Source


def option(text: str, *names: str, metavar: str | None = None) -> Any:
    """An option with this help, and with other names than its parameter's if any are given."""
    return typer.Option(*names, help=text, metavar=metavar)


@dataclass
class Inputs:
    """Which files to read, and how to run. Each field but the last is an option of the command."""

    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="PATH...", help="Files, folders or globs; or a seapipe project."),
    ] = None
    table: Annotated[
        list[Path] | None,
        option("Covariates and lights times to join (CSV or Excel). Repeat it for more tables."),
    ] = None
    id_pattern: Annotated[
        str | None,
        option(
            "Named groups for file names, such as '(?P<subject>S[0-9]+)_(?P<visit>[a-z]+)'.",
            metavar="REGEX",
        ),
    ] = None
    spo2: Annotated[Path | None, option("A laboratory's folder of SpO2 traces.")] = None
    events: Annotated[Path | None, option("A laboratory's folder of event lists.")] = None
    reports: Annotated[Path | None, option("A laboratory's folder of PDF reports.")] = None
    subs: Annotated[list[str] | None, option("Only these seapipe subjects.", metavar="LIST")] = None
    sessions: Annotated[
        list[str] | None, option("Only these seapipe sessions.", metavar="LIST")
    ] = None
    jobs: Annotated[int, option("Processes to use; -1 for all cores.", "--jobs", "-j")] = 1
    scheduler: Annotated[
        str | None,
        option("Run on this Dask cluster, whose workers see the files.", metavar="ADDRESS"),
    ] = None
    problems: Annotated[Path | None, option("Also write every problem to this table.")] = None
    # What was typed for each reading option and for each setting of the standard table.
    typed: dict[str, Any] = field(default_factory=dict)

    def read_options(self) -> ReadOptions:
        return ReadOptions.of(self._given_for(ReadOptions))

    def recipe(self) -> "Recipe":
        from sleeptransform.batch.recipe import Recipe

        return Recipe.of(self._given_for(Settings))

    def selection(self) -> "Selection":
        from sleeptransform.batch.finding import Selection

        lists = {
            "paths": self.paths or (),
            "table": self.table or None,
            "subs": split(self.subs),
            "sessions": split(self.sessions),
        }
        given = {each.name: getattr(self, each.name) for each in fields(Selection)}
        return Selection(**given | lists)

    def seapipe_root(self) -> Path | None:
        return self.selection().seapipe_root()

    def find(self, outputs: list[Path]) -> tuple[list["Source"], int]:
        """The sources with their covariates, and the number of stray files."""
        return self.selection().find(self.read_options(), outputs)

    def settings(self, **more: Any) -> dict[str, Any]:
        return self.recipe().settings_with(self.read_options(), id_pattern=self.id_pattern, **more)

    def _given_for(self, kind: type) -> dict[str, Any]:
        return {
            name: value_of(name, declared, self.typed[name])
            for name, declared in settings_of(kind).items()
            if self.typed.get(name) is not None
        }


def with_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of ``Inputs`` and every setting, as its first argument."""
    own = list(inspect.signature(command).parameters.values())[1:]
    *shared, _ = inspect.signature(Inputs).parameters.values()
    settings = settings_of(ReadOptions) | settings_of(Settings)

    @wraps(command)
    def run(**arguments: Any) -> None:
        typed = {name: arguments.pop(name) for name in settings}
        given = {each.name: arguments.pop(each.name) for each in shared}
        command(Inputs(**given, typed=typed), **arguments)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared)]
    parameters += [parameter_for(name, declared) for name, declared in settings.items()]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
