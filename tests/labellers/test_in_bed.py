import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import KFold

import sleeptransform as st
from tests.labellers import real_sets


@pytest.fixture(scope="module")
def nights(simulated):
    """Simulated nights from 22:00 to 08:00."""
    cells = simulated[["activity", "heart_rate", "sleep_wake"]].iloc[:6]
    return cells.map(lambda cell: cell.crop(10 * 3600, 20 * 3600))


@pytest.fixture(scope="module")
def model(nights):
    return st.InBedSleepLabeller().fit(nights[:4], nights["sleep_wake"][:4])


def test_other_people_in_30_s_epochs_on_any_scale(model, nights):
    X = nights[4:]
    assert model.score(X, X["sleep_wake"]) > 0.85
    assert model.predict(X).iloc[0].epoch_s == 30
    scaled = X.assign(activity=[each.with_values(each.values / 8) for each in X["activity"]])
    assert model.predict(scaled).equals(model.predict(X))


def test_the_time_that_the_signals_share_is_labelled(model, nights, simulated):
    X = nights[4:].assign(heart_rate=simulated["heart_rate"][4:6])
    assert model.predict(X).equals(model.predict(nights[4:]))
    with pytest.raises(st.DataError, match="share no time"):
        model.predict(X.assign(heart_rate=[each.crop(0, 3600) for each in X["heart_rate"]]))


def test_a_gap_in_either_signal_is_unscored(model, nights):
    def blank(signal, first):
        return signal.with_values(np.where(np.arange(600) // 50 == first, np.nan, signal.values))

    row = nights.iloc[4]
    X = pd.DataFrame(
        {"activity": [blank(row.activity, 2)], "heart_rate": [blank(row.heart_rate, 5)]}
    )
    unscored = np.flatnonzero(model.predict(X)[0].stages == "?")
    assert unscored.tolist() == [*range(200, 300), *range(500, 600)]


def test_against_psg_with_people_held_out(shared):
    X = real_sets.nights_with_psg(shared)
    found = real_sets.held_out(st.InBedSleepLabeller(), X, KFold(5))
    scores = st.agreement(X["truth"], found).mean()
    assert scores["kappa"] >= 0.5
    assert abs(scores["tst_error_min"]) <= 10
    assert st.agreement(X["truth"].map(real_sets.after_onset), found)["kappa"].mean() >= 0.35
