"""Shows a terminal how far long work has come."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from altcore.arrays import watched_by

QUIET_SECONDS = 0.5  # work that ends sooner shows nothing
_SECONDS_BETWEEN_DRAWS = 0.1
_CELLS = 30


class _Bar:
    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.next_draw = time.monotonic() + QUIET_SECONDS
        self.width = 0

    def draw(self, share_done: float) -> None:
        if time.monotonic() < self.next_draw:
            return
        self.next_draw = time.monotonic() + _SECONDS_BETWEEN_DRAWS
        share_done = min(share_done, 1.0)
        line = f"Working [{'#' * round(share_done * _CELLS):<{_CELLS}}] {share_done:4.0%}"
        self.width = len(line)
        print(f"\r{line}", end="", file=self.stream, flush=True)

    def clear(self) -> None:
        if self.width:
            print(f"\r{' ' * self.width}\r", end="", file=self.stream, flush=True)


@contextmanager
def shown_on(stream: TextIO) -> Iterator[None]:
    """A file or a pipe gets nothing."""
    if not stream.isatty():
        yield
        return
    bar = _Bar(stream)
    try:
        with watched_by(bar.draw):
            yield
    finally:
        bar.clear()
