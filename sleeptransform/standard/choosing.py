"""From the parameter ``extractors`` of :class:`SleepFeatures` to extractors with unique names."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sleeptransform import composing
from sleeptransform.base import Extractor
from sleeptransform.errors import ParameterError
from sleeptransform.parameters import Rule, list_of
from sleeptransform.standard.extractors import (
    fixed_parameters,
    short_names_for,
    standard_extractors,
)
from sleeptransform.standard.steps import is_auto

# For a short name, the parameters of its extractor.
ExtractorParams = Mapping[str, Mapping[str, Any]]

_ITEM = Rule(
    lambda value: isinstance(value, str) or composing.TRANSFORMER.accepts(value),
    "an extractor or a short name",
)
EXTRACTORS: Rule = Rule(
    lambda value: _ITEM.accepts(value) or list_of(_ITEM, empty=True).accepts(value),
    "'auto', or a list of extractors and short names",
)
EXTRACTOR_PARAMS: Rule = Rule(
    lambda value: (
        isinstance(value, Mapping) and all(isinstance(v, Mapping) for v in value.values())
    ),
    "a dict such as {'sri': {'min_days': 3}}",
).or_none()


class Candidate(NamedTuple):
    """An extractor that ``fit`` may choose."""

    name: str
    extractor: Any
    # Which item of the list asked for it; None under "auto". A short name can ask for several.
    item: int | None


def candidates_of(extractors: Any, params: ExtractorParams | None) -> list[Candidate]:
    """The extractors in column order. A name that recurs gets a number, as in "cosinor-2"."""
    if is_auto(extractors):
        found = [Candidate(name, each, None) for name, each in _built_in(params)]
    else:
        items = _items_of(extractors)
        built_in = _built_in(params) if any(isinstance(each, str) for each in items) else []
        found = []
        for at, item in enumerate(items):
            if not isinstance(item, str):
                found.append(Candidate(_name_of(item), item, at))
                continue
            for short_name in short_names_for(item):
                found += [Candidate(*pair, at) for pair in built_in if pair[0] == short_name]
    names = _made_unique([each.name for each in found])
    return [each._replace(name=name) for each, name in zip(found, names, strict=True)]


def names_by_item(extractors: Any) -> list[list[str]]:
    """For each item of a list of extractors, the names of the candidates that it asks for."""
    names: dict[int, list[str]] = {}
    for candidate in candidates_of(extractors, None):
        if candidate.item is not None:
            names.setdefault(candidate.item, []).append(candidate.name)
    return list(names.values())


def listed_estimators(extractors: Any) -> dict[str, Any]:
    """The estimators in a list of extractors, by the names that their parameters go under."""
    items = extractors if isinstance(extractors, list | tuple) else ()
    estimators = [item for item in items if composing.TRANSFORMER.accepts(item)]
    return dict(zip(_made_unique(list(map(_name_of, estimators))), estimators, strict=True))


def params_by_short_name(extractors: Any, params: ExtractorParams | None) -> ExtractorParams:
    """The parameters that can be set for each extractor that a short name or "auto" stands for."""
    if not (EXTRACTORS.accepts(extractors) and EXTRACTOR_PARAMS.accepts(params)):
        return {}  # scikit-learn allows any value until fit.
    names = [item for item in _items_of(extractors) if isinstance(item, str)]
    wanted = {short for name in names for short in short_names_for(name, must_exist=False)}
    settable = {}
    for name, extractor in standard_extractors():
        if is_auto(extractors) or name in wanted:
            own = extractor.get_params(deep=False)
            free = {key: value for key, value in own.items() if key not in fixed_parameters(name)}
            settable[name] = free | dict((params or {}).get(name, {}))
    return settable


def check_extractor_params(extractors: Any, params: ExtractorParams | None) -> None:
    """Refuse a name that would have no effect."""
    if not params:
        return
    settable = params_by_short_name(extractors, None)
    for name, given in params.items():
        if name not in settable:
            choices = [*listed_estimators(extractors), *settable]
            raise ParameterError(f"There is no extractor {name!r} among {choices}.")
        for parameter in given:
            if parameter not in settable[name]:
                raise ParameterError(
                    f"{name!r} has no parameter {parameter!r} that can be set. Choose from "
                    f"{list(settable[name])}, or list the extractor itself."
                )


def _built_in(params: ExtractorParams | None) -> list[tuple[str, Extractor]]:
    extractors = standard_extractors()
    for name, extractor in extractors:
        if params and name in params:
            extractor.set_params(**params[name])
    return extractors


def _items_of(extractors: Any) -> list[Any]:
    return [extractors] if _ITEM.accepts(extractors) else list(extractors)


def _name_of(estimator: Any) -> str:
    return type(estimator).__name__.lower()


def _made_unique(names: list[str]) -> list[str]:
    times_seen: dict[str, int] = {}
    unique = []
    for name in names:
        n = times_seen[name] = times_seen.get(name, 0) + 1
        unique.append(name if n == 1 else f"{name}-{n}")
    return unique
