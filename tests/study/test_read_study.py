"""One small study, kept in every way that a clinic keeps one."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import sleeptransform as st
from sleeptransform.study.assembly import read_study

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
PEOPLE = [11, 7, 30]
MMSE = [21, 22, 23, np.nan, 25, 26]  # Of 7, 11 and 30, each at baseline and 6m.


@pytest.fixture
def features():
    subjects = ["007", "7", "011", "011", "30", "030"]
    visits = ["baseline", "6mo", "BL", "6m", "pre", "6m"]
    ids = pd.Index([f"{s}_{v}" for s, v in zip(subjects, visits, strict=True)], name="id")
    return pd.DataFrame({"subject": subjects, "visit": visits, "sri": np.arange(6.0)}, ids)


@pytest.fixture
def book(tmp_path):
    def saved(sheets):
        workbook = Workbook()
        workbook.remove(workbook.active)
        for name, text in sheets.items():
            page = workbook.create_sheet(name)
            for line in text.split("\n"):
                page.append([int(c) if c.isdigit() else c or None for c in line.split(",")])
        workbook.save(tmp_path / "clinic.xlsx")
        return tmp_path / "clinic.xlsx"

    return saved


def lines(table, action):
    flow = pd.DataFrame(table.attrs["flow"]).fillna("")
    return flow[flow["action"] == action]


LONG = "7,{0},21\n7,{1},22\n11,{0},23\n11,{1},ND\n30,{0},25\n30,{1},26"
WIDE = "7,21,22\n11,23,-\n30,25,26"
LAYOUTS = {
    "wide": {"A": "ID,MMSE_baseline,MMSE_6m\n" + WIDE},
    "visit first": {"A": "PID,BL MMSE,M6 MMSE\n" + WIDE},
    "brackets": {"A": "Study ID,MMSE (Baseline),MMSE (6 months)\n" + WIDE},
    "run together": {"A": "Proband,MMSEBaseline,mmse6M\n" + WIDE},
    "under a title": {"A": "Memory clinic\n\nPatient no.,MMSE at BL,MMSE at month 6\n" + WIDE},
    "with means": {"A": "ID,MMSE_BL,MMSE_6m\n" + WIDE + "\nMean,23,24"},
    "long": {"A": "USUBJID,VISIT,MMSE\n" + LONG.format("BL", "Month 6")},
    "long by time": {"A": "ID,Time,MMSE\n" + LONG.format("baseline", "6M")},
    "redcap": {
        "A": "record_id,redcap_event_name,MMSE\n" + LONG.format("baseline_arm_1", "6m_arm_1")
    },
    "merged ids": {"A": "ID,Visit,MMSE\n7,BL,21\n,6m,22\n11,BL,23\n30,BL,25\n,6m,26"},
    "a row a test": {
        "A": "ID,Visit,Test,Score\n7,BL,CDR,1\n" + LONG.format("BL,MMSE", "6m,MMSE"),
    },
    "a sheet a visit": {
        "Read me": "Scores were entered twice.",
        "6 months": "ID,MMSE\n30,26\n7,22",
        "Baseline": "ID,MMSE\n7,21\n11,23\n30,25",
    },
    "a sheet an arm": {
        "Drug": "ID,MMSE_BL,MMSE_6m\n7,21,22\n11,23,NA",
        "Control": "ID,MMSE_BL,MMSE_6m\n30,25,26",
    },
    "visits over measures": {
        "A": ",Baseline,,6m,\nID,MMSE,CDR,MMSE,CDR\n7,21,1,22,1\n11,23,1,,1\n30,25,1,26,1"
    },
    "measures over visits": {
        "A": "ID,MMSE,,CDR,\n,BL,6m,BL,6m\n7,21,22,1,1\n11,23,,1,1\n30,25,26,1,1"
    },
    "a row counter": {"A": "No.,Code,MMSE_BL,MMSE_6m\n1,7,21,22\n2,11,23,\n3,30,25,26"},
    "through a link": {
        "Scores": "Study ID,MMSE_BL,MMSE_6m\nL1,21,22\nL2,23,\nL3,25,26",
        "Link": "Study ID,Watch no\nL1,7\nL2,11\nL3,30",
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_table(layout, features, book):
    table = read_study(features, book(LAYOUTS[layout]), visits=["baseline", "6m"])
    assert table["subject"].nunique() == 3
    assert table["visit"].tolist() == ["baseline", "6m"] * 3
    np.testing.assert_array_equal(table[["sri", "MMSE"]].T, [np.arange(6), MMSE])


def test_what_is_merged_is_reported(features):
    with pytest.warns(st.DataWarning, match="007") as caught:
        table = read_study(features, pd.DataFrame({"ID": PEOPLE, "Arm": ["a", "A ", "a."]}))
    assert table["subject"].tolist() == ["7", "7", "11", "11", "30", "30"]
    assert table["visit"].cat.categories.tolist() == ["baseline", "6m"]
    assert table["Arm"].nunique() == 1
    for text in (lines(table, "merged").to_string(), str([each.message for each in caught])):
        assert all(word in text for word in ("007", "BL", "6mo", "Arm"))


def test_nobody_disappears_without_a_line(features):
    features.loc["9_x"] = ["9", "18m", 1.0]
    features.loc["40_BL"] = ["40", "BL", 1.0]
    features.loc["stray"] = [None, None, 1.0]
    scores = pd.DataFrame(
        {"ID": [7, 7, 7, 50], "Visit": ["BL", "1y", "screening", "BL"], "MMSE": 1}
    )
    table = read_study(features, scores, visits=["baseline", "6m", "12m"])
    left_out = lines(table, "left out")[["subject", "visit", "recording"]].values.tolist()
    for line in (["9", "18m", "9_x"], ["", "", "stray"], ["7", "screening", ""], ["50", "", ""]):
        assert line in left_out
    assert ["40", "6m"] in lines(table, "missing")[["subject", "visit"]].values.tolist()
    assert table.groupby("subject").size().to_dict() == {"7": 3, "011": 2, "30": 2, "40": 1}
    assert len(pd.concat([table, table.copy()])) == 16


def test_a_baseline_table_stays_at_baseline_but_for_the_arm(features):
    scores = pd.DataFrame({"ID": PEOPLE, "visit": "baseline", "MMSE": 20, "Group": list("aba")})
    table = read_study(features, scores)
    assert table["MMSE"].notna().tolist() == [True, False] * 3
    assert "".join(table["Group"]) == "bbaaaa"


def test_a_workbook_named_after_a_visit_is_of_that_visit(features, book):
    path = book({"MMSE": "ID,MMSE\n7,21\n11,23", "CDR": "ID,CDR\n7,1\n11,2"})
    table = read_study(features, path.rename(path.with_name("scores_6m.xlsx")))
    assert table.dropna(subset=["MMSE", "CDR"], how="all")["visit"].tolist() == ["6m"] * 2


def test_missing_marks(features):
    scores = pd.DataFrame({"ID": PEOPLE, "A": [999, 1, 2], "B": ["refused", "1,5", "2"]})
    scores["APOE"] = ["ND", "+", "-"]
    with pytest.warns(st.DataWarning, match="'refused' among its numbers"):
        assert read_study(features, scores)["A"].max() == 999
    table = read_study(features, scores, missing=[999, "Refused"]).iloc[::2]
    np.testing.assert_array_equal(table[["A", "B"]], [[1, 1.5], [np.nan, np.nan], [2, 2]])
    assert table["APOE"].dropna().tolist() == ["+", "-"]


@pytest.mark.parametrize(
    ("link", "psg", "expected"),
    [
        ("ID,PSG_no\n7,P2\n11,P1\n30,-", "PSG_no,AHI\nP1,1\nP2,2\nP3,3", [2, 2, 1, 1, 0, 0]),
        ("ID,PSG no\n7,11\n11,30\n30,7", "PSG no,AHI\n7,1\n11,2\n30,3", [2, 2, 3, 3, 1, 1]),
        ("ID,PSG\n7,101\n11,102", "ID,AHI\nPE101,1\nPE102,2", [1, 1, 2, 2, 0, 0]),
        ("ID,Visit,PSG\n7,BL,P1\n7,6m,P2", "Exam,AHI\nP1,1\nP2,2", [1, 2, 0, 0, 0, 0]),
        ("ID,PSG_BL,PSG_6m\n7,P1,P2\n11,,P3", "PSG,AHI\nP1,1\nP2,2\nP3,3", [1, 2, 0, 3, 0, 0]),
    ],
)
def test_links(link, psg, expected, features, book):
    table = read_study(features, book({"PSG": psg, "Link": link}))
    assert table["AHI"].fillna(0).tolist() == expected


def test_a_laboratorys_features_join_through_the_link(features):
    laboratory = pd.DataFrame({"hb_total": [1.0, 2, 3]}, pd.Index(["PE1", "PE2", "PE9"], name="id"))
    link = pd.DataFrame({"ID": [7, 11], "PSG_no": ["PE2", "PE1"]})
    table = read_study(pd.concat([features, laboratory]), link)
    assert table["hb_total"].fillna(0).tolist() == [2, 2, 1, 1, 0, 0]
    assert table["recording"][0] == "007_baseline + PE2"
    assert lines(table, "left out")["recording"].tolist() == ["PE9"]
    alone = read_study(laboratory, link)
    assert alone[["subject", "visit", "hb_total"]].values.tolist() == [
        ["7", "baseline", 2],
        ["11", "baseline", 1],
    ]


def test_numbered_visits_leave_other_numbered_names_alone(features):
    features["visit"] = [1, 2] * 3
    names = ["MMSE_1", "MMSE_2", "N1", "N2", "item_1", "item_2", "PHQ-2", "Walk 6m"]
    names += ["N1 (%)", "N2 (%)", "PSG_N1", "PSG_N2"]
    table = read_study(features, pd.DataFrame([[7, *range(12)]], columns=["ID", *names]))
    assert table["MMSE"][:2].tolist() == [0, 1]
    assert set(names[2:]) <= set(table)


def test_a_code_book_is_no_table_of_people(features, book):
    table = read_study(
        features, book({"A": "ID,Age\n7,70\n11,71", "Codes": "Code,Means\n7,x\n8,y"})
    )
    assert "Means" not in table
    assert "clinic.xlsx, sheet Codes" in lines(table, "left out")["where"].tolist()


def test_each_table_may_have_its_own_date_and_age(features, book):
    sheets = {"People": "ID,Age\n7,70\n11,71", "PSG": "ID,Age,sri\n7,69,5\n11,71,6"}
    first = read_study(features, book(sheets)).iloc[0]
    assert first[["Age", "Age (PSG)", "sri", "sri_table"]].tolist() == [70, 69, 0, 5]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"A": "ID,Age\n7,70\n'007,81"}, r"several rows for 7 \(as 7, .?007\)"),
        ({"A": "ID,Visit,MMSE\n7,6m,1\n7,6M,2"}, "several rows for 7 at 6m, and their 'MMSE'"),
        ({"A": "ID,Arm\n7,a", "B": "ID,Arm\n7,b"}, "'Arm' of 7 at baseline is a in .* A and b"),
        ({"A": "ID,MMSE_6m,MMSE_6mo\n7,1,2"}, "'MMSE' of 7 at 6m"),
        ({"A": "ID,PSG\n7,P1\n11,P1", "B": "PSG,AHI\nP1,1"}, "gives P1 to 11, 7"),
        ({"A": "ID,Age\nX1,70\nX2,71"}, "match neither"),
        ({"A": "ID,Visit,MMSE\n7,T0,1\n7,T1,2"}, "has the visits T0, T1"),
        ({"A": "Patient,Participant,Age\n7,11,70\n11,7,71"}, "both 'Patient' and 'Participant'"),
    ],
)
def test_what_is_ambiguous_is_refused_by_name(sheets, message, features, book):
    with pytest.raises(st.DataError, match=message):
        read_study(features, book(sheets))


def test_the_cures_work(features, book):
    path = book({"A": "Patient,Participant,Age\n7,11,70\n11,7,71", "Drugs": "ID,Drug\n7,a\n7,b"})
    assert read_study(features, f"{path}#A", subject="Participant")["Age"][0] == 71
    with pytest.raises(st.DataError, match="Did you mean 'Participant'"):
        read_study(features, path, subject="Partcipant")
    scores = pd.DataFrame({"ID": 7, "Visit": ["T0", "T1"], "MMSE": [1, 2]})
    table = read_study(features, scores, visits={"baseline": ["T0"], "6m": "T1"})
    assert table["MMSE"][:2].tolist() == [1, 2]


def test_two_recordings_of_one_visit_are_not_chosen_between(features):
    features.loc["7_BL"] = ["7", "BL", 9.0]
    with pytest.raises(st.DataError, match=r"7 at baseline \(as 007_baseline, 7_BL\)"):
        read_study(features, [])
