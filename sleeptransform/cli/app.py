"""The commands, gathered."""

import sys
from typing import Annotated

import typer

from sleeptransform import __version__
from sleeptransform.cli import analyses, demo, extraction, study
from sleeptransform.cli.console import with_plain_errors

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"sleeptransform {__version__}")
        raise typer.Exit


@app.callback()
def _introduction(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Turn sleep recordings into feature tables, comparisons and reports."""


for command in (
    demo.demo,
    study.study,
    extraction.extract,
    extraction.features,
    extraction.report,
    analyses.compare,
    analyses.correlate,
    analyses.model,
):
    app.command()(with_plain_errors(command))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # An id may be in any alphabet.
    app(prog_name="sleeptransform")
