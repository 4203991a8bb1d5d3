"""Months' names, and times that run past a day."""

import pandas as pd
import pytest

import sleeptransform as st


@pytest.mark.parametrize(
    ("written", "date"),
    [
        ("25. März 2025", "2025-03-25"),
        ("25-Mrz-25", "2025-03-25"),
        ("03-Okt-2025", "2025-10-03"),
        ("3 févr. 2025", "2025-02-03"),
        ("1er août 2025", "2025-08-01"),
        ("14 juil. 2025", "2025-07-14"),
        ("14 juin 2025", "2025-06-14"),
        ("05-mag-2025", "2025-05-05"),
        ("5 de diciembre de 2025", "2025-12-05"),
        ("5 mrt 2025", "2025-03-05"),
        ("5\xa0mars\u202f2025", "2025-03-05"),
        ("Sept 5, 2025", "2025-09-05"),
        ("2025年3月5日", "2025-03-05"),
        ("3월 05 2025", "2025-03-05"),
    ],
)
def test_month_names(written, date, write):
    path = write(f"time;hr\n{written} 23:00;60\n{written} 23:01;61\n")
    assert st.read_signal(path).start == pd.Timestamp(f"{date} 23:00")


def test_a_month_that_could_be_two_is_refused(write):
    with pytest.raises(st.DataError, match=r"Line 2.*no real date"):
        st.read_signal(write("time;hr\n14 jui 2025 23:00;60\n14 jui 2025 23:01;61\n"))


def test_hours_may_count_on_past_a_day_but_a_slip_is_refused(write):
    rows = "".join(f"{hour}:00:00,60\n" for hour in range(22, 28))
    assert st.read_signal(write(f"time,hr\n{rows}")).n_samples == 6
    with pytest.raises(st.DataError, match=r"Line 3.*no time of day"):
        st.read_signal(write(f"time,hr\n{rows}".replace("23:", "32:")))
