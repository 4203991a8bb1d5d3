"""A line of progress for long calls, as plain text that a terminal and a notebook both show."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from typing import TypeVar

from sleeptransform.callers import search_memory

Item = TypeVar("Item")

_QUIET_S = 2.0  # A call that ends sooner shows nothing.
_REDRAW_S = 0.2
_BAR_WIDTH = 20
_the_line = threading.Lock()  # Held by the outermost loop, which is the only one that is shown.


def with_progress(
    items: Iterable[Item], total: int, label: str, show: bool | None = None
) -> Generator[Item, None, None]:
    """Yield the items, and show on standard error how many of ``total`` are done.

    By default the line appears only after two seconds, only in a terminal or a notebook, and never
    inside a search. It is removed at the end. ``show=True`` shows it at once, anywhere, and leaves
    it. ``show=False`` hides it, and that of any loop inside.
    """
    if not _the_line.acquire(blocking=False):
        yield from items
        return
    try:
        if show or (show is None and _is_watched()):
            yield from _drawn(items, total, label, is_asked_for=bool(show))
        else:
            yield from items
    finally:
        _the_line.release()


def _is_watched() -> bool:
    """Whether a person is likely to be waiting for this call."""
    is_notebook = "ipykernel" in type(sys.stderr).__module__ or "google.colab" in sys.modules
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (is_notebook or is_terminal):
        return False
    return multiprocessing.current_process().name == "MainProcess" and search_memory() is None


def _drawn(items: Iterable[Item], total: int, label: str, *, is_asked_for: bool) -> Iterator[Item]:
    next_drawing = time.monotonic() + (0 if is_asked_for else _QUIET_S)
    line, n_done = "", 0
    try:
        for item in items:
            yield item
            n_done += 1
            if time.monotonic() >= next_drawing:
                line = _line(label, n_done, total)
                _write(f"\r{line}")
                next_drawing = time.monotonic() + _REDRAW_S
    finally:
        if is_asked_for:
            _write(f"\r{_line(label, n_done, total)}\n")
        elif line:
            _write(f"\r{' ' * len(line)}\r")


def _line(label: str, n_done: int, total: int) -> str:
    filled = _BAR_WIDTH * n_done // max(total, n_done, 1)
    return f"{label} [{'#' * filled:-<{_BAR_WIDTH}}] {n_done}/{total}"


def _write(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)
