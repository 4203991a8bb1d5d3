"""What a format says when one recording is spread over the files of a folder or a zip."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath, PurePosixPath
from typing import IO, Any, NamedTuple, TypeVar, cast

from sleeptransform.errors import (
    DataError,
    SleepTransformError,
    collect_problems,
    list_some,
    report,
    warn,
)
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.decoding import check_size
from sleeptransform.messages import argument, joined

Located = TypeVar("Located", bound=PurePath)

_MAX_ZIP_BYTES = 2**35  # Ten years of a watch's heart rate unpack to a tenth of this.


class Owner(NamedTuple):
    """Whose a file is: the folder above the program's own, and what its names add to that."""

    root: PurePath
    own_folders: str
    person: str
    private: str

    @property
    def key(self) -> tuple[PurePath, str, str]:
        return self.root, self.person, self.private


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How a program names one person's files, as regular expressions in which case is ignored.

    ``files`` are those that are read, by name or by ``folder/name``. They make one row for each
    folder, unless the group ``person`` tells them apart. ``folders`` is the end of that folder's
    path where the program made it; the folder above then counts. ``others`` are passed over, by
    their path from that folder. The group ``private`` tells people apart too, but is never shown.
    """

    files: str
    others: str = "(?!)"
    folders: str = "(?!)"

    def match(self, folder: str, name: str) -> re.Match[str] | None:
        """How a file, gzipped or not, in a folder of this name fits ``files``."""
        name = name[:-3] if name[-3:].lower() == ".gz" else name
        return self._files.fullmatch(name) or self._files.fullmatch(f"{folder}/{name}")

    def owner(self, path: PurePath) -> Owner | None:
        """None for a file that is not among ``files``."""
        if (named := self.match(path.parent.name, path.name)) is None:
            return None
        own = re.search(rf"(?i)(?<![^/])({self.folders})$", path.parent.as_posix())
        groups = (each.groupdict().items() for each in (own, named) if each)
        found = {group: text for items in groups for group, text in items if text}
        root = path.parents[own[1].count("/") + 1] if own else path.parent
        return Owner(root, own[1] if own else "", found.get("person", ""), found.get("private", ""))

    def is_other(self, path: PurePath, owner: Owner) -> bool:
        if not path.is_relative_to(owner.root):
            return False
        beside = path.parent == owner.root / owner.own_folders
        names = [path.relative_to(owner.root).as_posix(), *[path.name] * beside]
        return any(re.fullmatch(rf"(?i)({self.others})(\.gz)?", name) for name in names)

    def shown(self, path: PurePath) -> PurePath:
        """The path for messages."""
        owner = self.owner(path)
        if owner is None or not owner.private:
            return path
        return type(path)(*(part.replace(owner.private, "…") for part in path.parts))

    def of_one_person(self, paths: Sequence[Located], person: str | None) -> list[Located]:
        """These files if they are one person's, or else those of ``person``."""
        owners = {path: owner for path in paths if (owner := self.owner(path))}
        names = dict(zip(owners, owner_names(list(owners.values())), strict=True))
        if len({owner.key for owner in owners.values()}) < 2:
            return list(owners)
        if person not in names.values():
            people = sorted(set(names.values()))
            raise DataError(
                f"It holds the files of {len(people)} people: {list_some(people, 10)}. Pass "
                + argument("person")
                + " for one of them, or give read_cohort the unpacked folder for a row each.",
                kind="several_people",
            )
        return [path for path, name in names.items() if name == person]

    @cached_property
    def _files(self) -> re.Pattern[str]:
        return re.compile(self.files, re.IGNORECASE)


def owner_names(owners: Sequence[Owner], is_named: Callable[[PurePath], bool] = bool) -> list[str]:
    """A name for each, without what is private. Only a root that ``is_named`` gives its own."""
    private: dict[tuple[PurePath, str], list[str]] = {}
    for root, person, hidden in sorted({owner.key for owner in owners}):
        private.setdefault((root, person), []).append(hidden)

    def name(owner: Owner) -> str:
        folder = (is_named(owner.root) and owner.root.name) or owner.own_folders.split("/")[0]
        alike = private[owner.root, owner.person]
        number = f"_{alike.index(owner.private) + 1}" if alike[1:] else ""
        return (owner.person or folder or "export") + number

    return list(map(name, owners))


@dataclass(frozen=True, kw_only=True)
class Parts:
    """How files that each hold some days or some channels become one recording.

    ``read_part`` gives whatever ``join`` takes. ``people`` lists those in a file that can hold
    several; the option ``person`` then picks one. Where such a file has been renamed, its first
    bytes must match ``begins_with_people``. ``recognises`` and ``read`` serve the format, for a
    single part and for a zip of them.
    """

    layout: Layout
    is_part: Callable[[File], bool]
    read_part: Callable[[File], Any]
    join: Callable[[Sequence[Any], ReadOptions], Recording]
    people: Callable[[File], list[str]] = lambda file: []
    begins_with_people: bytes = b"(?!)"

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
    parts, faults = [], []
    for file in files:
        name = layout.shown(file.path).name
        with collect_problems() as noted:
            try:
                parts.append(read(file))
            except SleepTransformError as error:
                faults.append((name, error.reason))
        report(each._replace(reason=f"{name}: " + each.reason) for each in noted)
    if faults and not parts:
        raise DataError(joined(": ", faults[0]))
    for name, reason in faults:
        warn(f"{name} is left out. " + reason, kind="file_left_out")
    return parts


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
