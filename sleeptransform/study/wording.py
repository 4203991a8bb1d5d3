"""Messages for someone who writes a plan, and no Python."""

import json
import re
from collections.abc import Mapping
from typing import Any

from sleeptransform.messages import Argument, Message
from sleeptransform.study import keys

# Arguments whose key in a plan has another name.
_KEY_NAMES = {"n_jobs": "jobs", "n_permutations": "permutations", "random_state": "seed"}
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def in_plan_terms(message: str) -> str:
    """A message on one line, with the arguments that it suggests written as keys of a plan.

    Examples
    --------
    >>> from sleeptransform.messages import argument
    >>> coding, subject = argument("coding", {0: "W"}), argument("subject")
    >>> print(in_plan_terms("Pass " + coding + ", or name it with " + subject + "."))
    Pass coding = {0 = "W"}, or name it with subject in the plan.
    """
    return " ".join(Message(message).worded(spelt_for_a_plan).splitlines())


def spelt_for_a_plan(argument: Argument) -> str:
    """An argument as a key. One that a plan has no key for is said to be Python's."""
    name = _KEY_NAMES.get(argument.name, argument.name)
    if name not in (*keys.AT_THE_TOP, *keys.OF_EXTRACT, *keys.OF_ANALYSIS):
        return str(argument) if argument.bare else f"{argument} (in Python)"
    if argument.bare:
        return name
    if argument.value is None:
        return f"no {name} in the plan"
    heading = " under [analysis]" if name in keys.OF_ANALYSIS else ""
    if argument.value is ...:
        return name + (heading or " in the plan")
    return f"{name} = {as_toml(argument.value)}{heading}"


def as_toml(value: Any) -> str:
    """A value as it is typed in a plan.

    Examples
    --------
    >>> print(as_toml({"Value 2": "spo2", 4: "R"}), as_toml(("sun", True, 2.5)))
    {"Value 2" = "spo2", 4 = "R"} ["sun", true, 2.5]
    """
    if isinstance(value, Mapping):
        pairs = (f"{_as_key(str(key))} = {as_toml(each)}" for key, each in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def _as_key(text: str) -> str:
    return text if _BARE_KEY.fullmatch(text) else as_toml(text)
