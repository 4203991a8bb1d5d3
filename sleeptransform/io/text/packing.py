"""From lines of delimited text to the packed rows of a grid: unquoted, and trimmed."""

import csv
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io.text.delimiters import WIDE_GAP, split_at_gaps
from sleeptransform.io.text.grid import packed

_RARE_BLANKS = "\xa0\u200b\ufeff\u3000"
_BLANKS = f" \t\n{_RARE_BLANKS}"
_QUOTE, _LINE_FEED = b'"\n'


def packed_blocks(blocks: Iterable[bytes], delimiter: str) -> Iterator[bytes]:
    """Plainly written blocks are rewritten whole. Any other goes row by row through ``csv``."""
    remaining, line = iter(blocks), 1
    for block in remaining:
        if delimiter in (" ", WIDE_GAP):
            yield _split_at_blanks(block, delimiter)
            continue
        result = _at_once(block, delimiter) or _row_by_row(block, remaining, delimiter, line)
        line += int(np.count_nonzero(np.frombuffer(result, np.uint8) == _LINE_FEED))
        yield result


def _split_at_blanks(block: bytes, delimiter: str) -> bytes:
    if delimiter == WIDE_GAP or not block.isascii():
        split = split_at_gaps if delimiter == WIDE_GAP else str.split
        return "\n".join("\0".join(split(line)) for line in block.decode().split("\n")).encode()
    codes = np.frombuffer(_trimmed(block.replace(b"\t", b" ")), np.uint8)
    is_space = codes == ord(" ")
    return codes[~(is_space & np.roll(is_space, 1))].tobytes().replace(b" ", b"\0")


def _at_once(block: bytes, delimiter: str) -> bytes | None:
    """None unless every pair of quotes is around a whole cell, on one line."""
    if not block.isascii() and any(each.encode() in block for each in _RARE_BLANKS):
        return None
    codes = np.frombuffer(block, np.uint8)
    separates = codes == ord(delimiter)
    if b'"' not in block:
        return _trimmed((codes * ~separates).tobytes())
    is_quote, ends_line = codes == _QUOTE, codes == _LINE_FEED
    inside = np.logical_xor.accumulate(is_quote)
    is_edge = separates | ends_line
    opens, closes = is_quote & inside, is_quote & ~inside
    if (
        (ends_line & inside).any()
        or (opens[1:] & ~is_edge[:-1]).any()
        or (closes[:-1] & ~is_edge[1:]).any()
    ):
        return None
    result = _trimmed((codes * (inside | ~separates)).tobytes().translate(None, b'"'))
    # A line that is only an empty cell must not turn into a blank line.
    return result if _count_blank_lines(result) == _count_blank_lines(block) else None


def _count_blank_lines(block: bytes) -> int:
    ends_line = np.frombuffer(block, np.uint8) == _LINE_FEED
    return int(np.count_nonzero(ends_line[1:] & ends_line[:-1]) + ends_line[0])


def _trimmed(block: bytes) -> bytes:
    """Without the spaces and tabs at either end of each cell."""
    if b" " not in block and b"\t" not in block:
        return block
    codes = np.frombuffer(block, np.uint8)
    blanks = np.flatnonzero((codes == ord(" ")) | (codes == ord("\t")))
    breaks = np.flatnonzero(np.diff(blanks) > 1)
    firsts, lasts = blanks[np.append(0, breaks + 1)], blanks[np.append(breaks, -1)]
    # Before the block's first byte comes its last, which is a line feed.
    beside = codes[np.stack([firsts - 1, lasts + 1])]
    is_outer = ((beside == 0) | (beside == _LINE_FEED)).any(axis=0)
    if not is_outer.any():
        return block
    return np.delete(codes, blanks[np.repeat(is_outer, lasts - firsts + 1)]).tobytes()


def _row_by_row(block: bytes, remaining: Iterator[bytes], delimiter: str, line: int) -> bytes:
    """A quoted cell that runs past the end of the block brings in the next one."""
    waiting = deque(block.decode().split("\n")[:-1])
    is_unclosed = False

    def lines() -> Iterator[str]:
        nonlocal is_unclosed
        while waiting:
            yield waiting.popleft().lstrip(" ") + "\n"
            if not waiting:
                waiting.extend(next(remaining, b"").decode().split("\n")[:-1])
        is_unclosed = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    rows: list[str] = []
    try:
        while waiting:
            row = next(reader)
            if reader.line_num > len(rows) + 1 and (is_unclosed or _runs_on(row, delimiter)):
                raise DataError(
                    f"A quote on line {line + len(rows)} runs on over other rows. "
                    "Close or remove it."
                )
            rows.append(packed([cell.strip(_BLANKS) for cell in row]))
            rows += [""] * (reader.line_num - len(rows))
    except csv.Error:
        raise DataError(
            f"Line {line + len(rows)} cannot be split into cells. Look for an unclosed quote."
        ) from None
    return "\n".join([*rows, ""]).encode()


def _runs_on(row: list[str], delimiter: str) -> bool:
    """A cell may hold a line break, but a stray quote must not swallow the rows after it."""
    return any(
        cell.count("\n") > 20 or cell.count(delimiter) > cell.count("\n") > 2 for cell in row
    )
