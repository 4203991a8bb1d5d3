"""A program that was written against release 0.2 finds everything that it used."""

import json
from importlib import import_module
from pathlib import Path

import pytest

from sleeptransform.standard.extractors import standard_extractors
from sleeptransform.standard.settings import LABELLERS
from sleeptransform.study import keys
from tests.stored import interface

RELEASED = json.loads((Path(__file__).parent / "interface_0_2.json").read_text())
CHANGED_DEFAULTS = {
    "Hypnogram(epoch_s)",  # None is still 30, unless the stages bring their own times.
    # These correct a result, and so are listed in docs/upgrading.md.
    "AutoSleepLabeller(keep_stillness)",
    "NightlyStages(merge_gap_min)",
    "RestSleepLabeller(max_still_min)",
    "SleepTiming(merge_gap_min)",
}


def by_position(parameters):
    starred = [at for at, each in enumerate(parameters) if each.startswith("*")]
    return [each.partition("=")[0] for each in parameters[: min(starred, default=None)]]


def defaults_of(parameters):
    """The default of each parameter, as text. It is empty for one that must be given."""
    return dict(each.partition("=")[::2] for each in parameters if each != "*")


@pytest.fixture(scope="module")
def signatures():
    return interface.public_signatures()


@pytest.fixture(scope="module")
def pairs(signatures):
    """Each released name with its parameters then and now."""
    return [(name, then, signatures.get(name, [])) for name, then in RELEASED["names"].items()]


def test_every_name_method_and_attribute_exists(signatures):
    assert not RELEASED["names"].keys() - signatures.keys()


def test_every_parameter_keeps_its_position(pairs):
    moved = [
        name
        for name, then, now in pairs
        if by_position(now)[: len(by_position(then))] != by_position(then)
    ]
    assert not moved


def test_every_parameter_exists_with_its_default(pairs):
    changed = {
        f"{name.removeprefix('sleeptransform.')}({parameter})"
        for name, then, now in pairs
        for parameter, default in defaults_of(then).items()
        if parameter not in defaults_of(now) or (default and defaults_of(now)[parameter] != default)
    }
    assert changed == CHANGED_DEFAULTS


def test_a_new_parameter_has_a_default(pairs):
    required = [
        f"{name}({parameter})"
        for name, then, now in pairs
        for parameter, default in defaults_of(now).items()
        if then and not default and parameter[0] != "*" and parameter not in defaults_of(then)
    ]
    assert not required


def test_whatever_a_pickle_can_name_is_found():
    for module, names in RELEASED["paths"].items():
        for name in names:
            assert getattr(import_module(module), name).__name__ == name


def test_every_command_takes_what_it_took():
    now = interface.commands()
    for command, then in RELEASED["commands"].items():
        assert now[command]["arguments"] == then["arguments"], command
        for kind in ("switches", "options"):
            assert not set(then[kind]) - set(now[command][kind]), command


def test_every_key_of_a_plan_exists():
    then = RELEASED["plan"]
    assert not then["top"] - keys.AT_THE_TOP.keys()
    assert not then["analysis"] - keys.OF_ANALYSIS.keys()
    assert not then["extract"] - keys.OF_EXTRACT.keys()


def test_every_short_name_of_a_labeller_or_an_extractor_exists():
    assert not RELEASED["choices"]["labeller"] - LABELLERS.keys()
    assert not RELEASED["choices"]["features"] - dict(standard_extractors()).keys()


def test_an_extractor_gives_the_same_columns():
    now, then = interface.feature_names(), dict(RELEASED["features"])
    for collection in ("feature_dictionary", "SleepFeatures"):  # These gain the new extractors.
        assert not set(then.pop(collection)) - set(now[collection])
    assert {name: now[name] for name in then} == then
