"""Array type names, and the guard for arithmetic that meets infinities on purpose."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Progress: TypeAlias = Callable[[float], None]

P = ParamSpec("P")
R = TypeVar("R")


def quiet(function: Callable[P, R]) -> Callable[P, R]:
    """Silence NumPy's floating-point warnings in one function, which must deal with non-finite values itself."""

    @wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return guarded


def stage(progress: Progress, number: int, stages: int) -> Progress:
    """Reports one of several equal stages as part of the whole."""
    return lambda share_done: progress((number + share_done) / stages)


def no_progress(share_done: float) -> None:
    """The progress callback of a caller who isn't watching."""
