"""From lines of delimited text to the packed rows of a grid: unquoted, and trimmed."""

import csv
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError
from sleeptransform.io.text._bytes.grid import packed
from sleeptransform.io.text.delimiters import WIDE_GAP, split_at_gaps

_RARE_BLANKS = "\xa0\u200b\ufeff\u3000"
_BLANKS = f" \t\n{_RARE_BLANKS}"
_EACH_BYTE = np.uint64(0x0101010101010101)  # A product with this sums the bytes from the first on.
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
        return _trimmed((codes * (~separates).view(np.uint8)).tobytes())
    is_quote, ends_line = codes == _QUOTE, codes == _LINE_FEED
    inside = _odd_so_far(is_quote)
    is_edge = separates | ends_line
    opens, closes = is_quote & inside, is_quote & ~inside
    if (
        (ends_line & inside).any()
        or (opens[1:] & ~is_edge[:-1]).any()
        or (closes[:-1] & ~is_edge[1:]).any()
    ):
        return None
    result = _trimmed(
        (codes * (inside | ~separates).view(np.uint8)).tobytes().translate(None, b'"')
    )
    # A line that is only an empty cell must not turn into a blank line.
    n_blank = _count_blank_lines(result)
    return None if n_blank and n_blank != _count_blank_lines(block) else result


def _odd_so_far(marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether an odd number of marks has come by each place, worked out eight places at a time."""
    words = np.append(marks, np.zeros(-marks.size % 8, bool)).view("<u8") * _EACH_BYTE
    carried = np.bitwise_xor.accumulate((words >> np.uint64(56)) & np.uint64(1))
    words[1:] ^= carried[:-1] * _EACH_BYTE
    return (words & _EACH_BYTE).view(bool)[: marks.size]


def _count_blank_lines(block: bytes) -> int:
    ends_line = np.frombuffer(block, np.uint8) == _LINE_FEED
    return int(np.count_nonzero(ends_line[1:] & ends_line[:-1]) + ends_line[0])


def _trimmed(block: bytes) -> bytes:
    """Without the spaces and tabs at either end of each cell."""
    if b" " not in block and b"\t" not in block:
        return block
    codes = np.frombuffer(block, np.uint8)
    is_low = codes <= ord(" ")  # As blanks and both separators are.
    if not is_low[0] and not (is_low[1:] & is_low[:-1]).any():
        return block
    is_blank, is_edge = (
        (codes == ord(" ")) | (codes == ord("\t")),
        (codes == 0) | (codes == _LINE_FEED),
    )
    if not (
        is_blank[0] or (is_blank[1:] & is_edge[:-1]).any() or (is_blank[:-1] & is_edge[1:]).any()
    ):
        return block
    blanks = np.flatnonzero(is_blank)
    breaks = np.flatnonzero(np.diff(blanks) > 1)
    firsts, lasts = blanks[np.append(0, breaks + 1)], blanks[np.append(breaks, -1)]
    # Before the block's first byte comes its last, which is a line feed.
    is_outer = is_edge[firsts - 1] | is_edge[lasts + 1]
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
