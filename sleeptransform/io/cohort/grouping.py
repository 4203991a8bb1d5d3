"""Which files make which row of a cohort, worked out before any is read."""

import glob
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from sleeptransform.errors import DataError, ParameterError, warn
from sleeptransform.io.read import AnyPath, as_path

RECORDING_SUFFIXES = frozenset(
    ".edf .bdf .rec .xml .csv .tsv .txt .xlsx .xls .eannot .annot .awd .agd .pdf".split()  # noqa: SIM905
)
_STRAY = re.compile(
    r"[.~].*|(readme|licen[cs]e|copying|changelog|sha\d+sums|md5sums).*|thumbs\.db|desktop\.ini"
    r"|.*\.(json|md|html?|png|jpe?g|svg|docx?|pptx?|py|ipynb|r|m|mat|log|bak|zip|ya?ml|resume)",
    re.IGNORECASE,
)
# For each column: the laboratory's own form of file name, and a looser sign of the same kind.
_LAB_NAMES = {
    "spo2": (r"[A-Z]{0,4}\d+ ?,.*_Sp[O0]2.*\.txt", r"sp[o0]2"),
    "events": (r"(.*\bPE\d+|.* [A-Z]{0,4}\d{3,})-Events.*\.txt", r"events"),
    "report_tst_min": (r"PE\d+ ?-.*\.pdf", r"\.pdf$"),
}


@dataclass(frozen=True)
class SourceFile:
    """A file, and what messages call it: its path, unless that holds a patient's name."""

    path: Path
    name: str
    listed: bool = False  # Named by the user, so never passed over as a stray file.
    gives: str | None = None  # The column that a laboratory file must give.
    fault: str | None = None


@dataclass(frozen=True)
class Source:
    """One row to be: its id, its files, and its covariates."""

    id: str
    files: tuple[SourceFile, ...]
    covariates: Mapping[str, Any] = field(default_factory=dict)
    needs: tuple[str, ...] = ()  # Columns whose absence is a failure.


def list_files(source: AnyPath | Iterable[AnyPath]) -> tuple[dict[Path, bool], int]:
    """The files in these files, folders and globs, each with whether it was named outright.

    Also gives the number of stray files that were passed over by their names.
    """
    files: dict[Path, bool] = {}
    n_strays, seen = 0, set()
    is_many = isinstance(source, Iterable) and not isinstance(source, str)
    for entry in map(as_path, source if is_many else [source]):  # type: ignore[arg-type]
        matches = [entry] if entry.exists() else _matching(str(entry))
        found = [file for match in matches for file in _files_in(match)]
        if not found and not entry.is_dir() and glob.has_magic(str(entry)):
            raise DataError(f"No file matches {entry}. Check the pattern.")
        for file in found or ([] if entry.is_dir() else [entry]):
            if file != entry and _STRAY.fullmatch(file.name):
                n_strays += 1
            elif (real := os.path.realpath(file)) not in seen:
                seen.add(real)
                files[file] = file == entry
    return files, n_strays


def _matching(pattern: str) -> list[Path]:
    return sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207 (may be absolute)


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files, visited = [], set()

    def unreadable(error: OSError) -> None:
        raise DataError(f"The folder {error.filename} cannot be listed ({error.strerror}).")

    for folder, inner, names in os.walk(path, followlinks=True, onerror=unreadable):
        if (real := os.path.realpath(folder)) in visited:
            inner.clear()
            continue
        visited.add(real)
        inner[:] = sorted(name for name in inner if not name.startswith((".", "__MACOSX")))
        files += [Path(folder, name) for name in sorted(names)]
    return [file for file in files if file.is_file() or not file.exists()]


def plain_name(path: Path) -> str:
    """A file's name without ".gz", and with the letters that macOS takes apart put together."""
    return re.sub(r"\.gz$", "", unicodedata.normalize("NFC", path.name), flags=re.IGNORECASE)


def stem_of(path: Path) -> str:
    return Path(plain_name(path)).stem


def lab_roles(files: Iterable[Path]) -> dict[Path, str]:
    """The column that each of a sleep laboratory's exports gives.

    Once one file has the laboratory's form of name, others of the kind are taken for its too, since
    a copy or a slip in a name must not let the patient's name become an id.
    """
    roles, likely = {}, {}
    for file in files:
        name = plain_name(file)
        for role, (exact, _) in _LAB_NAMES.items():
            if re.fullmatch(exact, name, re.IGNORECASE):
                roles[file] = role
        places = [name[-4:], name, *reversed(file.absolute().parts[-3:-1])]
        signs = product(places if name.lower().endswith((".txt", ".pdf")) else [], _LAB_NAMES)
        if sign := next((r for at, r in signs if re.search(_LAB_NAMES[r][1], at, re.I)), None):
            likely[file] = sign
    return likely | roles if roles else {}


def group_files(
    files: Mapping[Path, bool], id_pattern: str | re.Pattern[str] | None
) -> list[Source]:
    """One source for each file name, or for each id that the pattern finds."""
    pattern = _compiled(id_pattern)
    places = {file: (file.absolute().parent, stem_of(file)) for file in files}
    sharing = Counter(stem for _, stem in set(places.values()))
    root = os.path.commonpath([folder for folder, _ in places.values()] or [Path()])
    groups: dict[str, list[SourceFile]] = defaultdict(list)
    covariates: dict[str, dict[str, str]] = {}
    for file, listed in files.items():
        folder, stem = places[file]
        # Files of one name in several folders are different recordings.
        record = (folder.relative_to(root) / stem).as_posix() if sharing[stem] > 1 else stem
        parts, fault = {}, None
        if pattern is not None:
            match = (
                pattern.search(plain_name(file))
                or pattern.search(stem)
                or pattern.search(file.absolute().as_posix())
            )
            if match is None:
                fault = (
                    f"Its name does not match id_pattern {pattern.pattern!r}. Rename it, or "
                    "widen that."
                )
            else:
                parts = {name: text for name, text in match.groupdict().items() if text is not None}
            if "id" in parts or {"subject", "visit"} <= set(parts):
                record = parts.pop("id", None) or "_".join(parts.values())
        groups[record].append(SourceFile(file, str(file), listed, fault=fault))
        covariates[record] = covariates.get(record, {}) | parts
    return [Source(record, tuple(groups[record]), covariates[record]) for record in sorted(groups)]


def report_strays(n_by_name: int, by_content: Sequence[str] = ()) -> None:
    if total := n_by_name + len(by_content):
        names = f", among them {', '.join(by_content[:5])}" if by_content else ""
        warn(
            f"Passed over {total} {'file that is' if total == 1 else 'files that are'} no "
            f"recording{names}."
        )


def _compiled(id_pattern: str | re.Pattern[str] | None) -> re.Pattern[str] | None:
    if id_pattern is None:
        return None
    example = "such as '(?P<subject>S[0-9]+)_(?P<visit>pre|post)'"
    try:
        pattern = re.compile(id_pattern)
    except (re.error, TypeError) as error:
        raise ParameterError(
            f"id_pattern must be a regular expression {example}: {error}."
        ) from None
    if not pattern.groupindex:
        raise ParameterError(f"id_pattern needs named groups, {example}.")
    return pattern
