"""What follows from an estimator's ``_inputs``."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.base import Needed
from tests.factories import frame, night

PULSE, LABELS = st.Signal([60, 70], step_s=30), night("W S")


class InputsSeen(st.RowExtractor):
    def __init__(self, column="heart_rate", labels="sleep_wake", light="light", n_jobs=None):
        self.column = column
        self.labels = labels
        self.light = light
        self.n_jobs = n_jobs

    def _features(self):
        return [st.Feature("n_inputs", "count", "The inputs that the row has")]

    def _inputs(self):
        labels = Needed(st.Hypnogram, cure="Label it first.")
        return {self.column: st.Signal, self.labels: labels, self.light: st.Signal, "age": float}

    def _extract_row(self, row):
        return {"n_inputs": sum(cell is not None for cell in row.values())}


X = frame(
    heart_rate=[PULSE, PULSE, PULSE, None],
    sleep_wake=[LABELS, LABELS, None, LABELS],
    light=[PULSE, None, PULSE, PULSE],
)


def test_a_row_needs_the_own_column_and_the_marked_ones():
    assert InputsSeen().input_columns == ["heart_rate", "sleep_wake", "light", "age"]
    assert InputsSeen().applies_to(X).tolist() == [True, True, False, False]
    np.testing.assert_array_equal(InputsSeen().transform(X)["n_inputs"], [3, 2, np.nan, np.nan])


def test_a_frame_needs_the_same_columns():
    assert InputsSeen().transform(X.drop(columns="light"))["n_inputs"].iloc[0] == 2
    with pytest.raises(st.DataError, match=r"no column 'sleep_wake' .* Label it first"):
        InputsSeen().transform(X.drop(columns="sleep_wake"))


def test_a_column_named_none_is_not_read():
    extractor = InputsSeen(labels=None)
    assert extractor.input_columns == ["heart_rate", "light", "age"]
    assert extractor.applies_to(X).tolist() == [True, True, True, False]


def test_overrides_of_the_derived_methods_are_obeyed():
    class AnyRow(InputsSeen):
        def _required_columns(self, frame):
            return []

        def _lacks_input(self, row):
            return False

    table = st.SleepFeatures([AnyRow()], labeller=None, non_wear=None).fit_transform(X)
    assert table["n_inputs"].tolist() == [3, 2, 2, 2]


@pytest.mark.parametrize("age", ["old", pd.Timestamp("2025-01-01"), pd.Timedelta(days=1), [1]])
def test_a_plain_input_must_be_a_number(age):
    assert InputsSeen().transform(X.assign(age=["71", 72.5, None, 1]))["n_inputs"].iloc[0] == 4
    with pytest.raises(st.DataError, match="0: Column 'age' holds"):
        InputsSeen().transform(X.assign(age=pd.Series([age, 1, 1, 1], dtype=object)))
