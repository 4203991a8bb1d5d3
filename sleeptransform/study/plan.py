"""A study's plan: a TOML file that names its files, its visits and its analyses.

Version 1 has the keys of ``Plan`` at the top, those of ``Analysis`` under ``[analysis]``, and the
settings of ``extract`` under ``[extract]`` or at the top. A later version may add keys, and must
read every earlier plan with the same meaning.
"""

import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from sleeptransform.batch.finding import Selection
from sleeptransform.batch.recipe import Recipe
from sleeptransform.errors import DataError, ParameterError, about
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.io.tables.keys import Visits, nearest
from sleeptransform.io.text.decoding import decode, read_bytes
from sleeptransform.parameters import FLAG, N_JOBS, TEXT, Rule, list_of, number, one_of

VERSION = 1
_TEXTS = list_of(TEXT, empty=True)
_WORD_OR_NUMBER = Rule(lambda value: isinstance(value, str | int | float), "a word or a number")
_WORDS = list_of(_WORD_OR_NUMBER, empty=True)
_WHOLE = number(at_least=0, whole=True)
_TABLE = Rule(lambda value: isinstance(value, dict), "a table, under a heading in brackets")
_PATHS = ("wear_log", "table", "spo2", "events", "reports")
_PLAN_RULES = {
    "version": _WHOLE,
    **dict.fromkeys(("title", "id_pattern", "scheduler", *_PATHS), TEXT),
    **dict.fromkeys(("recordings", "clinical", "subject", "subs", "sessions"), _TEXTS),
    "missing": _WORDS,
    "jobs": N_JOBS,
    "visits": Rule(lambda value: isinstance(value, list | dict), "a list or a table"),
    **dict.fromkeys(("exclude", "extract", "analysis"), _TABLE),
}
_ANALYSIS_RULES = {
    "group": TEXT,
    "reference": _WORD_OR_NUMBER,
    **dict.fromkeys(("primary", "outcomes", "covariates", "clock", "categories"), _TEXTS),
    "adjust_baseline": FLAG,
    "method": one_of("pearson", "spearman"),
    "permutations": _WHOLE,
    "seed": _WHOLE,
}


@dataclass(frozen=True)
class Analysis:
    """What is tested. The manual's page on outcomes describes each key."""

    group: str | None = None
    reference: Any = None
    primary: Sequence[str] = ()
    outcomes: Sequence[str] = ()
    covariates: Sequence[str] = ()
    clock: Sequence[str] = ()
    categories: Sequence[str] = ()
    adjust_baseline: bool = True
    method: str = "pearson"
    permutations: int = 199
    seed: int = 0


@dataclass(frozen=True)
class Plan:
    """A checked plan. Its paths are those of the files, wherever the command is given."""

    path: Path
    selections: Sequence[Selection]
    options: ReadOptions
    recipe: Recipe
    analysis: Analysis
    visits: Visits
    title: str = "Study report"
    wear_log: Path | None = None
    table: Path | None = None
    clinical: Sequence[Path] = ()
    subject: Sequence[str] = ()
    missing: Sequence[Any] = ()
    exclude: Mapping[str, str] = field(default_factory=dict)
    jobs: int = 1
    scheduler: str | None = None


def read_plan(path: AnyPath) -> Plan:
    """Read a plan, and refuse any key or value in it that is wrong."""
    file = as_path(path)
    with about(file):
        given = _parsed(file)
        reading = [each.name for each in fields(ReadOptions) if each.name != "only"]
        measuring = [each.name for each in fields(Recipe)]
        settings = [*reading, *measuring, "variant"]
        _TABLE.check("extract", extract := given.pop("extract", {}))
        extract = _spelt(extract, [*settings, *_PLAN_RULES], "[extract]")
        given = _spelt(given, [*_PLAN_RULES, *settings], "the plan")
        for twice in sorted(given.keys() & extract.keys()):
            raise ParameterError(f"{twice} is both at the top and in [extract]. Keep one.")
        given = _checked(given | extract, _PLAN_RULES)
        analysis = _spelt(given.get("analysis", {}), _ANALYSIS_RULES, "[analysis]", settings)
        for reason in given.get("exclude", {}).values():
            TEXT.check("Each reason in [exclude]", reason)
        _check_groups(given.get("id_pattern", ""))
        for name in _PATHS:
            given[name] = given.get(name) and _beside(file, given[name])
        for name in ("recordings", "clinical"):
            given[name] = [_beside(file, each) for each in given.get(name, ())]
        own = {each.name for each in fields(Plan)} - {"analysis", "visits"}
        return Plan(
            file,
            _selections(given),
            ReadOptions.of({name: given[name] for name in reading if name in given}),
            _recipe({name: given[name] for name in (*measuring, "variant") if name in given}),
            Analysis(**_checked(analysis, _ANALYSIS_RULES)),
            _visits(given.get("visits"), [*_PLAN_RULES, *settings]),
            **{name: value for name, value in given.items() if name in own},
        )


