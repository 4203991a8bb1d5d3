"""Using the cores: one function for each recording under joblib, and one thread for BLAS."""

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from typing import Any, TypeVar

from sleeptransform.errors import Problem, about, collect_problems, report
from sleeptransform.progress import with_progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_recordings(
    function: Callable[[Item], Result],
    items: Iterable[tuple[Hashable, Item]],
    n_jobs: int | None = None,
) -> Iterator[Result]:
    """Give ``function(item)`` for each ``(id, item)``, in order.

    Errors and warnings name the id. Warnings from workers are issued in the calling process.
    """
    from joblib import Parallel, delayed, effective_n_jobs

    pairs = list(items)
    counted = with_progress(pairs, len(pairs), "Recordings")
    with one_blas_thread(), closing(counted):
        if effective_n_jobs(n_jobs) == 1:  # Starting joblib costs more than many a recording does.
            outcomes = [_call(function, record, item) for record, item in counted]
        else:
            outcomes = Parallel(n_jobs)(delayed(_call)(function, *pair) for pair in counted)
    report([problem for _, problems in outcomes for problem in problems])
    return (result for result, _ in outcomes)


def _call(
    function: Callable[[Item], Result], record: Hashable, item: Item
) -> tuple[Result, list[Problem]]:
    with collect_problems() as problems, about(record):
        return function(item), problems


class _BlasLimit:
    """The limit is the whole process's, so the first caller sets it and the last one lifts it."""

    lock = threading.Lock()
    n_callers = 0
    restore = ExitStack()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Let BLAS use one thread inside this block or decorated function, then restore its setting.

    Our matrices are small. Further threads only wait for each other, above all on a busy machine.
    """
    with _BlasLimit.lock:
        if _BlasLimit.n_callers == 0:
            _BlasLimit.restore.enter_context(_blas_libraries().limit(limits=1))
        _BlasLimit.n_callers += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.n_callers -= 1
            if _BlasLimit.n_callers == 0:
                _BlasLimit.restore.close()


@cache
def _blas_libraries() -> Any:
    """Looking for the libraries is slow, so it is done once."""
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
