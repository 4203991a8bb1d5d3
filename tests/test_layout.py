import ast
import subprocess
import sys

from tests.shared_data import ROOT

LAYERS = [
    "__main__ __init__",
    "cli",
    "study",
    "report",
    "plotting",
    "datasets outcomes",
    "batch",
    "standard",
    "features labellers cycles filters io",
    "composing",
    "base scoring",
    "frames parallel acceleration",
    "recordings",
    "parameters",
    "errors moved",
]


def test_imports_point_down():
    depth = {name: at for at, layer in enumerate(LAYERS) for name in layer.split()}
    for path in (ROOT / "sleeptransform").rglob("*.py"):
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sleeptransform."):
                other = node.module.split(".")[1]
                assert other == own or depth[other] > depth[own], f"{path} imports {other}"
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sklearn"):
                assert "._" not in node.module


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
        "edfio",
        "openpyxl",
        "pypdf",
        "typer",
        "scipy.signal",
    }
