"""The table that ``compare``, ``correlate`` and ``model`` work on, from their options."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sleeptransform.errors import DataError, ParameterError, about, some, warn

if TYPE_CHECKING:
    import pandas as pd

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


class Sources(NamedTuple):
    """A feature table, the clinical tables to join to it, and the rows to keep."""

    table: Path
    clinical: list[Path]
    sheets: list[str]
    on: list[str]
    missing: list[str]
    where: list[str]

    def load(
        self,
        output: Path | None,
        keys: Sequence[str | None],
        features: list[str],
        others: Sequence[str] = (),
    ) -> tuple["pd.DataFrame", list[str]]:
        """The joined and selected rows, and the features: those named, or all but ``others``."""
        from sleeptransform.io.write import check_output
        from sleeptransform.outcomes.cleaning import measure_columns
        from sleeptransform.outcomes.join import join_clinical
        from sleeptransform.standard.dictionary import unit_of

        if output:
            check_output(output, [self.table, *self.clinical])
        pairs = [(key.partition("=")[0].strip(), key.rpartition("=")[2].strip()) for key in self.on]
        text = (*filter(None, keys), *(name for pair in pairs for name in pair))
        data = self._read(self.table, None, text)
        if not features:
            numeric = measure_columns(data, [*others, *text])
            features = [name for name in numeric if unit_of(name)] or numeric
        tables = [(path, self._read(path, sheet, text)) for path, sheet in self._sheets()]
        for path, clinical in tables:
            # Each key is for the tables that have it. One that none has is refused in the join.
            elsewhere = {name for _, table in tables for name in table} - set(clinical)
            with about(path) if len(tables) > 1 else nullcontext():
                data = join_clinical(data, clinical, {a: b for a, b in pairs if b not in elsewhere})
        for condition in self.where:
            data = _selected(data, condition)
        has_ids = "id" in data and data["id"].is_unique
        return data.set_index("id", drop=False) if has_ids else data, features

    def _sheets(self) -> list[tuple[Path, str | None]]:
        """Each clinical table's file and sheet."""
        books = [path for path in self.clinical if path.suffix.lower() in _WORKBOOKS]
        books = books or self.clinical
        if len(books) == len(self.sheets) > 1:
            each = iter(self.sheets)
            return [(path, next(each) if path in books else None) for path in self.clinical]
        if min(len(books), len(self.sheets)) > 1:
            raise ParameterError(
                f"There are {len(books)} workbooks and {len(self.sheets)} sheets. "
                "Give one --sheet for each --clinical workbook, in the same order."
            )
        sheets: Sequence[str | None] = self.sheets or [None]
        return [(path, s) for path in self.clinical for s in (sheets if path in books else [None])]

    def _read(self, path: Path, sheet: str | None, text: tuple[str, ...]) -> "pd.DataFrame":
        from sleeptransform.io.cohort.clinical_table import read_table
        from sleeptransform.io.cohort.missing_marks import is_mark, without_marks
        from sleeptransform.outcomes.tables import is_key_name

        table = read_table(path, text=text, sheet=sheet)
        searched = table.copy() if self.missing else table.select_dtypes(exclude="number")
        for name, column in searched.items():
            if is_key_name(name) or not (marked := is_mark(column, self.missing)).any():
                continue
            kept = column.mask(marked) if name in text else without_marks(column, self.missing)
            # Among words a mark may be an answer, so the analysis that uses them tells of it.
            if self.missing or kept.dtype.kind in "if":
                table[name] = kept
        return table


def person_column(data: "pd.DataFrame") -> str | None:
    """The column of people. An "id" that never repeats is the recording's."""
    from sleeptransform.io.cohort.keys import person_columns

    found = (name for name in person_columns(data) if name != "id" or not data[name].is_unique)
    return next(found, None)


def _selected(data: "pd.DataFrame", condition: str) -> "pd.DataFrame":
    from sleeptransform.frames import require_columns
    from sleeptransform.io.cohort.keys import id_key, id_text, visit_column, visit_key

    name, equals, value = condition.partition("=")
    if not equals:
        raise ParameterError(f"--where takes COLUMN=VALUE, not {condition!r}.")
    require_columns(data, [name], "Check --where.")
    values = data[name].astype(object).map(id_text)
    present = values.dropna().unique().tolist()
    if value not in present:
        raise DataError(f"No row has {condition}. Choose from {some(present)}.")
    key = visit_key if name == visit_column(data) else id_key
    if alike := [each for each in present if each != value and key(each) == key(value)]:
        warn(f"--where {condition} leaves out the rows with {some(alike)}, which look alike.")
    return data[values == value]
