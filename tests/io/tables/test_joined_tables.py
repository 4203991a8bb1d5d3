"""Tables of covariates and wear logs, as clinics keep them."""

import datetime as dt

import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.tables.keys import id_key
from sleeptransform.io.tables.visits import Visits, visit_key
from sleeptransform.preprocessing.crop_to_wear import CropToWear

PATTERN = r"(?P<subject>\d+)_(?P<visit>[A-Za-z0-9]+)"
WATCH = "time,activity\n" + "".join(f"2025-02-01 {hour:02}:00,5\n" for hour in range(24))
ON, OFF = pd.Timestamp("2025-02-01 11:00"), pd.Timestamp("2025-02-15 09:30")
pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


@pytest.fixture
def joined(write):
    files = [write(WATCH, name) for name in ("007_BL.csv", "8_6mo.csv")]

    def read(table, **options):
        path = write(table, "table.csv") if isinstance(table, str) else table
        return st.read_cohort(files, id_pattern=PATTERN, table=path, **options)

    return read


def test_what_spellings_share():
    assert len({id_key(each) for each in (7, 7.0, "7.0", "007", " 7", "sub-07")}) == 1
    assert len({id_key(each) for each in ("1-11", "11-1", "111", "A111", "70", "7")}) == 6
    assert len({visit_key(v) for v in ("12M", "1y", "Month 12", "12-month follow-up")}) == 1
    assert len({visit_key(v) for v in ("6m", "6w", "V6", "day 6", "day -6", "pre", "BL")}) == 7
    assert Visits(["BL", "baseline"]).name_of("Baseline") == "baseline"
    with pytest.raises(st.ParameterError, match="'pre' is given for both"):
        Visits({"a": ["pre"], "b": ["pre"]})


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


@pytest.mark.parametrize("key", ["Study ID", "PID", "USUBJID", "Proband"])
def test_keys_under_other_names(key, joined):
    assert joined(f"{key},age\n8,80\n7,70\n")["age"].tolist() == [70, 80]


def test_a_row_counter_does_not_beat_the_key(joined):
    rows = "".join(f"{n},{15 - n},{n}\n" for n in range(1, 9))
    assert joined("No.,PID,rank\n" + rows)["rank"].tolist() == [8, 7]


def test_a_parquet_table_joins_with_every_digit(joined, tmp_path):
    pytest.importorskip("pyarrow")
    table = pd.DataFrame({"subject": ["007", "8"], "score": [1 / 3, 2e-17]})
    table.to_parquet(path := tmp_path / "clinic.parquet")
    assert st.read_table(path).values.tolist() == table.values.tolist()
    assert joined(path)["score"].tolist() == [1 / 3, 2e-17]


def test_the_sheet_reaches_the_table(joined, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "clinic.xlsx") as book:
        for name, age in {"Old": 1, "New": 2}.items():
            pd.DataFrame({"ID": [7, 8], "age": age}).to_excel(book, sheet_name=name, index=False)
    assert joined(path, sheet="New")["age"].tolist() == [2, 2]
    with pytest.raises(st.DataError, match="no sheet 'Newer'"):
        joined(path, sheet="Newer")
