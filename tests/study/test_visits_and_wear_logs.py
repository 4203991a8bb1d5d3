"""Visits, wear logs and exclusions as other clinics keep them. All data is simulated."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import sleeptransform as st
from sleeptransform.io.tables.assembly.flow import Flow
from sleeptransform.study import running
from sleeptransform.study.analysis import analyse
from sleeptransform.study.columns import resolved
from sleeptransform.study.plan import Analysis, read_plan
from sleeptransform.study.sources import find_recordings
from tests.io import samples

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
VISITS = ["baseline", "6m", "12m"]
FEATURES = pd.DataFrame({"subject": np.repeat(["07", "11"], 3), "visit": VISITS * 2, "sri": 1.0})
WIDE = "\n7,21,22,23\n11,24,25,26"
LONG = "\n7,{0},21\n7,{1},22\n7,{2},23\n11,{0},24\n11,{1},25\n11,{2},26"


def book(path, sheets):
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, text in ({"Sheet1": sheets} if isinstance(sheets, str) else sheets).items():
        page = workbook.create_sheet(name)
        for line in text.split("\n"):
            page.append([int(c) if c.isdigit() else c or None for c in line.split(",")])
    workbook.save(path)
    return path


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


@pytest.fixture
def plan(tmp_path):
    """Writes a plan over two people's watches at two visits."""
    (tmp_path / "w").mkdir()
    times = pd.date_range("2025-03-01", periods=48, freq="h")
    for name in ("007_BL", "007_6mo", "011_BL", "011_6mo"):
        pd.DataFrame({"time": times, "sleep_wake": "wake"}).to_csv(
            tmp_path / f"w/{name}.csv", index=False
        )

    def written(text):
        (tmp_path / "p.toml").write_text(
            "version = 1\nrecordings = 'w'\nfeatures = 'sri'\n"
            f"id_pattern = '(?P<subject>\\d+)_(?P<visit>[^_.]+)'\n{text}"
        )
        return tmp_path / "p.toml"

    return written


# Only one date says that the day comes first.
FIRST, LATER = "01/03/2025 09:30,12/03/2025 10:00", "02/09/2025 09:30,13/09/2025 10:00"
ROWS = f"\n7,BL,{FIRST}\n7,6m,{LATER}\n11,BL,{FIRST}\n11,6m,{LATER}"


@pytest.mark.parametrize(
    "sheets",
    [
        "ID,Visit,Recording start,Recording end" + ROWS,
        "ID,Visit,Watch on,Date returned" + ROWS,
        "ID,Time,Device given,Device collected" + ROWS,
        "ID,Month,start,end" + ROWS.replace("BL", "0").replace("6m", "6"),
        "ID,Visit,start,end" + ROWS.replace("7,6m", ",6m").replace("11,6m", ",6m"),
        "ID,Visit,Date on,Time on,Date off,Time off" + ROWS.replace(" ", ",").replace(":", ""),
        f"ID,BL start,BL end,6m start,6m end\n7,{FIRST},{LATER}\n11,{FIRST},{LATER}",
        f",Baseline,,6m,\nID,On,Off,On,Off\n7,{FIRST},{LATER}\n11,{FIRST},{LATER}",
        {
            "Notes": "Filled in by the nurse.",
            "Baseline": f"ID,start,end\n7,{FIRST}\n11,{FIRST}",
            "Month 6": f"ID,start,end\n7,{LATER}\n11,{LATER}",
        },
    ],
)
def test_each_recording_gets_its_own_wear_time(sheets, plan, tmp_path):
    book(tmp_path / "wear.xlsx", sheets)
    sources, _ = find_recordings(read_plan(plan("wear_log = 'wear.xlsx'")), [], Flow())
    times = [[str(s.covariates[n])[5:16] for n in ("wear_start", "wear_end")] for s in sources]
    assert times == [["09-02 09:30", "09-13 10:00"], ["03-01 09:30", "03-12 10:00"]] * 2


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ("ID,Visit,Non-wear start,Non-wear end" + ROWS, "put on and taken off"),
        ("ID,Visit,Watch off,Watch on" + ROWS, "a list of removals"),
        ({"A": "ID,Visit,start,end" + ROWS, "B": f"ID,Drug,start,end\n7,x,{FIRST}"}, "xlsx#Log"),
    ],
)
def test_what_is_no_wear_log_is_refused(sheets, message, plan, tmp_path):
    book(tmp_path / "wear.xlsx", sheets)
    with pytest.raises(st.DataError, match=message):
        find_recordings(read_plan(plan("wear_log = 'wear.xlsx'")), [], Flow())


