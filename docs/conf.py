"""Settings of the manual's site: sphinx-build -W docs OUT. Nothing here uses the network."""

import os
import sys
import textwrap
import warnings
from pathlib import Path

from sphinx.application import Sphinx
from sphinx_gallery.sorting import ExplicitOrder

import sleeptransform

sys.path.append(str(Path(__file__).parent / "_extensions"))

project = "sleeptransform"
copyright = "the sleeptransform developers"
release = sleeptransform.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
    "example_imports",
    "links",
    "shell_commands",
]
nitpicky = True  # A name that leads to no page is an error.
exclude_patterns = ["_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 3
highlight_language = "python"
smartquotes = False  # Quoted values and --flags must stay as they are typed.

autodoc_typehints = "none"  # The docstrings give the types in words.
autodoc_member_order = "groupwise"
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True

EXAMPLES = [
    "feature_pipeline.py",
    "long_table_to_model.py",
    "sri_before_and_after.py",
    "depression_against_controls.py",
    "predict_age.py",
    "reliability_by_days.py",
    "filters_and_cycles.py",
    "laboratory_batch.py",
    "tune_filters.py",
    "tune_heart_rate.py",
    "own_extractor.py",
]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "backreferences_dir": "gallery/uses",
    "doc_module": ("sleeptransform",),
    "filename_pattern": r"\.py$",
    "within_subsection_order": ExplicitOrder(EXAMPLES),
    "run_stale_examples": "CI" in os.environ,  # Elsewhere, only an edited example runs again.
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 3600,
    "show_signature": False,
    "capture_repr": (),
}
warnings.filterwarnings("ignore", message="FigureCanvasAgg is non-interactive")

html_theme = "pydata_sphinx_theme"
html_title = "sleeptransform"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_sourcelink = False
html_theme_options = {
    "navigation_depth": 1,
    "show_toc_level": 2,
    "header_links_before_dropdown": 6,
    # The guide and the gallery have no second sidebar, which leaves room for their code.
    "secondary_sidebar_items": {"*": ["page-toc"], "api/*": ["page-toc"], "index": []},
}
html_sidebars = {"index": [], "glossary": [], "upgrading": []}


def skip_inherited_plumbing(
    app: Sphinx, what: str, name: str, member: object, *_: object
) -> bool | None:
    """Keep scikit-learn's and Python's own methods off each page: their own manuals have them."""
    module = getattr(getattr(member, "fget", member), "__module__", None) or ""
    is_request = name.startswith("set_") and name.endswith("_request")
    if what in ("class", "exception") and (is_request or not module.startswith("sleeptransform")):
        return True
    return None


def format_warning(message: Warning, category: type[Warning], *_: object) -> str:
    """An example's warning as its page shows it: wrapped, and without this machine's paths."""
    return textwrap.fill(f"{category.__name__}: {message}", 90, subsequent_indent="  ") + "\n"


def setup(app: Sphinx) -> None:
    warnings.formatwarning = format_warning
    app.connect("autodoc-skip-member", skip_inherited_plumbing)
