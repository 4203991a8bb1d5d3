"""Errors and warnings keep their kind and their arguments as fields."""

import ast
import pickle
import re

import pytest

from sleeptransform import DataError, collect_problems
from sleeptransform.errors import about, warn
from sleeptransform.messages import argument, lost
from tests.shared_data import ROOT

MODULES = sorted((ROOT / "sleeptransform").rglob("*.py"))
SPELT_ARGUMENT = re.compile(r"(^|\s)[a-z_]+=")
PYTHON_CALL = re.compile(r"\w+\([^()]*\)")  # Shown whole, it is the same in every interface.


def test_an_error_keeps_its_fields_through_a_pickle():
    with pytest.raises(DataError) as caught, about("night.csv"):
        raise DataError("Pass " + argument("coding", "rk") + ".", kind="unknown_coding")
    error = pickle.loads(pickle.dumps(caught.value))
    assert str(error) == "night.csv: Pass coding='rk'."
    assert (error.record, error.kind) == ("night.csv", "unknown_coding")
    assert error.arguments == {"coding": "rk"}


def test_a_problem_keeps_its_fields_and_still_unpacks_to_three():
    with collect_problems() as problems, about("a"):
        warn(lost("sri", "it is short. Lower " + argument("min_days")), kind="too_short")
    (problem,) = pickle.loads(pickle.dumps(problems))
    assert tuple(problem) == ("a", "No sri: it is short. Lower min_days=", False)
    assert (problem.kind, problem.reason.lost) == ("too_short", "sri")
    assert problem.arguments == {"min_days": ...}


def test_a_users_own_text_is_never_reworded():
    message = "The cell holds 'group=A'. Pass " + argument("group")
    assert message.worded(lambda each: f"--{each.name}") == "The cell holds 'group=A'. Pass --group"


def calls_of(names, path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in names:
            yield node


def test_every_warning_has_a_kind():
    without = [
        f"{path.relative_to(ROOT)}:{call.lineno}"
        for path in MODULES
        for call in calls_of({"warn"}, path)
        if "kind" not in [each.arg for each in call.keywords]
    ]
    assert not without


def test_no_message_spells_an_argument_in_plain_text():
    spelt = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in MODULES
        for call in calls_of({"warn", "DataError", "ParameterError"}, path)
        for node in ast.walk(call)
        if isinstance(node, ast.Constant)
        and SPELT_ARGUMENT.search(PYTHON_CALL.sub("", str(node.value)))
    ]
    assert not spelt
