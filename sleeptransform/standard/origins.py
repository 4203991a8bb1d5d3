"""How each row was prepared, and which features that makes incomparable with other rows'."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress

import pandas as pd

from sleeptransform.composing import cells_in
from sleeptransform.errors import about, list_some, warn
from sleeptransform.frames import is_missing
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
    origins = {name: cells_in(prepared, name).tolist() for name in SOURCE_COLUMNS}
    origins[SCALE_COLUMN] = list(map(_scale_of, cells_in(prepared, "activity")))
    known = {name: each for name, each in origins.items() if not all(map(is_missing, each))}
    return pd.DataFrame(known, prepared.index, dtype=object)


def _scale_of(cell: object) -> str | None:
    if not isinstance(cell, Signal):
        return None
    return f"{cell.unit or 'an unknown unit'} at {cell.step_s:g} s"


def warn_of_mixed_origins(table: pd.DataFrame, extractors: Sequence[WherePossible]) -> None:
    """One warning for a table of origins and features whose rows differ in labeller or scale."""
    causes, names = [], []
    for column, read in (("sleep_wake_source", "sleep_wake"), (SCALE_COLUMN, "activity")):
        if column not in table.columns:
            continue
        kinds = list(map(_unmasked, table[column].tolist()))
        counts = Counter(filter(None, kinds))
        if len(counts) < 2:
            continue
        mixed = [name for name in _depending_on(read, extractors) if _spans(table, name, kinds)]
        if mixed:
            counted = ", ".join(f"{kind} ({n})" for kind, n in sorted(counts.items()))
            causes.append(f"the {_phrase_for(read)} {counted}")
            names += mixed
    if names:
        warn(
            f"The rows differ: {'; '.join(causes)}. These features are not comparable between "
            f"them: {', '.join(dict.fromkeys(names))}. Use one device and one labeller "
            "throughout, or adjust for them.",
            kind="mixed_origins",
        )


def origins_seen(
    prepared: pd.DataFrame, extractors: Sequence[WherePossible]
) -> dict[str, list[str]]:
    """For each column of recordings that is measured, the sources or units that its rows have."""
    read = dict.fromkeys(name for each in extractors for name in each.input_columns)
    seen = {name: sorted(set(filter(None, _origins_in(prepared, name)))) for name in read}
    return {name: kinds for name, kinds in seen.items() if kinds}


def warn_of_unseen_origins(
    prepared: pd.DataFrame, seen: Mapping[str, Sequence[str]], extractors: Sequence[WherePossible]
) -> None:
    """Warn of each row with a source or a unit that no training row had."""
    for column, known in seen.items():
        kinds = _origins_in(prepared, column)
        unseen = [at for at, kind in enumerate(kinds) if kind and kind not in known]
        affected = _depending_on(column, extractors) if unseen else []
        if not affected:
            continue
        for at in unseen:
            with about(prepared.index[at]):
                warn(
                    f"The {_phrase_for(column)} {kinds[at]}, but the training rows had "
                    f"{' or '.join(known)}. These features are not comparable with theirs: "
                    f"{list_some(affected, 8)}. Give the same signals as in training, "
                    "or fit again.",
                    kind=f"other_{column}_than_in_fit",
                )


def _origins_in(prepared: pd.DataFrame, column: str) -> list[str | None]:
    """For each row, where its labels or cycles come from, or the unit of its signal."""
    if f"{column}_source" in SOURCE_COLUMNS:
        return list(map(_unmasked, cells_in(prepared, f"{column}_source")))
    cells = cells_in(prepared, column)
    if column == "activity":  # Counts are sums, so they also depend on the epoch.
        return list(map(_scale_of, cells))
    return [cell.unit if isinstance(cell, Signal) else None for cell in cells]


def _unmasked(source: object) -> str | None:
    return source.removesuffix(MASKED) if isinstance(source, str) else None


def _phrase_for(column: str) -> str:
    phrases = {"sleep_wake": "sleep labels come from", "cycles": "cycles come from"}
    return phrases.get(column, f"{column} is in")


def _depending_on(column: str, extractors: Sequence[WherePossible]) -> list[str]:
    """The features that change with the source of a column, or with its unit."""
    has_source = f"{column}_source" in SOURCE_COLUMNS
    return [
        feature.name
        for each in extractors
        if column in each.input_columns
        for feature in each._features()
        if has_source or not feature.scale_free
    ]


def _spans(table: pd.DataFrame, feature: str, kinds: Sequence[str | None]) -> bool:
    """Whether the feature has values in rows of several kinds."""
    if feature not in table.columns:
        return False
    return len(set(filter(None, compress(kinds, table[feature].notna())))) > 1
