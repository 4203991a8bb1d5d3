"""The parts of an estimator's docstring that are made from its code, so that they stay true."""

import inspect
import re
import textwrap
from typing import Any, TypeVar

Estimator = TypeVar("Estimator", bound=type)

_SECTIONS = ("Parameters", "Attributes", "Warns", "See Also", "Notes", "References", "Examples")
_FITTED_ATTRIBUTES = """\
feature_names_in_ : ndarray of str
    The columns of ``X`` that ``fit`` saw.
n_features_in_ : int
    How many columns ``fit`` saw."""


def complete_docstring(estimator: Estimator) -> Estimator:
    """Add the attributes that every estimator has, and an extractor's columns, to its docstring."""
    if estimator.__doc__ is None:  # Python was started with -OO.
        return estimator
    text = _add_to_section(inspect.cleandoc(estimator.__doc__), "Attributes", _FITTED_ATTRIBUTES)
    if hasattr(estimator, "_standard") and estimator._standard:
        text = _add_to_section(text, "Notes", _list_of_columns(estimator()))
    estimator.__doc__ = text
    return estimator


def _list_of_columns(extractor: Any) -> str:
    items = [
        textwrap.fill(
            f"- ``{feature.name}`` ({feature.unit}): {feature.definition.rstrip('.')}.",
            width=96,
            subsequent_indent="  ",
            break_on_hyphens=False,
        )
        for feature in extractor._features()
    ]
    return "\n".join(["\nWith the default parameters, the columns and their units are:\n", *items])


def _add_to_section(docstring: str, title: str, addition: str) -> str:
    """Put text at the end of a section. A section that is absent is made, in its usual place."""
    later = "|".join(_SECTIONS[_SECTIONS.index(title) + 1 :])
    following = re.search(rf"^({later})\n-+$", docstring, re.MULTILINE)
    end = following.start() if following else len(docstring)
    before, after = docstring[:end].rstrip(), docstring[end:]
    heading = f"{title}\n{'-' * len(title)}"
    if heading in before:
        return f"{before}\n{addition}\n\n{after}"
    return f"{before}\n\n{heading}\n{addition.lstrip()}\n\n{after}"
