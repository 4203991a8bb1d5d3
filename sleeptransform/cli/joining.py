"""The table that ``compare``, ``correlate`` and ``model`` work on, from their options."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sleeptransform.errors import DataError, ParameterError, about, list_some, warn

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
        features: list[str],
        others: Sequence[str] = (),
        *,
        subject: str | None,
        visit: str | None = None,
        group: str | None = None,
    ) -> tuple["pd.DataFrame", list[str]]:
        """The joined and selected rows, and the features: those named, or all but ``others``."""
        from sleeptransform.io.write import check_output
        from sleeptransform.outcomes.cleaning import measure_columns
        from sleeptransform.outcomes.join import join_clinical
        from sleeptransform.standard.dictionary import unit_of

        if output:
            check_output(output, [self.table, *(path for path, _ in self._sheets())])
        pairs = [(key.partition("=")[0].strip(), key.rpartition("=")[2].strip()) for key in self.on]
        text = (*filter(None, [subject, visit, group]), *(name for pair in pairs for name in pair))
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
        data = _merged(data, subject, visit)
        for condition in self.where:
            data = _selected(data, condition)
        has_ids = "id" in data and data["id"].is_unique
        return data.set_index("id", drop=False) if has_ids else data, features

    def _sheets(self) -> list[tuple[Path, str | None]]:
        """Each clinical table's file and sheet."""
        from sleeptransform.study.sheets import file_and_sheet

        given = [file_and_sheet(path) for path in self.clinical]
        plain = [at for at, (_, sheet) in enumerate(given) if sheet is None]
        books = [at for at in plain if given[at][0].suffix.lower() in _WORKBOOKS] or plain
        if len(books) == len(self.sheets):
            sheets: dict[int, Sequence[str | None]] = {
                at: [sheet] for at, sheet in zip(books, self.sheets, strict=True)
            }
        elif min(len(books), len(self.sheets)) > 1:
            raise ParameterError(
                f"There are {len(books)} workbooks and {len(self.sheets)} sheets. "
                "Give one --sheet for each --clinical workbook, in the same order."
            )
        else:
            sheets = dict.fromkeys(books, self.sheets)
        return [
            (path, sheet)
            for at, (path, own) in enumerate(given)
            for sheet in sheets.get(at) or [own]
        ]

    def _read(self, path: Path, sheet: str | None, text: tuple[str, ...]) -> "pd.DataFrame":
        from sleeptransform.io.cohort.clinical_table import read_table
        from sleeptransform.io.tables.missing import is_mark, without_marks
        from sleeptransform.outcomes.cleaning import warn_of_ordinary_marks
        from sleeptransform.outcomes.columns import is_key_name

        table = read_table(path, text=text, sheet=sheet)
        searched = table.copy() if self.missing else table.select_dtypes(exclude="number")
        for name, column in searched.items():
            if is_key_name(name) or not (marked := is_mark(column, self.missing)).any():
                continue
            warn_of_ordinary_marks(column, self.missing)
            kept = column.mask(marked) if name in text else without_marks(column, self.missing)
            # Among words a mark may be an answer, so the analysis that uses them tells of it.
            if self.missing or kept.dtype.kind in "if":
                table[name] = kept
        return table


def person_column(data: "pd.DataFrame") -> str | None:
    """The column of people. An "id" that never repeats is the recording's."""
    from sleeptransform.io.tables.keys import person_columns

    found = (name for name in person_columns(data) if name != "id" or not data[name].is_unique)
    return next(found, None)


def as_spelt(data: "pd.DataFrame", visit: str | None, value: str) -> str:
    """A visit that the user names, as the table spells it."""
    from sleeptransform.outcomes.stats.layout import as_text, visit_likeness

    present = as_text(data[visit]).dropna().unique().tolist() if visit in data else []
    alike = [each for each in present if visit_likeness(each) == visit_likeness(value)]
    return alike[0] if len(alike) == 1 else value


def _merged(data: "pd.DataFrame", subject: str | None, visit: str | None) -> "pd.DataFrame":
    """Look-alike ids and visits in one spelling, unless that gives someone a visit twice."""
    from sleeptransform.io.tables.keys import id_key, look_alikes, unified, visit_column
    from sleeptransform.outcomes.stats.layout import visit_likeness

    keys = [subject or person_column(data), visit or visit_column(data)]
    if not all(name in data for name in keys):
        return data
    for name, key in zip(keys[::-1], (visit_likeness, id_key), strict=True):
        if groups := look_alikes(data[name], key):
            merged = data.assign(**{str(name): unified(data[name], key)})
            if merged.duplicated(keys).sum() == data.duplicated(keys).sum():
                spellings = list_some([" and ".join(group) for group in groups], 50)
                warn(f"Taken for the same {name}: {spellings}.")
                data = merged
    return data


def _selected(data: "pd.DataFrame", condition: str) -> "pd.DataFrame":
    from sleeptransform.frames import require_columns
    from sleeptransform.io.tables.keys import id_key, id_text, visit_column, visit_key

    name, equals, value = condition.partition("=")
    if not equals:
        raise ParameterError(f"--where takes COLUMN=VALUE, not {condition!r}.")
    require_columns(data, [name], "Check --where.")
    values = data[name].astype(object).map(id_text)
    present = values.dropna().unique().tolist()
    key = visit_key if name == visit_column(data) else id_key
    value = as_spelt(data, name, value) if key is visit_key else value
    if value not in present:
        raise DataError(f"No row has {condition}. Choose from {list_some(present)}.")
    if alike := [each for each in present if each != value and key(each) == key(value)]:
        warn(f"Left out by --where, though their {name} is like {value}: {list_some(alike)}.")
    return data[values == value]
