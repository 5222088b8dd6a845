"""Many runs at once: in this process, on local processes, or on a Dask cluster.

A task carries its own seed and shares nothing, so where it runs does not change its result.
"""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import lru_cache, partial
from typing import Any, Self, TypeVar

import cloudpickle

from ..errors import EstimationError
from .cluster import Cluster, ClusterError

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@lru_cache(maxsize=8)
def _unpacked(packed: bytes, thread: int) -> Any:
    """A model is rebuilt once in each of a worker's threads, and not for every task."""
    return pickle.loads(packed)


def _run(function: Callable[[Any, Any], Any], packed: bytes, item: Any) -> Any:
    return function(_unpacked(packed, threading.get_ident()), item)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


class Runner:
    """Use it in a `with` block. `scheduler` is the address of a Dask scheduler.

    Local `workers` take seconds to start, so they start only after `patience` seconds of work.
    With more than one, a script needs the usual `if __name__ == "__main__":` guard. `notify` is
    told, in a sentence, when a cluster has no workers.
    """

    def __init__(
        self,
        workers: int = 1,
        scheduler: str | None = None,
        *,
        patience: float = 2.0,
        notify: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._workers, self._patience = workers, patience
        self._cluster = None if scheduler is None else Cluster(scheduler, notify)
        self._pool: ProcessPoolExecutor | None = None

    def expect_long_work(self) -> None:
        """Start local workers at the next task, with no `patience`."""
        self._patience = 0.0

    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Iterable[Item],
        *,
        failed: Callable[[Exception], Result] | None = None,
        done: Callable[[int], None] = lambda _: None,
    ) -> list[Result]:
        """function(shared, item) for each item, in order. A lost worker's tasks are run again.

        With `failed`, a task's error becomes its result, but the loss of a cluster is raised.
        `done` is told how many have ended.
        """
        waiting, results = list(items), list[Result]()

        def collect(result: Callable[[], Result]) -> None:
            try:
                results.append(result())
            except Exception as error:
                if failed is None or isinstance(error, ClusterError):
                    raise
                results.append(failed(error))
            done(len(results))

        while waiting and self._cluster is None and (self._workers < 2 or self._patience > 0.0):
            began = time.monotonic()
            collect(partial(function, shared, waiting.pop(0)))
            self._patience -= time.monotonic() - began
        if waiting:
            packed = cloudpickle.dumps(shared)
            tasks = [(function, packed, item) for item in waiting]
            for task, future in [(task, self._submit(task)) for task in tasks]:
                collect(partial(self._result, task, future))
        return results

    def _submit(self, task: tuple[Any, ...]) -> Any:
        if self._cluster is not None:
            return self._cluster.submit(_run, *task)
        if self._pool is None:
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(self._workers, context, _follow_parent)
        try:
            return self._pool.submit(_run, *task)
        except BrokenProcessPool:
            self._stop()
            return self._submit(task)

    def _result(self, task: tuple[Any, ...], future: "Future[Any]") -> Any:
        """One dead process fails all of its pool's tasks, so each is tried once more, alone."""
        if self._cluster is not None:
            return self._cluster.result(future)
        try:
            return future.result()
        except BrokenProcessPool:
            try:
                return self._submit(task).result()
            except BrokenProcessPool:
                raise EstimationError(
                    "A worker process died twice, perhaps for lack of memory. Try --workers 1."
                ) from None

    def _stop(self) -> None:
        if self._pool is not None:
            # The executor has no public way to end the tasks that are running.
            for process in list(self._pool._processes.values()):
                process.terminate()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        if self._cluster is not None:
            self._cluster.close()
