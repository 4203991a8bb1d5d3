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
        """The joined and selected rows, and the features to analyse.

        If no ``features`` are named, they are the package's own columns, except ``others``.
        """
        from sleeptransform.io.write import check_output
        from sleeptransform.outcomes.cleaning import measure_columns
        from sleeptransform.standard.dictionary import unit_of

        if output:
            check_output(output, [self.table, *(path for path, _ in self._sheets())])
        named = [name for name in (subject, visit, group) if name]
        text = (*named, *(name for pair in self._pairs() for name in pair))
        data = self._read(self.table, None, text)
        if not features:
            numeric = measure_columns(data, [*others, *text])
            features = [name for name in numeric if unit_of(name)] or numeric
        data = _with_one_spelling(self._joined(data, text), subject, visit)
        for name, values in self._conditions().items():
            data = _selected(data, name, values)
        has_ids = "id" in data and data["id"].is_unique
        return data.set_index("id", drop=False) if has_ids else data, features

    def _pairs(self) -> list[tuple[str, str]]:
        """Each key's name in the feature table, with its name in the clinical ones."""
        return [(key.partition("=")[0].strip(), key.rpartition("=")[2].strip()) for key in self.on]

    def _conditions(self) -> dict[str, list[str]]:
        """The values to keep, by column."""
        conditions: dict[str, list[str]] = {}
        for condition in self.where:
            name, equals, value = condition.partition("=")
            if not equals:
                raise ParameterError(f"--where takes COLUMN=VALUE, not {condition!r}.")
            conditions.setdefault(name, []).append(value)
        return conditions

    def _joined(self, data: "pd.DataFrame", text: tuple[str, ...]) -> "pd.DataFrame":
        from sleeptransform.io.tables.join import join_clinical
        from sleeptransform.io.tables.stacking import stacked

        pairs = self._pairs()
        tables = [(str(path), self._read(path, sheet, text)) for path, sheet in self._sheets()]
        tables = stacked(tables, [other for _, other in pairs])
        for name, clinical in tables:
            # Each key is for the tables that have it. One that none has is refused in the join.
            elsewhere = {column for _, table in tables for column in table} - set(clinical)
            keys = {own: other for own, other in pairs if other not in elsewhere}
            with about(name) if len(tables) > 1 else nullcontext():
                data = join_clinical(data, clinical, keys)
        return data

    def _sheets(self) -> list[tuple[Path, str | None]]:
        """Each clinical table's file and sheet."""
        from sleeptransform.io.cohort.clinical_table import file_and_sheet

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
        from sleeptransform.io.tables.missing import clean_table

        return clean_table(read_table(path, text=text, sheet=sheet), self.missing, text=text)


def person_column(data: "pd.DataFrame") -> str | None:
    """The column of people. An "id" that never repeats names recordings, and so is passed over."""
    from sleeptransform.io.tables.keys import person_columns

    found = (name for name in person_columns(data) if name != "id" or not data[name].is_unique)
    return next(found, None)


def as_spelt(data: "pd.DataFrame", visit: str | None, value: str) -> str:
    """A visit that the user names, as the table spells it."""
    from sleeptransform.io.tables.keys import id_texts
    from sleeptransform.io.tables.visits import spelling_among

    if visit not in data:
        return value
    return spelling_among(id_texts(data[visit]).dropna().unique().tolist(), value)


def _with_one_spelling(
    data: "pd.DataFrame", subject: str | None, visit: str | None
) -> "pd.DataFrame":
    from sleeptransform.io.tables.keys import visit_column
    from sleeptransform.io.tables.matching import with_spellings_merged

    subject, visit = subject or person_column(data), visit or visit_column(data)
    if subject not in data or visit not in data:
        return data
    return with_spellings_merged(data, subject, visit)


def _selected(data: "pd.DataFrame", name: str, given: list[str]) -> "pd.DataFrame":
    """The rows that have any of these values in a column. "a,b" stands for a and b."""
    from sleeptransform.frames import require_columns
    from sleeptransform.io.tables.keys import id_key, id_texts, visit_column
    from sleeptransform.io.tables.visits import visit_key

    require_columns(data, [name], "Check --where.")
    cells = id_texts(data[name])
    present = cells.dropna().unique().tolist()
    wanted = []
    for text in given:
        wanted += [text] if text in present else [each.strip() for each in text.split(",")]
    likeness = id_key
    if name == visit_column(data):
        wanted, likeness = [as_spelt(data, name, value) for value in wanted], visit_key
    for value in wanted:
        if value not in present:
            raise DataError(f"No row has {name}={value}. Choose from {list_some(present)}.")
        alike = [
            each for each in present if each not in wanted and likeness(each) == likeness(value)
        ]
        if alike:
            warn(
                f"Left out by --where, though their {name} is like {value}: {list_some(alike)}.",
                kind="look_alikes_left_out",
            )
    return data[cells.isin(wanted)]
