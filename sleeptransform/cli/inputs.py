"""The options that ``extract`` and ``report`` share, and what they select."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sleeptransform.cli.console import split
from sleeptransform.errors import ParameterError

if TYPE_CHECKING:
    from sleeptransform.batch.finding import Selection
    from sleeptransform.batch.recipe import Recipe
    from sleeptransform.io.cohort.grouping import Source
    from sleeptransform.io.options import ReadOptions


def option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


@dataclass
class Inputs:
    """Each field is an option of the command line."""

    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="PATH...", help="Files, folders or globs; or a seapipe project."),
    ] = None
    table: Annotated[Path | None, option("Covariates and lights times to join (CSV or Excel).")] = (
        None
    )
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

    coding: Annotated[str | None, option("What numbers mean: aasm, rk, or like 0=W,1=S.")] = None
    column: Annotated[str | None, option("The column that holds the stages.")] = None
    rater: Annotated[str | None, option("Whose scoring to take from Wonambi files.")] = None
    epoch_s: Annotated[float | None, option("Seconds an epoch, where a file does not say.")] = None
    channel: Annotated[str | None, option("What a lone value column holds, such as spo2.")] = None
    date_order: Annotated[str | None, option("How to read 03/04/2025.", metavar="dmy|mdy|ymd")] = (
        None
    )
    decimal: Annotated[str | None, option("The decimal mark in 1,234.", metavar=".|,")] = None
    timezone: Annotated[str | None, option("The clocks' zone, such as Europe/Berlin.")] = None
    diary_date: Annotated[
        str | None, option("What a diary's date is of.", metavar="evening|morning|calendar")
    ] = None

    sheet: Annotated[
        str | None, option("The worksheet of --table, or of recordings kept as .xlsx.")
    ] = None
    encoding: Annotated[str | None, option("An unusual code page, such as cp1251.")] = None
    counts: Annotated[
        str | None, option("Whose counts a plain table holds.", metavar="actiwatch|actigraph")
    ] = None
    columns: Annotated[
        list[str] | None, option("What a column holds, like 'Value 2=spo2'.", metavar="PAIRS")
    ] = None
    event_labels: Annotated[
        list[str] | None, option("What a label stands for, like Unsure=hypopnea.", metavar="PAIRS")
    ] = None
    person: Annotated[str | None, option("Whose rows to take from files of several people.")] = None
    device: Annotated[str | None, option("The device or app, in an export of several.")] = None
    between_sleeps: Annotated[
        str | None, option("The time between listed sleeps.", metavar="unknown|wake")
    ] = None
    samples: Annotated[bool, option("Keep raw acceleration whole while reading.", "--samples")] = (
        False
    )

    features: Annotated[
        list[str] | None,
        option(
            "Only these, such as macro,ahi,sri. The command 'features' lists them all.",
            metavar="LIST",
        ),
    ] = None
    convention: Annotated[
        str, option("Whose names and definitions.", metavar="default|seapipe|hypnofunk")
    ] = "default"
    smooth: Annotated[bool, option("Smooth the hypnogram before finding cycles.", "--smooth")] = (
        False
    )
    variant: Annotated[
        str, option("The smoothing filters' variant.", metavar="described|supplement")
    ] = "described"
    cycle_rules: Annotated[
        str | None,
        option("By default marked cycles, else feinberg.", metavar="feinberg|rem_end|stretches"),
    ] = None
    cycles: Annotated[
        list[str] | None,
        option("Add the macro-architecture of these cycles, like 1,2.", metavar="LIST"),
    ] = None
    hb_method: Annotated[
        str, option("The hypoxic burden's method.", metavar="prominence|calchb")
    ] = "prominence"
    denominator: Annotated[
        str, option("The hours that SpO2 rates are per.", metavar="sleep|recording")
    ] = "sleep"
    whi_fill_below: Annotated[float | None, option("Fill SpO2 under this before the WHI.")] = None
    events_in_wake: Annotated[
        str, option("Whether the AHI counts events wholly in wake.", metavar="drop|keep")
    ] = "drop"
    labeller: Annotated[
        str | None,
        option(
            "Relabel sleep by rest, cole_kripke, sadeh, oakley, scripps, sazonov, angle, "
            "angle_period, heart_rate, rest_heart_rate or diary."
        ),
    ] = None
    non_wear: Annotated[
        str,
        option(
            "Blank long runs of zero counts; auto spares files with their own labels.",
            metavar="auto|mask|keep",
        ),
    ] = "auto"
    min_days: Annotated[float, option("Days of data that the SRI needs.")] = 5
    min_hours_per_day: Annotated[float, option("Leave thinner days out of the SRI.")] = 0
    day_start_h: Annotated[
        float | None,
        option("The clock hour at which a day begins; by default each recording's own."),
    ] = None
    free_days: Annotated[
        str, option("The days without work, for social jet lag.", metavar="LIST")
    ] = "sat,sun"

    jobs: Annotated[int, option("Processes to use; -1 for all cores.", "--jobs", "-j")] = 1
    scheduler: Annotated[
        str | None,
        option("Run on this Dask cluster, whose workers see the files.", metavar="ADDRESS"),
    ] = None
    problems: Annotated[Path | None, option("Also write every problem to this table.")] = None

    def read_options(self) -> "ReadOptions":
        from sleeptransform.io.options import ReadOptions

        converted = {
            "coding": _coding(self.coding),
            "columns": _pairs("--columns", self.columns),
            "event_labels": _pairs("--event-labels", self.event_labels),
        }
        return ReadOptions.of(self._values_for(ReadOptions) | converted)

    def recipe(self) -> "Recipe":
        from sleeptransform.batch.recipe import Recipe

        if not all(map(str.isdecimal, split(self.cycles))):
            raise ParameterError("--cycles takes cycle numbers, such as 1,2.")
        converted = {
            "features": split(self.features) or None,
            "smooth": self.variant if self.smooth else None,
            "day_start_h": "auto" if self.day_start_h is None else self.day_start_h,
            "free_days": tuple(split([self.free_days])),
            "cycles": [int(cycle) for cycle in split(self.cycles)],
        }
        return Recipe.of(self._values_for(Recipe) | converted)

    def selection(self) -> "Selection":
        from sleeptransform.batch.finding import Selection

        lists = {
            "paths": self.paths or (),
            "subs": split(self.subs),
            "sessions": split(self.sessions),
        }
        return Selection(**self._values_for(Selection) | lists)

    def seapipe_root(self) -> Path | None:
        return self.selection().seapipe_root()

    def find(self, outputs: list[Path]) -> tuple[list["Source"], int]:
        """The sources with their covariates, and the number of stray files."""
        return self.selection().find(self.read_options(), outputs)

    def settings(self) -> dict[str, Any]:
        return self.recipe().settings_with(self.read_options(), id_pattern=self.id_pattern)

    def _values_for(self, kind: Any) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(kind) if hasattr(self, f.name)}


def with_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command all of ``Inputs`` as options; it receives them as its first argument."""
    shared = inspect.signature(Inputs).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @wraps(command)
    def run(**arguments: Any) -> None:
        command(Inputs(**{name: arguments.pop(name) for name in shared}), **arguments)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _pairs(flag: str, given: list[str] | None) -> dict[str, str] | None:
    """Pairs such as ``a=b,c=d``. A name may itself hold commas, but a meaning may not."""
    pairs: dict[str, str] = {}
    for text in given or []:
        if not re.fullmatch("[^=]+=[^=,]+(,[^=]+=[^=,]+)*", text):
            raise ParameterError(f"{flag} takes pairs such as 'name=meaning', not {text!r}.")
        pairs |= {a.strip(): b.strip() for a, b in re.findall("([^=]+)=([^=,]+),?", text)}
    return pairs or None


def _coding(text: str | None) -> str | dict[str, str] | None:
    if text is None or not re.search("[=:]", text):
        return text
    pairs = [re.split("[=:]", pair) for pair in split([re.sub("[{}'\"]", "", text)])]
    if any(len(pair) != 2 for pair in pairs):
        raise ParameterError(f"--coding takes aasm, rk or pairs such as 0=W,1=S, not {text!r}.")
    return {value.strip(): stage.strip() for value, stage in pairs}
