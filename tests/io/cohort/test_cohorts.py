import openpyxl
import pandas as pd
import pytest

import sleeptransform as st
from tests.io import samples
from tests.io.samples import SAMPLES, saved

NIGHT, WATCH = saved(SAMPLES["timed stages"]), saved(SAMPLES["watch"])
PATTERN = r"(?P<subject>\w+?)_(?P<visit>pre|post)"
pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


def reasons(X):
    return "\n".join(map(str, X.attrs["problems"]))


def test_strays_are_counted_and_a_bad_file_costs_only_its_row(write, tmp_path):
    for name in ("a.csv", "deep/b.csv"):
        write(NIGHT, name)
    for name in (".DS_Store", "~$x.xlsx", "README.md", "notes.txt"):
        write("These nights were scored twice.", name)
    write("id,age\na,70\nb,71\n", "people.csv")
    write("stage\nW\nZ\n", "bad.csv")
    with pytest.raises(st.DataError, match=r"bad\.csv: Unknown stage"):
        st.read_cohort(tmp_path)
    X = st.read_cohort(tmp_path, errors="skip", n_jobs=2, progress=True)
    assert X["hypnogram"].to_dict() == dict.fromkeys("ab", samples.DATED_NIGHT)
    assert [problem.failed for problem in X.attrs["problems"]] == [True, False]
    assert "Passed over 5 files" in reasons(X)


@pytest.mark.parametrize("source", ["nowhere", "*.edf"])
def test_nothing_to_read_is_an_error(source, tmp_path):
    with pytest.raises(st.DataError, match="Check the pa"):
        st.read_cohort(tmp_path / source)


def test_one_name_in_two_folders_makes_two_rows(write, tmp_path):
    write(NIGHT, "s1/night.csv"), write(NIGHT, "s2/night.csv")
    assert st.read_cohort(tmp_path / "*/*.csv").index.tolist() == ["s1/night", "s2/night"]


def test_files_of_one_visit_share_a_row_and_join_the_table(write, tmp_path):
    write(NIGHT, "007_pre_psg.csv"), write(WATCH, "007_pre_watch.csv"), write(WATCH, "NA_post.csv")
    table = write(
        "Subject;Visit;age;lights_off\n007;pre;70,5;23:52\nNA;post;61;\n7;pre;1;\n", "table.csv"
    )
    X = st.read_cohort(tmp_path, id_pattern=PATTERN, table=table)
    assert X[["subject", "visit", "age"]].values.tolist() == [
        ["007", "pre", 70.5],
        ["NA", "post", 61],
    ]
    assert X["hypnogram"].tolist() == [samples.DATED_NIGHT.with_lights(120), None]
    assert X["activity"].count() == 2
    assert "No recording was found for the table's ('7', 'pre')" in reasons(X)


def test_two_scorings_for_one_visit_are_not_chosen_between(write, tmp_path):
    write(NIGHT, "a_pre_1.csv"), write("stage\nW\n", "a_pre_2.csv")
    with pytest.raises(st.DataError, match=r"a_pre_1.csv and .*a_pre_2.csv each give"):
        st.read_cohort(tmp_path, id_pattern=PATTERN)


@pytest.mark.parametrize(
    ("table", "message"),
    [({"id": ["x"]}, "No row of the table matches"), ({"id": ["a", "a"]}, "several rows for a")],
)
def test_a_table_that_does_not_join(table, message, write):
    with pytest.raises(st.DataError, match=message):
        st.read_cohort(write(NIGHT, "a.csv"), table=pd.DataFrame(table))


def test_lights_on_after_midnight_from_an_indexed_frame(write):
    table = pd.DataFrame({"lights_off_s": 30, "lights_on": "00:05"}, index=["a"])
    assert st.read_cohort(write(NIGHT, "a.csv"), table=table).loc["a", "hypnogram"].in_bed_s == (
        30,
        900,
    )


