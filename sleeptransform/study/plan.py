"""A study's plan: a TOML file that names its files, its visits and its analyses.

The keys of version 1 are in ``keys.py``. The settings of ``extract`` may stand under ``[extract]``
or at the top. A later release may add keys, and must read every earlier plan with the same meaning.
"""

import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from sleeptransform.batch.finding import Selection
from sleeptransform.batch.recipe import Recipe
from sleeptransform.errors import DataError, ParameterError, about
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.io.tables.keys import nearest
from sleeptransform.io.tables.visits import Visits
from sleeptransform.io.text.decoding import decode, read_bytes
from sleeptransform.parameters import TEXT, Rule, number
from sleeptransform.study import keys

VERSION = 1
_DEFAULT = "default"  # Under [sensitivity]: as if [extract] did not have the key.


@dataclass(frozen=True)
class Analysis:
    """What is tested. The manual's page on outcomes describes each key."""

    group: str | None = None
    reference: Any = None
    primary: Sequence[str] = ()
    outcomes: Sequence[str] = ()
    predict_change: Sequence[str] = ()
    covariates: Sequence[str] = ()
    clock: Sequence[str] = ()
    categories: Sequence[str] = ()
    medians: Sequence[str] = ()
    max_skew: float = 1
    adjust_baseline: bool = True
    method: str = "pearson"
    permutations: int = 199
    seed: int = 0


class Variant(NamedTuple):
    """The planned extraction with one setting changed, for the sensitivity analysis."""

    setting: str
    value: Any
    options: ReadOptions
    recipe: Recipe


@dataclass(frozen=True)
class Plan:
    """A checked plan. Its paths already include the folder of the plan's file."""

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
    variants: Sequence[Variant] = ()
    jobs: int = 1
    scheduler: str | None = None


def read_plan(path: AnyPath) -> Plan:
    """Read a plan, and refuse any key or value in it that is wrong."""
    file = as_path(path)
    with about(file):
        given = _checked(_with_extract_at_the_top(_parsed(file)), keys.AT_THE_TOP)
        analysis = _spelt(given.pop("analysis", {}), keys.OF_ANALYSIS, "[analysis]")
        for reason in given.get("exclude", {}).values():
            TEXT.check("Each reason in [exclude]", reason)
        _check_groups(given.get("id_pattern", ""))
        for name in keys.PATHS:
            given[name] = given.get(name) and _beside(file, given[name])
        for name in ("recordings", "clinical"):
            given[name] = [_beside(file, each) for each in given.get(name, ())]
        return Plan(
            file,
            _selections(given),
            *_extraction(given),
            Analysis(**_checked(analysis, keys.OF_ANALYSIS)),
            _visits(given.pop("visits", None)),
            variants=_variants(given),
            **_only(given, [each.name for each in fields(Plan)]),
        )


def _only(given: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if name in names}


def _parsed(file: Path) -> dict[str, Any]:
    try:
        given = tomllib.loads(decode(read_bytes(file), None))
    except tomllib.TOMLDecodeError as error:
        raise DataError(
            f"This is not TOML: {error}. Put text in quotes, and a path or a pattern with "
            "backslashes in single ones."
        ) from None
    if "version" not in given:
        if close := get_close_matches("version", given, 1, 0.7):
            raise ParameterError(
                f"There is no key {close[0]!r} in the plan. Did you mean 'version'?"
            )
        raise DataError(f"A plan begins with its version. Add the line: version = {VERSION}")
    number(at_least=1, whole=True).check("version", given["version"])
    if given["version"] > VERSION:
        raise DataError(
            f"The plan has version {given['version']}, and this sleeptransform reads up to "
            f"{VERSION}. Upgrade to a newer one."
        )
    return given


def _with_extract_at_the_top(given: dict[str, Any]) -> dict[str, Any]:
    known = [*keys.OF_EXTRACT, *keys.AT_THE_TOP]
    extract = given.pop("extract", {})
    keys.TABLE.check("extract", extract)
    extract, given = _spelt(extract, known, "[extract]"), _spelt(given, known, "the plan")
    if twice := given.keys() & extract.keys():
        raise ParameterError(f"{min(twice)} is both at the top and in [extract]. Keep one.")
    return given | extract


