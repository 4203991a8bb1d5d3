"""Every feature that a cohort's recordings allow, in one table."""

from typing import Any

import pandas as pd

from sleeptransform.base import Feature
from sleeptransform.batch.recipe import Recipe
from sleeptransform.errors import DataError
from sleeptransform.features.sleep_time import REPORTED
from sleeptransform.frames import as_frame, recording_columns
from sleeptransform.standard.origins import SCALE_COLUMN, SOURCE_COLUMNS


def extract_features(X: Any, **settings: Any) -> pd.DataFrame:
    """The table of ``sleeptransform extract``: the covariates, then every feature the rows allow.

    This is :class:`SleepFeatures` with plain settings; in a Pipeline, use that. ``cycles_source``
    and ``sleep_wake_source`` say where each row's cycles and labels came from. A row that an
    extractor cannot take gets NaN and a warning.

    Parameters
    ----------
    X : DataFrame
        A cohort, as from :func:`read_cohort`.
    features : list of str, optional
        Only these extractors, by class name or by short name, such as "macro" or "sri".
    convention : {"default", "seapipe", "hypnofunk"}
    smooth : {"described", "supplement"}, optional
        Smooth the hypnogram for cycle detection. Features are always of the raw one.
    cycle_rules : {"feinberg", "rem_end", "stretches"}, optional
        By default, cycles marked in the file, else "feinberg".
    cycles : list of int
        Also give the whole macro-architecture of these cycles, as ``tst_min_cycle1`` and so on.
    hb_method, denominator, whi_fill_below
        ``method`` and ``denominator`` of :class:`HypoxicBurden`; ``fill_below`` of the WHI.
    events_in_wake : {"drop", "keep"}
        Whether the AHI counts events that lie wholly in wake, where there is a hypnogram.
    labeller : str, optional
        An activity algorithm, "rest", "angle", "angle_period", "heart_rate", "rest_heart_rate" or
        "diary". By default :class:`AutoSleepLabeller` chooses.
    non_wear : {"auto", "mask", "keep"}
        Whether :class:`MaskNonWear` is applied; "auto" leaves a file with its own labels alone.
    min_days, min_hours_per_day
        As in :class:`SleepRegularity`.
    day_start_h : float or "auto"
        The clock hour at which a day begins; by default each recording's own.
    free_days : list of str
        As in :class:`SocialJetLag`.
    """
    recipe, frame = Recipe.of(settings), as_frame(X, "hypnogram")
    if not frame.index.is_unique:
        raise DataError("The ids are not unique. Give each row an id of its own.")
    covariates = frame.drop(columns=[*recording_columns(frame), *frame.filter(SOURCE_COLUMNS)])
    return finished_table(covariates, recipe.estimator().tabulate(frame), recipe)


def finished_table(
    covariates: pd.DataFrame, measured: pd.DataFrame, recipe: Recipe
) -> pd.DataFrame:
    """A whole cohort's rows, compared with each other and put beside their covariates.

    A covariate named like a feature gets ``_table`` after its name.
    """
    recipe.estimator().warn_of_mixed_rows(measured)
    features = measured.drop(columns=SCALE_COLUMN, errors="ignore")
    renamed = {name: f"{name}_table" for name in covariates.columns.intersection(features.columns)}
    table = pd.concat([covariates.rename(columns=renamed), features], axis=1)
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
