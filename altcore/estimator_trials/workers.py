"""Where a simulation study's batches run. Each study has workers of its own, so ending one leaves the others alone."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from altcore.errors import InputError

T = TypeVar("T")
PATIENCE = 10.0  # seconds for a scheduler to answer, or to get a worker
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class _Workers:
    """`count` is how many there are now, and `deaths` the errors that mean one has died."""

    executor: Executor
    count: Callable[[], int]
    deaths: tuple[type[BaseException], ...]


@contextmanager
def _local(workers: int) -> Iterator[_Workers]:
    from joblib import cpu_count
    from joblib.externals.loky import ProcessPoolExecutor

    count = cpu_count() if workers == -1 else workers
    executor = ProcessPoolExecutor(count, env=_ONE_THREAD)
    try:
        yield _Workers(executor, lambda: count, (BrokenExecutor,))
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def _cluster(scheduler: str) -> Iterator[_Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "A cluster needs dask. Install altcore with its 'cluster' extra, or leave the address out."
        ) from None
    try:
        client = Client(scheduler, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answered at {scheduler} ({error}). Check the address.") from None
    with client:
        deaths = KilledWorker, CancelledError, OSError, ImportError
        yield _Workers(client.get_executor(pure=False), lambda: sum(client.nthreads().values()), deaths)


def _await(future: Future[T], workers: _Workers, waiting: Callable[[], None]) -> T:
    last_staffed = time.monotonic()
    while not wait([future], timeout=0.25).done:
        waiting()
        if workers.count():
            last_staffed = time.monotonic()
        elif time.monotonic() - last_staffed > PATIENCE:
            raise InputError("The dask scheduler has no workers. Start one, or leave the address out.")
    return future.result()


def in_order(
    tasks: Iterable[Callable[[], T]], workers: int, scheduler: str | None, waiting: Callable[[], None]
) -> Generator[T, None, None]:
    """Each task's result. `waiting` is called while there is none, and may raise to end the work."""
    tasks = iter(tasks)
    if workers == 1 and not scheduler:
        yield from (task() for task in tasks)
        return
    with _cluster(scheduler) if scheduler else _local(workers) as pool:
        try:
            queue = deque(pool.executor.submit(task) for task in islice(tasks, 3 * max(pool.count(), 1)))
            while queue:
                yield _await(queue.popleft(), pool, waiting)
                queue.extend(pool.executor.submit(task) for task in islice(tasks, 1))
        except pool.deaths as error:
            raise InputError(
                f"A worker stopped in the middle of the simulation ({type(error).__name__}), perhaps for lack of "
                "memory. Run it again, with fewer workers if it recurs."
            ) from None
