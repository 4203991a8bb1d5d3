"""Reading a zip that is damaged or cut short.

A zip that was cut has lost its index, but each member begins with its own entry. The standard
library has no public way to use those, or to skip a checksum. This module alone touches the private
parts of ``zipfile`` that do so: ``ZipFile.fp``, ``ZipFile.NameToInfo``, and a ``ZipInfo`` without
``CRC``.
"""

import copy
import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from sleeptransform.io.text.decoding import as_damage, check_size
from sleeptransform.io.text.splitting import WORKBOOK

CUT_SHORT = "The packed file is damaged or cut short, and is read up to there."
_ENTRY = struct.Struct("<4s2xHH4xIIIHH")
_EMPTY_ZIP = b"PK\x05\x06" + bytes(18)
_TRAILER = b"PK\x07\x08"
_SIZES_FOLLOW, _UTF8 = 0x08, 0x800  # Flags
_LONG_SIZE, _LONG_SIZES = 2**32 - 1, b"\x01\x00\x10\x00"
_MOST_MEMBERS = 2**16
_TAIL = 128
_STEP = 2**14  # Deflate makes at most 17 MB of it.


def entries_in(stream: IO[bytes], limit: int) -> list[zipfile.ZipInfo]:
    """The members up to the cut. Those that must be measured may unpack to ``limit`` bytes."""
    entries: list[zipfile.ZipInfo] = []
    at, n_measured, end = 0, 0, stream.seek(0, io.SEEK_END)
    while len(entries) < _MOST_MEMBERS and at < end:
        entry = _entry_at(stream, at)
        if entry is None:
            break
        begin = stream.tell()
        if _is_whole(entry, stream, end):
            at = begin + entry.compress_size
        elif entry.compress_type in (zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED):
            stream.seek(begin)
            at = _measure(entry, stream, n_measured, limit) or end
            n_measured += entry.file_size
        else:
            break
        entries.append(entry)
    return entries


def _is_whole(entry: zipfile.ZipInfo, stream: IO[bytes], end: int) -> bool:
    """Whether the entry states its member's size, and all of that lies before the cut."""
    if stream.tell() + entry.compress_size > end:
        return False
    if entry.compress_size:
        return True
    return not entry.flag_bits & _SIZES_FOLLOW and stream.read(2) == WORKBOOK[:2]


def _measure(entry: zipfile.ZipInfo, stream: IO[bytes], n_before: int, limit: int) -> int | None:
    """Fill in an entry's sizes and checksum from its member. Gives where the next entry begins."""
    begin, is_packed = stream.tell(), entry.compress_type == zipfile.ZIP_DEFLATED
    entry.file_size, tail = _unpacked(stream, n_before, limit) if is_packed else _rest(stream)
    entry.compress_size = stream.tell() - begin
    trailer = stream.read(32)
    checksum = trailer.removeprefix(_TRAILER)[:4]
    if len(checksum) == 4:
        entry.CRC = int.from_bytes(checksum, "little")
    elif not (is_packed and ends_in_zeros(stream)):  # Zeros must fail the checksum, so it stays.
        del entry.CRC
        if b"\n" in tail:  # Text must not end within a number.
            entry.file_size -= len(tail) - tail.rindex(b"\n") - 1
    if WORKBOOK not in trailer:
        return None
    return begin + entry.compress_size + trailer.find(WORKBOOK)


def _unpacked(stream: IO[bytes], n_before: int, limit: int) -> tuple[int, bytes]:
    """Pass over a packed member, for its size and its last bytes."""
    unpacker, size, tail = zlib.decompressobj(-zlib.MAX_WBITS), 0, b""
    while not unpacker.eof and (packed := stream.read(_STEP)):
        content = unpacker.decompress(packed)
        size, tail = size + len(content), (tail + content)[-_TAIL:]
        check_size(n_before + size, limit)
    stream.seek(-len(unpacker.unused_data), io.SEEK_CUR)
    return size, tail


def _rest(stream: IO[bytes]) -> tuple[int, bytes]:
    """The same for a member that is stored as it is, and runs to the end."""
    begin, end = stream.tell(), stream.seek(0, io.SEEK_END)
    stream.seek(max(begin, end - _TAIL))
    return end - begin, stream.read()


def indexed(stream: IO[bytes], entries: list[zipfile.ZipInfo]) -> zipfile.ZipFile:
    """A zip of these members. The one that was cut ends there, and has no checksum."""
    archive = zipfile.ZipFile(io.BytesIO(_EMPTY_ZIP))
    archive.fp, archive.filelist = stream, entries
    archive.NameToInfo = {entry.filename: entry for entry in entries}
    return archive


@contextmanager
def open_unchecked(archive: zipfile.ZipFile, name: str) -> Iterator[IO[bytes]]:
    """Open a member without testing its checksum, by which one bad byte would cost all of it."""
    entry = copy.copy(archive.getinfo(name))
    if stated_checksum(entry) is not None:
        del entry.CRC
    with as_damage("zip file"), archive.open(entry) as stream:
        yield stream


def stated_checksum(entry: zipfile.ZipInfo) -> int | None:
    """A member's checksum; None if it was lost to a cut."""
    return getattr(entry, "CRC", None)


def ends_in_zeros(stream: IO[bytes]) -> bool:
    """A copy that broke off can end in zeros, which would unpack to plausible nonsense."""
    stream.seek(max(stream.seek(0, io.SEEK_END) - 64, 0))
    return not any(stream.read())


def _entry_at(stream: IO[bytes], at: int) -> zipfile.ZipInfo | None:
    stream.seek(at)
    fixed = stream.read(_ENTRY.size)
    if len(fixed) < _ENTRY.size or not fixed.startswith(WORKBOOK):
        return None
    _, flags, method, checksum, packed, unpacked, n_name, n_extra = _ENTRY.unpack(fixed)
    name, extra = stream.read(n_name), stream.read(n_extra)
    if len(name) + len(extra) < n_name + n_extra:
        return None
    if packed == _LONG_SIZE:
        unpacked, packed = struct.unpack(
            "<QQ", extra.partition(_LONG_SIZES)[2].ljust(16, b"\0")[:16]
        )
    entry = zipfile.ZipInfo(name.decode("utf-8" if flags & _UTF8 else "cp437", "replace"))
    entry.header_offset, entry.flag_bits, entry.compress_type = at, flags, method
    entry.CRC, entry.compress_size, entry.file_size = checksum, packed, unpacked
    return entry
