"""A setting is declared once, and reaches its estimator from Python and from the shell."""

import inspect

import pytest
from typer.testing import CliRunner

import sleeptransform as st
from sleeptransform.batch.recipe import Recipe
from sleeptransform.cli import app
from sleeptransform.io.options import ReadOptions
from sleeptransform.labellers.auto import _name_of
from sleeptransform.parameters import EVERY, settings_of
from sleeptransform.standard.extractors import standard_extractors
from sleeptransform.standard.settings import LABELLERS, methods_sentences

SETTINGS = settings_of(Recipe)


def test_every_setting_has_a_flag_and_a_description():
    shown = CliRunner().invoke(app, ["extract", "--help"]).output.split()
    for name in (*SETTINGS, *settings_of(ReadOptions)):
        assert f"--{name.replace('_', '-')}" in shown
    for name in SETTINGS:
        assert f"\n{name} : " in inspect.getdoc(st.extract_features)


@pytest.mark.parametrize("name", [name for name, each in SETTINGS.items() if each.sets])
def test_a_settings_default_is_that_of_the_parameters_that_it_sets(name):
    for target, parameter in SETTINGS[name].sets.items():
        defaults = [
            getattr(extractor, parameter)
            for short_name, extractor in [*standard_extractors(), (None, st.AutoSleepLabeller())]
            if short_name == target or (target == EVERY and hasattr(extractor, parameter))
        ]
        assert defaults
        if SETTINGS[name].default is not None:  # None leaves the parameter alone.
            assert set(defaults) == {SETTINGS[name].default}


def test_settings_reach_their_estimators():
    recipe = Recipe.of({"min_days": 2, "day_start_h": 3, "labeller": "heart_rate"})
    features = recipe.changed(night_rules="long_bouts").estimator()
    by_class = {type(each): each for each in features.extractors}
    assert by_class[st.SleepRegularity].min_days == 2
    assert (by_class[st.SleepTiming].day_start_h, features.labeller.labeller.day_start_h) == (3, 3)
    assert by_class[st.SocialJetLag].night_rules == "long_bouts"


@pytest.mark.parametrize(
    ("given", "smooth"),
    [
        ({"smooth": True}, "described"),
        ({"smooth": True, "variant": "supplement"}, "supplement"),
        ({"smooth": "supplement"}, "supplement"),
        ({"smooth": False, "variant": "supplement"}, None),
    ],
)
def test_smooth_is_a_flag_or_a_variant(given, smooth):
    assert Recipe.of(given).smooth == smooth


@pytest.mark.parametrize(
    ("non_wear", "rule", "own_labels"),
    [
        ("auto", "off_wrist", "trust"),
        ("mask", "off_wrist", "mask"),
        ("choi", "choi", "trust"),
        ("mask_choi", "choi", "mask"),
    ],
)
def test_the_values_of_non_wear(non_wear, rule, own_labels):
    step = dict(Recipe.of({"non_wear": non_wear}).estimator()._steps())["non_wear"].estimator
    assert (step.rule, step.own_labels) == (rule, own_labels)


@pytest.mark.parametrize("name", LABELLERS)
def test_the_methods_paragraph_knows_the_source_that_a_labeller_writes(name):
    labeller = Recipe.of({"labeller": name}).estimator().labeller.labeller
    assert _name_of(labeller) == LABELLERS[name].source
    assert repr(
        dict(st.SleepFeatures(labeller=name)._steps())["labeller"].estimator.labeller
    ) == repr(labeller)


def test_the_methods_paragraph_speaks_only_of_what_was_measured():
    used = Recipe.of({"min_days": 3}).settings_with(ReadOptions())
    (sentence,) = methods_sentences(used, ["sri"])
    assert "needed 3 days" in sentence
    assert len(methods_sentences(used | {"min_hours_per_day": 16}, ["sri"])) == 2
    assert methods_sentences(used, ["tst_min"]) == []
    assert "Choi" in methods_sentences(used | {"non_wear": "choi"}, ["sleep_wake_source"])[0]
