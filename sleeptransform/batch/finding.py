"""Which files an extraction reads, and which table it joins to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from sleeptransform.batch.outputs import without_outputs
from sleeptransform.errors import ParameterError
from sleeptransform.io.cohort.covariates import Tables, join_table, table_files
from sleeptransform.io.cohort.folders import find_sources
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.cohort.psg_lab import find_lab_sources
from sleeptransform.io.cohort.seapipe import (
    find_seapipe_sources,
    is_seapipe_project,
    tracking_sheet,
)
from sleeptransform.io.options import ReadOptions
from sleeptransform.messages import joined, name_of_argument


@dataclass(frozen=True)
class Selection:
    """Files, folders or a seapipe project in ``paths``, or else a laboratory's three folders."""

    paths: Sequence[str | Path] = ()
    table: Tables = None
    id_pattern: str | None = None
    spo2: Path | None = None
    events: Path | None = None
    reports: Path | None = None
    subs: Sequence[str] = ()
    sessions: Sequence[str] = ()

    def seapipe_root(self) -> Path | None:
        """The one path, if it is the root folder of a seapipe project."""
        paths = [Path(path).expanduser() for path in self.paths]
        return paths[0] if len(paths) == 1 and is_seapipe_project(paths[0]) else None

    def find(self, options: ReadOptions, outputs: Iterable[Path] = ()) -> tuple[list[Source], int]:
        """The sources with their covariates, and the number of stray files."""
        root, tables = self.seapipe_root(), table_files(self.table)
        self._check(root)
        if root is not None:
            sources = find_seapipe_sources(root, self.subs or None, self.sessions or None)
            n_strays = 0
            if sheet := tracking_sheet(root):
                tables.append(sheet)
        elif self.paths:
            sources, n_strays = find_sources(self.paths, self.id_pattern, tables, options)
        else:
            sources, n_strays = find_lab_sources(self.spo2, self.events, self.reports)
        return join_table(without_outputs(sources, outputs, tables), self.table, options), n_strays

    def _check(self, root: Path | None) -> None:
        has_folders = any((self.spo2, self.events, self.reports))
        if has_folders == bool(self.paths):
            folders = _names("spo2", "events", "reports")
            raise ParameterError("Give files or folders, or else " + folders + ".")
        if root is None and (self.subs or self.sessions):
            raise ParameterError(
                _names("subs", "sessions") + " are for a seapipe project's root folder."
            )


def _names(*arguments: str) -> str:
    *others, last = map(name_of_argument, arguments)
    return joined(", ", others) + " and " + last
