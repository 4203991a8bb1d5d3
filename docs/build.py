"""Rewrite the generated parts of the manual: python docs/build.py [PAGE ...]

These are the feature dictionary, the table of formats, and what the code on each page gives.
The blocks of one page are run in order, in a folder of simulated files.

- A block marked ``python`` or ``sh`` is run. One marked ``bash`` installs, or needs a cluster.
- A block marked ``toml`` whose first line is ``# NAME.toml`` is saved under that name.
- A block marked ``text`` directly after a block that is run holds what that block prints.
- Pictures directly after these are the last figures that the block draws.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure
from typer.testing import CliRunner

import sleeptransform as st
from sleeptransform import plotting
from sleeptransform.cli import app
from sleeptransform.io.formats.core.format import Format, all_formats

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md")), *sorted(DOCS.glob("guide/*.md"))]
WIDTH = 88  # Of printed output, in characters.

BLOCK = re.compile(
    r"""
    ^```(?P<language>python|sh|toml)\n (?P<code>.*?) ^```\n
    (?: \n```text\n (?P<printed>.*?) ^```\n )?
    (?P<pictures> \n (?: !\[[^\n]*\n )+ )?
    """,
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
DICTIONARY_INTRODUCTION = """# Feature dictionary

`docs/build.py` makes this page from the code. `feature_dictionary()` gives the same as a table.

- The unit "signal" is that of the signal measured.
- The unit "clock h" is hours after midnight.
- The standard table gives the rhythm features again for heart rate, with the prefix `hr_`.
"""
# The heading for each folder of readers under io/formats.
FORMAT_GROUPS = {
    "generic": "Any table",
    "edf": "Nights in a laboratory",
    "scoring": "Nights in a laboratory",
    "oximetry": "Oximeters and reports",
    "wearable.counts": "Actigraphs",
    "wearable.raw": "Raw acceleration",
    "wearable.consumer": "Consumer devices",
}


class RunPage(NamedTuple):
    """A page with its printed output made anew, and the figure for each of its pictures."""

    text: str
    figures: dict[Path, Figure]


def dictionary_page() -> str:
    lines = [DICTIONARY_INTRODUCTION]
    features = st.feature_dictionary()
    later_cycles = features.index.str.match(r"cycle[2-9]")
    for extractor, rows in features[~later_cycles].groupby("extractor", sort=False):
        lines.append(f"## {extractor}\n")
        if extractor == "CycleFeatures":
            lines.append("Later cycles have the same columns as cycle 1.\n")
        lines.append("| Column | Unit | Definition |\n|---|---|---|")
        lines += [f"| `{row.Index}` | {row.unit} | {row.definition} |" for row in rows.itertuples()]
        lines.append("")
    return "\n".join(lines)


def with_formats(page: str) -> str:
    """A page with the tables of formats between its markers made anew."""
    rows: dict[str, list[str]] = {heading: [] for heading in FORMAT_GROUPS.values()}
    for each in sorted(all_formats(), key=lambda each: each.name.casefold()):
        gives = ", ".join(f"`{name}`" for name in each.gives)
        tested = "Real output" if each.tested_on_real_output else "Made-up files only"
        rows[_group_of(each)].append(f"| {each.name} | {gives} | {tested} | {each.notes} |")
    lines = ["<!-- formats -->"]
    for heading, group in rows.items():
        lines += ["", f"### {heading}", "", "| Format | Gives | Tested on | Notes |"]
        lines += ["|---|---|---|---|", *group]
    before, rest = page.split("<!-- formats -->")
    after = rest.split("<!-- /formats -->")[1]
    return before + "\n".join([*lines, "", "<!-- /formats -->"]) + after


def _group_of(described: Format) -> str:
    for folder, heading in FORMAT_GROUPS.items():
        prefix = f"sleeptransform.io.formats.{folder}"
        modules = [module for name, module in sys.modules.items() if name.startswith(prefix)]
        if any(getattr(module, "FORMAT", None) is described for module in modules):
            return heading
    raise LookupError(f"Give the folder of {described.name} a heading in FORMAT_GROUPS.")


def write_inputs(folder: Path) -> None:
    """Write small simulated versions of the folders that the pages speak of."""
    from tests.io import samples

    cohort = st.datasets.simulate_cohort(30)
    st.datasets.write_cohort(cohort.iloc[:8], folder / "demo")
    with st.collect_problems():
        st.write_table(st.extract_features(cohort), folder / "demo/features.csv")
    files = {
        "lab/SpO2/PE1, name_SpO2_.txt": samples.saved(samples.SAMPLES["trace"]),
        "lab/Events/name PE1-Events.txt": samples.saved(samples.SAMPLES["remlogic"]),
        "lab/Reports/PE1-name.pdf": samples.pdf(["Total Sleep Time:", "17 minutes"]),
        "project/OUT/staging/sub-01/ses-V1/a.xml": samples.wonambi().encode(),
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_bytes(content)


def run_page(page: Path, inputs: Path) -> RunPage:
    """Run a page's blocks in a copy of the folder ``inputs``."""
    names: dict[str, Any] = {"__name__": "__main__"}
    figures = {}

    def refreshed(block: re.Match[str]) -> str:
        printed = _run_block(block["language"], block["code"], names, page.name)
        drawn = [pyplot.figure(number) for number in pyplot.get_fignums()]
        pyplot.close("all")
        pictures = re.findall(r"\]\((.+)\)", block["pictures"] or "")
        for picture, figure in zip(pictures, drawn[len(drawn) - len(pictures) :], strict=True):
            figures[(page.parent / picture).resolve()] = figure
        if block["printed"] is None:
            return block[0]
        lines = "".join(_fitted(line) + "\n" for line in printed.rstrip().splitlines())
        begin, end = block.span("printed")
        return block.string[block.start() : begin] + lines + block.string[end : block.end()]

    # By default pandas fits its tables to the terminal, whose width varies.
    steady_tables = pd.option_context("display.width", WIDTH, "display.max_columns", 20)
    with _in_a_copy_of(inputs), steady_tables:
        return RunPage(BLOCK.sub(refreshed, page.read_text(encoding="utf-8")), figures)


def _fitted(line: str) -> str:
    """A line of output, wrapped so that it can be read without scrolling."""
    return textwrap.fill(line, WIDTH, subsequent_indent="  ", break_on_hyphens=False)


@contextlib.contextmanager
def _in_a_copy_of(folder: Path) -> Iterator[None]:
    with tempfile.TemporaryDirectory() as copy, contextlib.chdir(copy):
        shutil.copytree(folder, copy, dirs_exist_ok=True)
        yield


def _run_block(language: str, code: str, names: dict[str, Any], page_name: str) -> str:
    """Run one block, and give what it prints."""
    if language == "sh":
        return "".join(map(_run_command, code.replace("\\\n", " ").splitlines()))
    if language == "toml":
        if named := re.match(r"# (\S+\.toml)\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        return ""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(code, page_name, "exec"), names)
    return printed.getvalue()


def _run_command(line: str) -> str:
    result = CliRunner().invoke(app, shlex.split(line, comments=True)[1:], catch_exceptions=False)
    if result.exit_code != 0:
        raise RuntimeError(f"{line} failed:\n{result.output}")
    return result.output


def overview() -> Figure:
    """The picture on the front page: recordings on the left, and their features on the right."""
    X = st.datasets.simulate_cohort(5).query("visit == 'baseline'").set_index("subject")
    X = X[["hypnogram", "events", "activity"]]
    table = st.extract_features(X, features=["macro", "ahi", "sri"])
    table = table[["tst_min", "rem_pct", "ahi_per_h", "sri"]]
    first = st.SleepFeatures(["sri"]).prepare(X.iloc[:1]).iloc[0]

    figure = pyplot.figure(figsize=(10, 3.9), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=[5, 4])
    left.suptitle("In: nights and weeks, as they were exported", weight="bold")
    night, week = left.subplots(2, height_ratios=[2, 3])
    plotting.plot_hypnogram(first["hypnogram"], ax=night).set(xlabel="", ylabel="")
    plotting.plot_actogram(first["activity"], first["sleep_wake"], ax=week)
    week.set(xlabel="", ylabel="")
    week.get_legend().remove()

    right.suptitle("Out: a row of features for each", weight="bold")
    ax = right.subplots()
    ax.axis("off")
    rows = [[name, *(f"{value:.1f}" for value in row), "…"] for name, row in table.iterrows()]
    _draw_table(ax, [["id", *table.columns, "…"], *rows])
    arrow = {"arrowstyle": "simple", "color": "grey", "mutation_scale": 30}
    ax.annotate("", (0.1, 0.55), (0, 0.55), "axes fraction", arrowprops=arrow)
    return figure


def _draw_table(ax: Any, rows: list[list[str]]) -> None:
    widths = [3, 3.2, 3.2, 4, 2.2, 1.4]
    drawn = ax.table(rows, colWidths=widths, cellLoc="right", bbox=(0.12, 0.22, 0.88, 0.66))
    drawn.auto_set_font_size(False)
    for (row, _), cell in drawn.get_celld().items():
        cell.set(edgecolor="white", facecolor="#A9D8F3" if row == 0 else "#F2F2F2")


def save(figure: Figure, path: Path) -> None:
    figure.supxlabel("Simulated data", x=0.99, ha="right", size="small", color="grey")
    figure.savefig(path, dpi=90)


def main(pages: list[Path]) -> None:
    (DOCS / "features.md").write_text(dictionary_page(), encoding="utf-8")
    files = DOCS / "files.md"
    files.write_text(with_formats(files.read_text(encoding="utf-8")), encoding="utf-8")
    save(overview(), DOCS / "images/overview.png")
    with tempfile.TemporaryDirectory() as inputs:
        write_inputs(Path(inputs))
        for page in pages:
            result = run_page(page, Path(inputs))
            page.write_text(result.text, encoding="utf-8")
            for path, figure in result.figures.items():
                save(figure, path)


if __name__ == "__main__":
    sys.path.append(str(ROOT))  # The made-up laboratory files are those of the tests.
    pyplot.switch_backend("Agg")
    main([Path(name).resolve() for name in sys.argv[1:]] or PAGES)
