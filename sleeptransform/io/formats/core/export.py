"""What a format says when one recording is spread over the files of a folder or a zip."""

import gzip
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import PurePath, PurePosixPath
from typing import IO, Any, NamedTuple, TypeVar, cast

from sleeptransform.errors import (
    DataError,
    Problem,
    SleepTransformError,
    collect_problems,
    list_some,
    report,
    warn,
)
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.decoding import check_size, without_gz
from sleeptransform.messages import argument, joined

Located = TypeVar("Located", bound=PurePath)

LONGEST_GAP_IN_A_VISIT_DAYS = 28
_MAX_ZIP_BYTES = 2**35  # Ten years of a watch's heart rate unpack to a tenth of this.
_MOST_FAULTS_SHOWN = 3
_FLAGS = re.IGNORECASE | re.VERBOSE
_NOTHING = "(?!)"


class Owner(NamedTuple):
    """Whose a file is.

    ``root`` is the folder above the program's own, and ``own_folders`` the path from there to the
    file. ``person`` and ``private`` are what the names say. ``date`` is that of the file's folder.
    """

    root: PurePath
    own_folders: str
    person: str
    private: str
    date: str = ""

    @property
    def key(self) -> tuple[PurePath, str, str]:
        """The same for all files of one export."""
        return self.root, self.person, self.private


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How a program names one person's files, as verbose regular expressions that ignore case.

    The files in one folder make one row, unless the group ``person`` tells them apart. The group
    ``private`` tells people apart too, but is never shown.

    Attributes
    ----------
    files
        The files that are read, by name or by ``folder/name``.
    others
        The files that are passed over, by name or by their path from the person's folder.
    folders
        Folders that are no person's, such as the program's own. The folder above them counts.
    day_folders
        The same for folders that hold one day each. The group ``date`` is that day.
    """

    files: str
    others: str = _NOTHING
    folders: str = _NOTHING
    day_folders: str = _NOTHING

    def match(self, folder: str, name: str) -> re.Match[str] | None:
        """How a file, gzipped or not, in a folder of this name fits ``files``."""
        name = without_gz(name)
        return self._files.fullmatch(name) or self._files.fullmatch(f"{folder}/{name}")

    def owner(self, path: PurePath, *, across_days: bool = True) -> Owner | None:
        """None for a file that is not among ``files``."""
        if (named := self.match(path.parent.name, path.name)) is None:
            return None
        *_, (root, said) = self._climb(path.parent, across_days)
        said = said | _groups(named)
        own_folders = "/".join(path.parent.relative_to(root).parts)
        return Owner(
            root, own_folders, said.get("person", ""), said.get("private", ""), said.get("date", "")
        )

    def exports(self, paths: Iterable[Located]) -> list[dict[Located, Owner]]:
        """The files of each export among these. Dated folders that lie far apart are visits."""
        exports = []
        for files in self._grouped(paths, across_days=True):
            if _are_days([owner for owner in files.values() if owner.date]):
                exports.append(files)
            else:
                exports += self._grouped(files, across_days=False)
        return exports

    def above_own_folders(self, folder: PurePath) -> PurePath:
        """The folder itself, or the nearest one above it that is not among ``folders``."""
        return self._climb(folder, False)[-1][0]

    def is_other(self, path: PurePath, root: PurePath) -> bool:
        """Whether a file is passed over as a part of the export in ``root``."""
        if not path.is_relative_to(root):
            return False
        names = [path.relative_to(root).as_posix()]
        if any(folder == root for folder, _ in self._climb(path.parent, True)):
            names.append(path.name)
        return any(map(self._others.fullmatch, names))

    def shown(self, path: PurePath) -> PurePath:
        """The path for messages."""
        owner = self.owner(path)
        if owner is None or not owner.private:
            return path
        return type(path)(*(part.replace(owner.private, "…") for part in path.parts))

    def of_one_person(self, paths: Sequence[Located], person: str | None) -> list[Located]:
        """These files if they are one person's, or else those of ``person``."""
        exports = self.exports(paths)
        if len(exports) < 2:
            return [path for files in exports for path in files]
        owners = [next(iter(files.values())) for files in exports]
        names = owner_names(owners)
        if len(set(names)) < len(names):
            top = PurePath(os.path.commonpath([owner.root for owner in owners]))
            folders = [(each.root if each.person else each.root.parent) for each in owners]
            names = [
                (folder.relative_to(top) / name).as_posix() if folder.is_relative_to(top) else name
                for folder, name in zip(folders, names, strict=True)
            ]
        if person not in names:
            raise DataError(
                f"It holds the files of {len(names)} people: {list_some(sorted(names), 10)}. Pass "
                + argument("person")
                + " for one of them, or give read_cohort the unpacked folder for a row each.",
                kind="several_people",
            )
        return list(exports[names.index(person)])

    def _grouped(self, paths: Iterable[Located], across_days: bool) -> list[dict[Located, Owner]]:
        groups: dict[object, dict[Located, Owner]] = {}
        for path in paths:
            if owner := self.owner(path, across_days=across_days):
                groups.setdefault(owner.key, {})[path] = owner
        return list(groups.values())

    def _climb(self, folder: PurePath, across_days: bool) -> list[tuple[PurePath, dict[str, str]]]:
        return _climb(folder, (self.folders, self.day_folders if across_days else _NOTHING))

    @cached_property
    def _files(self) -> re.Pattern[str]:
        return re.compile(self.files, _FLAGS)

    @cached_property
    def _others(self) -> re.Pattern[str]:
        return re.compile(rf"(?:{self.others})(\.gz)?", _FLAGS)


