"""The features for a default model that release 0.1 fitted on recordings.

Such a model holds no extractor. Its weights only suit features that are made as they were then.
"""

import numpy as np
import pandas as pd

from sleeptransform.batch.recipe import Recipe
from sleeptransform.features.sleep_time import REPORTED
from sleeptransform.frames import has, recording_columns
from sleeptransform.labellers.angle import AXES
from sleeptransform.standard.sleep_features import SleepFeatures


def features_of_first_release(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """These columns, with the labellers and the settings that were the default in release 0.1."""
    frame = frame.filter([*recording_columns(frame), REPORTED])
    labellers = {
        None: has(frame, "sleep_wake"),
        "cole_kripke": has(frame, "activity"),
        "angle_period": has(frame, "angle") | has(frame, *AXES),
        "heart_rate": has(frame, "heart_rate"),
    }
    chosen = np.argmax(list(labellers.values()), axis=0)
    table = np.full((len(frame), len(columns)), np.nan)
    for at, name in enumerate(labellers):
        rows = frame[chosen == at]
        if rows.size:
            found = (
                _estimator_of_first_release(name).tabulate(rows).assign(**rows.filter([REPORTED]))
            )
            table[chosen == at] = found.reindex(columns=columns).to_numpy(float, na_value=np.nan)
    return pd.DataFrame(table, frame.index, columns)


def _estimator_of_first_release(labeller: str | None) -> SleepFeatures:
    recipe = Recipe(labeller=labeller, non_wear="choi", day_start_h=12, events_in_wake="keep")
    features = recipe.estimator()
    for extractor in features.extractors:
        extractor.set_params(**extractor._in_older_pickles)
    if labeller == "heart_rate":
        features.set_params(labeller__labeller__day_start_h=15)
    return features
