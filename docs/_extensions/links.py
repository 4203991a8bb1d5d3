"""Links that let the same text read well in the repository, in ``help()`` and on the site."""

import re

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

import sleeptransform as st

FULL_NAMES = {
    name: f"{module.__name__}.{name}"
    for module in (st, st.datasets, st.plotting)
    for name in module.__all__
    if callable(getattr(module, name))
}
# Names that are also ordinary words are linked only when written like st.agreement.
ORDINARY_WORDS = {name for name in FULL_NAMES if name.isalpha() and name.islower()}
OTHER_MANUALS = {
    "sklearn": "https://scikit-learn.org/stable/modules/generated/{}.html",
    "pandas": "https://pandas.pydata.org/docs/reference/api/{}.html",
}
MENTION = re.compile(
    r"""
    (?:st\.|sleeptransform\.)? (?:datasets\.|plotting\.)?
    (?P<name>\w+)
    (?:\(.*\))?  # The arguments of a call.
    """,
    re.VERBOSE,
)


def link_examples_to_the_gallery(app: Sphinx, page: str, source: list[str]) -> None:
    """Turn a Markdown link to ../examples, or to a script in it, into one to its gallery page."""

    def gallery_page(link: re.Match[str]) -> str:
        return f"](/gallery/{link['script'] or 'index'}.rst)"

    link = r"\]\((?:\.\./)+examples/?(?:(?P<script>\w+)\.py)?\)"
    source[0] = re.sub(link, gallery_page, source[0])


def link_public_names(app: Sphinx, page: nodes.document) -> None:
    """Link each public name that stands in backticks to its page."""
    for code in list(page.findall(nodes.literal)):
        mention = MENTION.fullmatch(code.astext())
        if not mention or mention["name"] not in FULL_NAMES or mention[0] in ORDINARY_WORDS:
            continue
        if isinstance(code.parent, pending_xref | nodes.reference | nodes.title | nodes.inline):
            continue
        target = FULL_NAMES[mention["name"]]
        link = pending_xref("", code.deepcopy(), refdomain="py", reftype="obj", reftarget=target)
        code.parent.replace(code, link)


def resolve_docstring_link(
    app: Sphinx, env: BuildEnvironment, link: pending_xref, text: nodes.Element
) -> nodes.reference | None:
    """Find a name of another module of ours, or of another library, without using the network."""
    if link.get("refdomain") != "py":
        return None
    target = link["reftarget"]
    library = target.partition(".")[0]
    if library in OTHER_MANUALS:
        return nodes.reference("", "", text, refuri=OTHER_MANUALS[library].format(target))
    full_name = FULL_NAMES.get(target, f"sleeptransform.{target}")
    python = env.get_domain("py")
    return python.resolve_xref(env, link["refdoc"], app.builder, "obj", full_name, link, text)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", link_examples_to_the_gallery)
    app.connect("doctree-read", link_public_names)
    app.connect("missing-reference", resolve_docstring_link)
    return {"parallel_read_safe": True}
