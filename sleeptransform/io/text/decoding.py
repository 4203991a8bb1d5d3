"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import numpy as np

from sleeptransform.errors import DataError, SleepTransformError, warn
from sleeptransform.io.options import Unrecognised
from sleeptransform.io.text.code_pages import code_page_of, only_seems_utf8
from sleeptransform.messages import argument

MAX_BYTES = 2**30  # Of a file that is read whole, after decompression. An EDF may be any size.
GZIP = b"\x1f\x8b"
_CHUNK = 2**22
_GZIP_WINDOW = zlib.MAX_WBITS | 16  # This is how zlib is told to expect a gzip header.
_BLOCK = 2**17
_LONGEST_LINE = 2**24
_BOMS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HIGH_BYTES = bytes(range(128, 256))
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f\x7f]")
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)")


class WrongEncoding(DataError):
    """Some bytes are no characters of the encoding."""


@contextmanager
def as_damage(kind: str) -> Iterator[None]:
    """Turn any error of a library's parser into one that says that the file is damaged."""
    try:
        yield
    except (SleepTransformError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise DataError(
            f"The {kind} is damaged ({cause}). Export or copy it again.", kind="damaged_file"
        ) from None


def first_bytes(path: Path, size: int = 8) -> bytes:
    """The beginning of a file, as stored."""
    try:
        with path.open("rb") as file:
            head = file.read(size)
    except OSError as error:
        raise DataError(f"It cannot be opened ({error.strerror}). Check the path.") from None
    if not head:
        raise empty_file()
    return head


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    if first_bytes(path, 2) != GZIP:
        check_size(path.stat().st_size)
        return path.read_bytes()
    if (content := _unpacked_at_once(path)) is not None:
        return content
    try:
        with gzip.open(path) as file:
            content = file.read(8 * _CHUNK)
            size = len(content)
            # Anything large is measured first and not kept, so that a bomb takes no memory.
            while chunk := file.read(_CHUNK):
                check_size(size := size + len(chunk))
            if size > len(content):
                file.seek(0)
                content = file.read()
    except (OSError, EOFError, zlib.error):
        raise DataError("The gzip file is damaged or cut short. Copy it again.") from None
    return content


def _unpacked_at_once(path: Path) -> bytes | None:
    """A small, sound gzip file's content, faster than the gzip module gives it; else None."""
    if path.stat().st_size > _CHUNK:
        return None
    unpacker = zlib.decompressobj(_GZIP_WINDOW)
    with suppress(zlib.error):
        content = unpacker.decompress(path.read_bytes(), 2 * _CHUNK)
        if unpacker.eof and not unpacker.unused_data:
            return content
    return None


def without_gz(name: str) -> str:
    """A file's name without the ending ``.gz``, in any letter case."""
    return name[:-3] if name[-3:].lower() == ".gz" else name


def check_size(n_bytes: int, limit: int = MAX_BYTES) -> None:
    if n_bytes > limit:
        raise DataError(
            f"Its content is past the limit of {limit // 2**20:,} MB. Split it, or export it with "
            "fewer columns or longer epochs."
        )


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends, whichever encoding and system it was saved with."""
    with _in_encoding(encoding):
        text = content.decode(encoding) if encoding else decode_characters(content)
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\0\x1a"))
    if "\0" in text:
        raise not_text()
    if not text or text.isspace():
        raise empty_file()
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def decode_characters(content: bytes) -> str:
    return content.decode(encoding_of(content), "replace")


def encoding_of(content: bytes, *, is_cut: bool = False) -> str:
    """The encoding of some bytes. Pass ``is_cut`` if they may end in the middle of a character."""
    for bom, encoding in _BOMS:
        if content.startswith(bom):
            return encoding
    for encoding, high_bytes in (("utf-16-le", content[1:200:2]), ("utf-16-be", content[:200:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    if content.isascii():
        return "utf-8"
    sample = _lines_beyond_ascii(content.rstrip(_HIGH_BYTES) if is_cut else content)
    text = sample.decode("utf-8", "replace")
    n_bad = text.count("\ufffd")
    if sample and not n_bad and only_seems_utf8(sample):
        return code_page_of(sample)
    if not n_bad or 5 * n_bad < len(text) - len(text.encode("ascii", "ignore")):
        if n_bad > sample.count("\ufffd".encode()):
            warn(
                "Some bytes are not UTF-8 like the rest, and are read as \ufffd.",
                kind="stray_bytes",
            )
        return "utf-8"  # A stray byte does not make UTF-8 another encoding.
    if b"\0" in content[:_BLOCK].rstrip(b"\0"):
        return "latin-1"  # It is no text at all, as the caller will find.
    if declared := _DECLARED.match(content):
        with suppress(UnicodeError, LookupError):
            sample.decode(name := declared[1].decode())
            return name
    return code_page_of(sample)


def _lines_beyond_ascii(content: bytes) -> bytes:
    sample, first = bytearray(), 0
    while first < len(content) and len(sample) < _BLOCK:
        stop = content.find(b"\n", first + 2**12) + 1 or len(content)
        if not (lines := content[first:stop]).isascii():
            sample += b"\n".join(line for line in lines.splitlines() if not line.isascii()) + b"\n"
        first = stop
    return bytes(sample)


def text_blocks(stream: IO[bytes], encoding: str, *, strict: bool) -> Iterator[bytes]:
    """What :func:`decode` gives, but as UTF-8 and in blocks of whole lines."""
    rest = b""
    for chunk in _as_utf8(stream, encoding, strict):
        chunk = rest + chunk
        # Carriage returns at the very end may yet be followed by a line feed.
        stop = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, len(chunk.rstrip(b"\r"))) + 1
        rest = chunk[stop:]
        if len(rest) > _LONGEST_LINE:
            raise DataError(
                f"A line is past the limit of {_LONGEST_LINE // 2**20} MB. Check that this is a "
                "table, with a line for each row."
            )
        if stop:
            yield _plain_lines(chunk[:stop])
    if rest := rest.rstrip(b"\0\x1a"):
        yield _plain_lines(rest + b"\n")


def _as_utf8(stream: IO[bytes], encoding: str, strict: bool) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("strict" if strict else "replace")
    is_utf8 = codecs.lookup(encoding).name == "utf-8"
    with _in_encoding(encoding):
        while chunk := stream.read(_BLOCK):
            is_ready = is_utf8 and chunk.isascii() and not decoder.getstate()[0]
            yield chunk if is_ready else decoder.decode(chunk).encode(errors="replace")
        yield decoder.decode(b"", final=True).encode(errors="replace")


def _plain_lines(block: bytes) -> bytes:
    if b"\0" in block:
        raise not_text()
    block = block.removeprefix(codecs.BOM_UTF8)
    if not block.isascii():
        block = unicodedata.normalize("NFC", block.decode()).encode()
    if b"\r" not in block:
        return block
    codes = np.frombuffer(block, np.uint8)
    if block.endswith(b"\n") and not ((codes[:-1] == 13) & (codes[1:] != 10)).any():
        return block.replace(b"\r", b"")
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def is_binary(text: str) -> bool:
    """Whether these characters came from bytes that were never text."""
    return "\0" in text or 20 * len(_CONTROL.findall(text, 0, 2000)) > min(len(text), 2000) + 20


def not_text() -> Unrecognised:
    return Unrecognised(
        "This is neither text nor a format that is read. Export it as CSV or EDF.",
        kind="unknown_format",
    )


def empty_file() -> DataError:
    return DataError("The file is empty. Export it again, or remove it.", kind="empty_file")


@contextmanager
def _in_encoding(encoding: str | None) -> Iterator[None]:
    try:
        yield
    except UnicodeError:
        raise WrongEncoding(
            f"The file is not in {encoding}. Pass another " + argument("encoding") + ", or none.",
            kind="wrong_encoding",
        ) from None
