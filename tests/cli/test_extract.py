import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.factories import labels
from tests.io import samples
from tests.io.samples import SAMPLES, saved
from tests.shared_data import expected

NIGHT = saved(SAMPLES["epochs"])


def table(name="features.csv"):
    return st.read_table(name).set_index("id")


def test_a_bad_file_costs_only_its_row(run, write):
    (
        write(NIGHT, "in/a.csv"),
        write("stage\n0\n4\n", "in/b.csv"),
        write("stage\nW\n", "in/awake.csv"),
    )
    output = run("extract", "in", "--problems", "problems.csv", status=1)
    assert "b.csv: Stage '0' (line 2) is a number" in output
    assert "--coding aasm" in output
    assert table()["tst_min"].to_dict() == {"a": 17, "awake": 0}
    assert st.read_table("problems.csv")["severity"].tolist() == ["failed"]
    run(
        "extract",
        "in",
        "--coding",
        "0=W,4=R",
        "--features",
        "macro,LempelZivComplexity",
        "--convention",
        "seapipe",
    )
    assert table().shape == (3, 27)
    assert table().loc["b", "REM_min"] == 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.csv", "-o", "a.csv"], "is one of the inputs"),
        ([".", "-o", "./a.csv"], "is one of the inputs"),
        (["a.csv", "--table", "t.csv", "-o", "t.csv"], "is one of the inputs"),
        (["a.csv", "-o", "a.doc"], "must be a file ending in"),
        (["a.csv", "--features", "spindles"], "no features 'spindles'"),
        (["a.csv", "--features", "sri"], "nothing was written"),
        (["a.csv", "--convention", "x"], "convention must be one of"),
        (["a.csv", "--id-pattern", "("], "--id-pattern must be a regular expression"),
        (["a.csv", "--table", "none.csv"], "none.csv: It cannot be opened"),
        ([], "Give files or folders"),
    ],
)
def test_refusals_are_one_line_and_write_nothing(arguments, message, run, write, tmp_path):
    files = {write(NIGHT, "a.csv"): NIGHT, write("id,age\na,1\n", "t.csv"): b"id,age\na,1\n"}
    assert message in run("extract", *arguments, status=1).splitlines()[-1]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files


def test_an_earlier_output_in_the_input_folder_is_replaced(run, write):
    write(NIGHT, "a.csv")
    run("extract", ".")
    run("extract", ".", "--features", "lempel_ziv")
    assert table().columns.tolist() == ["lz_complexity"]


def test_smoothing_is_for_cycle_detection_only(run, write):
    write("\n".join(labels("N2:20 W N2:20 R:10")), "a.eannot")
    for smooth, n_cycles in (([], 0), (["--smooth"], 1)):
        run("extract", "a.eannot", "--cycle-rules", "stretches", *smooth)
        assert table()[["n_cycles", "n_awakenings"]].values.tolist() == [[n_cycles, 1]]


def test_events_that_were_not_scored_are_not_zero(run, write):
    write(samples.wonambi(), "in/a.xml"), write(samples.edf([], SpO2=samples.LEVELS), "in/a.edf")
    assert "no respiratory scoring" in run("extract", "in")
    assert table()["arousal_per_h"].item() == pytest.approx(60 / 17)
    assert not {"ahi_per_h", "hb_total"} & set(table())


def test_the_labeller_is_named_and_non_wear_is_missing(run, write, simulated):
    counts = simulated["activity"].iloc[0].to_series()
    counts.iloc[1500:2500] = 0
    write(counts.rename("activity").to_csv(), "in/watch.csv")
    write(
        pd.DataFrame({"counts": counts, "sleep": np.where(counts > 50, "W", "S")}).to_csv(),
        "in/own.csv",
    )
    write(simulated["heart_rate"].iloc[0].to_series().rename("bpm").to_csv(), "in/pulse.csv")
    write(saved(SAMPLES["awd"]), "in/short.awd")
    output = run("extract", "in", "--features", "sri")
    assert table()["sleep_wake_source"].tolist() == [
        "file",
        "heart_rate",
        "oakley, non-wear masked",
        "rest, non-wear masked",
    ]
    assert "short: No SRI" in output
    assert "--non-wear mask" in output
    assert table().loc["watch", "sri_valid_days"] < 5.4 < table().loc["own", "sri_valid_days"]
    run("extract", "in", "--features", "sri", "--non-wear", "mask")
    assert table().loc["own", "sri_valid_days"] == table().loc["watch", "sri_valid_days"]


