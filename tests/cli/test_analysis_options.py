import numpy as np
import pandas as pd
import pytest

import sleeptransform as st


@pytest.fixture
def study(run):
    """Features by visit, a workbook of three sheets, and scores under another key."""
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"ID": range(1, 13), "arm": ["drug", "placebo"] * 6})
    people = people.assign(PSG_no=[f"P{n}" for n in range(112, 100, -1)], ahi=rng.gamma(3, 5, 12))
    table = people.merge(pd.Series(["baseline", "6m", "12m"], name="visit"), how="cross")
    table = table.assign(subject=table["ID"].map("{:03}".format), sri=rng.normal(70, 8, 36))
    table["mmse"] = table["sri"] / 4 + rng.normal(size=36)
    table["bed"] = (table["sri"] - 70) / 8 % 24
    st.write_table(table[["subject", "visit", "sri"]], "f.csv")
    scores = table[["ID", "visit", "mmse", "bed"]].rename(columns={"ID": "Nummer"})
    scores.assign(mmse=scores["mmse"].mask(scores.index == 0, 999)).to_csv("s.csv", index=False)
    with pd.ExcelWriter("c.xlsx") as book:
        people[["ID", "arm"]].to_excel(book, sheet_name="People", index=False)
        people[["ID", "PSG_no"]].to_excel(book, sheet_name="Link", index=False)
        people[["PSG_no", "ahi"]].to_excel(book, sheet_name="PSG", index=False)
    return table.assign(mmse=table["mmse"].mask(table.index == 0))


SCORES = "--clinical s.csv --on subject=Nummer --missing 999"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("level", ["between", "within", "change"])
def test_correlate_joins_every_table_and_takes_each_level(run, study, level):
    run(
        *f"correlate f.csv {SCORES} --clinical c.xlsx --sheet Link --sheet PSG".split(),
        *f"--outcomes mmse,bed --covariates ahi --clock bed --level {level} -o r.csv".split(),
    )
    expected = st.correlate(
        study[["subject", "visit", "sri"]],
        study[["mmse", "bed"]],
        covariates=study["ahi"],
        level=level,
        clock="bed",
    )
    np.testing.assert_allclose(st.read_table("r.csv")[["n", "r"]], expected[["n", "r"]], rtol=1e-5)


def test_compare_adjusts_for_baseline_and_takes_clock_times(run, study):
    run(
        *f"compare f.csv --clinical c.xlsx#People {SCORES} --clock bed".split(),
        *("--before", "baseline", "--after", "6m", "--group", "arm", "--adjust-baseline"),
        *("-o", "r.csv"),
    )
    result = st.read_table("r.csv").set_index("feature")["mean_change"]
    expected = st.model_visits(
        study,
        subject="subject",
        visit="visit",
        visits=["baseline", "6m"],
        group="arm",
        features="sri",
    )
    assert [result["sri"], 8 * result["bed"]] == pytest.approx(
        [expected["estimate"].item()] * 2, 1e-5
    )


def test_model_of_a_clock_time(run, study):
    run(*f"model f.csv {SCORES} --outcome bed --clock bed --folds 2 -o m.csv".split())
    assert st.read_table("m.csv").set_index("metric").loc["mae", "score"] < 0.5


def test_codes_and_look_alikes_are_named(run, study):
    st.write_table(
        study.assign(visit=["BL", *study["visit"][1:]], sri=[*study["sri"][:-3], 999, 1, 1]),
        "g.csv",
    )
    output = run("correlate", "g.csv", "--outcomes", "mmse", "--where", "visit=baseline")
    assert "Taken for the same visit: baseline and BL." in output
    assert "'sri' holds 999" in output


def test_a_key_that_no_table_has_is_refused(run, study):
    arguments = "correlate f.csv --clinical s.csv --on subject=Numer --outcomes mmse"
    assert "Did you mean 'Nummer'" in run(*arguments.split(), status=1)


def test_scores_stay_numbers_when_their_marks_are_in_rows_that_are_left_out(run, study):
    st.write_table(study.assign(cdr=["ND", 1, 2, 1, 2, 3, *[0, 3, 1] * 10]), "g.csv")
    run("correlate", "g.csv", "--outcomes", "cdr", "--visits", "6m", "-o", "r.csv")
    assert st.read_table("r.csv")[["outcome", "n"]].values.tolist() == [["cdr", 12]]


def test_spellings_are_merged_unless_they_are_two_people(run, study):
    table = study[["subject", "visit", "sri"]].assign(visit=["pre", "6mo", *study["visit"][2:]])
    arguments = ["compare", "g.csv", "--before", "BL", "--after", "6mo", "-o", "r.csv"]
    st.write_table(table.assign(subject=["1", *table["subject"][1:]]), "g.csv")
    assert "Taken for the same subject: 001 and 1." in run(*arguments)
    assert st.read_table("r.csv")["n"].item() == 12
    st.write_table(table.replace({"subject": {"002": "1"}}), "g.csv")
    assert "taken for different people" in run(*arguments)
    assert st.read_table("r.csv")["n"].item() == 12


def test_a_missing_code_among_a_features_own_values_is_pointed_out(run):
    table = pd.DataFrame({"subject": list("abcde"), "n3_min": [60, 99, 85, 110, 72]})
    table.assign(mmse=[21, 25, 99, 28, 24]).to_csv("f.csv", index=False)
    told = run("correlate", "f.csv", "--outcomes", "mmse", "--missing", "99")
    assert "'n3_min', 99 is taken for missing" in told
    assert "'mmse', 99" not in told


@pytest.mark.filterwarnings("ignore")
def test_model_predicts_a_change_from_baseline_features_that_are_not_about_quality(run, study):
    st.write_table(study[["subject", "visit", "sri"]].assign(n_nights=range(36)), "f.csv")
    run(*f"model f.csv {SCORES} --outcome mmse --before BL --after 12m -o m.xlsx".split())
    rows = st.change_from_baseline(
        study, "mmse", subject="subject", visit="visit", before="baseline", after="12m"
    )
    model = st.make_outcome_model(["sri"])
    expected = st.evaluate_outcome(model, rows, "mmse_change", groups="subject")
    sheets = pd.read_excel("m.xlsx", sheet_name=None)
    np.testing.assert_allclose(sheets["predictions"]["predicted"], expected.predictions, atol=1e-4)
    assert sheets["importances_by_extractor"]["top_column"].tolist() == ["sri"]
