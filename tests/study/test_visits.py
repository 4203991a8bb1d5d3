"""Visits and link tables as other clinics keep them. All data is simulated."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.study.workbooks import VISITS, book

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
FEATURES = pd.DataFrame({"subject": np.repeat(["07", "11"], 3), "visit": VISITS * 2, "sri": 1.0})
WIDE = "\n7,21,22,23\n11,24,25,26"
LONG = "\n7,{0},21\n7,{1},22\n7,{2},23\n11,{0},24\n11,{1},25\n11,{2},26"


@pytest.mark.parametrize("visits", [None, VISITS])
@pytest.mark.parametrize(
    "sheets",
    [
        "ID,MMSE_0,MMSE_6,MMSE_12" + WIDE,
        "ID,MMSE_0m,MMSE_6m,MMSE_12m" + WIDE,
        "ID,MMSE W0,MMSE W26,MMSE W52" + WIDE,
        "ID,pre MMSE,6m MMSE,1y MMSE" + WIDE,
        "ID,MMSE,MMSE_6m,MMSE_12m" + WIDE,
        "ID,MMSEBL,MMSE6M,MMSE12M" + WIDE,
        "ID,MMSE,,\n,BL,6m,12m" + WIDE,
        ",MMSE,,\nID,BL,6m,12m" + WIDE,
        "Study:,Memory\n,Baseline,6 months,12 months\nID,MMSE,MMSE,MMSE" + WIDE,
        {"MMSE": "ID,Baseline,6 months,12 months" + WIDE, "ARIA": "ID,BL,6m\n7,no,no\n11,no,yes"},
        "ID,Month,MMSE" + LONG.format(0, 6, 12),
        "ID,Visit,MMSE" + LONG.format(0, 6, 12),
        "ID,Visit,MMSE" + LONG.format("V1 - Baseline", "Visit 2 (Month 6)", "V3 - 12 months"),
        "ID,MMSE pretest,MMSE 6m,MMSE 12m" + WIDE,
        "USUBJID,VISIT,QSTESTCD,QSSTRESN\n7,BL,CDR,1"
        + LONG.format("BL,MMSE", "M6,MMSE", "M12,MMSE"),
    ],
)
def test_each_score_is_at_its_visit(sheets, visits, tmp_path):
    table = st.read_study(FEATURES, book(tmp_path / "c.xlsx", sheets), visits=visits)
    assert table["visit"].tolist() == VISITS * 2
    assert table["MMSE"].tolist() == [21, 22, 23, 24, 25, 26]


def test_a_run_in_visit_is_not_the_baseline_of_a_table_that_has_both(tmp_path):
    table = st.read_study(FEATURES, book(tmp_path / "c.xlsx", "ID,MMSE_pre,MMSE_BL,MMSE_6m" + WIDE))
    assert table.groupby("visit")["MMSE"].first()[["pre", "baseline"]].tolist() == [21, 22]


@pytest.mark.parametrize("endings", [("V1", "V2", "V3"), ("baseline", "6m", "final")])
def test_an_unknown_visit_in_a_name_is_pointed_out(endings, tmp_path):
    path = book(tmp_path / "c.xlsx", "ID,MMSE_{},MMSE_{},MMSE_{}".format(*endings) + WIDE)
    with pytest.warns(st.DataWarning, match=f"no visit of the study is named in .*{endings[2]}"):
        st.read_study(FEATURES, path)
    table = st.read_study(FEATURES, path, visits=dict(zip(VISITS, endings, strict=True)))
    assert table["MMSE"].tolist() == [21, 22, 23, 24, 25, 26]


@pytest.mark.parametrize("visits", [(1, 2, 3), ("pre", "mid", "post")])
def test_visits_that_only_have_an_order_are_refused(visits, tmp_path):
    with pytest.raises(st.DataError, match="other spellings"):
        st.read_study(FEATURES, book(tmp_path / "c.xlsx", "ID,Visit,MMSE" + LONG.format(*visits)))


def test_a_misspelt_visit_does_not_move_the_baseline():
    with pytest.raises(st.ParameterError, match="Did you mean 'baseline'"):
        st.read_study(FEATURES, visits=["basline", "6m", "12m"])
    assert len(st.read_study(FEATURES, visits=["baseline", "6m", "18m"])) == 4


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ("ID,MMSE BL (0-30),MMSE 6m,MMSE 12m" + WIDE, "only at baseline, and 'MMSE' only at 6m"),
        ("ID,Baseline MMSE score,6m MMSE,12m MMSE" + WIDE, "'MMSE score' has values only at base"),
        ("ID,MMSE BL,MSSE 6m,MMSE 12m" + WIDE, "'MSSE' only at 6m"),
        ({"BL": "ID,MMSE\n7,21\n11,24", "6m": "ID,MMSE total\n7,22\n11,25"}, "columns alike"),
        ("ID,Month,MMSE\n7,6,22\n11,12,26", "'Month' .* says which visit"),
        ({"A": "ID,Chart\n7,51\n11,52", "B": "Chart,AHI\n51,5\n52,9"}, "name it 'Chart no'"),
    ],
)
def test_what_may_be_misread_is_pointed_out(sheets, message, tmp_path):
    with pytest.warns(st.DataWarning, match=message):
        st.read_study(FEATURES, book(tmp_path / "c.xlsx", sheets))


def test_a_span_that_looks_back_is_no_visit_and_a_header_may_wrap():
    clinical = pd.DataFrame({"ID": [7, 11], "Falls in the\nlast 12 months": [0, 2]})
    table = st.read_study(FEATURES, clinical)
    assert table["Falls in the last 12 months"].tolist() == [0, 0, 0, 2, 2, 2]


def test_a_missing_code_that_is_also_an_age_is_pointed_out():
    clinical = pd.DataFrame({"ID": [7, 11, 12], "Age": [88, 62, 81], "MMSE": [21, 88, 26]})
    with st.collect_problems() as problems:
        st.read_study(FEATURES, clinical, missing=[88])
    (told,) = (str(each) for each in problems if "taken for missing" in str(each))
    assert "'Age', 88" in told


def test_recordings_by_the_week_are_of_the_listed_months():
    weeks = FEATURES.assign(visit=["BL", "Wk26", "Wk52"] * 2)
    assert st.read_study(weeks, visits=VISITS)["visit"].tolist() == VISITS * 2
    both = FEATURES.assign(visit=["pre", "BL", "6m"] * 2, sri=range(6))
    assert st.read_study(both, visits=VISITS[:2])["sri"].tolist() == [1, 2, 4, 5]


def test_a_link_table_of_file_names():
    features = pd.DataFrame({"sri": [1.0, 2.0]}, pd.Index(["A17", "B22"], name="id"))
    link = pd.DataFrame({"PID": 7, "Visit": ["6m", "BL"], "File": ["A17.csv", "B22.agd"]})
    assert st.read_study(features, link)["sri"].tolist() == [2, 1]


def test_a_laboratorys_numbers_without_their_letters_and_several_to_a_person():
    nights = pd.DataFrame({"hb_total": [1.0, 2.0]}, pd.Index(["PE000020", "PE000024"], name="id"))
    link = pd.DataFrame({"ID": [7, 11], "PSG no": [24, 20]})
    assert st.read_study(nights, link)["hb_total"].tolist() == [2, 1]
    with pytest.raises(st.DataError, match=r"several rows for 7 \(as PE000020, PE000024\)"):
        st.read_study(nights, pd.DataFrame({"ID": [7], "PSG 1": ["PE20"], "PSG 2": ["PE24"]}))
