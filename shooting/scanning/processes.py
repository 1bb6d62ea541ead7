"""Local worker processes, which end with their parent however it ends."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

# loky starts clean processes, as Julia and LLVM need, without running the user's script again.
from loky import ProcessPoolExecutor
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess


class _Worker(LokyProcess):
    # With neither psutil nor pgrep, loky falls back on `kill`, which its own processes lack.
    kill = LokyProcess.terminate


class _Context(LokyContext):
    Process = _Worker


@contextmanager
def pool(jobs: int) -> Iterator[Executor]:
    # It also warns that it cannot find the workers' children. They have none.
    warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    executor = ProcessPoolExecutor(
        jobs, context=_Context(), initializer=_serve, initargs=(os.getpid(),), env=threads
    )
    try:
        yield executor
    finally:
        executor.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    warnings.formatwarning = lambda message, *_: f"hamshoot: note: {message}\n"
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
