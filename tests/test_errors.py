"""Problems are shown once for each kind, and none is lost by that."""

import warnings

import pytest
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import sleeptransform as st
from sleeptransform.errors import about, one_warning_per_kind, warn
from sleeptransform.messages import lost
from tests.factories import frame, night

SHORT_WEEKS = frame(
    [f"P{n}" for n in range(10)],
    sleep_wake=[
        night(f"W:900 S:{540 + n}", epoch_s=60, start="2025-03-10 08:00") for n in range(10)
    ],
)


def warnings_of(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [each for each in caught if each.category is st.DataWarning]


@one_warning_per_kind()
def find_faults(n_rows):
    for row in range(n_rows):
        with about(f"P{row}"):
            warn(f"It has {row} gaps.", kind="gaps")
    warn("The table is odd.", kind="odd")


def test_one_warning_for_each_kind_has_the_count_and_the_first_ids():
    gaps, odd = warnings_of(lambda: find_faults(8))
    assert str(gaps.message) == (
        "P0: It has 0 gaps. (8 have this kind of problem: P0, P1, P2, P3, P4 and 3 more.)"
    )
    assert str(odd.message) == "The table is odd."
    assert gaps.filename == __file__
    assert str(warnings_of(lambda: find_faults(1))[0].message) == "P0: It has 0 gaps."


def test_every_rows_problem_can_still_be_had():
    with st.collect_problems() as problems:
        assert not warnings_of(lambda: find_faults(8))
    assert len(problems) == 9
    assert warnings_of(lambda: find_faults(8))[0].message.problems == problems[:8]


def test_problems_before_an_error_are_not_lost():
    with pytest.warns(st.DataWarning, match="odd"), pytest.raises(KeyError), one_warning_per_kind():
        warn("The table is odd.", kind="odd")
        raise KeyError


def test_several_sentences_about_one_table_are_all_shown():
    @one_warning_per_kind()
    def clean():
        for column in "ab":
            warn(f"Column {column} is odd.", kind="odd")

    (warning,) = warnings_of(clean)
    assert str(warning.message) == "Column a is odd. Column b is odd."


def test_results_lost_to_one_cause_share_a_sentence():
    @one_warning_per_kind()
    def measure():
        with about("P1"):
            for what in ("SRI", "cosinor"):
                warn(lost(what, "it is short."), kind="short")

    (warning,) = warnings_of(measure)
    assert str(warning.message) == "P1: No SRI; no cosinor: it is short."


@pytest.mark.parametrize("estimator", [st.SleepRegularity(), st.SleepFeatures(["sri"])])
def test_an_estimator_warns_once_for_all_its_rows(estimator):
    (warning,) = warnings_of(lambda: estimator.fit_transform(SHORT_WEEKS))
    assert "10 have this kind of problem" in str(warning.message)


def test_a_search_names_each_row_but_does_not_warn_in_every_fit():
    search = GridSearchCV(
        make_pipeline(st.SleepFeatures(["sri"]), DummyRegressor()),
        {"sleepfeatures__extractors__sri__min_days": [2, 3, 4, 5]},
    )
    for _ in range(2):  # A second search is not silenced by the first.
        caught = warnings_of(lambda: search.fit(SHORT_WEEKS, range(10)))
        assert len(caught) == 2
        named = {problem.record for each in caught for problem in each.message.problems}
        assert named == set(SHORT_WEEKS.index)
