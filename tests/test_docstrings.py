"""Each public name's docstring is enough to use it. The examples run as doctests."""

import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

import sleeptransform as st
from sleeptransform.standard.extractors import standard_extractors

MODULES = {"": st, "datasets.": st.datasets, "plotting.": st.plotting}
PUBLIC = {
    prefix + name: getattr(module, name)
    for prefix, module in MODULES.items()
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
EXTRACTORS = [name for name, value in PUBLIC.items() if getattr(value, "_standard", ())]


def sections_of(name):
    return NumpyDocString(inspect.cleandoc(PUBLIC[name].__doc__))


def arguments_of(value):
    if inspect.isclass(value) and issubclass(value, Exception):
        return set()
    return set(inspect.signature(value).parameters)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_every_section(name):
    value, sections = PUBLIC[name], sections_of(name)
    listed = sections["Parameters"] + sections["Other Parameters"]
    if inspect.isclass(value) and not listed:  # A record's fields are its attributes.
        listed = sections["Attributes"]
    described = {
        each.strip("\\* ") for entry in listed if entry.desc for each in entry.name.split(",")
    }
    assert not arguments_of(value) - described
    assert sections["Summary"]
    assert sections["Returns"] or sections["Yields"] or sections["Attributes"]
    assert sections["See Also"]
    assert any(line.startswith(">>>") for line in sections["Examples"])
    assert "doctest: +SKIP" not in next(line for line in sections["Examples"] if ">>>" in line)


@pytest.mark.parametrize("name", PUBLIC)
def test_see_also_names_public_things(name):
    known = {each.rpartition(".")[2] for each in PUBLIC}
    for targets, _ in sections_of(name)["See Also"]:
        for target, _ in targets:
            assert target.startswith(("sklearn.", "pandas.")) or known & set(target.split("."))


@pytest.mark.parametrize("name", EXTRACTORS)
def test_an_extractor_lists_its_columns_and_its_source(name):
    sections = sections_of(name)
    notes = " ".join(sections["Notes"])
    for column, unit in PUBLIC[name]().describe_features()["unit"].items():
        assert f"``{column}`` ({unit})" in notes
    assert sections["References"]


def test_every_short_name_is_listed_in_the_standard_table_s_docstring():
    notes = " ".join(sections_of("SleepFeatures")["Notes"])
    assert [name for name, _ in standard_extractors() if f'"{name}"' not in notes] == []
