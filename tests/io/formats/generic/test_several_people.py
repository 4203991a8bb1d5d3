"""One file that holds several people."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.options import NotARecording
from sleeptransform.io.text import frame

STAGES = {"007": ["W"] * 10 + ["N2"] * 20, "012": ["W"] * 5 + ["R"] * 9}
NIGHTS = {person: st.Hypnogram(stages) for person, stages in STAGES.items()}


def long_table(name="subject"):
    return pd.concat(
        pd.DataFrame(
            {name: person, "stage": stages, "age": 60 + len(stages), "arm": person[-1] + "x"}
        )
        for person, stages in STAGES.items()
    ).reset_index(drop=True)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_each_person_gets_a_row_with_covariates(suffix, tmp_path):
    st.write_table(long_table(), tmp_path / f"all{suffix}")
    X = st.read_cohort(tmp_path / f"all{suffix}")
    assert X["hypnogram"].to_dict() == NIGHTS
    assert X[["age", "arm"]].to_dict("list") == {"age": [90, 74], "arm": ["7x", "2x"]}


@pytest.mark.parametrize("name", ["PID", "Study ID", "MRN", "nsrrid", "id"])
def test_two_people_are_never_one_night(name, write):
    path = write(long_table(name).assign(STUDYID="LEC").to_csv(index=False))
    with pytest.raises(st.DataError, match="2 people: 007, 012") as refusal:
        st.read_hypnogram(path)
    assert st.read_hypnogram(path, **refusal.value.arguments) == NIGHTS["007"]


def test_an_id_under_another_name_and_rows_that_take_turns(write):
    table = long_table("animal")
    table = table.iloc[np.argsort(table.groupby("animal").cumcount(), kind="stable")]
    X = st.read_cohort(write(table.to_csv(index=False)), columns={"animal": "subject"})
    assert X["hypnogram"].to_dict() == NIGHTS


def test_each_visit_gets_a_row(write):
    table = pd.concat(long_table().assign(visit=visit) for visit in ("pre", "post"))
    X = st.read_cohort(write(table.to_csv(index=False)))
    assert X.loc["012_post", ["subject", "visit"]].tolist() == ["012", "post"]
    assert X.loc["012_post", "hypnogram"] == NIGHTS["012"]


def test_one_persons_fault_costs_only_that_row(write):
    path = write(long_table().to_csv(index=False).replace(",R,", ",X9,", 1))
    with pytest.warns(st.DataWarning, match=r"'X9' \(line 37\)"):
        assert st.read_cohort(path, errors="skip").index.tolist() == ["007"]


@pytest.mark.parametrize(
    "text",
    [
        "number,age,acc_time,sex\na_1,4,16:00:00,1\na_2,4,10:54:00,1\na_3,5,11:00:00,2\n",
        "user,mean,class\n" + "a,1.5,control\nb,2.5,adhd\n" * 6,
        "subject,date,mmse\n" + "".join(f"{s},2025-0{m}-01,28\n" for s in "ab" for m in "123456"),
    ],
)
def test_a_table_of_people_is_no_recording(text, write):
    with pytest.raises(NotARecording):
        st.read_recording(write(text))


def test_parquet_keeps_types_and_can_be_a_clinics_table(tmp_path):
    table = pd.DataFrame(
        {"mmse": [28.5, np.nan], "note": [1, "=A1"]}, pd.Index(["007", "8"], name="id")
    )
    st.write_table(table, tmp_path / "clinic.parquet")
    assert pd.read_parquet(tmp_path / "clinic.parquet")["note"].tolist() == ["1", "=A1"]
    read = st.read_table(tmp_path / "clinic.parquet")
    assert (read["id"].tolist(), read["mmse"].fillna(0).tolist()) == (["007", "8"], [28.5, 0])


def test_parquet_without_pyarrow_says_what_to_install(tmp_path, monkeypatch):
    st.write_table(long_table(), tmp_path / "all.parquet")
    monkeypatch.setattr(frame, "find_spec", lambda name: None)
    with pytest.raises(st.DataError, match=r"sleeptransform\[parquet\]"):
        st.read_recording(tmp_path / "all.parquet")
    with pytest.raises(st.DataError, match=r"sleeptransform\[parquet\]"):
        st.write_table(long_table(), tmp_path / "other.parquet")
