"""The keys of a plan, each with the rule for its value.

The settings under ``[extract]`` are not listed here. They are those that ``extract`` declares.
"""

from sleeptransform.io.options import ReadOptions
from sleeptransform.parameters import (
    FLAG,
    N_JOBS,
    TEXT,
    Rule,
    list_of,
    number,
    one_of,
    settings_of,
)
from sleeptransform.standard.settings import Settings

TEXTS = list_of(TEXT, empty=True)
_WORD_OR_NUMBER = Rule(lambda value: isinstance(value, str | int | float), "a word or a number")
WORDS = list_of(_WORD_OR_NUMBER, empty=True)
_WHOLE = number(at_least=0, whole=True)
TABLE = Rule(lambda value: isinstance(value, dict), "a table, under a heading in brackets")

PATHS = ("wear_log", "table", "spo2", "events", "reports")
LISTS_OF_COLUMNS = (
    *("primary", "outcomes", "predict_change", "covariates"),
    *("clock", "categories", "medians"),
)
AT_THE_TOP = {
    "version": _WHOLE,
    **dict.fromkeys(("title", "id_pattern", "scheduler", *PATHS), TEXT),
    **dict.fromkeys(("recordings", "clinical", "subject", "subs", "sessions"), TEXTS),
    "missing": WORDS,
    "jobs": N_JOBS,
    "visits": Rule(lambda value: isinstance(value, list | dict), "a list or a table"),
    **dict.fromkeys(("exclude", "extract", "analysis", "sensitivity"), TABLE),
}
OF_ANALYSIS = {
    "group": TEXT,
    "reference": _WORD_OR_NUMBER,
    **dict.fromkeys(LISTS_OF_COLUMNS, TEXTS),
    "max_skew": number(at_least=0, finite=False),
    "adjust_baseline": FLAG,
    "method": one_of("pearson", "spearman"),
    "permutations": _WHOLE,
    "seed": _WHOLE,
}
READING, MEASURING = settings_of(ReadOptions), settings_of(Settings)
OF_EXTRACT = READING | MEASURING
