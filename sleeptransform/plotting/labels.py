"""Features and their units in plain words, made from the words of their names."""

import re

from sleeptransform.base import CLOCK_HOURS
from sleeptransform.standard.dictionary import unit_of

_LABELS = {
    name: label
    for label, names in {
        "Sleep Regularity Index": "sri",
        "Days scored": "sri_valid_days",
        "Epoch pairs scored": "sri_pairs_pct",
        "Sleep per 24 h": "sleep_24h_min",
        "Total sleep time": "TST_min TST",
        "Total sleep time (report)": "report_tst_min",
        "Sleep efficiency": "SE_% Sleep_efficiency",
        "Wake after sleep onset": "WASOintra_min WASO",
        "N1 share": "n1_pct",
        "N2 share": "n2_pct",
        "N3 share": "n3_pct",
        "REM share": "rem_pct",
        "NREM share": "nrem_pct",
        "Nights before free days": "n_free_nights",
        "Nights before work days": "n_work_nights",
        "Sleep cycles": "n_cycles",
        "Hypoxic burden": "hb_total",
        "Light activity": "light_min",
        "Moderate activity": "moderate_min",
        "Vigorous activity": "vigorous_min",
        "Sedentary time": "sedentary_min",
        "Nap time per day": "nap_min",
        "Rhythm amplitude": "amplitude",
        "Number of apneas": "n_apnea",
        "Number of hypopneas": "n_hypopnea",
        "Rest to activity, kRA": "kra",
        "Activity to rest, kAR": "kar",
        "Rise of the rhythm": "up_mesor_h",
        "Fall of the rhythm": "down_mesor_h",
        "Extended cosinor: width": "extended_alpha",
        "Extended cosinor: steepness": "extended_beta",
    }.items()
    for name in names.split()
}
_WORDS = {
    "above": "time above",
    "abs": "(absolute)",
    "acrophase": "time of the peak",
    "ahi": "apnea-hypopnea index",
    "cos": "(cosine)",
    "dfa": "fractal scaling (DFA),",
    "extended": "extended cosinor:",
    "f": "F",
    "free": "on free days",
    "work": "on work days",
    "hb": "hypoxic burden,",
    "hr": "heart rate:",
    "l5": "lowest 5 hours",
    "lz": "Lempel-Ziv",
    "m10": "highest 10 hours",
    "main": "main sleep:",
    "max": "maximum",
    "mesor": "rhythm mean",
    "n": "number of",
    "odi3": "3 % desaturation index",
    "odi4": "4 % desaturation index",
    "offset": "end",
    "p": "probability of",
    "r2": "R²",
    "sd": "variability",
    "se": "sleep efficiency",
    "sin": "(sine)",
    "sme": "sleep maintenance efficiency",
    "sol": "sleep onset latency",
    "spo2": "SpO₂",
    "spt": "sleep period time",
    "t90": "time under 90 % SpO₂",
    "tib": "time in bed",
    "tst": "total sleep time",
    "waso": "wake after sleep onset",
    "whi": "Weighted Hypoxemia Index",
    "n2n3": "N2 and N3",
    **{word: word.upper() for word in ("n1", "n2", "n3", "rem", "nrem", "ssa", "enmo", "mvpa")},
}
_INITIALS = ("ahi", "apoe", "apoe4", "bmi", "cdr", "ess", "isi", "mmse", "odi", "psg", "psqi")
_UNIT_ENDING = re.compile("_(per_h|min|pct|h|s|bits|mg|lux|bpm)$")
_UNITS = {CLOCK_HOURS: "h:min", "1/h": "per hour", "signal": "device units"}
_UNITLESS = ("ratio", "count", "probability", "exponent", "text")


def label_of(name: object) -> str:
    """A feature's name in words; any other column's is only tidied.

    Examples
    --------
    >>> label_of("main_tst_sd_min"), label_of("n3_pct_cycle2"), label_of("cdr_sb")
    ('Main sleep: total sleep time variability', 'N3 share, cycle 2', 'CDR-SB')
    """
    text = str(name)
    if text in _LABELS or not text.islower():
        return _LABELS.get(text, text)
    if unit_of(text) is None:
        return _tidied(text)
    if cycle := re.fullmatch(r"(.+)_cycle(\d+)", text):
        return f"{label_of(cycle[1])}, cycle {cycle[2]}"
    words = [
        _WORDS.get(word) or re.sub(r"(?<=\d)(?=min|h$)|(?<=cycle)(?=\d)", " ", word)
        for word in _UNIT_ENDING.sub("", text).split("_")
    ]
    label = " ".join(words)
    return label[0].upper() + label[1:]


def label_of_extractor(name: str) -> str:
    """An extractor's class name in words.

    Examples
    --------
    >>> label_of_extractor("SleepRegularity"), label_of_extractor("MacroArchitecture('seapipe')")
    ('Sleep regularity', 'Macro architecture')
    """
    class_name = name.partition("(")[0]
    return re.sub(r"(?<=[a-z])[A-Z](?=[a-z])", lambda start: f" {start[0].lower()}", class_name)


def _tidied(name: str) -> str:
    words = name.replace("cdr_sb", "CDR-SB").split("_")
    label = " ".join(word.upper() if word in _INITIALS else word for word in words)
    return re.sub(" (years)$", r" (\1)", label[:1].upper() + label[1:])


def plain_unit(name: object, *, of_a_change: bool = False) -> str:
    """A feature's unit for a reader; empty where it has none."""
    unit = unit_of(name) or ""
    if unit.startswith("signal") and str(name).startswith("hr_"):
        return unit.replace("signal", "bpm")
    if of_a_change and (unit in (CLOCK_HOURS, "%") or " to " in unit):
        return {CLOCK_HOURS: "h", "%": "percentage points"}.get(unit, "points")
    plain = _UNITS.get(unit, unit.replace("signal", _UNITS["signal"]))
    return "" if unit in _UNITLESS else plain.replace("-1", "−1")


def labelled(name: object, *, of_a_change: bool = False) -> str:
    """A label with its unit, such as "Total sleep time (min)"."""
    unit = plain_unit(name, of_a_change=of_a_change)
    return f"{label_of(name)} ({unit})" if unit else label_of(name)
