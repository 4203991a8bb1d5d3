"""Making a flag from a declared setting, and the setting's value from what was typed."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from sleeptransform.cli.console import as_typed, flag_of, split
from sleeptransform.errors import ParameterError
from sleeptransform.parameters import Form, Setting

# For each form of value: the type that Typer gives, and the placeholder in the help.
_TYPES: dict[Form, tuple[Any, str | None]] = {
    "word": (str, "TEXT"),
    "number": (str, "NUMBER"),  # Text, since a setting may also take a word such as "auto".
    "flag": (bool, None),
    "words": (list[str], "LIST"),
    "numbers": (list[str], "LIST"),
    "pairs": (list[str], "PAIRS"),
    "word or pairs": (str, "TEXT"),
    "one or more": (list[str], "TEXT"),
}
_LONGEST_PLACEHOLDER = 36
_PAIR = re.compile(
    r"""
    ([^=]+)    # A name, which may hold commas.
    =
    ([^=,]+)   # Its meaning, which may not.
    (?:,|$)
    """,
    re.VERBOSE,
)


def parameter_for(name: str, setting: Setting) -> inspect.Parameter:
    """The parameter from which Typer makes the setting's flag. It is None unless it is typed."""
    kind, placeholder = _TYPES[setting.form]
    text = setting.help
    if choices := "|".join(setting.rule.choices):
        if len(choices) <= _LONGEST_PLACEHOLDER:
            placeholder = choices
        else:
            text += f" One of {', '.join(setting.rule.choices)}."
    if setting.form != "flag" and setting.default not in (None, ()):
        text += f"  [default: {as_typed(setting.default)}]"
    option = typer.Option(flag_of(name), help=text, metavar=placeholder)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def value_of(name: str, setting: Setting, typed: Any) -> Any:
    """The value that Python would be given. The setting's own rule checks it afterwards."""
    readers: dict[Form, Callable[[], Any]] = {
        "number": lambda: _number(typed),
        "words": lambda: split(typed) or setting.default,
        "numbers": lambda: [_number(each) for each in split(typed)],
        "one or more": lambda: typed[0] if len(typed) == 1 else typed,
        "pairs": lambda: _pairs(name, typed),
        "word or pairs": lambda: _word_or_pairs(name, typed),
    }
    return readers[setting.form]() if setting.form in readers else typed


def _number(text: str) -> int | float | str:
    """Text that is no number stays as it is."""
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text


def _pairs(name: str, texts: list[str]) -> dict[str, str]:
    """Pairs such as ``a=b,c=d``."""
    pairs: dict[str, str] = {}
    for text in texts:
        if not text or _PAIR.sub("", text):
            raise ParameterError(
                f"{flag_of(name)} takes pairs such as 'name=meaning', not {text!r}."
            )
        pairs |= {key.strip(): meaning.strip() for key, meaning in _PAIR.findall(text)}
    return pairs


def _word_or_pairs(name: str, text: str) -> str | dict[str, str]:
    """A word such as ``rk``, or pairs such as ``0=W,1=S``, also when written as a Python dict."""
    if not re.search("[=:]", text):
        return text
    pairs = [re.split("[=:]", pair) for pair in split([re.sub("[{}'\"]", "", text)])]
    if any(len(pair) != 2 for pair in pairs):
        raise ParameterError(
            f"{flag_of(name)} takes a word or pairs such as 0=W,1=S, not {text!r}."
        )
    return {key.strip(): meaning.strip() for key, meaning in pairs}
