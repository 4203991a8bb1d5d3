import pytest

from sleeptransform.io.tables.matching import Key, Policy, match_rows


@pytest.mark.parametrize(
    ("left", "right", "merge", "exact_first", "keep_apart"),
    [
        ("007", "7", [[0]], [[0]], [[0]]),
        ("007", "7 007", [[0, 1]], [[1]], [[1]]),
        ("007", "7 07", [[0, 1]], [[0, 1]], [[]]),
        ("7 007", "7", [[0], [0]], [[0], []], [[0], []]),
        ("7 A7", "70 a-07", [[], [1]], [[], [1]], [[], [1]]),
    ],
)
def test_what_each_policy_does_with_two_spellings(left, right, merge, exact_first, keep_apart):
    keys = [list(map(Key.of, side.split())) for side in (left, right)]
    assert match_rows(*keys, Policy.MERGE).rows == merge
    assert match_rows(*keys, Policy.EXACT_FIRST).rows == exact_first
    assert match_rows(*keys, Policy.KEEP_APART).rows == keep_apart


@pytest.mark.parametrize("policy", Policy)
def test_an_empty_id_or_visit_matches_nothing(policy):
    keys = [Key.of(None, visit="6m"), Key.of(7), Key.of("", visit="6m")]
    assert match_rows(keys, keys, policy, by_visit=True).rows == [[], [], []]


@pytest.mark.parametrize("visit", ["week 24", "day 6", "week 6", "post", "screening"])
def test_a_visit_that_is_only_near_another_is_not_that_one(visit):
    recordings = [Key.of(7, visit="baseline"), Key.of(7, visit="6m")]
    assert match_rows(recordings, [Key.of(7, visit=visit)], Policy.MERGE, by_visit=True).rows == [
        [],
        [],
    ]