def test_a_log_that_must_say_the_visit(plan, tmp_path):
    path = plan("wear_log = 'wear.xlsx'")
    path.write_text(path.read_text().replace("?P<visit>", ""))
    book(tmp_path / "wear.xlsx", "ID,Visit,start,end" + ROWS)
    with pytest.raises(st.DataError, match="a column of file names"):
        find_recordings(read_plan(path), [], Flow())
    files = ["File", "007_BL", "007_6mo", "011_BL", "011_6mo"]
    lines = zip(files, f"ID,Visit,start,end{ROWS}".split("\n"), strict=True)
    book(tmp_path / "wear.xlsx", "\n".join(map(",".join, lines)))
    sources, _ = find_recordings(read_plan(path), [], Flow())
    assert [source.covariates["visit"] for source in sources] == ["6m", "BL"] * 2
    assert "start" not in sources[0].covariates  # It would be described in Table 1.


def test_one_date_without_a_time_is_named(plan, tmp_path):
    book(tmp_path / "wear.xlsx", "ID,Visit,start,end" + ROWS.removesuffix("10:00") + "00:00:00")
    with pytest.warns(st.DataWarning, match=r"without times \(13/09/2025\)"):
        find_recordings(read_plan(plan("wear_log = 'wear.xlsx'")), [], Flow())


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.setattr(running, "sketches_of", lambda *_: {})
    monkeypatch.setattr(running, "write_study_report", lambda *_: None)
    return lambda path: st.run_study(path, tmp_path / "results")


def test_a_file_a_visit_or_a_person_can_be_excluded(plan, run, tmp_path):
    for name in ("007_BL_again", "012_BL"):
        (tmp_path / f"w/{name}.csv").write_text("time,sleep_wake\n2025-04-01 00:00,sleep\n")
    (tmp_path / "c.csv").write_text("ID,Age\n7,70\n11,71\n12,72\n12,73\n")
    excluded = "[exclude]\n'007_BL_again.csv' = 'Repeat.'\n11_6m = 'Ill.'\n12 = 'Two people.'"
    results = run(plan(f"clinical = 'c.csv'\n{excluded}"))
    assert results.table["recording"].tolist() == ["007_BL", "007_6mo", "011_BL"]
    lines = results.flow.query("where == 'the plan'")[["subject", "why"]].values.tolist()
    assert lines == [["7", "Repeat."], ["11", "Ill."], ["12", "Two people."]]


def test_an_excluded_persons_laboratory_night_goes_too(plan, run, tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/PE103, Roe_SpO2_.txt").write_bytes(samples.saved(samples.SAMPLES["trace"]))
    (tmp_path / "c.csv").write_text("ID,PSG\n7,PE103\n11,PE104\n")
    results = run(plan("clinical = 'c.csv'\nspo2 = 'lab'\n[exclude]\n7 = 'Withdrew.'"))
    assert set(results.table["subject"]) == {"11"}
    assert "PE103" in results.flow.query("where == 'the plan'")["recording"].tolist()


def test_an_exclusion_that_means_nothing_is_refused(plan, run):
    with pytest.raises(st.ParameterError, match="no person or recording"):
        run(plan("[exclude]\n007_BL_agian = 'Repeat.'"))


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ("primary = 'Sex'", "holds 'F'"),
        ("covariates = 'Born'", "holds dates"),
        ("clock = 'Age'", "no time of day"),
        ("primary = 'tst_min'", "features or settings leave out"),
        ("covariates = ['Aeg', 'Sx']", r"mean 'Age'\?.*mean 'Sex'\?"),
        ("primary = 'regularity'", "are 'Age', 'Sex', .*sleeptransform features"),
        ("outcomes = 'MMSE'", r"If MMSE_V1, MMSE_V2 are its visits"),
    ],
)
def test_an_unfit_column_is_refused_before_the_long_work(analysis, message, plan, run, monkeypatch):
    monkeypatch.setattr(running, "_extract", None)
    path = plan(f"clinical = 'c.csv'\n[analysis]\n{analysis}")
    path.with_name("c.csv").write_text(
        "ID,Age,Sex,Born,MMSE_V1,MMSE_V2\n7,70,F,1955-01-20,1,2\n11,71,M,1954-02-21,3,4"
    )
    with pytest.raises(st.SleepTransformError, match=message):
        run(path)


