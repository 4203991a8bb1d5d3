"""The plain settings of the standard table, and the names of its labellers.

Each is declared here and nowhere else. The arguments of ``extract_features``, the flags of the
commands, the keys of a plan and the methods paragraph are made from this module. The options for
reading files are declared in the same way, in ``io/options.py``.

The command's help is made from it too, so it must not import NumPy or pandas.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sleeptransform.errors import list_some
from sleeptransform.parameters import (
    COUNT,
    DAY_START,
    EVERY,
    FLAG,
    NOT_NEGATIVE,
    NUMBER,
    TEXT,
    VARIANT,
    Rule,
    list_of,
    one_of,
    setting,
    settings_of,
)


class NamedLabeller(NamedTuple):
    """A labeller that the setting ``labeller`` can name."""

    class_name: str  # As the package exports it.
    parameters: Mapping[str, Any]
    source: str  # What it writes into the column sleep_wake_source.
    words: str  # For the methods paragraph, after "Sleep and wake were taken from".


def _of_counts(algorithm: str, words: str) -> NamedLabeller:
    return NamedLabeller("ActivitySleepLabeller", {"algorithm": algorithm}, algorithm, words)


LABELLERS = {
    "cole_kripke": _of_counts("cole_kripke", "the Cole-Kripke algorithm"),
    "sadeh": _of_counts("sadeh", "Sadeh's algorithm"),
    "oakley": _of_counts("oakley", "Oakley's algorithm"),
    "scripps": _of_counts("scripps", "the Scripps Clinic algorithm"),
    "sazonov": _of_counts("sazonov", "Sazonov's algorithm"),
    "rest": NamedLabeller("RestSleepLabeller", {}, "rest", "periods of sustained rest"),
    "angle": NamedLabeller(
        "AngleSleepLabeller", {"sleep": "inactivity"}, "angle", "the arm's angle"
    ),
    "angle_period": NamedLabeller(
        "AngleSleepLabeller", {"sleep": "period"}, "angle", "the arm's angle"
    ),
    "angle_naps": NamedLabeller(
        "AngleSleepLabeller",
        {"sleep": "all", "max_still_min": 220},
        "angle_naps",
        "sustained inactivity of the arm's angle within every rest period, naps included",
    ),
    "heart_rate": NamedLabeller("HeartRateSleepLabeller", {}, "heart_rate", "the heart rate"),
    "rest_heart_rate": NamedLabeller(
        "RestSleepLabeller",
        {"column": "heart_rate"},
        "rest (heart_rate)",
        "periods of sustained rest in the heart rate",
    ),
    "rest_heart_rate_ranks": NamedLabeller(
        "RestSleepLabeller",
        {"column": "heart_rate", "heart_rate_rule": "ranks"},
        "rest (heart_rate)",
        "periods of sustained rest in the heart rate",
    ),
    "rest_intervals": NamedLabeller(
        "RestIntervalLabeller",
        {},
        "rest_intervals",
        "the labels in the device's own export, with sleep outside the rest intervals counted as "
        "wake",
    ),
    "diary": NamedLabeller("DiarySleepLabeller", {}, "diary", "the sleep diary"),
}

_IN_UNLABELLED = "In activity counts without the device's own labels, "
_IN_ALL = "In all activity counts, "
_OFF_WRIST = (
    "time in which the device was off the wrist or stuck was found from the recording's own level "
    "at rest and its typical movement, and was treated as missing; still sleep was kept."
)
_CHOI = "non-wear was found by Choi's rule and treated as missing."
_NON_WEAR_METHODS = {
    "auto": _IN_UNLABELLED + _OFF_WRIST,
    "mask": _IN_ALL + _OFF_WRIST,
    "keep": "Time off the wrist was not masked in activity counts.",
    "choi": _IN_UNLABELLED + _CHOI,
    "mask_choi": _IN_ALL + _CHOI,
}
NON_WEAR = one_of(*_NON_WEAR_METHODS)

_SMOOTH = Rule(
    lambda value: FLAG.accepts(value) or VARIANT.accepts(value),
    f"True, False or {VARIANT.description}",
)


@dataclass(frozen=True)
class Settings:
    """Everything that shapes the standard table, as words and numbers."""

    features: Sequence[str] | None = setting(
        None,
        list_of(TEXT, empty=True),
        "Only these extractors, such as macro, ahi and sri. 'sleeptransform features' lists them.",
        "words",
    )
    convention: str = setting(
        "default",
        one_of("default", "seapipe", "hypnofunk"),
        "Whose names and definitions the features of a night have.",
        sets={"macro": "convention"},
    )
    smooth: str | None = setting(
        None,
        _SMOOTH,
        "Smooth the hypnogram before finding cycles.",
        "flag",
        methods="Hypnograms were smoothed ({} variant) before cycles were found.".format,
        shown_with="cycles_source",
    )
    variant: str = setting("described", VARIANT, "Which variant of the filters smooths it.")
    cycle_rules: str | None = setting(
        None,
        one_of("feinberg", "rem_end", "stretches"),
        "How cycles are found. By default those marked in the file are kept, else feinberg.",
    )
    cycles: Sequence[int] = setting(
        (),
        list_of(COUNT, empty=True),
        "Add the macro-architecture of the cycles with these numbers, as tst_min_cycle1 and so on.",
        "numbers",
    )
    hb_method: str = setting(
        "prominence",
        one_of("prominence", "calchb"),
        "The method of the hypoxic burden.",
        sets={"hypoxic_burden": "method"},
        methods="The hypoxic burden used the {} method.".format,
        shown_with="hb_total",
    )
    denominator: str = setting(
        "sleep",
        one_of("sleep", "recording"),
        "Whether rates of SpO2 events are per hour of sleep or of recording.",
        sets={"hypoxic_burden": "denominator", "oximetry": "denominator"},
        methods="The hypoxic burden is given per hour of {}.".format,
        shown_with="hb_total",
    )
    whi_fill_below: float | None = setting(
        None,
        NUMBER,
        "Fill in SpO2 under this value before the weighted hypoxemia index is measured.",
        "number",
        sets={"whi": "fill_below"},
    )
    labeller: str | None = setting(
        None,
        one_of(*LABELLERS),
        "Label sleep and wake again with this labeller. By default a file's own labels are kept, "
        "and other recordings get the labeller that suits their signals.",
    )
    angle_sleep: str = setting(
        "all",
        one_of("all", "inactivity"),
        "What counts as sleep in raw acceleration if no labeller is named. inactivity finds only "
        "each day's longest rest, and gives the numbers of release 0.2.",
        sets={EVERY: "angle_sleep"},
    )
    rest_floor: str | None = setting(
        None,
        one_of("local", "fixed"),
        "Whether the rest labeller follows a level at rest that rises for some nights. By default "
        "it does, except after Choi's rule. fixed gives the numbers of release 0.2.",
        sets={EVERY: "floor"},
    )
    non_wear: str = setting(
        "auto",
        NON_WEAR,
        "Blank the time in which the device was off. auto leaves files with their own labels "
        "alone, and mask does not. choi and mask_choi do the same by the rules of release 0.2: "
        "Choi's for counts, and van Hees's for raw acceleration.",
        methods=_NON_WEAR_METHODS.get,
        shown_with="sleep_wake_source",
    )
    min_days: float = setting(
        5,
        NOT_NEGATIVE,
        "The days of data that the Sleep Regularity Index needs.",
        "number",
        sets={"sri": "min_days"},
        methods="The Sleep Regularity Index compared the states of epochs 24 h apart, left out "
        "pairs with a missing epoch, and needed {:g} days of scored data.".format,
        shown_with="sri",
    )
    min_hours_per_day: float = setting(
        0,
        NOT_NEGATIVE,
        "Leave days with fewer hours of data out of the Sleep Regularity Index.",
        "number",
        sets={"sri": "min_hours_per_day"},
        methods=lambda hours: f"It counted only days with {hours:g} h or more." if hours else None,
        shown_with="sri",
    )
    day_start_h: float | str = setting(
        "auto",
        DAY_START,
        "The clock hour at which a day begins. With auto, each recording has its own.",
        "number",
        sets={EVERY: "day_start_h"},
    )
    night_rules: str = setting(
        "whole_night",
        one_of("whole_night", "long_bouts"),
        "The rules that find each night. long_bouts gives the numbers of release 0.2.",
        sets={EVERY: "night_rules"},
    )
    events_in_wake: str = setting(
        "drop",
        one_of("drop", "keep"),
        "Whether the AHI counts events that lie wholly in wake.",
        sets={"ahi": "events_in_wake"},
    )
    free_days: Sequence[str] = setting(
        ("sat", "sun"),
        list_of(TEXT),
        "The days without work, for social jet lag.",
        "words",
        sets={"social_jet_lag": "free_days"},
    )
    dfa_gaps: str = setting(
        "close",
        one_of("close", "skip"),
        "How detrended fluctuation treats missing time. skip gives the numbers of release 0.2.",
        sets={"dfa": "gaps"},
    )
    cutoffs: Sequence[float] | None = setting(
        None,
        list_of(NUMBER),
        "The values at which light, moderate and vigorous activity begin. 100, 1952 and 5725 are "
        "Freedson's, for an ActiGraph on the hip.",
        "numbers",
        sets={"physical_activity": "cutoffs"},
        methods=lambda limits: f"The levels of activity began at {list_some(limits)}.",
        shown_with="sedentary_min",
    )


def labeller_in_words(source: str) -> str:
    """A value of ``sleep_wake_source``, worded to follow "Sleep and wake were taken from".

    Examples
    --------
    >>> labeller_in_words("rest (heart_rate), non-wear masked")
    'periods of sustained rest in the heart rate, non-wear masked'
    """
    words = {each.source: each.words for each in LABELLERS.values()}
    words["file"] = "the labels in the device's own export"
    name, comma, remark = source.partition(", ")
    return words.get(name, name) + comma + remark


def methods_sentences(used: Mapping[str, Any], columns: Collection[str]) -> list[str]:
    """What a methods paragraph says of the settings that made a table with these columns.

    Examples
    --------
    >>> methods_sentences({"hb_method": "calchb", "min_days": 5}, ["hb_total"])
    ['The hypoxic burden used the calchb method.']
    """
    sentences = []
    for name, declared in settings_of(Settings).items():
        value = used.get(name)
        has_column = declared.shown_with is None or declared.shown_with in columns
        if declared.methods is None or value is None or not has_column:
            continue
        if sentence := declared.methods(value):
            sentences.append(sentence)
    return sentences
