import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

import sleeptransform as st
from tests.shared_data import dreem_tables


def voted(*nights):
    cells = [st.Hypnogram(each.split()) if isinstance(each, str) else each for each in nights]
    X = pd.DataFrame({f"hypnogram_{at}": [cell] for at, cell in enumerate(cells)})
    return " ".join(st.consensus(X).iloc[0].stages)


def test_a_tie_goes_to_the_scorer_who_agrees_best_with_the_others():
    assert voted("N1 N2 N2 W", "W N2 N2 N1", "W N2 N3 N2", "W R N2 N3") == "W N2 N2 N1"


def test_an_epoch_needs_half_of_the_scorers():
    assert voted("W ? ?", "W N2 ?", "W N2 R") == "W N2 ?"


def test_n4_votes_with_n3():
    assert voted("N2", "N4", "N3") == "N3"


def test_scorers_of_unequal_detail_vote_on_sleep_and_wake():
    assert voted("W N2", "S S", "R W") == "S S"


def test_scorers_are_aligned_by_the_clock():
    first = st.Hypnogram(["W", "W", "N2", "R"], start="23:00")
    later = st.Hypnogram(["N3", "R"], start="23:01")
    assert voted(first, later, later) == "? ? N3 R"


def test_a_missing_scorer_is_no_vote():
    assert voted(None, "W N2", "W N2") == "W N2"
    with pytest.warns(st.DataWarning, match="only one scorer"):
        assert voted(None, "W N2") == "W N2"


def test_one_column_is_refused():
    with pytest.raises(st.DataError, match="two or more scorers"):
        st.consensus([["W", "N2"]])


def test_the_consensus_of_five_experts_is_their_clear_majority(shared):
    table = next(iter(dreem_tables(shared).values())).filter(like="scorer_")
    X = pd.DataFrame({name: [st.Hypnogram(table[name], coding="aasm")] for name in table})
    result = st.consensus(X, list(table)).iloc[0]
    median = table.median(axis=1)
    is_clear = (table.eq(median, axis=0).sum(axis=1) >= 3).to_numpy()
    assert is_clear.mean() > 0.8
    expected = st.Hypnogram(median, coding="aasm")
    np.testing.assert_array_equal(result.stages[is_clear], expected.stages[is_clear])


def test_a_scorer_takes_one_of_scikit_learns_metrics(simulated):
    X, y = simulated[["activity"]][:2], simulated["sleep_wake"][:2]
    labeller = st.ActivitySleepLabeller()
    own = st.make_agreement_scorer(cohen_kappa_score)(labeller, X, y)
    assert own == pytest.approx(st.make_agreement_scorer("kappa")(labeller, X, y))
