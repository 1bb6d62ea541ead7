"""Where chunks run: in this process, in local processes, or on a Dask cluster."""

import time
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from typing import Any

from hamiltonian import HamshootError, InputError, SolverError

MAX_JOBS = 256
CONNECT_SECONDS = 10
WORKER_SECONDS = 60  # that a cluster may have no worker, at the start or later

# On Windows, Ctrl-C is noticed only between waits.
_WAIT_SECONDS = 0.5

# Chunks sent ahead of the results. More would only cost memory.
_IN_FLIGHT = 1024

Task = tuple[Any, tuple[Any, ...]]  # a key, and the function's arguments
Runner = Callable[[Callable[..., Any], Iterable[Task]], Iterator[tuple[Any, Any]]]


@contextmanager
def runner(jobs: int, scheduler: Any) -> Iterator[Runner]:
    """Yield a function that runs tasks and gives each key with its result, in any order."""
    if isinstance(jobs, bool) or not hasattr(jobs, "__index__") or not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs must be a whole number from 1 to {MAX_JOBS}; got {jobs!r}")
    if scheduler is not None and jobs > 1:
        raise InputError(
            "give either jobs or a scheduler; a cluster sets its own number of workers"
        )
    if scheduler is None and jobs == 1:
        yield lambda function, tasks: ((key, function(*arguments)) for key, arguments in tasks)
        return
    with ExitStack() as stack:
        if scheduler is None:
            from shooting.scanning.processes import pool

            executor, client = stack.enter_context(pool(jobs)), None
        else:
            client = _connect(scheduler, stack)
            executor = client.get_executor(pure=False)
        yield lambda function, tasks: stack.enter_context(
            closing(_spread(executor, function, iter(tasks), client))
        )


def _spread(
    executor: Executor, function: Callable[..., Any], tasks: Iterator[Task], client: Any
) -> Generator[Any, None, None]:
    pending: dict[Future[Any], Any] = {}
    try:
        while True:
            for key, arguments in islice(tasks, _IN_FLIGHT - len(pending)):
                pending[executor.submit(function, *arguments)] = key
            if not pending:
                return
            for future in _first_done(pending, client):
                yield pending.pop(future), future.result()
    except HamshootError:
        raise
    except Exception as error:
        reason = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        raise SolverError(
            f"the workers failed ({reason}); check that they are alive and have hamshoot installed,"
            " then resume"
        ) from error
    finally:
        # A cluster lives on, so it must be told to stop. Local workers are about to be killed.
        for future in pending if client else ():
            future.cancel()


def _first_done(futures: Collection[Future[Any]], client: Any) -> set[Future[Any]]:
    """Wait for results. A cluster would keep its tasks for ever, in the hope of a new worker."""
    staffed = time.monotonic()
    while not (done := wait(futures, _WAIT_SECONDS, FIRST_COMPLETED).done):
        if client is None or client.nthreads():
            staffed = time.monotonic()
        elif time.monotonic() - staffed > WORKER_SECONDS:
            raise SolverError(
                f"the cluster has had no worker for {WORKER_SECONDS:g} s; start `dask worker`,"
                " then resume"
            )
    return done


def _connect(scheduler: Any, stack: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("a scheduler needs Dask; install hamshoot's extra `cluster`") from error

    try:
        client = scheduler
        if not isinstance(client, Client):
            client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
            stack.callback(client.close)
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler with a worker answers at {scheduler!r}; start `dask scheduler` and"
            " `dask worker`, and give an address such as tcp://127.0.0.1:8786"
        ) from error
    return client
