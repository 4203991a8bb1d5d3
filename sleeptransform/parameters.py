"""Rules for arguments, and settings that are declared once for Python, the shell and a plan.

The command's help is made from these, so this module must not import NumPy.
"""

import inspect
import math
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import field, fields
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, TypeVar

from sleeptransform.errors import ParameterError
from sleeptransform.messages import name_of_argument

Function = TypeVar("Function", bound=Callable[..., Any])


class Rule(NamedTuple):
    """A test of one argument, and the words that complete "must be ..."."""

    accepts: Callable[[Any], bool]
    description: str
    choices: tuple[str, ...] = ()  # The names that are accepted, if there are only a few.

    def check(self, name: str, value: Any) -> None:
        """Refuse a wrong value. ``name`` is the argument's name, or other words for it."""
        if not self.accepts(value):
            subject = name_of_argument(name) if name.isidentifier() else name
            raise ParameterError(subject + f" must be {self.description}, not {value!r}.")

    def or_none(self) -> "Rule":
        """The same rule, which also accepts None."""
        return self._replace(
            accepts=lambda value: value is None or self.accepts(value),
            description=f"{self.description}, or None",
        )


def number(
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
    finite: bool = True,
) -> Rule:
    """A number within the given bounds; never NaN or a bool."""

    def accepts(value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, Integral if whole else Real):
            return False
        amount = float(value)
        return (
            (math.isfinite(amount) if finite else not math.isnan(amount))
            and (above is None or amount > above)
            and (at_least is None or amount >= at_least)
            and (below is None or amount < below)
            and (at_most is None or amount <= at_most)
        )

    bounds = {"above": above, "of at least": at_least, "below": below, "of at most": at_most}
    limits = " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)
    return Rule(accepts, f"a {'whole ' if whole else ''}number {limits}".strip())


def one_of(*choices: str) -> Rule:
    """One of a few names."""
    return Rule(
        lambda value: isinstance(value, str) and value in choices,
        "one of " + ", ".join(map(repr, choices)),
        choices,
    )


def list_of(item: Rule, *, empty: bool = False) -> Rule:
    """A list, tuple, set or array whose items all follow a rule."""

    def accepts(value: Any) -> bool:
        if isinstance(value, str) or not isinstance(value, Collection):
            return False
        return (empty or len(value) > 0) and all(map(item.accepts, value))

    return Rule(accepts, f"a list in which each item is {item.description}")


def as_list(given: Any) -> list[Any]:
    """An argument that may be None, one value or several values, as a list."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def _is_flag(value: Any) -> bool:
    is_numpy_bool = getattr(value, "dtype", None) == "bool" and getattr(value, "ndim", None) == 0
    return isinstance(value, bool) or is_numpy_bool


FLAG = Rule(_is_flag, "True or False")
TEXT = Rule(lambda value: isinstance(value, str), "a string")
NUMBER = number()
POSITIVE = number(above=0)
NOT_NEGATIVE = number(at_least=0)
HOUR_OF_DAY = number(at_least=0, below=24)
DAY_START = Rule(
    lambda value: (isinstance(value, str) and value == "auto") or HOUR_OF_DAY.accepts(value),
    "'auto', or a clock hour from 0 to under 24",
)
VARIANT = one_of("described", "supplement")  # Of the hypnogram filters.
COUNT = number(at_least=1, whole=True)
N_JOBS = Rule(
    lambda value: isinstance(value, Integral) and value != 0,
    "a number of processes (-1 for all cores)",
).or_none()


# How a value is typed in the shell.
Form = Literal[
    "word",
    "number",
    "flag",  # No value.
    "words",  # a,b
    "numbers",  # 1,2
    "pairs",  # a=b,c=d
    "word or pairs",
    "one or more",  # A word, which may hold commas. Repeating the flag makes a list.
]
_PYTHON_TYPES: dict[Form, str] = {
    "word": "str",
    "number": "float",
    "flag": "bool",
    "words": "list of str",
    "numbers": "list of numbers",
    "pairs": "dict",
    "word or pairs": "str or dict",
    "one or more": "str or list of str",
}
EVERY = "*"  # In Setting.sets: every extractor and labeller that has the parameter.


class Setting(NamedTuple):
    """All that is known of one plain setting. Its name is that of its field in a dataclass."""

    default: Any
    rule: Rule
    help: str  # One or two sentences, for --help.
    form: Form = "word"
    # The extractors that take the value: each short name, with the name of its parameter.
    sets: Mapping[str, str] = {}
    # Gives the sentence for the methods paragraph from the value; None if there is nothing to say.
    methods: Callable[[Any], str | None] | None = None
    shown_with: str | None = None  # The sentence is left out if the table lacks this column.


def setting(default: Any, rule: Rule, help: str, form: Form = "word", **more: Any) -> Any:
    """A field of a dataclass that is a :class:`Setting`. A default of None is always accepted."""
    declared = Setting(default, rule.or_none() if default is None else rule, help, form, **more)
    return field(default=default, metadata={"setting": declared})


def settings_of(kind: Any) -> dict[str, Setting]:
    """The settings that a dataclass declares, by name."""
    return {each.name: each.metadata["setting"] for each in fields(kind) if each.metadata}


def with_settings_described(kind: type) -> Callable[[Function], Function]:
    """A decorator that writes a dataclass's settings where a docstring has the line {settings}."""

    def described(function: Function) -> Function:
        if function.__doc__ is not None:  # It is None if Python was started with -OO.
            entries = "\n".join(_numpydoc_entry(*pair) for pair in settings_of(kind).items())
            function.__doc__ = inspect.cleandoc(function.__doc__).replace("{settings}", entries)
        return function

    return described


def _numpydoc_entry(name: str, declared: Setting) -> str:
    choices = ", ".join(map(repr, declared.rule.choices))
    kind = f"{{{choices}}}" if choices else _PYTHON_TYPES[declared.form]
    text = textwrap.fill(declared.help, width=96, initial_indent="    ", subsequent_indent="    ")
    return f"{name} : {kind}, default={declared.default!r}\n{text}"
