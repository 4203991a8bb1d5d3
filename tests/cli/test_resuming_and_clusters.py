"""Resuming, batches and clusters. The cluster is real, and listens on loopback only."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from typer.testing import CliRunner

import sleeptransform as st
from sleeptransform.batch import journal, measuring
from sleeptransform.cli import app
from tests.factories import random_labels

RESUME = Path(".features.csv.resume")
N_NIGHTS = 384  # Six batches, so that a run can be killed between two of them.


@pytest.fixture(scope="module")
def extracted(tmp_path_factory):
    """Made-up nights in ``in``, and their table from one undisturbed process."""
    root, rng = tmp_path_factory.mktemp("nights"), np.random.default_rng(0)
    (root / "in").mkdir()
    for n in range(N_NIGHTS):
        (root / f"in/{n:03}.eannot").write_text("\n".join(["N2", *random_labels(rng)]))
    arguments = ["extract", str(root / "in"), "-o", str(root / "single.csv")]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    return root


@pytest.fixture
def nights(run, extracted):
    shutil.copytree(extracted / "in", "in")
    return (extracted / "single.csv").read_bytes()


def started(*options):
    """The command in a process of its own, once it has finished a batch."""
    process = subprocess.Popen([sys.executable, "-m", "sleeptransform", "extract", "in", *options])
    while not RESUME.exists() or RESUME.stat().st_size < 10_000:
        assert process.poll() is None
        time.sleep(0.005)
    return process


@pytest.mark.slow
def test_a_killed_run_resumes_and_notices_changes(nights, run, write, monkeypatch):
    write("earlier", "features.csv")
    process = started()
    process.kill()
    process.wait()
    assert Path("features.csv").read_text() == "earlier"
    stored, read, load = RESUME.read_bytes() + b'\n{"keys": {"cut', [], measuring.load
    monkeypatch.setattr(
        measuring, "load", lambda source, options: read.append(source.id) or load(source, options)
    )

    def read_by(*options):
        read.clear()
        RESUME.write_bytes(stored)
        run("extract", "in", *options)
        return set(read)

    first = read_by()
    assert str(N_NIGHTS - 1) in first
    assert "000" not in first
    assert Path("features.csv").read_bytes() == nights
    assert not RESUME.exists()
    write("R\n", "in/000.eannot")
    assert read_by() - first == {"000"}
    assert len(read_by("--smooth")) == N_NIGHTS


def test_format_1_of_the_resume_file_opens(write):
    batch = {
        "keys": {"a": "k"},
        "columns": ["sri"],
        "rows": {"a": [50.5]},
        "problems": {"a": [["a", "why", False]]},
    }
    (finished,) = journal.read_journal(write('{"format": 1}\n' + json.dumps(batch)), {"a": "k"})
    assert finished.table.to_dict() == {"sri": {"a": 50.5}}
    assert finished.problems == {"a": [st.Problem("a", "why")]}
    with pytest.raises(st.DataError, match="newer sleeptransform"):
        list(journal.read_journal(write('{"format": 3}'), {}))


@pytest.mark.slow
def test_two_jobs_give_the_same_file(nights, run):
    run("extract", "in", "--jobs", 2)
    assert Path("features.csv").read_bytes() == nights


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    options = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


@pytest.mark.slow
def test_joblibs_dask_backend(client, simulated, write, tmp_path):
    paths = [write("W\nN2\n" * n, f"{n}.eannot") for n in range(1, 9)]
    with parallel_config(backend="dask"):
        rhythms = st.Cosinor(n_jobs=-1).transform(simulated)
        nights = st.read_cohort(paths, n_jobs=-1)
    pd.testing.assert_frame_equal(rhythms, st.Cosinor().transform(simulated))
    pd.testing.assert_frame_equal(nights, st.read_cohort(paths))
    assert all(client.run(lambda: "sleeptransform.io.cohort.loading" in sys.modules).values())


@pytest.mark.slow
def test_a_worker_killed_mid_run(client, nights):
    victim = next(iter(client.run(os.getpid).values()))
    process = started("--scheduler", client.scheduler.address)
    os.kill(victim, signal.SIGKILL)
    assert not Path("features.csv").exists()
    assert process.wait(120) == 0
    assert Path("features.csv").read_bytes() == nights
