"""How the shell words a message."""

import pytest

from sleeptransform.cli.console import in_shell_terms
from sleeptransform.messages import argument, name_of_argument

OPTIONS = ["coding", "columns", "date_order", "samples", "subject", "visits"]


@pytest.mark.parametrize(
    ("piece", "spelt"),
    [
        (argument("date_order"), "--date-order"),
        (argument("date_order", "dmy"), "--date-order dmy"),
        (argument("coding", {0: "W", 1: "S"}), "--coding 0=W,1=S"),
        (argument("columns", {"Value 2": "spo2"}), "--columns 'Value 2=spo2'"),
        (argument("visits", ["pre", "post"]), "--visits pre,post"),
        (argument("samples", True), "--samples"),
        (argument("groups"), "--subject"),
        (name_of_argument("date_order"), "--date-order"),
        (argument("timezone", "UTC"), "timezone='UTC' (in Python)"),
        (name_of_argument("timezone"), "timezone"),
    ],
)
def test_an_argument_is_a_flag_only_if_the_command_has_one(piece, spelt):
    assert in_shell_terms("Pass " + piece + ".", OPTIONS) == f"Pass {spelt}."


def test_a_users_own_text_is_left_alone():
    text = "date_order.csv: A cell holds subject='A' and coding={0: 1}."
    assert in_shell_terms(text, OPTIONS) == text


def test_a_wrong_value_is_refused_under_its_flag(run, write):
    write("W\n", "a.eannot")
    assert "--min-days must be a number" in run("extract", "a.eannot", "--min-days", "x", status=1)
