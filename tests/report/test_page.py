import re

import pandas as pd
import pytest

import sleeptransform as st

HOSTILE = "<script>alert(1)</script>$\\frac$"


@pytest.mark.slow
def test_self_contained_ordered_and_inert(simulated, tmp_path):
    X = (
        simulated.drop(columns="heart_rate")
        .rename(index={"SIM001_baseline": HOSTILE})
        .replace({"group": {"treated": HOSTILE}})
    )
    design = {
        "subject": "subject",
        "visit": "visit",
        "before": "baseline",
        "after": "followup",
        "group": "group",
    }
    st.write_report(
        st.extract_features(X, features=["macro", "sri"]),
        path := tmp_path / "r.html",
        recordings=X.iloc[:1],
        problems=[st.Problem(HOSTILE, HOSTILE, failed=True)],
        compare=design,
        settings={HOSTILE: HOSTILE},
        title=HOSTILE,
    )
    page = path.read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    assert re.findall(r'<h2 id="(\w+)', page) == [
        "results",
        "problems",
        "figures",
        "table",
        "settings",
    ]
    assert "Actogram" in page


@pytest.mark.slow
def test_500_recordings_stay_small(simulated, tmp_path):
    table = pd.concat([st.extract_features(simulated.iloc[:5])] * 100, ignore_index=True)
    problems = [st.Problem(str(n), "The same thing.") for n in range(500)]
    st.write_report(table, path := tmp_path / "r.html", problems=problems)
    assert path.stat().st_size < 5_000_000
    assert path.read_text(encoding="utf-8").count("The same thing.") == 1
