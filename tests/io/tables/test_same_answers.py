"""Every way into the package gives the same answer to the same id, visit, time and missing mark."""

import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.cli.joining import Sources

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
PATTERN = r"(?P<subject>\d+)_(?P<visit>\w+)"
NIGHT = "time,stage\n" + "".join(
    f"{time},N2\n" for time in pd.date_range("2025-03-10 22:30", periods=1080, freq="30s")
)
PERSON_NAMES = ["subject", "PID", "Study ID", "MRN", "nsrrid", "USUBJID", "Patient no."]


def features_of(visits):
    rows = pd.MultiIndex.from_product([["007", "008"], visits], names=["subject", "visit"])
    return rows.to_frame(index=False).assign(sri=70.0)


def by_table(features, clinical, write):
    short = "stage\nW\nN2\n"
    files = [write(short, f"{row.subject}_{row.visit}.csv") for row in features.itertuples()]
    return st.read_cohort(files, id_pattern=PATTERN, table=clinical)


def by_join(features, clinical, write):
    return st.join_clinical(features, st.read_table(clinical))


def by_study(features, clinical, write):
    return st.read_study(features, clinical)


def by_command(features, clinical, write):
    path = write(features.to_csv(index=False), "features.csv")
    return Sources(path, [clinical], [], [], [], []).load(None, [], subject=None)[0]


@pytest.fixture(params=[by_table, by_join, by_study, by_command])
def scores(request, write):
    """The MMSE of 007 and 008 at two visits, from a table whose rows are in reverse."""

    def joined(
        who="subject", ids=("007", "008"), visits=None, recorded=("baseline", "6m"), last=24
    ):
        rows = [(person, visit) for person in ids for visit in visits or recorded]
        lines = [f"{p},{v},{n}\n" for (p, v), n in zip(rows, (21, 22, 23, last), strict=True)]
        clinical = write(f"{who},visit,mmse\n" + "".join(lines[::-1]), "clinic.csv")
        table = request.param(features_of(recorded), clinical, write)
        is_later = table["visit"].astype(str) == recorded[1]
        order = 2 * table["subject"].str.endswith("8") + is_later
        return table["mmse"].set_axis(order).sort_index().tolist()

    return joined


@pytest.mark.parametrize("who", PERSON_NAMES)
def test_a_column_of_people_joins(scores, who):
    assert scores(who) == [21, 22, 23, 24]


@pytest.mark.parametrize("who", PERSON_NAMES)
def test_a_reader_does_not_take_two_people_for_one_night(write, who):
    path = write(f"{who},stage\n" + "7,N2\n" * 900 + "8,W\n" * 900)
    with pytest.raises(st.DataError, match="2 people"):
        st.read_hypnogram(path)


@pytest.mark.parametrize("ids", [("7", "8"), ("sub-07", "sub-08"), ("7.0", "8.0")])
def test_spellings_of_an_id_join(scores, ids):
    assert scores(ids=ids) == [21, 22, 23, 24]


@pytest.mark.parametrize(
    "visits",
    [
        ("BL", "Month 06"),
        ("pre", "week 26"),
        ("0", "6"),
        ("week 0", "Visit 2 (month 6)"),
        ("baseline_arm_1", "month_6_arm_1"),
    ],
)
def test_spellings_of_a_visit_join(scores, visits):
    assert scores(visits=visits) == [21, 22, 23, 24]


def test_recordings_in_weeks_join_a_table_in_months(scores):
    assert scores(recorded=("pre", "week26"), visits=("baseline", "6m")) == [21, 22, 23, 24]


@pytest.mark.parametrize("mark", ["", "NA", "ND", "-", "?", "not done", "#DIV/0!", "n.a."])
def test_a_mark_among_numbers_is_missing(scores, mark):
    assert scores(last=mark) == pytest.approx([21, 22, 23, float("nan")], nan_ok=True)


@pytest.mark.parametrize("join", [by_table, by_join, by_study, by_command])
def test_visits_that_one_table_has_side_by_side_stay_apart(join, write):
    clinical = write("ID,visit,mmse\n7,pre,1\n7,baseline,2\n7,week 26,3\n7,6m,4\n", "clinic.csv")
    table = join(features_of(["baseline", "6m"]), clinical, write)
    found = table[table["visit"].isin(["baseline", "6m"])]["mmse"].dropna()
    assert sorted(found) == [2, 4]