def test_all_sleep_edf_files(run, shared):
    folder = shared / "data/sleep_edf"
    run("extract", folder, "--table", folder / "records.csv", "--jobs", 2)
    assert table()["tst_min"].count() == 196
    assert table().loc["SC4001EC-Hypnogram", ["age", "sol_min"]].tolist() == [33, 5.5]


@pytest.mark.parametrize("by_option", [False, True])
def test_the_laboratory_workbook(by_option, run, shared):
    lab = shared / "data/psg_lab"
    folders = ["--spo2", lab / "SpO2", "--events", lab / "Events", "--reports", lab / "Reports"]
    run("extract", *folders if by_option else [lab], "-o", "lab.xlsx")
    book, theirs = pd.read_excel("lab.xlsx", None, index_col=0), expected(shared, "psg_lab.csv")
    ours = book["table"].rename(
        columns=lambda name: name.removeprefix("hb_total_").removeprefix("report_")
    )
    theirs = theirs.drop(columns="whi_after_fill")
    np.testing.assert_allclose(ours.loc[theirs.index, theirs.columns], theirs, rtol=1e-3)
    assert book["definitions"].index.tolist() == book["table"].columns.tolist()
    assert book["problems"]["problem"].str.startswith("Without a hypnogram the ODI").all()


def test_a_study_without_its_report_keeps_the_rest(run, shared):
    shutil.copytree(shared / "data/psg_lab", "lab", ignore=shutil.ignore_patterns("*24-*.pdf"))
    output = run("extract", "lab", "-o", "lab.xlsx", status=1)
    book = pd.read_excel("lab.xlsx", None, index_col=0)
    assert book["table"].loc["PE000024", ["hb_total", "whi", "n_apnea"]].isna().tolist() == [
        True,
        False,
        False,
    ]
    assert "report is missing" in book["problems"].loc["PE000024", "problem"].iloc[0]
    assert "대상" not in output + "".join(each.to_csv() for each in book.values())


def test_actiware_exports(run, shared):
    run("extract", shared / "data/actigraphy/devices/*rpx*")
    np.testing.assert_allclose(table()["sri"], expected(shared, "actiware.csv")["sri"], rtol=1e-7)


def test_seapipe_layout(run, write):
    for name in ("sub-01/ses-A", "sub-02/ses-A", "sub-02/ses-B"):
        write(
            samples.wonambi("AB", "<cyc_start>120</cyc_start><cyc_end>720</cyc_end>"),
            f"p/OUT/staging/{name}/x.xml",
        )
    write("sub\tses\tloff\tlon\nsub-01\tses-A\t60\t1140\nsub-02\tses-A\t\t\n", "p/tracking.tsv")
    options = ["--rater", "B", "--convention", "seapipe", "--seapipe-out", "out"]
    run("extract", "p", *options, "--sessions", "A")
    run("extract", "p", *options, "--subs", "sub-02", "--cycles", "1")
    assert table("out/datasets/ses-A_macro.csv")["TIB_min"].tolist() == [18, 20]
    assert (
        table("out/macro/sub-02/ses-B/sub-02_ses-B_macro_cycle1.csv")["TST_min_cycle1"].item() == 10
    )
    assert len(list(Path("out").rglob("*.csv"))) == 7


def test_features_that_lack_for_one_cause_share_a_line(run, write, simulated):
    write(
        simulated["activity"].iloc[0].crop(0, 43200).to_series().rename("activity").to_csv(),
        "a.csv",
    )
    output = run("extract", "a.csv", "--problems", "problems.csv")
    assert "; no " in output
    assert output.count("Warning") < len(st.read_table("problems.csv"))


def test_the_short_names_are_listed(run):
    assert {"macro", "ahi", "sri", "dfa"} <= {
        line.split()[0] for line in run("features").splitlines()
    }


def test_the_make_of_counts_can_be_given(run, write, simulated):
    write(simulated["activity"].iloc[0].to_series().rename("activity").to_csv(), "a.csv")
    run("extract", "a.csv", "--counts", "actiwatch", "--features", "sri")
    assert table()["sleep_wake_source"].item() == "oakley, non-wear masked"


def test_the_day_boundary_can_be_set(run, write):
    stages = labels("W:17 S:16 W:30 S:16 W:17 " * 3)  # Sleeps from 08:30 and 07:30 in turn.
    times = pd.date_range("2025-03-10", periods=len(stages), freq="30min", name="time")
    write(pd.Series(stages, times, name="stage").to_csv(), "a.csv")
    for flags, n_nights in (([], 6), (["--day-start-h", 12], 3), (["--day-start-h", 22], 6)):
        run("extract", "a.csv", "--features", "timing", *flags)
        assert table()["n_nights"].item() == n_nights
