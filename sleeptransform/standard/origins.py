"""How each row was prepared, and which features that makes incomparable between rows."""

from collections.abc import Sequence

import pandas as pd

from sleeptransform.base import Feature
from sleeptransform.errors import Problem, report
from sleeptransform.labellers.auto import MASKED
from sleeptransform.recordings import Signal
from sleeptransform.standard.where_possible import WherePossible

SOURCE_COLUMNS = {
    "cycles_source": "Whether the cycles were marked in the file, or which rules found them",
    "sleep_wake_source": "Whether the labels are the file's, or which labeller made them",
    "calibration": "Whether raw acceleration could be calibrated against gravity",
}
SCALE_COLUMN = "activity_unit_and_epoch"  # Kept only until the whole cohort has been compared.
ORIGIN_COLUMNS = (*SOURCE_COLUMNS, SCALE_COLUMN)


def origins_of(prepared: pd.DataFrame) -> pd.DataFrame:
    """The source columns and the activity's unit and epoch, as far as any row has them."""
    origins = prepared.filter(list(SOURCE_COLUMNS)).astype(object)
    if "activity" in prepared.columns:
        origins = origins.assign(**{SCALE_COLUMN: list(map(_scale_of, prepared["activity"]))})
    return origins.dropna(axis=1, how="all")


def _scale_of(cell: object) -> str | None:
    if not isinstance(cell, Signal):
        return None
    return f"{cell.unit or 'an unknown unit'} at {cell.step_s:g} s"


def warn_of_mixed_origins(table: pd.DataFrame, extractors: Sequence[WherePossible]) -> None:
    """One warning for a table of origins and features whose rows differ in labeller or scale."""
    causes, names = [], []
    for column, read, what in (
        ("sleep_wake_source", "sleep_wake", "sleep labels come from"),
        (SCALE_COLUMN, "activity", "activity is in"),
    ):
        if column not in table.columns:
            continue
        kinds = table[column].map(lambda text: text.removesuffix(MASKED), na_action="ignore")
        if kinds.nunique() < 2:
            continue
        mixed = [
            feature.name
            for each in extractors
            if read in each.input_columns
            for feature in each._features()
            if (read == "sleep_wake" or not feature.scale_free) and _spans(table, feature, kinds)
        ]
        if mixed:
            counts = sorted(kinds.value_counts().items())
            causes.append(f"the {what} " + ", ".join(f"{kind} ({n})" for kind, n in counts))
            names += mixed
    if names:
        reason = (
            f"The rows differ: {'; '.join(causes)}. These features are not comparable between "
            f"them: {', '.join(dict.fromkeys(names))}. Use one device and one labeller "
            "throughout, or adjust for them."
        )
        report([Problem(None, reason)])


def _spans(table: pd.DataFrame, feature: Feature, kinds: pd.Series) -> bool:
    """Whether the feature has values in rows of several kinds."""
    return feature.name in table and kinds[table[feature.name].notna().to_numpy()].nunique() > 1
