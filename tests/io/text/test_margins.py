"""Rows of units and of totals, which are no data."""

import pytest

import sleeptransform as st
from tests.io.text.files import RATE, ROWS, reasons


@pytest.mark.parametrize("units", ["hh:mm,bpm", "[],[1/min]", ",(bpm)", "-,beats/min", "-,-"])
def test_a_row_of_units_is_no_data(units, write):
    assert st.read_signal(write(f"time,hr\n{units}\n{ROWS}")) == RATE


def test_a_row_of_units_says_what_the_times_are_in(write):
    events = st.read_events(write("onset,duration,event\nmin,ms,\n2,12500,Apnea\n"))
    assert events == st.Events([120], 12.5, "Apnea")


def test_a_row_of_units_leaves_a_clinical_tables_names(write):
    table = st.read_table(write("id,age,weight\n,years,kg\na,70,61.5\nb,72,80\n"))
    assert table.to_dict("list") == {"id": ["a", "b"], "age": [70, 72], "weight": [61.5, 80]}


@pytest.mark.parametrize("last", ["Total,246", "Mean:,61.5", "Summe,246\nMittelwert,61.5", ",246"])
def test_a_total_is_named_and_left_out(last, write):
    rate, said = reasons(st.read_signal, write(f"time,hr\n{ROWS}{last}\n"))
    assert rate == RATE
    assert said[-1] == "Line 6 is taken for a total under the table, and is not read."


def test_a_last_row_that_only_lacks_its_time_is_no_total(write):
    with pytest.raises(st.DataError, match="Line 6, column 'time'"):
        st.read_signal(write(f"time,hr\n{ROWS},64\n"))
