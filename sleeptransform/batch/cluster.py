"""Handing batches to the workers of a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from sleeptransform.errors import DataError

Batch = TypeVar("Batch")
Result = TypeVar("Result")


def on_cluster(
    work: Callable[[Batch], Result], batches: Sequence[Batch], scheduler: str
) -> Iterator[Result]:
    """The result of each batch, in the order in which they are finished."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise DataError("A scheduler needs Dask. Install sleeptransform's 'dask' extra.") from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError):
        raise DataError(f"No Dask scheduler answers at {scheduler}. Check the address.") from None
    with client:
        # The scheduler hands a lost worker's batches to another. Tasks hold paths, not data.
        pending = as_completed(
            [client.submit(partial(work, batch), pure=False) for batch in batches], loop=client.loop
        )
        for future in pending:
            try:
                yield future.result()
            except KilledWorker:
                raise DataError(
                    "One batch ended several workers in turn. Give them more memory, and run again."
                ) from None
