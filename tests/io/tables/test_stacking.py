"""Tables of different people, through table=, the commands and read_study."""

import warnings

import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.cli.joining import Sources
from sleeptransform.io.cohort.covariates import join_table
from sleeptransform.io.cohort.folders import find_sources
from sleeptransform.io.options import ReadOptions

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
IDS = ["control_1", "control_2", "ill_1", "other_1"]
FEATURES = pd.DataFrame({"id": IDS, "group": [each[:-2] for each in IDS], "sri": 70.0})


@pytest.fixture
def tables(write):
    """One table for each group, and one with a further column for everyone."""
    return [
        write("number,age\ncontrol_1,30\ncontrol_2,31\n", "control.csv"),
        write("number,Age,madrs\nill_1,40,19\n", "ill.csv"),
        write("number,age\nother_1,50\n", "other.csv"),
        write("number,bmi\n" + "".join(f"{each},25\n" for each in IDS), "weights.csv"),
    ]


def by_command(tables, write, where=()):
    features = write(FEATURES.to_csv(index=False), "features.csv")
    return Sources(features, tables, [], [], [], list(where)).load(None, [], subject=None)[0]


def by_table(tables, write):
    return st.read_cohort([write("stage\nW\nN2\n", f"{each}.csv") for each in IDS], table=tables)


def by_study(tables, write):
    return st.read_study(FEATURES, tables)


@pytest.mark.parametrize("join", [by_command, by_table, by_study])
def test_tables_of_different_people_are_stacked(join, tables, write):
    with st.collect_problems() as problems:
        table = join(tables, write)
    assert table[["age", "bmi"]].to_numpy().tolist() == [[30, 25], [31, 25], [40, 25], [50, 25]]
    assert table["madrs"].notna().tolist() == [False, False, True, False]
    assert not [each for each in problems if "control_1" in each.reason]


@pytest.mark.parametrize("join", [by_command, by_table, by_study])
def test_a_person_with_two_values_is_refused(join, write):
    one = write("number,mmse\ncontrol_1,30\ncontrol_2,29\nill_1,20\n", "one.csv")
    two = write("number,mmse\nill_1,21\nother_1,25\nother_2,26\n", "two.csv")
    with pytest.raises(st.DataError, match="ill_1"):
        join([one, two], write)


@pytest.mark.parametrize("join", [by_command, by_table, by_study])
def test_groups_may_have_different_columns(join, write):
    well = write("number,age\ncontrol_1,30\ncontrol_2,31\n", "well.csv")
    ill = write("number,madrs\nill_1,19\nother_1,12\n", "ill.csv")
    assert join([well, ill], write)[["age", "madrs"]].max(axis=1).tolist() == [30, 31, 19, 12]


@pytest.mark.parametrize("join", [by_command, by_table, by_study])
def test_a_table_may_list_many_more_people_than_were_recorded(join, write):
    rows = "".join(f"control_{n},{n}\n" for n in range(1, 30))
    assert join([write("number,age\n" + rows, "all.csv")], write)["age"].dropna().tolist() == [1, 2]


def test_two_tables_of_the_same_people_must_agree(tables, write):
    with pytest.raises(st.DataError, match="'age' of control_1 is 30 in one table and 33"):
        by_table([tables[0], write("number,age\ncontrol_1,33\n", "again.csv")], write)


def test_a_study_does_not_miss_people_in_the_table_of_another_group(tables, write):
    flow = pd.DataFrame(by_study(tables[:3], write).attrs["flow"])
    assert "missing" not in set(flow["action"])


@pytest.mark.parametrize("where", [["group=control,ill"], ["group=control", "group=ill"]])
def test_where_keeps_two_groups(where, tables, write):
    assert by_command(tables, write, where).index.tolist() == IDS[:3]


def test_where_refuses_a_group_that_nobody_is_in(tables, write):
    with pytest.raises(st.DataError, match="No row has group=il\\. Choose from control, ill"):
        by_command(tables, write, ["group=control,il"])


def test_a_study_of_many_columns_gives_no_warning_from_pandas(tables, write):
    many = pd.DataFrame({f"x{n}": pd.Series([0.5] * 4) for n in range(150)})
    features = write(pd.concat([FEATURES, many], axis=1).to_csv(index=False), "features.csv")
    with warnings.catch_warnings(action="error", category=pd.errors.PerformanceWarning):
        table = st.read_study(features, tables)
        table["mine"] = 1
    assert table.shape == (4, 159)


def test_the_published_tables_of_a_cohort_join_its_recordings(shared):
    root = shared / "data/cohorts/obf_psychiatric"
    groups = ["adhd", "clinical", "control", "depression"]
    pattern = r"(?P<id>(?P<group>[a-z]+)_\d+)"
    sources, _ = find_sources([root / each for each in groups], pattern, [], ReadOptions())
    with st.collect_problems() as problems:
        joined = join_table(sources, [root / f"{each}-info.csv" for each in groups], ReadOptions())
    table = pd.DataFrame([source.covariates for source in joined], [each.id for each in joined])
    assert table["group"].value_counts().sort_index().tolist() == [45, 40, 32, 23]
    assert table["age"].notna().all()
    assert not problems
    assert table.loc["depression_2", ["age", "madrs1", "madrs2"]].tolist() == ["40-44", 24, 11]
