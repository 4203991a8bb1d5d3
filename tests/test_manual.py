"""The code in the README, the manual and the examples runs as it is written."""

import re
import runpy
import shlex
import shutil
import sys

import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import sleeptransform as st
from sleeptransform.cli import app
from tests.io import samples
from tests.shared_data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))


def blocks(page):
    """Blocks marked ``python`` or ``sh`` are run. ``bash`` ones install, or need a cluster."""
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Small simulated versions of the folders that the pages speak of."""
    root, cohort = tmp_path_factory.mktemp("manual"), st.datasets.simulate_cohort(8, n_days=6)
    st.datasets.write_cohort(cohort.iloc[:8], root / "demo")
    st.write_table(st.extract_features(cohort), root / "demo/features.csv")
    files = {
        "lab/SpO2/PE1, name_SpO2_.txt": samples.saved(samples.SAMPLES["trace"]),
        "lab/Events/name PE1-Events.txt": samples.saved(samples.SAMPLES["remlogic"]),
        "lab/Reports/PE1-name.pdf": samples.pdf(["Total Sleep Time:", "17 minutes"]),
        "project/OUT/staging/sub-01/ses-V1/a.xml": samples.wonambi().encode(),
    }
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True)
        (root / name).write_bytes(content)
    return root


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_code_runs(page, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in code.splitlines():
            result = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
            assert result.exit_code == 0, result.output
    pyplot.close("all")
    assert "st" in names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]+)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / file).exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", (page.parent / file).read_text(encoding="utf-8"), re.M)
            assert anchor in [title.lower().replace(" ", "-") for title in titles]


def test_the_feature_dictionary_is_current():
    page = runpy.run_path(str(ROOT / "docs/build.py"))["dictionary_page"]()
    assert (ROOT / "docs/features.md").read_text(encoding="utf-8") == page, "run docs/build.py"


def test_the_table_of_formats_is_current():
    page = (ROOT / "docs/files.md").read_text(encoding="utf-8")
    assert runpy.run_path(str(ROOT / "docs/build.py"))["with_formats"](page) == page, (
        "run docs/build.py"
    )


@pytest.mark.slow
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.name)
def test_example_runs_on_simulated_data(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    pyplot.close("all")
    assert "SIMULATED" in capsys.readouterr().out
