"""What the site must hold. Building it, which also runs the examples, checks the rest."""

import ast
import inspect
import re
import runpy
import sys

import pytest

from tests.shared_data import ROOT
from tests.test_docstrings import PUBLIC

DOCS = ROOT / "docs"
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
PAGES_OF_THE_MENU = {"index", "reference", "api", "glossary", "upgrading"}
example_imports = runpy.run_path(str(DOCS / "_extensions/example_imports.py"))


def text_of(path):
    return path.read_text(encoding="utf-8")


def test_the_api_lists_every_public_name_once():
    listed = re.findall(r"^   ([\w.]+)$", text_of(DOCS / "api.md"), re.MULTILINE)
    assert sorted(listed) == sorted(PUBLIC)


def test_the_reference_links_to_every_page():
    linked = set(re.findall(r"^- \[.*?\]\((\w+)\.md\)", text_of(DOCS / "reference.md"), re.M))
    assert linked == {page.stem for page in DOCS.glob("*.md")} - PAGES_OF_THE_MENU


def test_an_example_is_given_just_the_imports_that_it_lacks():
    docstring = ">>> import numpy as np\n>>> night = Hypnogram(np.array(pd.NA))\n>>> print(night)"
    assert example_imports["imports_for"](docstring) == [
        "import pandas as pd",
        "from sleeptransform import Hypnogram",
    ]


@pytest.mark.parametrize("name", PUBLIC)
def test_an_example_copied_from_the_site_defines_every_name(name):
    members = vars(PUBLIC[name]) if inspect.isclass(PUBLIC[name]) else ()
    methods = [getattr(PUBLIC[name], each) for each in members if not each.startswith("_")]
    for value in [PUBLIC[name], *methods]:
        docstring = inspect.getdoc(value) or ""
        imports = "".join(f">>> {line}\n" for line in example_imports["imports_for"](docstring))
        assert not example_imports["undefined_names"](imports + docstring)


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_an_example_answers_a_question_with_a_labelled_picture(script):
    code = text_of(script)
    assert ast.get_docstring(ast.parse(code)).splitlines()[0].endswith("?")
    assert f'figure.savefig("{script.stem}.png")' in code
    assert code.count("figure.suptitle(source)") == code.count("figure.savefig(")


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
@pytest.mark.parametrize(
    ("arguments", "label"),
    [
        ([], "SIMULATED data"),
        (["-f", "kernel.json"], "SIMULATED data"),  # Jupyter
        (["--f=kernel.json"], "SIMULATED data"),  # VS Code
        (["my/nights"], "Data from nights"),
    ],
)
def test_an_example_says_where_its_data_are_from(script, arguments, label, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script.name, *arguments])
    opening, end, _ = text_of(script).partition("print(source)")
    exec(opening + end, {})
    assert capsys.readouterr().out == label + "\n"