def test_only_a_study_merges_a_repeated_row(write):
    clinical, features = write("ID,age\n7,70\n7,70\n8,80\n", "clinic.csv"), features_of(["6m"])
    assert by_study(features, clinical, write)["age"].tolist() == [70, 80]
    for join in (by_table, by_join, by_command):
        with pytest.raises(st.DataError, match="several rows for 7"):
            join(features, clinical, write)


def in_a_diary(evening, morning, write):
    path = write(f"date,bedtime,wake_time\n2025-03-10,{evening},{morning}\n", "diary.csv")
    diary = st.read_recording(path)["diary"]
    return diary.start, diary.start + pd.Timedelta(seconds=diary.duration_s[0])


def in_a_wear_log(evening, morning, write):
    log = f"id,date on,time on,date off,time off\nnight,2025-03-10,{evening},2025-03-11,{morning}\n"
    X = st.read_cohort([write(NIGHT)], table=write(log, "log.csv"))
    return X.loc["night", "wear_start"], X.loc["night", "wear_end"]


def as_lights(evening, morning, write):
    table = write(f"id,lights_off,lights_on\nnight,{evening},{morning}\n", "lights.csv")
    night = st.read_cohort([write(NIGHT)], table=table).loc["night", "hypnogram"]
    offsets = night.lights_off_s, night.lights_on_s
    return tuple(night.start + pd.Timedelta(seconds=round(each)) for each in offsets)


def in_an_analysis(evening, morning, write):
    rows = "".join(f"{n},baseline,{evening}\n{n},6m,{morning}\n" for n in range(3))
    table = st.read_table(write("subject,visit,time\n" + rows, "times.csv"))
    keys = {"subject": "subject", "visit": "visit", "before": "baseline", "after": "6m"}
    result = st.compare_visits(table, **keys, features="time", clock="time").iloc[0]
    start = pd.Timestamp("2025-03-10") + pd.Timedelta(hours=result["mean_before"] % 24)
    return start.round("s"), (start + pd.Timedelta(hours=result["mean_change"])).round("s")


EXPECTED = pd.Timestamp("2025-03-10 23:05"), pd.Timestamp("2025-03-11 07:00")


@pytest.mark.parametrize("read", [in_a_diary, in_a_wear_log, as_lights, in_an_analysis])
@pytest.mark.parametrize(
    "times",
    [
        ("23:05", "7:00"),
        ("23:05:00", "07:00:00"),
        ("11:05 PM", "7 am"),
        ("2305", "700"),
        ("2305", "0700"),
        ("23h05", "7h"),
        ("1105pm", "0700 hrs"),
    ],
)
def test_a_time_of_day(read, times, write):
    assert read(*times, write) == EXPECTED


@pytest.mark.parametrize("read", [in_a_diary, in_a_wear_log, as_lights])
def test_a_spreadsheets_fraction_of_a_day(read, write):
    assert read("0.9618056", "0.2916667", write) == EXPECTED


@pytest.mark.parametrize("read", [in_a_diary, as_lights, in_an_analysis])
def test_a_spreadsheets_date_and_time(read, write):
    assert read("45726.9618056", "45727.2916667", write) == EXPECTED


@pytest.mark.parametrize("read", [in_a_diary, in_a_wear_log, as_lights, in_an_analysis])
def test_a_time_that_no_clock_shows_is_refused(read, write):
    with pytest.raises(st.DataError, match="23:75"):
        read("23:75", "7:00", write)


@pytest.mark.parametrize("mark", ["ND", "?", "-"])
def test_a_mark_in_place_of_a_time_is_missing(mark, write):
    nights = f"date,bedtime,wake_time\n2025-03-10,2305,700\n2025-03-11,{mark},700\n"
    assert len(st.read_recording(write(nights, "diary.csv"))["diary"].onset_s) == 1
    table = write(f"id,lights_off,lights_on\nnight,{mark},7:00\n", "lights.csv")
    night = st.read_cohort([write(NIGHT)], table=table).loc["night", "hypnogram"]
    assert (night.lights_off_s, night.lights_on_s) == (None, 8.5 * 3600)
