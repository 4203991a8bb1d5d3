"""What separates the cells of a text file."""

import re
from collections import Counter
from collections.abc import Iterable

from sleeptransform.io.text._bytes.grid import HEAD_ROWS
from sleeptransform.io.text.numbers import NUMBER
from sleeptransform.recordings.stages import stage_code

WIDE_GAP = "  "  # Columns are padded with spaces, and a single one is part of a cell.
_MARKS = "\t;|,"  # A comma comes last, since beside any of the others it is mostly a decimal mark.
_NO_DECIMAL_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,[\d.]+,")
_SEPARATING_COMMA = re.compile(r"(?<!\d),(?! )|,(?![\d ])")


def delimiter_of(head: str, tail: str = "") -> str:
    """The separator that a text's first and last lines show. A space stands for any blanks."""
    first = _lines(head.lstrip("\ufeff"), HEAD_ROWS)[:HEAD_ROWS]
    last = _lines(tail)[1:][-HEAD_ROWS:]  # The tail begins in the middle of a line.
    sample = _unquoted("\n".join([*first, *last]))
    lines = [line for line in sample.split("\n") if line.strip() and line[0] != "#"]
    n_lines_with = {
        mark: sum(mark in line for line in lines) if mark in sample else 0 for mark in _MARKS
    }
    if _is_split_by_blanks(lines, max(n_lines_with.values())):
        return WIDE_GAP if _is_aligned(lines) else " "
    return _likeliest_mark(lines, n_lines_with)


def _is_split_by_blanks(lines: list[str], n_with_a_mark: int) -> bool:
    """``0 30 N2``: most lines have blanks between values, and few have any separator."""
    is_mostly_spaced = 2 * n_with_a_mark < len(lines) < 2 * _count_spaced_rows(lines)
    return is_mostly_spaced and not _ends_in_a_table(lines)


def _likeliest_mark(lines: list[str], n_lines_with: dict[str, int]) -> str:
    """The first of the common marks, unless it is only text in cells that a later one makes."""
    most = max(n_lines_with.values())
    if not most:
        return _MARKS[0]
    first, *later = (mark for mark, n_lines in n_lines_with.items() if 2 * n_lines > most)
    return next((mark for mark in later if _holds_in_cells(lines, mark, first)), first)


def _unquoted(text: str) -> str:
    """The text with one letter in the place of each quoted cell, so that its marks do not count."""
    if '"' not in text:
        return text
    quick = "q".join(text.split('"')[::2])
    return quick if quick.count("\n") == text.count("\n") else re.sub(r'"[^"\n]*"', "q", text)


def _ends_in_a_table(lines: list[str]) -> bool:
    """Whether the last lines are delimited, as where a long title stands over a few rows."""
    if len(lines) < 2 or all(map(NUMBER.fullmatch, lines[-1].split()[1:] or ["none"])):
        return False
    return any(lines[-1].count(mark) == lines[-2].count(mark) > 1 for mark in ";|,")


def _lines(text: str, most: int = -1) -> list[str]:
    return text.replace("\r", "" if "\n" in text else "\n").split("\n", most)


def _holds_in_cells(lines: list[str], mark: str, other: str) -> bool:
    """Whether ``mark`` makes an even table, in whose cells ``other`` is only text."""
    first = next(at for at, line in enumerate(lines) if other in line)
    counts = Counter(line.count(mark) for line in lines[first:])
    usual, n_usual = counts.most_common(1)[0]
    if not usual or n_usual < 0.9 * counts.total() or lines[first].count(mark) != usual:
        return False
    body = "\n".join(lines[first:])
    if first and lines[first - 1].count(mark) == usual:  # A header, or a row, without the other.
        return mark != "," or bool(_NO_DECIMAL_COMMA.search(body))
    is_even = len({line.count(other) for line in lines[first:]}) == 1
    outnumbers = body.count(mark) > body.count(other) and (other == "|" or not is_even)
    return other != "\t" and outnumbers and bool(_SEPARATING_COMMA.search(lines[first]))


def _is_aligned(lines: list[str]) -> bool:
    """Whether the rows come out even when split at wide gaps, and not when split at every space."""

    def n_even(widths: Iterable[int]) -> int:
        return max((n for width, n in Counter(widths).items() if width > 1), default=0)

    by_gaps = n_even(len(split_at_gaps(line)) for line in lines)
    return by_gaps > n_even(len(line.split()) for line in lines) and by_gaps > 0.8 * len(lines)


def split_at_gaps(line: str) -> list[str]:
    return re.split(r"\s\s+|\t", line.strip())


def _count_spaced_rows(lines: list[str]) -> int:
    return sum(count for line, count in Counter(lines).items() if _is_spaced_row(line))


def _is_spaced_row(line: str) -> bool:
    cells = line.split()
    is_number = len(cells) > 1 and any(NUMBER.fullmatch(cell) or ":" in cell for cell in cells)
    return is_number and stage_code(line.strip()) is None