def test_a_covariate_of_codes_and_one_that_is_the_baseline(plan):
    rng = np.random.default_rng(0)
    rows = {"subject": np.repeat(range(12), 2), "visit": VISITS[:2] * 12, "recording": "r"}
    features = pd.DataFrame(rows | {"sri": rng.normal(size=24), "MMSE": rng.normal(size=24)})
    table = st.read_study(features.assign(Site=np.repeat([1, 2, 3], 8)))
    text = "primary = ['sri', 'MMSE']\noutcomes = 'MMSE'\ncovariates = ['MMSE_baseline', 'Site']"
    planned = read_plan(plan(f"[analysis]\n{text}\ncategories = 'Site'\npermutations = 0"))
    study = resolved(planned.analysis, table, ["sri"], planned.visits)
    results = analyse(study.table, ["sri"], study.analysis, Flow(), 1)

    first = features[::2][["sri", "MMSE"]]
    within_site = first - first.groupby(np.repeat([1, 2, 3], 4)).transform("mean")
    assert results.correlations["r"][0] == pytest.approx(within_site.corr().iloc[0, 1])
    change = np.diff(features["MMSE"])[::2].mean()
    assert results.changes["estimate"][1] == pytest.approx(change)
    assert not (results.correlations["r"].abs() > 0.999).any()


def one_visit(**columns):
    """Eight people, of whom the last four sleep more regularly."""
    return pd.DataFrame({"subject": list("stuvwxyz"), "sri": [1.0, 3, 2, 4, 6, 5, 8, 7]} | columns)


@pytest.mark.parametrize(("reference", "sign"), [("drug", 1), ("standard care", -1)])
def test_the_reference_is_subtracted_in_every_table(reference, sign):
    features = one_visit(Arm=np.repeat(["drug", "standard care"], 4), recording=list("stuvwxyz"))
    plan = Analysis(group="Arm", reference=reference, primary=["sri"])
    results = analyse(st.read_study(features), ["sri"], plan, Flow(), 1)
    assert results.cohort["smd"].iloc[-1] == pytest.approx(sign * 4 / np.sqrt(5 / 3))
    assert results.correlations["r"][0] == pytest.approx(sign * 2 / np.sqrt(5.25))


def test_arms_without_a_control_are_pointed_out(plan):
    table = st.read_study(one_visit(Arm=np.repeat(["drug", "standard care"], 4)))
    planned = read_plan(plan("[analysis]\ngroup = 'Arm'"))
    with pytest.warns(st.DataWarning, match="'drug', is subtracted"):
        resolved(planned.analysis, table, ["sri"], planned.visits)


def test_table_1_has_no_names_remarks_or_record_numbers():
    features = pd.concat([one_visit(visit=visit, recording="r") for visit in VISITS])
    people = {"ID": list("stuvwxyz"), "Carer": list("abcdefgh"), "PSG": range(501, 509)}
    people |= {"Comments": ["ill", "away"] * 4, "Initials": "A", "Sex": list("FM") * 4}
    table = st.read_study(features, pd.DataFrame(people | {"Why": ["ill", "away", *[None] * 6]}))
    results = analyse(table, ["sri"], Analysis(primary=["sri"]), Flow(), 1)
    assert results.cohort["variable"].unique().tolist() == ["People", "Sex", "sri"]
    assert set(results.correlations["outcome"]) == {"Sex=M"}


@pytest.mark.slow
def test_a_clinical_primary_does_not_predict_an_outcome():
    score = np.array([20.0, 28, 25, 21, 22, 29, 23, 24])
    table = st.read_study(one_visit(ADAS=70 - 2 * score, MMSE=score, recording=list("stuvwxyz")))
    plan = Analysis(primary=["sri", "ADAS"], outcomes=["MMSE"], permutations=0)
    found = analyse(table, ["sri"], plan, Flow(), 1).models["MMSE"]
    alone = st.evaluate_outcome(st.make_outcome_model(["sri"]), table, "MMSE", groups="subject")
    assert found.predictions.tolist() == pytest.approx(alone.predictions.tolist())


def test_three_arms_at_one_visit_are_compared_in_pairs():
    sri = [1.0, 2, 4, 3, 6, 5, 9, 7, 8]
    arms = np.repeat(list("abc"), 3)
    table = st.read_study(pd.DataFrame({"id": list("rstuvwxyz"), "sri": sri, "Arm": arms}))
    results = analyse(table, ["sri"], Analysis(group="Arm", primary=["sri"]), Flow(), 1)
    found = results.correlations.set_index("outcome")["r"]
    assert len(found) == 3
    assert found["Arm: b - a"] == pytest.approx(np.corrcoef(sri[:6], arms[:6] == "b")[0, 1])
