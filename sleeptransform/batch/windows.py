"""The table with a row for each day, night or window of a recording."""

from collections.abc import Sequence

import pandas as pd

from sleeptransform.batch.recipe import Recipe
from sleeptransform.errors import DataError, Problem, list_some, record_name, warn
from sleeptransform.features.sleep_time import REPORTED
from sleeptransform.frames import WINDOW_LEVEL, recording_columns
from sleeptransform.messages import Message, argument
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.standard import splitting
from sleeptransform.standard.dictionary import unit_of
from sleeptransform.standard.extractors import min_window_days, short_names_giving
from sleeptransform.standard.origins import ORIGIN_COLUMNS, SOURCE_COLUMNS
from sleeptransform.standard.splitting import split_recordings, window_lengths
from sleeptransform.standard.where_possible import WherePossible

# The columns that say which window a row is, as far as its kind of window has them.
WINDOW_COLUMNS = (WINDOW_LEVEL, *splitting.WINDOW_COLUMNS)
_LEFT_OUT = "features_left_out_of_windows"


def tabulate_windows(X: pd.DataFrame, recipe: Recipe, by: str) -> pd.DataFrame:
    """Mask and label each recording whole, cut it, and measure each window.

    The table has the columns of the window, its origins and its features. A feature that only the
    whole recording is long enough for has a column of NaN.
    """
    # All steps are run, since the labels decide where a day or a night begins.
    prepared = recipe.estimator().set_params(extractors="auto").prepare(X)
    cut_columns = [*recording_columns(prepared), *prepared.filter(list(SOURCE_COLUMNS))]
    if not recording_columns(prepared):
        return pd.DataFrame()
    try:
        windows = split_recordings(
            prepared[cut_columns],
            by,
            day_start_h=recipe.day_start_h,
            night_rules=recipe.night_rules,
        )
    except DataError as error:
        if error.kind != "no_windows":
            raise
        return pd.DataFrame()  # Each recording has had its warning.
    length_s = window_lengths(by)[0] or DAY_S  # A night counts as one day.
    features = recipe.for_windows_of(length_s / DAY_S).estimator()
    table = features.tabulate(windows, is_prepared=True)
    too_short = [
        name
        for extractor in recipe.estimator().extractors
        for name in _columns_for(prepared, extractor)
        if name not in table.columns
    ]
    table = table.reindex(columns=[*table.columns, *too_short])
    return pd.concat([windows.filter(WINDOW_COLUMNS), table], axis=1)


def _columns_for(prepared: pd.DataFrame, extractor: object) -> list[str]:
    wrapped = WherePossible(extractor)
    return wrapped.get_feature_names_out().tolist() if wrapped.applies_to(prepared).any() else []


def without_empty_features(table: pd.DataFrame, recipe: Recipe) -> pd.DataFrame:
    """A whole cohort's windows, without the features that none has. These are named once."""
    features = table.drop(columns=list(ORIGIN_COLUMNS), errors="ignore")
    empty = features.columns[features.isna().all()].tolist()
    if empty:
        warn(
            f"No window has a value for {len(empty)} features, so they are left out. Most such "
            f"features need a longer window: {list_some(empty, 30)}."
            + _how_to_ask_for(empty, recipe),
            kind=_LEFT_OUT,
        )
    return table.drop(columns=empty)


def _how_to_ask_for(columns: list[str], recipe: Recipe) -> str:
    """A sentence on those of the columns that short windows get only on request; else nothing."""
    on_request = [name for name in short_names_giving(columns) if min_window_days()[name]]
    if recipe.features is not None or not on_request:
        return ""
    cure = " Some are tried on short windows only if you ask for them, as with "
    return cure + argument("features", on_request) + "."


def with_losses_said_once(problems: Sequence[Problem], table: pd.DataFrame) -> list[Problem]:
    """Let the losses of features that are left out go under the one warning that names them.

    A loss is of such features if every window has it, or if a window without any gap has it.
    Each window's own reason stays in the list, for ``collect_problems`` and the table of problems.
    """
    summary = [problem for problem in problems if problem.kind == _LEFT_OUT]
    if not summary:
        return list(problems)
    lacking: dict[str | None, set[str | None]] = {}
    for problem in problems:
        lacking.setdefault(problem.message.lost, set()).add(problem.record)
    complete = _windows_without_gaps(table)
    said = list(summary)
    for problem in problems:
        lost = problem.message.lost
        if lost is not None and (len(lacking[lost]) >= len(table) or lacking[lost] & complete):
            said.append(problem._replace(reason=Message(problem.reason, kind=_LEFT_OUT)))
        elif problem.kind != _LEFT_OUT:
            said.append(problem)
    return said


def _windows_without_gaps(table: pd.DataFrame) -> set[str]:
    """The names of the windows that have every feature which any window has."""
    if WINDOW_LEVEL in table.columns:
        table = table.set_index(WINDOW_LEVEL, append=True)
    features = table.loc[:, [unit_of(name) is not None for name in table.columns]]
    return set(map(record_name, features.dropna(axis=1, how="all").dropna().index))


def for_windows(covariates: pd.DataFrame) -> pd.DataFrame:
    """A recording's covariates as its windows get them, by the rules of ``split_recordings``."""
    renamed = {name: f"recording_{name}" for name in WINDOW_COLUMNS}
    return covariates.drop(columns=REPORTED, errors="ignore").rename(columns=renamed)
