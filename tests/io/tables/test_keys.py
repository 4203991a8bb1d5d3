"""Ids, and the columns by which a table joins its recordings."""

import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.tables.keys import id_key
from sleeptransform.io.tables.visits import Visits, visit_key

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


def test_what_spellings_share():
    assert len({id_key(each) for each in (7, 7.0, "7.0", "007", " 7", "sub-07")}) == 1
    assert len({id_key(each) for each in ("1-11", "11-1", "111", "A111", "70", "7")}) == 6
    assert len({visit_key(v) for v in ("12M", "1y", "Month 12", "12-month follow-up")}) == 1
    assert len({visit_key(v) for v in ("6m", "6w", "V6", "day 6", "day -6", "pre", "BL")}) == 7
    assert Visits(["BL", "baseline"]).name_of("Baseline") == "baseline"
    with pytest.raises(st.ParameterError, match="'pre' is given for both"):
        Visits({"a": ["pre"], "b": ["pre"]})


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