def _parsed(file: Path) -> dict[str, Any]:
    try:
        given = tomllib.loads(decode(read_bytes(file), None))
    except tomllib.TOMLDecodeError as error:
        raise DataError(
            f"This is not TOML: {error}. Put text in quotes, and a path or a pattern with "
            "backslashes in single ones."
        ) from None
    if "version" not in given:
        for name in get_close_matches("version", given, 1, 0.7):
            raise ParameterError(f"There is no key {name!r} in the plan. Did you mean 'version'?")
        raise DataError(f"A plan begins with its version. Add the line: version = {VERSION}")
    number(at_least=1, whole=True).check("version", given["version"])
    if given["version"] > VERSION:
        raise DataError(
            f"The plan has version {given['version']}, and this sleeptransform reads up to "
            f"{VERSION}. Upgrade to a newer one."
        )
    return given


def _spelt(
    given: Mapping[str, Any], known: Collection[str], where: str, settings: Collection[str] = ()
) -> dict[str, Any]:
    """The keys with underscores, as flags may be written with hyphens."""
    named = {name.replace("-", "_"): value for name, value in given.items()}
    for name in named:
        if name not in known:
            if name in _ANALYSIS_RULES:
                cure = "Move it under [analysis]."
            elif name in settings:
                cure = "Move it under [extract]."
            elif name in _PLAN_RULES:
                cure = "Move it to the top, above every heading."
            else:
                cure = nearest(name, known)
            raise ParameterError(f"There is no key {name!r} in {where}. {cure}")
    return named


def _checked(given: Mapping[str, Any], rules: Mapping[str, Rule]) -> dict[str, Any]:
    """One word stands for a list of it."""
    checked = dict(given)
    for name in given.keys() & rules.keys():
        if rules[name] in (_TEXTS, _WORDS) and not isinstance(given[name], list):
            checked[name] = [given[name]]
        rules[name].check(name, checked[name])
    return checked


def _check_groups(pattern: str) -> None:
    """A group under any other name is only a column, so a slip would lose the visits."""
    groups = re.findall(r"\(\?P<(\w+)>", pattern)
    lacking = [name for name in ("subject", "visit") if name not in groups]
    for group in groups:
        for meant in get_close_matches(group.casefold(), lacking, 1, 0.75):
            raise ParameterError(f"id_pattern has a group {group!r}. Did you mean {meant!r}?")


def _beside(plan: Path, path: str) -> Path:
    return plan.parent / Path(path.replace("\\", "/")).expanduser()


def _selections(given: Mapping[str, Any]) -> list[Selection]:
    """The recordings, and then a laboratory's folders."""
    folders = {name: given[name] for name in ("spo2", "events", "reports") if given[name]}
    names = {each.name for each in fields(Selection)} - set(_PATHS)
    others = {name: value for name, value in given.items() if name in names}
    selections = [Selection(given["recordings"], **others)] if given["recordings"] else []
    if not selections and not folders:
        raise ParameterError('The plan names no recordings. Add a line like: recordings = "data"')
    return selections + [Selection(**folders)] * bool(folders)


def _recipe(settings: dict[str, Any]) -> Recipe:
    variant = settings.pop("variant", "described")
    if isinstance(settings.get("smooth"), bool):
        settings["smooth"] = variant if settings["smooth"] else None
    if isinstance(settings.get("features"), str):
        settings["features"] = [name.strip() for name in settings["features"].split(",")]
    _TEXTS.or_none().check("features", settings.get("features"))
    return Recipe.of(settings)


def _visits(given: Any, keys: Collection[str]) -> Visits:
    if isinstance(given, list):
        _WORDS.check("visits", given)
    for name, spellings in given.items() if isinstance(given, dict) else ():
        if name in keys or name in _ANALYSIS_RULES:
            raise ParameterError(f"{name} stands under [visits]. Move it above that heading.")
        if isinstance(spellings, dict):
            raise ParameterError(f'Put a visit with a dot in its name in quotes, as "{name}.5y".')
        _WORDS.check(f"The visit {name}", spellings if isinstance(spellings, list) else [spellings])
    return Visits(given)