def test_laboratory_studies_pair_by_whole_number_and_keep_names_out(write, tmp_path):
    trace, events = saved(SAMPLES["trace"]), saved(SAMPLES["remlogic"])
    for number in (12, 123, 7, 8):
        write(
            trace if number != 8 else "Patient,Roe\nx,y\n",
            f"SpO2/PE{number}, Roe, Jo-Ann_SpO2_.txt",
        )
        write(events, f"Events/Roe, Jo-Ann PE{number}-Events.txt")
    write(events, "Events/Roe again PE7-Events.txt"), write(trace, "SpO2/Roe.txt")
    write(samples.pdf(["Total Sleep Time:", "123 minutes"]), "Reports/PE123-Roe, Jo-Ann.pdf")
    write(samples.pdf(["Roe", "none"]), "Reports/PE7-Roe, Jo-Ann.pdf")
    X = st.read_psg_lab(*(tmp_path / name for name in ("SpO2", "Events", "Reports")))
    assert X["report_tst_min"].dropna().to_dict() == {"PE123": 123}
    assert X["spo2"].dropna().index.tolist() == ["PE12", "PE123", "PE7"]
    for text in (
        "PE12: The sleep time report is missing",
        "2 events files",
        "no 'Total Sleep",
        "no PSG number",
    ):
        assert text in reasons(X)
    plain = st.read_cohort(tmp_path, errors="skip")
    assert plain.index.equals(X.index)
    assert "Roe" not in reasons(X) + reasons(plain) + X.to_string()


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_ids_stay_text_and_are_no_formulas(suffix, tmp_path):
    ids = ["=1+1", "007", "NA", "@x", "-5", "'=y", "밤"]
    table = pd.DataFrame({"change": [-1.5, None, 2, 3, 4, 5, 6]}, pd.Index(ids, name="id"))
    st.write_table(table, path := tmp_path / f"out.{suffix}")
    if suffix == "xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}
    else:
        assert not any(line.startswith(tuple("=@-+")) for line in path.read_text().splitlines())
    pd.testing.assert_frame_equal(st.read_table(path).set_index("id"), table)


def test_an_interrupted_write_leaves_the_earlier_file(write, tmp_path, monkeypatch):
    def interrupted(self, file, **_):
        file.write(b"half")
        raise KeyboardInterrupt

    path = write("earlier")
    monkeypatch.setattr(pd.DataFrame, "to_csv", interrupted)
    with pytest.raises(KeyboardInterrupt):
        st.write_table(pd.DataFrame({"a": [1]}), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_table_of_words_keeps_its_header(write):
    table = st.read_table(write("id,group\nA,patient\nB,control\nC,patient\n"))
    assert table.values.tolist() == [["A", "patient"], ["B", "control"], ["C", "patient"]]


def test_a_row_counter_is_not_an_id(write):
    files = [write(NIGHT, f"{n}.csv") for n in (1, 2)]
    table = write(pd.DataFrame({"study_no": [1, 2], "age": [10, 20], "lon": 127}).to_csv(), "t.csv")
    X = st.read_cohort(files, table=table)
    assert X["age"].tolist() == [10, 20]
    assert X["hypnogram"].iloc[0].lights_on_s is None


def test_one_visits_scores_do_not_go_to_another(write):
    files = [write(NIGHT, f"a_{visit}.csv") for visit in ("pre", "post")]
    X = st.read_cohort(files, id_pattern=PATTERN, table=write("id,visit,mmse\na,Pre,20\n", "t.csv"))
    assert X["mmse"].dropna().to_dict() == {"a_pre": 20}


def test_odd_laboratory_names_do_not_become_ids(write, tmp_path):
    write(saved(SAMPLES["trace"]), "SpO2/2024/12, Roe_SpO2_ (1).txt")
    write(saved(SAMPLES["remlogic"]), "Events/Roe 12.txt")
    write(samples.pdf(["Total Sleep Time:", "9 minutes"]), "Reports/12-Roe.pdf")
    assert st.read_cohort(tmp_path).notna().all(axis=1).to_dict() == {"12": True}
