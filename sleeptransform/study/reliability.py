"""The reliability of a plan's primary features, measured while the files are read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sleeptransform.batch.measuring import Job
from sleeptransform.batch.recipe import Recipe
from sleeptransform.outcomes.stats.reliability import measure_stretches, reliability_table
from sleeptransform.standard.extractors import short_names_giving, standard_extractors
from sleeptransform.study.plan import Plan

_DAYS = (3, 5, 7)
_OF_ONE_NIGHT = {"hypnogram", "cycles", "spo2", "events", "report_tst_min"}


@dataclass(frozen=True)
class _Stretches:
    """Measures each recording's stretches, and gives their rows as values that JSON can hold."""

    recipe: Recipe
    columns: tuple[str, ...]

    def __call__(self, prepared: pd.DataFrame) -> dict[str, Any]:
        stretches = measure_stretches(prepared, self.recipe.estimator(), _DAYS)
        values = stretches.reindex(columns=["days", *self.columns]).astype(float)
        return {
            str(record): rows.to_dict("records")
            for record, rows in values.groupby(stretches["recording"])
        }


def reliability_job(plan: Plan, features: Sequence[str]) -> Job | None:
    """The job that measures these features on stretches. None if they are all of single nights.

    It is a job of its own, so that a new primary feature does not spoil the finished table.
    """
    of_days = {
        short_name
        for short_name, extractor in standard_extractors()
        if extractor.input_columns[0] not in _OF_ONE_NIGHT
    }
    columns = [name for name in features if of_days.intersection(short_names_giving([name]))]
    if not columns:
        return None
    recipe = plan.recipe.changed(features=short_names_giving(columns), cycles=())
    return Job(plan.options, recipe, _Stretches(recipe, tuple(columns)))


def reliability_of(stretches: Mapping[str, Any], people: Mapping[str, str]) -> pd.DataFrame:
    """The rows of ``feature_reliability`` for which enough recordings are long enough.

    ``stretches`` are the job's notes. ``people`` has the person of each recording in the study.
    """
    rows = [{"recording": record, **row} for record in people for row in stretches.get(record, ())]
    if not rows:
        return pd.DataFrame()
    table = reliability_table(pd.DataFrame(rows).astype({"days": int}), pd.Series(people))
    table = table.dropna(subset="icc").reset_index(drop=True)
    return table if len(table) else pd.DataFrame()
