"""What a format says when one recording is spread over the files of a folder or a zip."""

import gzip
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath, PurePosixPath
from typing import IO, Any, cast

from sleeptransform.errors import (
    DataError,
    SleepTransformError,
    collect_problems,
    report,
    warn,
)
from sleeptransform.io.formats.file import File
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.decoding import as_damage, check_size

_MAX_ZIP_BYTES = 2**35  # Ten years of a watch's heart rate unpack to a tenth of this.


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How a program names one person's files: regular expressions for whole names, in any case.

    ``files`` are the ones that are read, by their name or by ``folder/name``. Those of one folder
    make one row, unless the group ``person`` tells them apart. The group ``private`` is kept out of
    messages. ``others`` are the files beside them that are passed over. ``folders`` are the
    program's own: all below the outermost is one export, and the folder above it names the row.
    """

    files: str
    others: str = "(?!)"
    folders: str = "(?!)"

    def match(self, path: PurePath) -> re.Match[str] | None:
        """How the name of a file, gzipped or not, fits ``files``."""
        name = re.sub(r"(?i)\.gz$", "", path.name)
        found = self._files.fullmatch(name)
        return found or self._files.fullmatch(f"{path.parent.name}/{name}")

    def shown_name(self, path: PurePath) -> str:
        """A file's name for messages."""
        found = self.match(path)
        private = found and found.groupdict().get("private")
        return path.name.replace(private, "…") if private else path.name

    @cached_property
    def _files(self) -> re.Pattern[str]:
        return re.compile(self.files, re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Parts:
    """How files that each hold some days or some channels become one recording.

    ``read_part`` gives whatever ``join`` takes. ``people`` lists those in a file that can hold
    several; the option ``person`` then picks one. ``recognises`` and ``read`` serve the format, for
    a single part and for a zip of them.
    """

    layout: Layout
    is_part: Callable[[File], bool]
    read_part: Callable[[File], Any]
    join: Callable[[Sequence[Any], ReadOptions], Recording]
    people: Callable[[File], list[str]] = lambda file: []

    def recognises(self, file: File) -> bool:
        if not self._is_archive(file):
            return self.is_part(file)
        with file.archive() as archive:
            return any(map(self._is_sound_part, self._members(file, archive)))

    def read(self, file: File) -> Recording:
        return self.join(self.of(file), file.options)

    def of(self, file: File) -> list[Any]:
        """The one part in a file, or all in a zip, where a damaged one costs only itself."""
        if not self._is_archive(file):
            return [self.read_part(file)]
        with file.archive() as archive:
            listed = [each for each in archive.infolist() if self._wants(each)]
            check_size(sum(each.file_size for each in listed), _MAX_ZIP_BYTES)
            return self.of_each(self._members(file, archive))

    def of_each(self, files: Iterator[File]) -> list[Any]:
        """The parts in the files of one export. It is an error only if none can be read."""
        parts, faults = [], []
        for file in files:
            name = self.layout.shown_name(file.path)
            with collect_problems() as noted:
                try:
                    parts += self.of(file)
                except SleepTransformError as error:
                    faults.append((name, error.reason))
            report(each._replace(reason=f"{name}: {each.reason}") for each in noted)
        if faults and not parts:
            raise DataError(": ".join(faults[0]))
        for name, reason in faults:
            warn(f"{name} is left out. {reason}")
        return parts

    def _is_archive(self, file: File) -> bool:
        return not isinstance(file, Member) and any(
            self.layout.match(PurePosixPath(name)) for name in file.members
        )

    def _wants(self, member: zipfile.ZipInfo) -> bool:
        path = PurePosixPath(member.filename.replace("\\", "/"))
        hidden = path.name.startswith(".") or path.suffix.lower() == ".zip"
        return not hidden and bool(self.layout.match(path))

    def _members(self, file: File, archive: zipfile.ZipFile) -> Iterator[File]:
        listed = sorted(filter(self._wants, archive.infolist()), key=lambda each: each.filename)
        return (Member(file, archive, each) for each in listed)

    def _is_sound_part(self, member: File) -> bool:
        try:
            return self.is_part(member)
        except DataError:
            return False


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
        with as_damage("zip file"), self._archive.open(self._entry) as stream:
            yield cast(IO[bytes], gzip.GzipFile(fileobj=stream)) if self.is_gzipped else stream

    @cached_property
    def content(self) -> bytes:
        size = 0
        with self.open() as stream:
            while chunk := stream.read(2**22):  # Measured first, so that a bomb takes no memory.
                check_size(size := size + len(chunk))
        with self.open() as stream:
            return stream.read()