def _spelt(given: Mapping[str, Any], known: Collection[str], where: str) -> dict[str, Any]:
    """The keys with underscores, as flags may be written with hyphens. Refuses an unknown one."""
    named = {name.replace("-", "_"): value for name, value in given.items()}
    for name in named:
        if name not in known:
            cure = _where_it_belongs(name) or nearest(name, known)
            raise ParameterError(f"There is no key {name!r} in {where}. {cure}")
    return named


def _where_it_belongs(name: str) -> str | None:
    if name in keys.OF_ANALYSIS:
        return "Move it under [analysis]."
    if name in keys.OF_EXTRACT:
        return "Move it under [extract]."
    if name in keys.AT_THE_TOP:
        return "Move it to the top, above every heading."
    return None


def _checked(given: Mapping[str, Any], rules: Mapping[str, Rule]) -> dict[str, Any]:
    """Check each value by its rule. Where a list is expected, one word becomes a list."""
    checked = dict(given)
    for name in given.keys() & rules.keys():
        if rules[name] in (keys.TEXTS, keys.WORDS) and not isinstance(given[name], list):
            checked[name] = [given[name]]
        rules[name].check(name, checked[name])
    return checked


def _check_groups(pattern: str) -> None:
    """Refuse a group like "vist". It would become an ordinary column, and lose the visits."""
    groups = re.findall(r"\(\?P<(\w+)>", pattern)
    lacking = [name for name in ("subject", "visit") if name not in groups]
    for group in groups:
        if close := get_close_matches(group.casefold(), lacking, 1, 0.75):
            raise ParameterError(f"id_pattern has a group {group!r}. Did you mean {close[0]!r}?")


def _beside(plan: Path, path: str) -> Path:
    return plan.parent / Path(path.replace("\\", "/")).expanduser()


def _selections(given: Mapping[str, Any]) -> list[Selection]:
    """The recordings, and then a laboratory's folders."""
    selections = []
    if given["recordings"]:
        others = _only(given, ("id_pattern", "subs", "sessions"))
        selections.append(Selection(given["recordings"], **others))
    if folders := {name: given[name] for name in ("spo2", "events", "reports") if given[name]}:
        selections.append(Selection(**folders))
    if not selections:
        raise ParameterError('The plan names no recordings. Add a line like: recordings = "data"')
    return selections


def _extraction(given: Mapping[str, Any]) -> tuple[ReadOptions, Recipe]:
    return ReadOptions.of(_only(given, keys.READING)), Recipe.of(_only(given, keys.MEASURING))


def _variants(given: Mapping[str, Any]) -> list[Variant]:
    """One for each value under ``[sensitivity]``. All other settings stay as they are planned."""
    listed = {name.replace("-", "_"): each for name, each in given.get("sensitivity", {}).items()}
    variants = []
    for name, values in listed.items():
        _check_can_vary(name)
        distinct = {repr(each): each for each in (values if isinstance(values, list) else [values])}
        for value in distinct.values():
            changed = {**given, name: value}
            if value == _DEFAULT:
                del changed[name]
            try:
                variants.append(Variant(name, value, *_extraction(changed)))
            except ParameterError as error:
                raise ParameterError("Under [sensitivity], " + error.reason) from None
    return variants


def _check_can_vary(name: str) -> None:
    if name == "features":
        raise ParameterError(
            "[sensitivity] cannot vary features, which only chooses the columns. Remove it there."
        )
    if name not in keys.OF_EXTRACT:
        cure = _where_it_belongs(name) or nearest(name, keys.OF_EXTRACT)
        raise ParameterError(
            f"[sensitivity] can vary only the settings of [extract], and {name!r} is none. {cure}"
        )


def _visits(given: Any) -> Visits:
    if isinstance(given, list):
        keys.WORDS.check("visits", given)
    elif isinstance(given, dict):
        for name, spellings in given.items():
            _check_visit(name, spellings)
    return Visits(given)


def _check_visit(name: str, spellings: Any) -> None:
    if _where_it_belongs(name):
        raise ParameterError(f"{name} stands under [visits]. Move it above that heading.")
    if isinstance(spellings, dict):
        raise ParameterError(f'Put a visit with a dot in its name in quotes, as "{name}.5y".')
    keys.WORDS.check(f"The visit {name}", spellings if isinstance(spellings, list) else [spellings])
