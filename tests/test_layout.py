import ast
import re
import subprocess
import sys
from collections import Counter

import pytest
from radon.complexity import cc_visit

from tests.shared_data import ROOT

PACKAGE = ROOT / "sleeptransform"
# For each package, its parts from the top down. A part imports only from those below it.
LAYERS = {
    "sleeptransform": [
        "__main__ __init__",
        "cli",
        "study",
        "report",
        "plotting",
        "datasets outcomes",
        "batch",
        "standard",
        "features labellers cycles",
        "filters preprocessing",
        "io",
        "composing",
        "base scoring",
        "frames parallel acceleration",
        "progress",
        "recordings",
        "thumbnails",
        "parameters numerics",
        "errors moved docstrings",
        "messages callers",
    ],
    "sleeptransform.io": [
        "__init__ long",
        "cohort",
        "read write",
        "formats",
        "tables",
        "text",
        "options vocabulary",
    ],
}
# A hypnogram can be made from MNE's annotations, which are read by the code that reads files.
UPWARD_IMPORT = "sleeptransform.io.long.annotations.read_annotations"
MOST_MODULES = 16
MOST_BRANCHES = 20


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_down(package):
    depth = {name: at for at, layer in enumerate(LAYERS[package]) for name in layer.split()}
    folder = ROOT.joinpath(*package.split("."))
    upward = []
    for path in folder.rglob("*.py"):
        own = path.relative_to(folder).parts[0].removesuffix(".py")
        for name in imports_of(path):
            other = name.removeprefix(f"{package}.").split(".")[0]
            is_part = name.startswith(f"{package}.") and other not in (own, "__version__")
            if is_part and name != UPWARD_IMPORT and depth.get(other, -1) <= depth[own]:
                upward.append(f"{path.relative_to(ROOT)} imports {name}")
    assert not upward


def test_no_private_module_of_a_library_is_imported():
    for path in PACKAGE.rglob("*.py"):
        theirs = [name for name in imports_of(path) if name.startswith(("sklearn", "pandas"))]
        assert not [name for name in theirs if "._" in name], path


def test_a_folder_can_be_seen_at_a_glance():
    modules = [path for path in PACKAGE.rglob("*.py") if not path.name.startswith("__")]
    sizes = Counter(path.parent for path in modules)
    assert not {folder: n for folder, n in sizes.items() if n > MOST_MODULES}


def test_each_folder_of_tests_mirrors_a_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    strays = {str(folder) for folder in folders if not (PACKAGE / folder).is_dir()}
    assert strays == {"benchmarks", "stored"}


def test_no_function_has_too_many_branches():
    tangled = [
        f"{path.relative_to(ROOT)}: {block.name} scores {block.complexity}"
        for path in PACKAGE.rglob("*.py")
        for block in cc_visit(path.read_text(encoding="utf-8"))
        if block.complexity > MOST_BRANCHES
    ]
    assert not tangled


def test_the_page_on_architecture_names_paths_that_exist():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`([\w/]+\.py|\w+/[\w/]+)`", page)
    assert paths
    assert not [path for path in paths if not ((PACKAGE / path).exists() or (ROOT / path).exists())]


def loaded_by(code):
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {code}"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
    )


def test_help_loads_no_heavy_library():
    loaded = loaded_by(
        "sys.argv[1:] = ['extract', '--help']; from sleeptransform.cli import main; main()"
    )
    assert "--coding" in loaded
    assert not loaded & {"numpy", "pandas", "sklearn"}


def test_an_estimator_loads_no_optional_library():
    loaded = loaded_by("from sleeptransform import MacroArchitecture, HypoxicBurden, read_cohort")
    assert not loaded & {
        "matplotlib",
        "pyedflib",
        "pyarrow.parquet",
        "polars",
        "openpyxl",
        "pypdf",
        "typer",
        "scipy.signal",
    }
