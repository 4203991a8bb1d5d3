import io
import sys

import pytest
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import sleeptransform as st
from sleeptransform import progress
from sleeptransform.progress import with_progress
from tests.factories import night

NIGHTS = [night("W:5 N2:20 R:5")] * 4


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.fixture
def shown(monkeypatch):
    """What an action writes to a stream, if every call counts as long."""

    def written(action, stream=Terminal, quiet_s=0):
        with monkeypatch.context() as patched:
            patched.setattr(progress, "_QUIET_S", quiet_s)
            patched.setattr(sys, "stderr", stream())
            action()
            return sys.stderr.getvalue()

    return written


def count(show=None):
    assert list(with_progress("abcd", 4, "Reading", show)) == list("abcd")


@pytest.mark.parametrize("stream", [Terminal, Notebook])
def test_a_long_call_shows_a_line_and_removes_it(shown, stream):
    text = shown(count, stream)
    assert text.startswith("\rReading [#####---------------] 1/4")
    assert text.split("\r")[-2].isspace()


def test_a_short_call_or_a_log_file_gets_nothing(shown):
    assert shown(count, quiet_s=1000) == ""
    assert shown(count, io.StringIO) == ""
    assert shown(lambda: count(show=False)) == ""


def test_a_line_that_is_asked_for_is_always_shown_and_stays(shown):
    assert shown(lambda: count(show=True), io.StringIO, quiet_s=1000).endswith("] 4/4\n")


def test_only_the_outermost_loop_is_shown(shown):
    text = shown(lambda: [count() for _ in with_progress("ab", 2, "Outer")])
    assert ("Outer" in text, "Reading" in text) == (True, False)


def test_an_error_frees_the_line(shown):
    def fail():
        with pytest.raises(st.DataError):
            st.SleepRegularity().transform([night("W S", epoch_s=7)])

    shown(fail)
    assert "Reading" in shown(count)


def test_the_standard_table_shows_progress_but_not_in_a_search(shown):
    assert "Extracting features" in shown(lambda: st.extract_features(NIGHTS))
    model = make_pipeline(st.SleepFeatures(["macro"]), DummyRegressor())
    assert "Extracting features" in shown(lambda: model.fit(NIGHTS, range(4)))
    assert shown(lambda: cross_val_score(model, NIGHTS, range(4), cv=2)) == ""
