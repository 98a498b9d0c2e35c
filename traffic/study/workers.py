"""Where trials run: this process, local workers, a Dask cluster or the user's own executor."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from math import inf
from multiprocessing import get_context
from multiprocessing.connection import wait

import loky
from threadpoolctl import threadpool_limits

from traffic.rare.runner import Pool
from traffic.support import limits, resources
from traffic.support.errors import InputError, RunError
from traffic.support.extras import import_extra
from traffic.support.options import whole_number

_CONNECT_SECONDS = _CLOSING_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 600  # a batch queue may take a while to start them
# Each worker is one of many, so the numerical libraries must not start threads of their own.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_THREADS = "/proc/self/task"


def open_pool(
    workers: int | None,
    scheduler: str | None,
    executor: Executor | None,
    max_time: float | None = None,
) -> AbstractContextManager[Pool | None]:
    """Check the options now; start anything only on entry. None stands for this process."""
    options = {"--workers": workers, "--scheduler": scheduler, "executor": executor}
    given = [name for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise InputError(
            f"{given[0]}: cannot be combined with {given[1]}, which has its own workers"
        )
    if executor is not None:
        if not isinstance(executor, Executor):
            raise InputError("executor: must be an Executor. For Dask, pass client.get_executor().")
        return _closing(_borrowed(executor))
    if scheduler is not None:
        return _closing(_cluster(scheduler, min(max_time or inf, _WAIT_FOR_WORKERS_SECONDS)))
    count = (
        loky.cpu_count() if workers is None else whole_number("workers", workers, 1, limits.WORKERS)
    )
    return _closing(nullcontext() if count == 1 else _local(count))


@contextmanager
def _closing(workplace: AbstractContextManager[Pool | None]) -> Iterator[Pool | None]:
    """Also closes the controllers that this process opens for the work."""
    with resources.closing_new_ones(), workplace as pool:
        yield pool


@contextmanager
def _borrowed(executor: Executor) -> Iterator[Pool]:
    """Dask's workers live on, so they are told to close their controllers."""
    try:
        yield Pool.of(executor)
    finally:
        client = getattr(executor, "_client", None)
        if client is not None and client.status == "running":
            with suppress(OSError):
                client.run(resources.close_all, on_error="ignore")


@contextmanager
def _local(count: int) -> Iterator[Pool]:
    started: list[loky.ProcessPoolExecutor] = []

    def executor() -> Executor:
        if not started or started[-1]._flags.broken:
            start = {"context": get_context("fork")} if _can_fork() else {"env": _ONE_THREAD}
            started.append(
                loky.ProcessPoolExecutor(
                    count, initializer=_serve, initargs=(os.getpid(),), **start
                )
            )
        working: Executor = started[-1]
        return working

    try:
        executor().submit(int)  # starts them now, before a study's lock could be inherited
        yield Pool(executor, lambda: count)
    finally:
        for each in started:
            _stop(each)


def _stop(executor: loky.ProcessPoolExecutor) -> None:
    """Whatever the workers are doing, they get a moment to close their controllers."""
    workers = list((executor._processes or {}).values()) if os.name == "posix" else []
    for worker in workers:
        with suppress(ProcessLookupError):
            if worker.exitcode is None:
                os.kill(worker.pid, signal.SIGUSR1)
    deadline = time.monotonic() + _CLOSING_SECONDS
    for worker in workers:
        wait([worker.sentinel], max(0.0, deadline - time.monotonic()))
    executor.shutdown(wait=True, kill_workers=True)


def _can_fork() -> bool:
    """A fork is ready at once, where a new process imports for seconds. It is safe only if no other
    thread runs, not even a library's own, and Linux can tell."""
    if sys.platform != "linux" or threading.active_count() > 1 or not os.path.isdir(_THREADS):
        return False
    with warnings.catch_warnings(action="ignore"):
        if not (
            child := os.fork()
        ):  # which makes OpenBLAS put away its threads until it needs them
            os._exit(0)
    os.kill(child, signal.SIGKILL)
    with suppress(ChildProcessError):
        os.waitpid(child, 0)
    return len(os.listdir(_THREADS)) == 1


def _serve(parent: int) -> None:
    """Set up a worker: Ctrl-C is the parent's business, and the worker must not outlive it."""
    # Snapshots can take more than loky allows a worker. A restart would only take them again.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)  # a fork has its libraries already
    sys.stdout = sys.stderr  # standard output is for results

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1.0)
        os.kill(os.getpid(), signal.SIGUSR1)
        time.sleep(_CLOSING_SECONDS)
        os._exit(1)

    def leave(*_: object) -> None:
        resources.close_all()
        os._exit(0)

    if os.name == "posix":
        signal.signal(signal.SIGUSR1, leave)
        threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def _cluster(address: str, patience: float) -> Iterator[Pool]:
    distributed = import_extra("distributed", "cluster", "--scheduler")
    if not address.strip():
        raise InputError("--scheduler: needs an address, such as tcp://127.0.0.1:8786")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            try:
                client.wait_for_workers(1, timeout=patience)
            except TimeoutError:
                raise RunError(
                    f"the cluster at {address} had no worker for {patience:g} s"
                ) from None
            with _borrowed(client.get_executor(pure=False)) as pool:
                yield pool
        except (distributed.KilledWorker, OSError, RuntimeError, CancelledError) as error:
            if isinstance(error, RunError):
                raise
            raise RunError(f"the cluster at {address} failed: {error!r}") from error
