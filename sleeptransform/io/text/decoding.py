"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sleeptransform.errors import DataError, SleepTransformError, warn
from sleeptransform.io.options import Unrecognised

MAX_BYTES = 2**30  # Of a file that is read whole, after decompression. An EDF may be any size.
GZIP = b"\x1f\x8b"
_CHUNK = 2**22
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMON_HANGUL = re.compile(rb"[\xb0-\xc8][\xa1-\xfe]")
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)")


@contextmanager
def as_damage(kind: str) -> Iterator[None]:
    """Blame the file for whatever a library's parser raises; they have no common error type."""
    try:
        yield
    except SleepTransformError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise DataError(f"The {kind} is damaged ({cause}). Export or copy it again.") from None


def first_bytes(path: Path, size: int = 8) -> bytes:
    """The beginning of a file, as stored."""
    try:
        with path.open("rb") as file:
            head = file.read(size)
    except OSError as error:
        raise DataError(f"It cannot be opened ({error.strerror}). Check the path.") from None
    if not head:
        raise DataError("The file is empty. Export it again, or remove it.")
    return head


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    if first_bytes(path, 2) != GZIP:
        check_size(path.stat().st_size)
        return path.read_bytes()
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


def check_size(n_bytes: int, limit: int = MAX_BYTES) -> None:
    if n_bytes > limit:
        raise DataError(
            f"Its content is past the limit of {limit // 2**20:,} MB. Split it, or export it with "
            "fewer columns or longer epochs."
        )


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends, whichever encoding and system it was saved with."""
    try:
        text = content.decode(encoding) if encoding else decode_characters(content)
    except UnicodeError:
        raise DataError(f"The file is not in {encoding}. Pass another encoding, or none.") from None
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\0\x1a"))
    if "\0" in text:
        raise Unrecognised(
            "This is neither text nor a format that is read. Export it as CSV or EDF."
        )
    if not text or text.isspace():
        raise DataError("The file is empty. Export it again, or remove it.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def decode_characters(content: bytes) -> str:
    for bom, encoding in _BOMS:
        if content.startswith(bom):
            return content.decode(encoding, "replace")
    for encoding, high_bytes in (("utf-16-le", content[1:200:2]), ("utf-16-be", content[:200:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return content.decode(encoding, "replace")
    text = content.decode("utf-8", "replace")
    n_bad = text.count("\ufffd")
    if not n_bad or 5 * n_bad < len(text) - len(text.encode("ascii", "ignore")):
        return text  # A stray byte does not make UTF-8 another encoding.
    for encoding in _encodings(content):
        try:
            return content.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    return content.decode("latin-1")


def _encodings(content: bytes) -> Iterator[str]:
    if declared := _DECLARED.match(content):
        yield declared[1].decode()
    # A detector goes astray on a few accents or one name in a file of numbers, so it comes late.
    runs = re.findall(rb"[\x80-\xff]+", content[:_CHUNK])
    if 4 * sum(len(_COMMON_HANGUL.findall(run)) for run in runs) > sum(map(len, runs)):
        yield "cp949"
    if any(len(run) > 3 for run in runs):
        from charset_normalizer import from_bytes

        if guess := from_bytes(content[:_CHUNK]).best():
            warn(
                f"The text is taken to be in {guess.encoding}. If names look wrong, pass encoding."
            )
            yield guess.encoding
    yield "cp1252"
