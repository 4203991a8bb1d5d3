"""The code in the README and the manual runs as it is written, and prints what the page shows."""

import re

import pytest

from docs import build

PAGES_WITH_CODE = [page for page in build.PAGES if build.BLOCK.search(page.read_text("utf-8"))]
STALE = "run python docs/build.py"


def name_of(page):
    return page.relative_to(build.ROOT).as_posix()


def words_of_each_line(text):
    """Versions of pandas pad their tables differently."""
    return [" ".join(line.split()) for line in text.splitlines()]


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    build.write_inputs(folder)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES_WITH_CODE, ids=name_of)
def test_code_runs_and_prints_what_is_shown(page, inputs):
    shown, printed = page.read_text("utf-8"), build.run_page(page, inputs).text
    assert words_of_each_line(shown) == words_of_each_line(printed), STALE


def test_running_a_page_replaces_stale_output_and_finds_its_figure(tmp_path):
    drawing = "from matplotlib import pyplot\npyplot.figure().suptitle(f'{x}')\nprint(x + 1)"
    text = (
        "```toml\n# plan.toml\nversion = 1\n```\n\n"
        "```python\nimport pathlib\nx = pathlib.Path('plan.toml').read_text().count('\\n')\n```\n\n"
        f"```python\n{drawing}\n```\n\n```text\nstale\n```\n\n![Two](two.png)\n\n"
        "Not output:\n\n```text\nkept\n```\n"
    )
    (tmp_path / "page.md").write_text(text)
    result = build.run_page(tmp_path / "page.md", tmp_path)
    assert result.text == text.replace("stale", "3")
    assert result.figures[tmp_path.resolve() / "two.png"].get_suptitle() == "2"


@pytest.mark.parametrize("page", build.PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            assert anchor in anchors_of(target)


def test_every_picture_is_on_a_page():
    text = "".join(page.read_text("utf-8") for page in build.PAGES)
    pictures = [path.name for path in (build.DOCS / "images").iterdir()]
    assert [name for name in pictures if f"images/{name}" not in text] == []


def test_the_feature_dictionary_is_current():
    assert (build.DOCS / "features.md").read_text("utf-8") == build.dictionary_page(), STALE


def test_the_table_of_formats_is_current():
    page = (build.DOCS / "files.md").read_text("utf-8")
    assert build.with_formats(page) == page, STALE
