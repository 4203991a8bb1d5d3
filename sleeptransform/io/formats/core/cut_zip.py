"""A zip that was cut short has lost its index, but each member begins with its own entry."""

import io
import struct
import zipfile
import zlib
from typing import IO

from sleeptransform.io.text.decoding import check_size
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
    while len(entries) < _MOST_MEMBERS and at < end and (entry := _entry_at(stream, at)):
        entries.append(entry)
        begin = stream.tell()
        is_empty = not entry.flag_bits & _SIZES_FOLLOW and stream.read(2) == WORKBOOK[:2]
        if (at := begin + entry.compress_size) <= end and (entry.compress_size or is_empty):
            continue
        stream.seek(begin)
        is_packed = entry.compress_type == zipfile.ZIP_DEFLATED
        if not is_packed and entry.compress_type != zipfile.ZIP_STORED:
            return entries[:-1]
        entry.file_size, tail = _measured(stream, n_measured, limit) if is_packed else _rest(stream)
        entry.compress_size, n_measured = stream.tell() - begin, n_measured + entry.file_size
        trailer = stream.read(32)
        if len(checksum := trailer.removeprefix(_TRAILER)[:4]) == 4:
            entry.CRC = int.from_bytes(checksum, "little")
        elif not (is_packed and ends_in_zeros(stream)):  # Else its checksum is to fail.
            del entry.CRC
            if b"\n" in tail:  # Text must not end within a number.
                entry.file_size -= len(tail) - tail.rindex(b"\n") - 1
        at = begin + entry.compress_size + trailer.find(WORKBOOK) if WORKBOOK in trailer else end
    return entries


def _measured(stream: IO[bytes], n_before: int, limit: int) -> tuple[int, bytes]:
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


def ends_in_zeros(stream: IO[bytes]) -> bool:
    """As a copy does that stopped after its room was taken. Zeros unpack to plausible nonsense."""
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
