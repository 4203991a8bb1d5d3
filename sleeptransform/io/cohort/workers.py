"""Running many reads in order, on whichever back end joblib has."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_order(
    work: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None, **settings: Any
) -> Iterable[Result]:
    """Each item's result: as they come, or all at the end on a back end that cannot do that."""
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    backend, default_jobs = get_active_backend()
    if effective_n_jobs(default_jobs if n_jobs is None else n_jobs) == 1:
        return map(work, items)
    return_as = "generator" if backend.supports_return_generator else "list"
    return Parallel(n_jobs, return_as=return_as, **settings)(map(delayed(work), items))
