import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.outcomes.models.permutation import People


def test_a_donors_rows_are_used_again_when_there_are_too_few():
    people = People(np.array([0, 1, 0, 2, 2, 2]))
    assert people.donated_rows(np.array([2, 0, 1])).tolist() == [3, 0, 4, 1, 1, 1]
    assert people.donated_rows(np.array([1, 2, 0])).tolist() == [1, 3, 1, 0, 2, 0]


def test_people_with_equally_many_rows_swap_among_themselves_if_that_shuffles_well():
    people = People(np.repeat(range(8), [1] * 4 + [2] * 4))
    unrelated, by_size = (people.person[:, None] % 2, people.person[:, None] // 4)
    assert [pool.tolist() for pool in people.pools(unrelated)] == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert [pool.tolist() for pool in people.pools(by_size)] == [list(range(8))]


@pytest.mark.parametrize("outcome", ["trait", "nightly", "class", "class with more nights"])
def test_a_real_relation_is_found_when_everyone_has_another_number_of_nights(outcome):
    rng = np.random.default_rng(0)
    person = np.repeat(range(20), range(10, 30))
    y = {
        "trait": rng.normal(size=20)[person],
        "nightly": rng.normal(size=person.size),
        "class": person % 2 == 0,
        "class with more nights": person >= 10,
    }[outcome]
    X = pd.DataFrame({"x": y + rng.normal(0, 0.2, person.size)})
    result = st.evaluate_outcome(
        st.make_outcome_model(["x"]), X, y, groups=person, n_permutations=199, n_repeats=0
    )
    assert result.p_value == 0.005
