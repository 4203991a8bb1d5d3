"""Several tables from files that are read once, and what the resume file keeps."""

import datetime as dt

import pandas as pd

import sleeptransform as st
from sleeptransform.batch import journal, measuring
from sleeptransform.batch.finding import Selection
from sleeptransform.batch.measuring import Job
from sleeptransform.batch.recipe import Recipe
from sleeptransform.batch.running import extract_variants
from sleeptransform.io.options import ReadOptions
from sleeptransform.messages import Message, argument, lost, name_of_argument


def epochs_of(prepared):
    return {record: night.n_epochs for record, night in prepared["hypnogram"].items()}


def test_jobs_share_the_reading_and_one_resume_file(write, tmp_path, monkeypatch):
    paths = [write("W\n" + "N2\n" * n, f"{n}.eannot") for n in (2, 4)]
    sources, _ = Selection(paths).find(ReadOptions())
    read, load = [], measuring.load
    monkeypatch.setattr(measuring, "load", lambda *given: read.append(given[0].id) or load(*given))
    macro = Recipe.of({"features": "macro"})
    jobs = [
        Job(ReadOptions(), macro, note=epochs_of),
        Job(ReadOptions(), macro.changed(convention="seapipe")),
        Job(ReadOptions(epoch_s=60), macro),
    ]
    for n_reads, n_resumed in ((4, 0), (4, 2)):
        usual, seapipe, slow = extract_variants(sources, jobs, journal=tmp_path / "resume")
        assert (len(read), usual.n_resumed) == (n_reads, n_resumed)
        assert usual.table["tst_min"].tolist() == seapipe.table["TST_min"].tolist() == [1, 2]
        assert slow.table["tst_min"].tolist() == [2, 4]
        assert usual.notes == {"2": 3, "4": 5}


def test_the_resume_file_gives_back_values_and_the_fields_of_problems(tmp_path):
    cure = argument("coding", {0: "W"}) + argument("min_days") + name_of_argument("epoch_s")
    reason = Message(lost("SRI", "pass " + cure + argument("visits", ("a", 1))), kind="short")
    values = {
        "sri": [50.5, float("nan")],
        "start": pd.date_range("2025-03-29 12:00", periods=2, tz="Europe/Oslo"),
        "born": dt.date(1950, 1, 2),
    }
    table = pd.DataFrame(values).set_axis(["a_x", "a_y"])
    source_of = dict.fromkeys(table.index, "a")
    finished = journal.Finished(table, {"a": [st.Problem("a_x", reason)]}, [], source_of)
    journal.append_to_journal(tmp_path / "resume", finished, {"a": "key"})

    (stored,) = journal.read_journal(tmp_path / "resume", {"a": "key"})
    pd.testing.assert_frame_equal(stored.table, table)
    (problem,) = stored.problems["a"]
    assert (problem.kind, problem.reason.parts) == ("short", reason.parts)
    assert stored.source_of == source_of
