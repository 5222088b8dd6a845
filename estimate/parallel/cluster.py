"""A Dask cluster that says when it has no workers, and fails clearly when it is lost."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..errors import EstimationError

_POLL, _CONNECTING, _SILENCE, _REMINDER = 1.0, 10.0, 30.0, 60.0  # seconds


class ClusterError(EstimationError):
    """The scheduler cannot be reached. No task is at fault."""


class Cluster:
    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        self._address, self._notify = address, notify
        self._told: float | None = None
        try:
            from distributed import Client

            self._client = Client(address, timeout=_CONNECTING, set_as_default=False)
        except ImportError:
            raise EstimationError("--scheduler needs Dask: install the extra 'cluster'.") from None
        except (OSError, ValueError) as error:
            raise ClusterError(f"--scheduler: cannot reach {address}. {error}") from None

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"The Dask scheduler at {self._address} was lost before the work was done. Start it "
            "and run this again; a chain that --out kept goes on from its last round."
        )

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(function, *arguments, pure=False)

    def result(self, future: Any) -> Any:
        """A task's own error is raised as it is."""
        from distributed import KilledWorker

        while True:
            try:
                return future.result(timeout=_POLL)
            except KilledWorker:
                raise EstimationError(
                    "A task killed every worker that ran it, perhaps for lack of memory."
                ) from None
            except BaseException as error:  # a cancelled task raises no Exception
                if isinstance(error, KeyboardInterrupt | SystemExit) or future.status == "error":
                    raise
                if future.cancelled() or not isinstance(error, TimeoutError):
                    raise self._lost() from None
            self._check()

    def _check(self) -> None:
        """Ask the scheduler for its workers. One that is cut off closes no connection."""
        client, now = self._client, time.monotonic()
        try:
            workers = client.sync(client.scheduler.ncores, callback_timeout=_SILENCE)
        except (OSError, RuntimeError, AttributeError):
            raise self._lost() from None
        if workers:
            self._told = None
        elif self._told is None or now - self._told > _REMINDER:
            self._told = now
            self._notify(
                f"Waiting for a worker: the Dask cluster at {self._address} has none. Start one "
                f"with `dask worker {self._address}`."
            )

    def close(self) -> None:
        with suppress(OSError, RuntimeError):
            self._client.close(timeout=_POLL)
