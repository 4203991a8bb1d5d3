"""Work that several extractors need for the same recording, such as finding its nights.

The standard table gives one recording to all its extractors before it goes on to the next. Results
are kept only for that long. Recordings cannot be changed, so a result cannot go stale.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from sleeptransform.errors import Problem, collect_problems, report
from sleeptransform.recordings.cell import Cell

Recording = TypeVar("Recording", bound=Cell)
Settings = ParamSpec("Settings")
Result = TypeVar("Result")


class _Done(NamedTuple):
    recording: Cell  # While it is held here, no other object can get its id.
    result: Any
    problems: list[Problem]


_done: ContextVar[dict[Any, _Done] | None] = ContextVar("done", default=None)


@contextmanager
def sharing_work() -> Iterator[None]:
    """Inside this block, each :func:`shared` function runs once for the same arguments."""
    token = _done.set({})
    try:
        yield
    finally:
        _done.reset(token)


def shared(
    function: Callable[Concatenate[Recording, Settings], Result],
) -> Callable[Concatenate[Recording, Settings], Result]:
    """Mark a function of one recording and some plain settings as worth doing only once.

    Every caller gets the same warnings and the same object, so no caller may change the result.
    """
    parameters = list(inspect.signature(function).parameters.values())[1:]
    defaults = {each.name: each.default for each in parameters}

    @wraps(function, updated=())
    def once(recording: Recording, /, *args: Settings.args, **kwargs: Settings.kwargs) -> Result:
        done = _done.get()
        if done is None:
            return function(recording, *args, **kwargs)
        settings = defaults | dict(zip(defaults, args, strict=False)) | kwargs
        # Equality would not do: two recordings can be equal and keep the clocks of different zones.
        key = (function, id(recording), *settings.values())
        if key not in done:
            with collect_problems() as problems:
                result = function(recording, *args, **kwargs)
            done[key] = _Done(recording, result, problems)
        report(done[key].problems)
        return done[key].result

    return once
