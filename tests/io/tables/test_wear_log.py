"""Wear logs, as clinics keep them."""

import datetime as dt

import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.preprocessing.crop_to_wear import CropToWear

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
ON, OFF = pd.Timestamp("2025-02-01 11:00"), pd.Timestamp("2025-02-15 09:30")


@pytest.mark.parametrize(
    "log",
    [
        "subject,visit,start,end\n7,baseline,2025-02-01 11:00,2025-02-15 09:30\n",
        "PID;Timepoint;Watch on;Watch off\n7;Baseline;01/02/2025 11:00;15/02/2025 9:30\n8;6m;ND;\n",
        "File,Start date,Start time,End date,End time\n007_BL.csv,2/1/25,11:00AM,2/15/25,9:30 AM\n",
        "id,date on,time on,date off,time off\n007_BL,01.02.25,11.00,15.02.25,09.30\n",
        "id,wear_start,wear_end\n007_BL,45689.4583333,45703.3958333\n",
        pd.DataFrame({"Study ID": [7], "Wear from": [ON], "Wear until": [OFF]}),
        pd.DataFrame(
            [[7, ON.normalize(), dt.time(11), OFF.normalize(), OFF.time()]],
            columns=["ID", "On date", "On time", "Off date", "Off time"],
        ),
    ],
)
def test_a_wear_log_under_any_usual_names(log, joined):
    X = joined(log)
    assert X.loc["007_BL", ["wear_start", "wear_end"]].tolist() == [ON, OFF]
    assert X.loc["8_6mo", ["wear_start", "wear_end"]].isna().all()


def test_several_periods_of_wear(joined):
    X = joined(f"subject,start,end\n7,{ON},2025-02-01 13:00\n7,2025-02-01 20:00,{OFF}\n")

    assert CropToWear().transform(X).loc["007_BL", "activity"].to_series().count() == 6


def test_dates_of_other_things_are_no_wear_log(joined):
    X = joined("subject,treatment start,treatment end,start,end\n7,2025-01-01,2025-06-01,1,2\n")
    assert "wear_start" not in X
    X = joined("subject,start,end\n7,2025-01-01,2025-06-01\n")
    assert "wear_start" not in X
    assert "months apart" in str(X.attrs["problems"])


def test_wear_dates_that_read_both_ways_are_asked_about(joined):
    log = "subject,start,end\n7,01/02/2025 11:00,11/02/2025 11:00\n"
    with pytest.raises(st.DataError, match="date_order"):
        joined(log)
    assert joined(log, date_order="dmy")["wear_start"].iloc[0] == ON
