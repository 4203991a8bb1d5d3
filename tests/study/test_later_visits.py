"""A value from a later visit never stands for one at baseline."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.tables.assembly.flow import Flow
from sleeptransform.io.tables.visits import Visits
from sleeptransform.study.analyses.design import Design
from sleeptransform.study.analysis import analyse
from sleeptransform.study.columns import resolved
from sleeptransform.study.plan import Analysis

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
VISITS = ["screening", "baseline", "12m"]
N_PEOPLE = 20


def study(recorded, **scores):
    people = pd.DataFrame({"subject": [f"P{at:02}" for at in range(N_PEOPLE)]})
    features = people.merge(pd.DataFrame({"visit": recorded}), how="cross")
    features["sri"] = np.random.default_rng(0).normal(70, 10, len(features))
    features.index = features["subject"] + "_" + features["visit"]
    return st.read_study(features, people.assign(**scores), visits=VISITS)


def analysed(table, **plan):
    found = resolved(Analysis(permutations=0, **plan), table, ["sri"], Visits(VISITS))
    return analyse(found.table, ["sri"], found.analysis, Flow(), 1, found.visit_of)


def predicted_change(table, covariates):
    results = analysed(table, predict_change=["MMSE"], covariates=covariates)
    return results.models["MMSE_change"].details["predicted"], [n.kind for n in results.notes]


@pytest.fixture
def scores():
    before, after = np.random.default_rng(1).normal(24, 3, (2, N_PEOPLE))
    return {"MMSE_screening": before, "MMSE_12m": after}


def test_a_change_is_adjusted_for_the_score_at_screening_and_not_for_the_later_one(scores):
    table = study(["baseline", "12m"], **scores)
    found, _ = predicted_change(table, ["MMSE"])
    expected, _ = predicted_change(table, ["MMSE_screening"])
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("later", ["MMSE_12m", "CDR"])
def test_a_covariate_that_is_known_only_later_does_not_predict_a_change(later, scores):
    table = study(["baseline"], **scores, CDR_12m=30 - scores["MMSE_12m"])
    found, kinds = predicted_change(table, [later])
    np.testing.assert_allclose(found, predicted_change(table, [])[0])
    assert "covariate_from_later_visit" in kinds


def test_a_missed_screening_is_not_filled_from_a_later_visit(scores):
    scores["MMSE_screening"][0] = np.nan
    design = Design.of(study(["baseline"], **scores), Analysis())
    np.testing.assert_allclose(design.table["MMSE"], scores["MMSE_screening"])


def test_a_note_names_its_feature_once(scores):
    table = study(["baseline", "12m"], **scores, arm=["drug", "placebo"] * (N_PEOPLE // 2))
    table.loc[table["recording"] == "P00_baseline", "sri"] = np.nan
    results = analysed(table, primary=["sri"], group="arm")
    (note,) = [each for each in results.notes if each.kind == "no_baseline_value"]
    assert str(note) == "The change in sri: Left out, without a baseline value: P00."
