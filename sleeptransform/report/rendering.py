"""What the pages share: their templates, and the versions that made them."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform import __version__
from sleeptransform.io.write import replacing
from sleeptransform.report.findings import text_of

_LIBRARIES = ("scikit-learn", "pandas", "numpy", "scipy")


def render(template: str, target: Path, **values: Any) -> None:
    """Write a page, with every value escaped."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["text"] = text_of
    page = environment.get_template(template).render(**values)
    with replacing(target) as partial:
        partial.write_text(page, encoding="utf-8", errors="backslashreplace")


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"sleeptransform": __version__, "Python": platform.python_version(), **libraries}


def is_simulated(table: pd.DataFrame) -> bool:
    return "simulated" in table and table["simulated"].astype(str).str.lower().eq("true").any()