@lru_cache(maxsize=256)
def _climb(folder: PurePath, patterns: tuple[str, ...]) -> list[tuple[PurePath, dict[str, str]]]:
    """The way up from a folder for as long as its path ends in one of the patterns.

    Each folder on the way comes with what the names below it have said.
    """
    ends = [re.compile(rf"(?<![^/])({pattern})$", _FLAGS) for pattern in patterns]
    said: dict[str, str] = {}
    way = [(folder, said)]
    while found := next(filter(None, (end.search(folder.as_posix()) for end in ends)), None):
        folder, said = folder.parents[found[1].count("/")], _groups(found) | said
        way.append((folder, said))
    return way


def _groups(found: re.Match[str]) -> dict[str, str]:
    return {group: text for group, text in found.groupdict().items() if text}


def _are_days(owners: Sequence[Owner]) -> bool:
    """Whether dated folders hold the days of one recording, and not a visit each."""
    dates = {owner.date for owner in owners}
    if len(dates) < 2:
        # A lone folder such as P01_2025-03-01 has a name of the user's choice.
        return not any(owner.person and owner.person in owner.own_folders for owner in owners)
    digits = ["".join(filter(str.isdigit, date)) for date in dates]
    if all(len(each) < 6 for each in digits):  # day1, day2
        days, most_apart = sorted(map(int, digits)), 1
    else:
        days, most_apart = sorted(map(_day_number, digits)), 31
    return any(later - day <= most_apart for day, later in pairwise(days))


def _day_number(digits: str) -> int:
    """The day that 20250301 stands for, or the first day of 202503. A month counts as 31 days."""
    digits = digits.ljust(8, "0")
    return 31 * (12 * int(digits[:4]) + int(digits[4:6])) + int(digits[6:8])


def owner_names(owners: Sequence[Owner], is_named: Callable[[PurePath], bool] = bool) -> list[str]:
    """A name for each owner that shows nothing private.

    It is the person, or else the name of the root folder if ``is_named`` allows that.
    """
    private: dict[tuple[PurePath, str], list[str]] = {}
    for root, person, hidden in sorted({owner.key for owner in owners}):
        private.setdefault((root, person), []).append(hidden)

    def name(owner: Owner) -> str:
        folder = (is_named(owner.root) and owner.root.name) or owner.own_folders.split("/")[0]
        alike = private[owner.root, owner.person]
        number = f"_{alike.index(owner.private) + 1}" if len(alike) > 1 else ""
        return (owner.person or folder or "export") + number

    return list(map(name, owners))


