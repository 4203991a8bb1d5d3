"""Other files of the formats of counts than the samples."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.io.format_samples.counts import (
    CONDOR_HEAD,
    COUNTS,
    LIT,
    OTHERS,
    SAMPLES,
    actilife_text,
    awd_text,
    channel,
    lines,
    mtn_text,
    signal,
)
from tests.io.samples import damaged


@pytest.mark.parametrize("mode", range(64))
def test_every_actilife_mode(write, mode):
    cells = {4: "2", 8: "3", 1: "{b}", 2: "70", 16: "500", 32: "0,60,0,0"}
    pattern = ",".join(["{a}", *(cell for bit, cell in cells.items() if mode & bit)])
    others = {1: ("steps", OTHERS), 2: ("heart_rate", [70] * 4), 16: ("light", [500] * 4)}
    right = {name: signal(values) for bit, (name, values) in others.items() if mode & bit}
    assert st.read_recording(write(actilife_text(lines(pattern), mode))) == {
        "activity": signal(COUNTS, "actigraph_counts"),
        **right,
    }


def test_actilife_columns_that_do_not_fit_the_mode(write):
    with pytest.warns(st.DataWarning, match="3 columns do not fit mode 61"):
        assert list(st.read_recording(write(actilife_text(lines("{a},1,2"), 61)))) == ["activity"]


def test_actilifes_old_column_names(write):
    body = "Activity,Activity (Horizontal),3rd Axis,Steps\n" + lines("{a},1,2,{b}")
    recording = st.read_recording(write(actilife_text(body, 13)))
    assert recording == {"activity": signal(COUNTS), "steps": signal(OTHERS)}


@pytest.mark.parametrize(
    ("start", "download", "title"),
    [
        ("04/03/2025", "24/03/2025", ""),
        ("04/03/2025", "06/03/2025", ""),
        ("03/04/2025", "03/06/2025", ""),
        ("03-04-2025", "03-19-2025", "date format dd/MM/yyyy"),
        ("04/03/2025", "04/03/2025", "date format dd/MM/yyyy"),
    ],
)
def test_the_download_date_settles_day_and_month(write, start, download, title):
    text = actilife_text(lines("{a}"), 0, start=start, download=download, title=title)
    assert st.read_signal(write(text)) == signal(COUNTS)


def test_an_open_order_of_day_and_month_is_asked_for(write):
    path = write(actilife_text(lines("{a}"), 0, start="04/03/2025", download="04/03/2025"))
    with pytest.raises(st.DataError, match="date_order"):
        st.read_signal(path)
    assert st.read_signal(path, date_order="dmy") == signal(COUNTS)


def test_a_dat_whose_epochs_straddle_lines(write):
    values = np.array([[n, 1, 2, 3, 70, 9, 0] for n in range(30)]).ravel()
    rows = [" ".join(f"{each:7}" for each in values[at : at + 60]) for at in range(0, 210, 60)]
    text = actilife_text("\n".join(rows), 63, title="ActiLife v4.4")
    recording = st.read_recording(write(text, "old.dat"))
    assert (recording["activity"], recording["light"]) == (signal(range(30)), signal([9] * 30))
    with pytest.raises(st.DataError, match="Line 12 has fewer values"):
        st.read_recording(write(text.replace(rows[1], rows[1][:-16]), "old.dat"))


@pytest.mark.parametrize(
    ("serial", "options", "name"),
    [
        ("p40", {}, "light"),
        ("T44", {}, "temperature"),
        ("S64", {}, None),
        ("S64", {"channel": "sound"}, "sound"),
        ("123", {"channel": "light"}, "light"),
    ],
)
@pytest.mark.parametrize("pattern", ["{a} , {b}.25", "{a} , {b},25 M", "{a};{b},25"])
def test_the_awds_second_column(write, serial, options, name, pattern):
    second = {name: signal(np.add(OTHERS, 0.25))} if name else {}
    recording = st.read_recording(write(awd_text(serial, lines(pattern))), **options)
    assert recording == {"activity": signal(COUNTS, "actiwatch_counts"), **second}


def test_an_awds_unknown_column_is_named(write):
    with pytest.warns(st.DataWarning, match="channel='light'"):
        assert list(st.read_recording(write(awd_text("X", lines("{a} , {b}"))))) == ["activity"]


@pytest.mark.parametrize("body", ["\n" + lines("{a}"), lines("{a} , {b}")])
def test_an_acticals_longer_header(write, body):
    path = write(awd_text("B11", "170\n65\n290\n0\n" + body), "wrist.awc")
    assert st.read_signal(path, "activity") == signal(COUNTS, "actical_counts")


def test_condors_states_late_rows_and_other_measures(write):
    times = pd.date_range("2025-03-04 23:00:40", periods=60, freq="min")
    times += pd.to_timedelta(26 * (np.arange(60) == 7), unit="s")
    states = np.repeat([0, 4, 2, 1, 4, 0], [10, 2, 3, 20, 20, 5])
    rows = (f"{t:%d/%m/%Y %T};0;30;20;0;0;5;9;1;{s}\n" for t, s in zip(times, states, strict=True))
    with pytest.warns(st.DataWarning, match="22 epochs are missing.*off the wrist"):
        recording = st.read_recording(write(CONDOR_HEAD + "".join(rows)))
    counts = np.where(states == 4, np.nan, 5)
    assert recording["activity"] == signal(counts, "condor_zcm_counts", start=times[0])
    assert "".join(recording["sleep_wake"].stages) == f"{'W' * 10}??WWW{'S' * 20}{'?' * 20}WWWWW"


def test_condor_without_its_report_and_with_a_chosen_measure(write):
    text = CONDOR_HEAD.splitlines()[-1] + "\n" + lines("{d} {t};0;31;20;1;0;{a};{b};1;0")
    recording = st.read_recording(write(text.replace(";", "\t")), columns={"ZCM": "activity"})
    assert recording["activity"] == signal(COUNTS, "condor_zcm_counts")
    assert "sleep_wake" not in recording


def test_biobank_across_a_clock_change_with_imputed_epochs(write):
    times = pd.date_range("2025-03-30 00:58", periods=4, freq="min", tz="Europe/London")
    rows = (f"{t:%F %T.%f%z} [Europe/London],9.5,{n == 1:d},1\n" for n, t in enumerate(times))
    recording = st.read_recording(write("time,acc,imputed,sleep\n" + "".join(rows)))
    assert recording["activity"] == signal([9.5, None, 9.5, 9.5], "mg", start=times[0])
    assert str(recording["activity"].start.tz) == "Europe/London"
    assert "".join(recording["sleep_wake"].stages) == "S?SS"


def test_a_cut_motionwatch_file_keeps_its_whole_channels(write):
    text = mtn_text(channel("motion", "7,0,310,4"), channel("Light", "12,0,25,3"))
    with pytest.warns(st.DataWarning, match="cut short"):
        assert st.read_recording(write(text[:-50])) == {"activity": LIT["activity"]}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda each: each.file_name)
def test_no_name_reaches_a_message(sample, tmp_path):
    path = sample.write_to(tmp_path)
    content = path.read_bytes()
    for changed in [content, content.replace(b"04-Mar", b"x"), *damaged(content, 5, 10)]:
        path.write_bytes(changed)
        with st.collect_problems() as problems:
            try:
                said = repr(st.read_recording(path))
            except st.DataError as error:
                said = str(error)
        assert "Simulated Name" not in f"{said}{problems}"
