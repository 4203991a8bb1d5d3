"""A file of several people makes a row for each, and a file for each scorer a column for each."""

import pickle

import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.cohort.folders import find_sources
from sleeptransform.io.cohort.loading import load
from sleeptransform.io.formats.core import file
from sleeptransform.io.options import ReadOptions

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

TIMES = pd.date_range("2025-03-13 23:00", periods=30, freq="min")
PEOPLE = ["P01", "P02", "P03"]


def counts(people=PEOPLE):
    """Each person's counts are their place in the list. The people take turns in the rows."""
    rows = [(who, at, n) for at in TIMES for n, who in enumerate(people, 1)]
    return pd.DataFrame(rows, columns=["subject", "time", "activity"])


def first_counts(X):
    return X["activity"].map(lambda signal: signal.values[0]).to_dict()


@pytest.mark.parametrize(
    ("name", "save"), [("a.csv", "to_csv"), ("a.xlsx", "to_excel"), ("a.parquet", "to_parquet")]
)
def test_each_person_gets_a_row_and_their_covariates(name, save, tmp_path):
    getattr(counts(), save)(tmp_path / name, index=False)
    X = st.read_cohort(tmp_path, table=pd.DataFrame({"subject": PEOPLE, "age": [70, 71, 72]}))
    assert first_counts(X) == {"P01": 1, "P02": 2, "P03": 3}
    assert X["age"].tolist() == [70, 71, 72]
    assert first_counts(st.read_cohort(tmp_path / name, person="P02")) == {"P02": 2}


def test_a_merged_workbook_is_opened_once(tmp_path, monkeypatch):
    table = counts().set_axis(["Id", "date", "value"], axis=1).assign(logId=1)
    table.to_excel(tmp_path / "minuteSleep_merged.xlsx", index=False)
    calls, sheet_of = [], file.sheet_of
    monkeypatch.setattr(file, "sheet_of", lambda *given: calls.append(1) or sheet_of(*given))
    X = st.read_cohort(tmp_path, errors="skip")
    assert (X.loc["P01", "sleep_wake"].n_epochs, len(calls)) == (30, 1)


def test_another_process_gets_only_the_path_and_reads_it_once(write):
    sources, _ = find_sources(write(counts().to_csv(index=False), "a.csv"), None)
    sent = [pickle.dumps(source) for source in sources]
    assert not any(b"2025" in each for each in sent)
    first, second, _ = map(pickle.loads, sent)
    assert first.files[0].shared is second.files[0].shared
    assert load(second, ReadOptions()).rows["P02"]["activity"].values[0] == 2


def test_a_bad_cell_costs_only_its_person(write):
    table = counts().astype({"activity": object})
    table.loc[4, "activity"] = "many"
    X = st.read_cohort(write(table.to_csv(index=False), "a.csv"), errors="skip")
    assert X.index.tolist() == ["P01", "P03"]
    assert [each.record[:3] for each in X.attrs["problems"] if each.failed] == ["P02"]


def test_a_pattern_fits_the_ids_or_the_files_name(write, tmp_path):
    write(counts(["P01_pre", "P01_post"]).to_csv(index=False), "ids/all_people.csv")
    X = st.read_cohort(tmp_path / "ids", id_pattern="(?P<subject>[^_]+)_(?P<visit>[a-z]+)")
    assert X[["subject", "visit"]].values.tolist() == [["P01", "post"], ["P01", "pre"]]
    for visit in ("pre", "post"):
        write(counts(PEOPLE[:2]).to_csv(index=False), f"names/{visit}.csv")
    X = st.read_cohort(tmp_path / "names", id_pattern="(?P<visit>pre|post)[.]csv")
    assert X.index.tolist() == ["P01_post", "P01_pre", "P02_post", "P02_pre"]


def test_a_share_joins_the_persons_own_file(write, tmp_path):
    write(counts(PEOPLE[:2]).to_csv(index=False), "counts.csv")
    write(pd.DataFrame({"time": TIMES, "heart_rate": 60}).to_csv(index=False), "watches/P02.csv")
    X = st.read_cohort(tmp_path)
    assert X["heart_rate"].notna().to_dict() == {"P01": False, "P02": True}


def test_a_table_in_memory_is_sent_to_from_long():
    with pytest.raises(st.ParameterError, match="from_long"):
        st.read_cohort(counts())


def test_a_file_for_each_rater_gives_a_column_for_each(write, tmp_path):
    for name, stage in (("a_ann", "N1"), ("a_bob", "N2"), ("b_ann", "N3")):
        write(f"stage\nW\n{stage}\n", f"{name}.csv")
    table = pd.DataFrame({"id": ["a", "b"], "lights_off_s": 30})
    X = st.read_cohort(tmp_path, id_pattern="(?P<id>[ab])_(?P<rater>[a-z]+)", table=table)
    scorings = X.filter(like="hypnogram").map(lambda night: night and night.stages[1]).fillna("")
    assert scorings.to_dict("list") == {"hypnogram_ann": ["N1", "N3"], "hypnogram_bob": ["N2", ""]}
    assert X.loc["a", "hypnogram_bob"].lights_off_s == 30