@dataclass(frozen=True, kw_only=True)
class Parts:
    """How files that each hold some days or some channels become one recording.

    ``read_part`` gives whatever ``join`` takes. ``recognises`` and ``read`` serve the format, for a
    single part and for a zip of them. With ``of_one_session``, ``join`` gets the parts of only one
    folder or zip at a time, and a row joins its sessions as it does consecutive files.
    """

    layout: Layout
    is_part: Callable[[File], bool]
    read_part: Callable[[File], Any]
    join: Callable[[Sequence[Any], ReadOptions], Recording]
    of_one_session: bool = False

    def recognises(self, file: File) -> bool:
        if not self._is_archive(file):
            return self.is_part(file)
        with file.archive() as archive:
            faults = []
            for entry in self._entries(archive).values():
                try:
                    if self.is_part(Member(file, archive, entry)):
                        return True
                except DataError as error:
                    faults.append(error)
        if faults:
            raise faults[0]
        return False

    def read(self, file: File) -> Recording:
        return self.join(self.of(file), file.options)

    def of(self, file: File) -> list[Any]:
        """The one part in a file, or all in a zip."""
        if not self._is_archive(file):
            return [self.read_part(file)]
        with file.archive() as archive:
            entries = self._entries(archive)
            paths = self.layout.of_one_person(list(entries), file.options.person)
            check_size(sum(entries[path].file_size for path in paths), _MAX_ZIP_BYTES)
            members = (Member(file, archive, entries[path]) for path in paths)
            return read_each(members, self.read_part, self.layout)

    def _is_archive(self, file: File) -> bool:
        return not isinstance(file, Member) and any(map(self._wanted, file.members))

    def _wanted(self, member: str) -> bool:
        *_, folder, name = ["", *re.split(r"[/\\]", member)]
        hidden = name.startswith(".") or name.lower().endswith(".zip")
        return not hidden and bool(self.layout.match(folder, name))

    def _entries(self, archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
        wanted = sorted(filter(self._wanted, archive.namelist()))
        return {PurePosixPath(name.replace("\\", "/")): archive.getinfo(name) for name in wanted}


def read_each(files: Iterable[File], read: Callable[[File], Any], layout: Layout) -> list[Any]:
    """What the files of one export hold. A bad one costs only itself, unless all are bad."""
    parts, noted, faults = [], [], []
    for file in files:
        name = layout.shown(file.path).name
        with collect_problems() as problems:
            try:
                parts.append(read(file))
            except SleepTransformError as error:
                faults.append((name, error.reason))
        noted += [(name, each) for each in problems]
    report_by_kind(noted)
    if faults and not parts:
        raise DataError(joined(": ", faults[0]))
    for name, reason in faults[:_MOST_FAULTS_SHOWN]:
        warn(f"{name} is left out. " + reason, kind="file_left_out")
    if more := [name for name, _ in faults[_MOST_FAULTS_SHOWN:]]:
        warn(
            f"More files cannot be read and are left out: {list_some(more)}.", kind="file_left_out"
        )
    return parts


def report_by_kind(problems: Iterable[tuple[str, Problem]]) -> None:
    """Report each kind of problem once for all the named files of an export."""
    kinds: dict[str, dict[str, Problem]] = {}
    for name, problem in problems:
        kinds.setdefault(problem.kind or problem.reason, {}).setdefault(name, problem)
    for by_file in kinds.values():
        (name, first), *others = by_file.items()
        reason = f"{name}: " + first.reason
        if others:
            names = list_some([other for other, _ in others], 3)
            reason += f" The same kind of problem is in {names}."
        report([first._replace(reason=reason)])


class Member(File):
    """A file in an open zip."""

    def __init__(self, outer: File, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> None:
        super().__init__(outer.path / entry.filename.replace("\\", "/"), outer.options)
        self._archive, self._entry = archive, entry

    @cached_property
    def is_gzipped(self) -> bool:
        return self.path.suffix.lower() == ".gz"

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if self._entry.flag_bits & 1:
            raise DataError("The zip file is locked with a password. Unpack it first.")
        try:
            with self._archive.open(self._entry) as stream:
                yield cast(IO[bytes], gzip.GzipFile(fileobj=stream)) if self.is_gzipped else stream
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError) as error:
            # The library's own message has the member's path, which may hold a person's name.
            raise DataError(
                f"The zip file is damaged ({type(error).__name__}). Copy it again, or unpack it."
            ) from None

    @cached_property
    def content(self) -> bytes:
        return self._streamed_content()
