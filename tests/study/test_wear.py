"""A plan's wear log. All data is simulated."""

import pytest

import sleeptransform as st
from sleeptransform.io.tables.assembly.flow import Flow
from sleeptransform.study.plan import read_plan
from sleeptransform.study.sources import find_recordings
from tests.study.workbooks import book

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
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
