"""Luna's annotation files. All are made up."""

import pytest

import sleeptransform as st
from tests.factories import night
from tests.io.format_samples.scorings import lines


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        (
            "L 0 60, W 60 120, L 120 150, N2 150 210, L 210 300",
            night("?:2 W:2 ? N2:2 ?:3", lights_off_s=60, lights_on_s=210),
        ),
        ("W 0+00:00:00 0+00:01:00, N2 0+00:01:00 0+00:02:30", night("W:2 N2:3")),
        ("W e:30:1 e:30:4, N2 e:30:5 .", night("W:4 N2")),
        ("W e:20:1 ., N2 e:20:20:2 e:20:20:3", night("W N2:2", epoch_s=20)),
        ("W d1-23:59:00 d2-00:00:30, R d2-00:00:30 +30", night("W:3 R", start="23:59")),
        ("W 23:59:00 00:00:30, R 00:00:30 00:01:00", night("W:3 R", start="23:59")),
        ("W 23.59.00 00.00.30, R 00.00.30 00.01.00", night("W:3 R", start="23:59")),
        ("W 03/04/2025-01:00:00 03/04/2025-01:01:00", night("W:2", start="2025-04-03 01:00")),
        ("W 25-03-25-01:00:00 25-03-25-01:01:00", night("W:2", start="2025-03-25 01:00")),
    ],
)
def test_luna_times(rows, right, write):
    cells = (row.split() for row in rows.split(", "))
    path = write(lines(f"{c}\t.\t.\t{a}\t{b}\t." for c, a, b in cells), "night.annot")
    assert st.read_hypnogram(path) == right


def test_luna_mixes_clock_and_elapsed_times_from_its_start(write):
    rows = [
        "start_hms\t23.00.00\t.\t.\t.\t.",
        "W\t.\t.\t0\t60\t.",
        "N2\t.\t.\t23:01:00\t23:01:30\t.",
    ]
    assert st.read_hypnogram(write(lines(rows))) == night("W:2 N2", start="23:00")
    with pytest.raises(st.DataError, match="start that the file lacks"):
        st.read_hypnogram(write(lines(rows[1:])))


@pytest.mark.parametrize("name", ["night.annot", "night.txt"])
def test_lunas_lit_time_is_not_in_bed(name, write):
    path = write("L\t0\t3600\nW\t3600\t4200\nN2\t4200\t25200\nL\t25200\t28800\n", name)
    measured = st.MacroArchitecture().transform(st.read_cohort(path)).iloc[0]
    assert measured[["tib_min", "sol_min"]].tolist() == [360, 10]


def test_a_luna_desaturation_named_after_its_cause_is_no_hypopnea(write):
    text = lines("resp\thypopnea\t.\t100\t115\t.", "desat\thypopnea\t.\t120\t140\t.")
    assert st.read_events(write(text, "night.annot")).label.tolist() == ["hypopnea", "desat"]
