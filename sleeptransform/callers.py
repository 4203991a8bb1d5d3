"""Who is calling: the user's own line of code, and any search that the call is a part of."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

_LIBRARIES = ("sleeptransform", "sklearn", "joblib", "contextlib")
# These modules fit or apply one estimator many times to the same rows.
_SEARCHES = ("sklearn.model_selection.", "sklearn.inspection.", "sklearn.feature_selection.")

_worker_memory: set[Any] = set()
_own_search: ContextVar[set[Any] | None] = ContextVar("own_search", default=None)


def users_stack_level() -> int:
    """The ``stacklevel`` at which a warning from the calling function shows the user's own line."""
    for level, frame in enumerate(_outwards(sys._getframe(1)), start=1):
        if _module_of(frame).partition(".")[0] not in _LIBRARIES or frame.f_back is None:
            return level
    return 1


def search_memory() -> set[Any] | None:
    """A set that lasts as long as the search or cross-validation that is running; else None.

    A joblib worker cannot see where one search ends and the next begins, so it has one set for all.
    """
    if (memory := _own_search.get()) is not None:
        return memory
    search, is_in_worker = None, False
    for frame in _outwards(sys._getframe(1)):
        module = _module_of(frame)
        if module.startswith(_SEARCHES):
            search, is_in_worker = frame, False
        elif module.startswith("joblib."):
            is_in_worker = True
    if search is None:
        return None
    if is_in_worker:
        return _worker_memory
    # Kept among the search's own variables, the set is freed when the search returns.
    return search.f_locals.setdefault("__sleeptransform_memory__", set())


@contextmanager
def as_a_search() -> Iterator[None]:
    """Treat a loop of our own over folds as scikit-learn's searches are treated.

    Inside, a warning is not repeated, no progress is shown, and a fold may give no feature.
    """
    memory = search_memory()
    token = _own_search.set(set() if memory is None else memory)
    try:
        yield
    finally:
        _own_search.reset(token)


def _outwards(frame: FrameType | None) -> Iterator[FrameType]:
    while frame is not None:
        yield frame
        frame = frame.f_back


def _module_of(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "")
