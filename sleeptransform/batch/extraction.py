"""Every feature that a cohort's recordings allow, in one table."""

from typing import Any

import pandas as pd

from sleeptransform.base import Feature
from sleeptransform.batch import windows
from sleeptransform.batch.recipe import Recipe
from sleeptransform.errors import DataError, collect_problems, one_warning_per_kind, report
from sleeptransform.features.sleep_time import REPORTED
from sleeptransform.frames import WINDOW_LEVEL, as_frame, recording_columns
from sleeptransform.parameters import with_settings_described
from sleeptransform.standard import wrong_input
from sleeptransform.standard.origins import ORIGIN_COLUMNS, SCALE_COLUMN, SOURCE_COLUMNS
from sleeptransform.standard.splitting import no_windows, window_lengths
from sleeptransform.standard.where_possible import RECORDING_COLUMNS


@with_settings_described(Recipe)
@one_warning_per_kind()
def extract_features(X: Any, *, by: str | None = None, **settings: Any) -> pd.DataFrame:
    """Make the table of ``sleeptransform extract``: the covariates, then every feature there is.

    This is :class:`SleepFeatures` with plain settings. In a Pipeline, use that. A row that an
    extractor cannot take gets NaN and a warning.

    Parameters
    ----------
    X : DataFrame
        One row for each recording, as from :func:`read_cohort` or :func:`from_long`.
    by : {"day", "night"} or str, default=None
        Give a row for each day, night or window of a length such as "7D". Each recording is masked
        and labelled whole, and then cut by :func:`split_recordings`. Features that no window has a
        value for are left out, and are named in one warning. So are those that need a mean of
        several days, if the windows are shorter and ``features`` does not ask for them.
    **settings
        Those under Other Parameters.

    Returns
    -------
    DataFrame
        The index of ``X``, with a further level ``window`` if ``by`` is given. The columns
        ``cycles_source`` and ``sleep_wake_source`` say where each row's cycles and labels came
        from. A covariate that is named like a feature gets ``_table`` after its name.

    Other Parameters
    ----------------
    {settings}

    Raises
    ------
    DataError
        If no row gives any feature, or if two rows have the same id.

    See Also
    --------
    SleepFeatures : The same features as a scikit-learn transformer.
    feature_dictionary : The unit and the definition of every feature.

    Examples
    --------
    >>> from sleeptransform import Hypnogram
    >>> night = Hypnogram(["W", "W", "N1", "N2", "N2", "W", "R", "W"])
    >>> X = pd.DataFrame({"age": [71], "hypnogram": [night]}, index=["P01"])
    >>> extract_features(X, features=["macro"])[["age", "tib_min", "tst_min"]]
         age  tib_min  tst_min
    P01   71      4.0      2.0
    """
    recipe = Recipe.of(settings)
    if by is not None:
        window_lengths(by)
    is_named = isinstance(X, pd.Series) and X.name in RECORDING_COLUMNS
    frame = as_frame(X, X.name if is_named else "hypnogram")
    if not frame.index.is_unique:
        raise DataError("The ids are not unique. Give each row an id of its own.")
    features = recipe.estimator()
    read = features.input_columns
    wrong_input.check_columns(frame, read)
    covariates = frame.drop(columns=[*recording_columns(frame), *SOURCE_COLUMNS], errors="ignore")
    if by is not None and recording_columns(frame):
        return _table_of_windows(frame, covariates, recipe, by)
    measured = features.tabulate(frame)
    if len(frame) and not _has_values(measured):
        raise wrong_input.nothing_to_measure(frame, read)
    return finished_table(covariates, measured, recipe)


def _table_of_windows(
    frame: pd.DataFrame, covariates: pd.DataFrame, recipe: Recipe, by: str
) -> pd.DataFrame:
    with collect_problems() as problems:
        measured = windows.tabulate_windows(frame, recipe, by)
        if not measured.empty:
            of_windows = covariates.loc[measured.index.droplevel(WINDOW_LEVEL)]
            covariates = windows.for_windows(of_windows).set_axis(measured.index)
            table = finished_table(covariates, measured, recipe)
    report(windows.with_losses_said_once(problems, measured))
    if measured.empty:
        raise no_windows(by)
    if not _has_values(measured):
        raise wrong_input.nothing_to_measure(frame, recipe.estimator().input_columns)
    return table


def _has_values(measured: pd.DataFrame) -> bool:
    others = {*windows.WINDOW_COLUMNS, *ORIGIN_COLUMNS}
    return any(column.count() for name, column in measured.items() if name not in others)


def finished_table(
    covariates: pd.DataFrame, measured: pd.DataFrame, recipe: Recipe
) -> pd.DataFrame:
    """A whole cohort's rows, compared with each other and put beside their covariates.

    A covariate named like a feature gets ``_table`` after its name.
    """
    if len(measured) > 1:
        recipe.estimator().warn_of_mixed_rows(measured)
    features = measured.loc[:, measured.columns != SCALE_COLUMN]
    first = []
    if "window_start" in features.columns:
        first.append(features.filter(windows.WINDOW_COLUMNS))
        features = windows.without_empty_features(features.drop(columns=first[0].columns), recipe)
    if shared := set(covariates.columns.tolist()).intersection(features.columns.tolist()):
        covariates = covariates.rename(columns={name: f"{name}_table" for name in shared})
    table = pd.concat([*first, covariates, features], axis=1)
    table.attrs = {}
    return table


def describe_columns(recipe: Recipe) -> pd.DataFrame:
    """The unit and definition of every column that a recipe can give, in the table's order."""
    others = [
        Feature(REPORTED, "min", "Total sleep time, as the PSG report gives it"),
        *(Feature(name, "text", definition) for name, definition in SOURCE_COLUMNS.items()),
    ]
    return pd.concat(
        [pd.DataFrame(others).set_index("name"), recipe.estimator().describe_features()]
    )
