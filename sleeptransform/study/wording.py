"""Messages for someone who writes a plan, and no Python."""

import re

_ARGUMENT = re.compile(r"(?<![\w/\\.-])([a-z_]+)=(\{[^}]*\}|'[^']*'|(?=[\s.,]|$))")


def in_plan_terms(message: str) -> str:
    """A message with its Python arguments written as keys of the plan.

    Examples
    --------
    >>> print(in_plan_terms("Pass coding={0: 'W'} or date_order='dmy', or name it with subject=."))
    Pass coding = {0 = "W"} or date_order = "dmy", or name it with subject in the plan.
    """

    def key(match: re.Match[str]) -> str:
        value = (match[2] or "").replace("'", '"').replace(": ", " = ")
        return f"{match[1]} = {value}" if value else f"{match[1]} in the plan"

    return _ARGUMENT.sub(key, " ".join(message.splitlines()))
