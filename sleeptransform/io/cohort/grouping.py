"""Which files make which row of a cohort, worked out before any is read."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from sleeptransform.errors import ParameterError, list_some, warn
from sleeptransform.io.cohort.people import SharedFile
from sleeptransform.io.text.decoding import without_gz
from sleeptransform.messages import Message, argument

# For each column: the laboratory's own form of file name, and a looser sign of the same kind.
_LAB_NAMES = {
    "spo2": (r"[A-Z]{0,4}\d+ ?,.*_Sp[O0]2.*\.txt", r"sp[o0]2"),
    "events": (r"(.*\bPE\d+|.* [A-Z]{0,4}\d{3,})-Events.*\.txt", r"events"),
    "report_tst_min": (r"PE\d+ ?-.*\.pdf", r"\.pdf$"),
}
_RATER_GROUPS = ("rater", "scorer")


@dataclass(frozen=True)
class SourceFile:
    """A file, and what messages call it: its path, unless that holds a patient's name."""

    path: Path
    name: str
    listed: bool = False  # Named by the user, so never passed over as a stray file.
    gives: str | None = None  # The column that a laboratory file must give.
    fault: str | None = None
    person: str | None = None  # Whose rows to take, of a file of several people.
    shared: SharedFile | None = field(default=None, compare=False, repr=False)  # That file.
    rater: str | None = None  # Whose scoring it is, where a row has a file for each rater.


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
    shared: SharedFile | None = None  # A file of several people, of whom the stem is one.
    one_origin: bool = False


def plain_name(path: Path) -> str:
    """A file's name without ".gz", and with the letters that macOS takes apart put together."""
    return without_gz(unicodedata.normalize("NFC", path.name))


def stem_of(path: Path) -> str:
    return Path(plain_name(path)).stem


def lab_roles(files: Iterable[Path]) -> dict[Path, str]:
    """The column that each of a sleep laboratory's exports gives.

    Once one file has the laboratory's form of name, files with a similar name count as its too.
    Otherwise a slip in a file's name would let the patient's name become an id.
    """
    files = list(files)
    roles = {
        file: role
        for file in files
        for role, (exact, _) in _LAB_NAMES.items()
        if re.fullmatch(exact, plain_name(file), re.IGNORECASE)
    }
    if not roles:
        return {}
    return {file: role for file in files if (role := _likely_lab_role(file))} | roles


def _likely_lab_role(file: Path) -> str | None:
    """The role that a file's ending, its name or the two folders above it suggest."""
    name = plain_name(file)
    if not name.lower().endswith((".txt", ".pdf")):
        return None
    for text in (name[-4:], name, *reversed(file.absolute().parts[-3:-1])):
        for role, (_, sign) in _LAB_NAMES.items():
            if re.search(sign, text, re.IGNORECASE):
                return role
    return None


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
    ids = _ids_of({(place.folder, place.stem) for _, place in places})
    members: dict[str, list[_Member]] = defaultdict(list)
    for file, place in places:
        person = place.stem if place.shared else None
        own = SourceFile(
            file, place.shown or str(file), files[file], person=person, shared=place.shared
        )
        record = ids[place.folder, place.stem]
        said: dict[str, str] = {}
        if pattern is not None:
            if (found := _said_by_name(pattern, file, place)) is None:
                own = replace(own, fault=_fits_no_pattern(pattern))
            else:
                record, said = _id_from(found, record)
        members[record].append(_Member(own, place, said))
    if any(len(_raters(group)) > 1 for group in members.values()):
        members = {record: list(map(_as_raters, group)) for record, group in members.items()}
    return [_source(record, members[record]) for record in sorted(members)]


class _Member(NamedTuple):
    """A file of a row, its place, and the groups that the pattern found in its name."""

    file: SourceFile
    place: Place
    said: dict[str, str]


def _ids_of(places: set[tuple[Path, str]]) -> dict[tuple[Path, str], str]:
    """The id of each folder and stem. One stem in several folders is several recordings."""
    n_folders = Counter(stem for _, stem in places)
    root = os.path.commonpath({folder for folder, _ in places} or [Path()])
    return {
        (at, stem): (at.relative_to(root) / stem).as_posix() if n_folders[stem] > 1 else stem
        for at, stem in places
    }


def _said_by_name(pattern: re.Pattern[str], file: Path, place: Place) -> dict[str, str] | None:
    """The pattern's groups in the first name that it fits, or None."""
    names = [plain_name(file), stem_of(file), place.stem, place.shown or file.absolute().as_posix()]
    if place.is_folder:
        names.insert(0, place.stem)
    if place.shared is None:
        return _groups(pattern, names)
    labels = dict(place.covariates)
    # The pattern may be meant for the ids in the table, such as P01_pre, or for the file's name.
    if pattern.groupindex.keys() & {"id", "subject"} and (said := _groups(pattern, [place.stem])):
        return labels | said
    if (said := _groups(pattern, names)) is None:
        return labels if "visit" in labels else None
    if "id" in said:
        said["id"] += f"_{place.stem}"
    return labels | said | labels


def _groups(pattern: re.Pattern[str], names: Iterable[str]) -> dict[str, str] | None:
    for name in names:
        if found := pattern.search(name):
            return {group: text for group, text in found.groupdict().items() if text is not None}
    return None


def _id_from(said: dict[str, str], default: str) -> tuple[str, dict[str, str]]:
    """The row's id from a pattern's groups, and the groups that become its columns."""
    columns = {group: text for group, text in said.items() if group != "id"}
    if "id" in said or {"subject", "visit"} <= said.keys():
        return said.get("id") or "_".join(columns.values()), columns
    return default, columns


def _fits_no_pattern(pattern: re.Pattern[str]) -> Message:
    return Message(
        "Its name does not match ",
        argument("id_pattern", pattern.pattern),
        ". Rename the file, or widen the pattern.",
        kind="name_fits_no_pattern",
    )


def _raters(members: Iterable[_Member]) -> set[str]:
    return {each.said[group] for each in members for group in _RATER_GROUPS if group in each.said}


def _as_raters(member: _Member) -> _Member:
    """The member with its rater on the file, where it names a column, and not on the row."""
    rater = min(_raters([member]), default=None)
    said = {group: text for group, text in member.said.items() if group not in _RATER_GROUPS}
    return _Member(replace(member.file, rater=rater), member.place, said)


def _source(record: str, members: list[_Member]) -> Source:
    files, places, said = zip(*members, strict=True)
    first = next((place for place in places if place.shared), places[0])
    # A pattern may join places, and then only what they have in common describes the row.
    covariates = {
        name: value
        for name, value in first.covariates.items()
        if all(str(each.covariates.get(name, value)) == str(value) for each in places)
    }
    for groups in said:
        covariates |= groups
    together = all(
        each.one_origin and (each.folder, each.stem) == (first.folder, first.stem)
        for each in places
    )
    return Source(record, files, covariates, one_origin=together)


def report_strays(n_by_name: int, by_content: Sequence[str] = ()) -> None:
    if total := n_by_name + len(by_content):
        names = f", among them {some_files(by_content)}" if by_content else ""
        warn(f"Passed over {counted_files(total)} no recording{names}.", kind="stray_files")


def some_files(names: Sequence[str]) -> str:
    """Names of files for a message, without the e-mail address that some accounts put first."""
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
