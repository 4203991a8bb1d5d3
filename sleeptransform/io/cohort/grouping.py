"""Which files make which row of a cohort, worked out before any is read."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from sleeptransform.errors import ParameterError, list_some, warn
from sleeptransform.messages import Message, argument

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
    person: str | None = None  # Whose rows to take, of a file of several people.


@dataclass(frozen=True)
class Source:
    """One row to be: its id, its files, and its covariates."""

    id: str
    files: tuple[SourceFile, ...]
    covariates: Mapping[str, Any] = field(default_factory=dict)
    needs: tuple[str, ...] = ()  # Columns whose absence is a failure.
    one_origin: bool = False  # Its files are known to count their seconds from one moment.


@dataclass(frozen=True)
class Place:
    """Where a file belongs: those of one ``folder`` and ``stem`` make a row of that name."""

    folder: Path
    stem: str
    covariates: Mapping[str, Any] = field(default_factory=dict)
    shown: str | None = None
    is_folder: bool = False  # The stem is a folder's name, which says more than the file's.
    person: str | None = None
    one_origin: bool = False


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
    files: Mapping[Path, bool],
    id_pattern: str | re.Pattern[str] | None,
    claimed: Mapping[Path, Sequence[Place]],
) -> list[Source]:
    """One source for each place, or for each id that the pattern finds.

    A file that is not ``claimed`` by an export or a data set has the place of its own name.
    """
    pattern = _compiled(id_pattern)
    places = [
        (file, place)
        for file in files
        for place in claimed.get(file, [Place(file.absolute().parent, stem_of(file))])
    ]
    distinct = {(place.folder, place.stem) for _, place in places}
    sharing = Counter(stem for _, stem in distinct)
    root = os.path.commonpath({folder for folder, _ in distinct} or [Path()])
    groups: dict[str, list[tuple[SourceFile, Place]]] = defaultdict(list)
    found: dict[str, dict[str, str]] = {}
    for file, place in places:
        # Files of one name in several folders are different recordings.
        record = place.stem
        if sharing[record] > 1:
            record = (place.folder.relative_to(root) / record).as_posix()
        parts, fault = {}, None
        if pattern is not None:
            if (match := _search(pattern, file, place)) is None:
                fault = Message(
                    "Its name does not match "
                    + argument("id_pattern", pattern.pattern)
                    + ". Rename the file, or widen the pattern.",
                    kind="name_fits_no_pattern",
                )
            else:
                parts = {name: text for name, text in match.groupdict().items() if text is not None}
            if place.person is not None:
                whose = {"id": f"{parts['id']}_{place.person}"} if "id" in parts else {}
                parts = {"subject": "", **parts, **whose} | {"subject": place.person}
            if "id" in parts or {"subject", "visit"} <= set(parts):
                record = parts.pop("id", None) or "_".join(parts.values())
        own = SourceFile(
            file, place.shown or str(file), files[file], fault=fault, person=place.person
        )
        groups[record].append((own, place))
        found[record] = found.get(record, {}) | parts
    return [_source(record, groups[record], found[record]) for record in sorted(groups)]


def _search(pattern: re.Pattern[str], file: Path, place: Place) -> re.Match[str] | None:
    names = [plain_name(file), stem_of(file), place.stem, place.shown or file.absolute().as_posix()]
    return next(filter(None, map(pattern.search, [place.stem] * place.is_folder + names)), None)


def _source(record: str, group: list[tuple[SourceFile, Place]], found: dict[str, str]) -> Source:
    files, (first, *others) = zip(*group, strict=True)
    # A pattern may join places, and then only what they have in common describes the row.
    agreed = {
        name: value
        for name, value in first.covariates.items()
        if all(str(each.covariates.get(name, value)) == str(value) for each in others)
    }
    together = all(
        each.one_origin and (each.folder, each.stem) == (first.folder, first.stem)
        for each in (first, *others)
    )
    return Source(record, files, agreed | found, one_origin=together)


def report_strays(n_by_name: int, by_content: Sequence[str] = ()) -> None:
    if total := n_by_name + len(by_content):
        names = f", among them {some_files(by_content)}" if by_content else ""
        warn(f"Passed over {counted_files(total)} no recording{names}.", kind="stray_files")


def some_files(names: Sequence[str]) -> str:
    """Names for a message. Accounts put their owner's address in those of their files."""
    return list_some([re.sub(r"\S+@[^\s_]+\.[^\s_]+(?=_)", "…", name) for name in names])


def counted_files(number: int) -> str:
    return f"{number} {'file that is' if number == 1 else 'files that are'}"


def _compiled(id_pattern: str | re.Pattern[str] | None) -> re.Pattern[str] | None:
    if id_pattern is None:
        return None
    example = "such as '(?P<subject>S[0-9]+)_(?P<visit>pre|post)'"
    try:
        pattern = re.compile(id_pattern)
    except (re.error, TypeError) as error:
        raise ParameterError(
            argument("id_pattern") + f" must be a regular expression {example}: {error}."
        ) from None
    if not pattern.groupindex:
        raise ParameterError(argument("id_pattern") + f" needs named groups, {example}.")
    return pattern
