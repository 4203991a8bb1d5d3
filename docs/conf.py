"""Settings of the manual's site: sphinx-build -W docs OUT. Nothing here uses the network."""

import warnings

import sleeptransform

project = "sleeptransform"
copyright = "the sleeptransform developers"
release = sleeptransform.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 3
highlight_language = "python"

autodoc_typehints = "none"  # The docstrings give the types in words.
autodoc_member_order = "groupwise"
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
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
html_theme_options = {"navigation_depth": 2, "show_toc_level": 2, "header_links_before_dropdown": 6}
html_sidebars = {"index": [], "glossary": [], "upgrading": []}


def skip_inherited_plumbing(app, what, name, member, skip, options):  # noqa: ANN001, ANN201
    """Keep scikit-learn's and Python's own methods off each page: their own manuals have them."""
    module = getattr(getattr(member, "fget", member), "__module__", None) or ""
    is_request = name.startswith("set_") and name.endswith("_request")
    if what == "class" and (is_request or not module.startswith("sleeptransform")):
        return True
    return None


def setup(app):  # noqa: ANN001, ANN201
    app.connect("autodoc-skip-member", skip_inherited_plumbing)
