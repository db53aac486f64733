"""Array type names, and the guard for arithmetic that meets infinities on purpose."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Progress: TypeAlias = Callable[[float], None]

P = ParamSpec("P")
R = TypeVar("R")


def quiet(function: Callable[P, R]) -> Callable[P, R]:
    """Silence NumPy's floating-point warnings in one function, which must deal with non-finite values itself."""
    return np.errstate(all="ignore")(function)


def stage(progress: Progress, number: int, stages: int) -> Progress:
    """Reports one of several equal stages as part of the whole."""
    return lambda share_done: progress((number + share_done) / stages)


_WATCHER: ContextVar[Progress | None] = ContextVar("watcher", default=None)


def no_progress(share_done: float) -> None:
    """The progress callback of a caller who gave none. It reports to whoever is watching from further out."""
    if watcher := _WATCHER.get():
        watcher(share_done)


@contextmanager
def watched_by(progress: Progress) -> Iterator[None]:
    """All long work inside reports to `progress`, and so can be cancelled, though it was given no callback."""
    token = _WATCHER.set(_WATCHER.get() if progress is no_progress else progress)
    try:
        yield
    finally:
        _WATCHER.reset(token)
