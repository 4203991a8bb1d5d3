"""Begin each docstring's example with its imports, so that it can be copied from the site.

In the source an example may use ``np``, ``pd`` and the public names without importing them.
"""

import ast
import builtins
import doctest

from sphinx.application import Sphinx

import sleeptransform as st

LIBRARIES = {"np": "import numpy as np", "pd": "import pandas as pd"}


def undefined_names(docstring: str) -> set[str]:
    """The names that a docstring's examples use, and do not define or import."""
    code = "".join(each.source for each in doctest.DocTestParser().get_examples(docstring))
    used, defined = set(), set(dir(builtins))
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Name):
            (used if isinstance(node.ctx, ast.Load) else defined).add(node.id)
        elif isinstance(node, ast.alias):
            defined.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.arg):
            defined.add(node.arg)
        elif isinstance(node, ast.ClassDef | ast.FunctionDef | ast.ExceptHandler):
            defined.add(node.name)
    return used - defined


def imports_for(docstring: str) -> list[str]:
    """The lines of import that a docstring's examples need."""
    names = undefined_names(docstring)
    imports = [line for name, line in LIBRARIES.items() if name in names]
    for module in (st, st.datasets, st.plotting):
        if needed := sorted(names.intersection(module.__all__)):
            imports.append(f"from {module.__name__} import {', '.join(needed)}")
    return imports


def add_imports(
    app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]
) -> None:
    prompts = [number for number, line in enumerate(lines) if line.startswith(">>>")]
    if prompts:
        first = prompts[0]
        lines[first:first] = [f">>> {line}" for line in imports_for("\n".join(lines))]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", add_imports, priority=400)  # Before numpydoc.
    return {"parallel_read_safe": True}
