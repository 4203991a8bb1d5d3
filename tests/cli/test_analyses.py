"""The commands compare, correlate and model."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st


@pytest.fixture
def tables(run):
    rng = np.random.default_rng(0)
    features = pd.DataFrame(
        {"subject": [f"{n:03}" for n in range(12)] * 2, "visit": np.repeat([1, 2], 12)}
    )
    features["sri"] = (
        np.tile(rng.normal(60, 10, 12), 2) + 5 * features["visit"] + rng.normal(size=24)
    )
    clinical = pd.DataFrame(
        {"Patient": [f"{n:03}" for n in range(1, 13)], "arm": ["drug", "placebo"] * 6}
    )
    clinical["mmse"] = np.append(features["sri"][1:12] / 3, 20)
    st.write_table(features, "f.csv"), st.write_table(clinical, "c.xlsx")
    return features[features["subject"] != "000"]


def test_compare_lists_ids_on_one_side_only(run, tables):
    output = run(
        "compare", "f.csv", "--clinical", "c.xlsx", "--before", 1, "--after", 2, "-o", "out.csv"
    )
    assert "Only in the feature table, and left out: 000." in output
    assert "Only in the clinical table, and left out: 012." in output
    result = st.read_table("out.csv").iloc[0]
    assert result[["feature", "n"]].tolist() == ["sri", 11]
    assert result["mean_change"] == pytest.approx(
        tables.groupby("visit")["sri"].mean().diff().iloc[1]
    )


def test_correlate_and_model(run, tables):
    run(
        "correlate",
        "f.csv",
        "--clinical",
        "c.xlsx",
        "--outcomes",
        "mmse",
        "--where",
        "visit=1",
        "-o",
        "r.csv",
    )
    assert st.read_table("r.csv")[["n", "r"]].values.tolist() == [[11, pytest.approx(1)]]
    run(
        "model",
        "f.csv",
        "--clinical",
        "c.xlsx",
        "--outcome",
        "mmse",
        "--permutations",
        4,
        "-o",
        "m.xlsx",
    )
    book = pd.read_excel("m.xlsx", None, index_col=0)
    assert book["table"].loc["r2", "p_value"] == 0.2
    assert len(book["predictions"]) == 22
    assert "ROC AUC" in run("model", "f.csv", "--clinical", "c.xlsx", "--outcome", "arm")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare f.csv --before 1 --after 3", "No row has visit '3'"),
        ("compare f.csv --before 1 --after 2 -o f.csv", "one of the inputs"),
        ("correlate f.csv --outcomes moca", "no column 'moca'"),
        ("model f.csv --outcome moca", "no column 'moca'"),
    ],
)
def test_mistakes(arguments, message, run, tables):
    assert message in run(*arguments.split(), status=1)
