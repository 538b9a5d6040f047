"""A Dask cluster as an executor whose workers may lack deleve, or have other code."""

import importlib
from collections.abc import Callable
from concurrent import futures
from typing import Any

from deleve.errors import DeleveError
from deleve.feedback import report_progress
from deleve.values import show

CONNECT_SECONDS = 10


class Cluster(futures.Executor):
    """Dask shuts down a worker that cannot unpickle its task, and then waits for another.

    So a task travels as bytes, and is opened by a function that needs nothing of ours.
    """

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._client = executor._client  # Dask's executor has no public way to its client.

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> futures.Future[Any]:
        future: futures.Future[Any] = self._executor.submit(_opener(), _sealed(fn, args), **kwargs)
        return future

    def run_everywhere(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Have each of the present workers make this call."""
        try:
            outcomes = self._client.run(_opener(), _sealed(function, arguments), on_error="return")
        except Exception as error:
            raise stopped(error) from error
        # One that has just died is no fault of the installation.
        if unfit := [error for error in outcomes.values() if isinstance(error, ImportError)]:
            raise DeleveError(*(str(stopped(error)) for error in unfit))

    def width(self) -> int:
        """How many tasks can run at once just now."""
        try:
            if self._client.status != "running":
                raise ConnectionError("the scheduler no longer answers")
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise stopped(error) from error
        if not threads:
            report_progress("Waiting for the cluster to get a worker")
        return int(threads)


def is_dask(executor: object) -> bool:
    """Whether this is the executor of a Dask client."""
    return type(executor).__module__.startswith("distributed.")


def connect(address: str) -> Any:
    """A client of the scheduler at `address`."""
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise DeleveError(
            'a Dask cluster needs the extra "cluster". Install deleve[cluster].'
        ) from None
    try:
        # A client that fails on a malformed address hangs, and prints a traceback, when collected.
        distributed.comm.resolve_address(address)
        loader = distributed.dask.config.get("distributed.client.security-loader", None)
        if address.startswith("tls:") and not (loader or distributed.Security().tls_ca_file):
            raise ValueError("Dask's configuration has no TLS certificates")
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise DeleveError(
            f"no Dask scheduler answers at {show(address)} ({error}). "
            "Check that it is running, and give its address as tcp://HOST:PORT."
        ) from error


def stopped(error: Exception) -> DeleveError:
    """The error for a batch whose workers have failed it."""
    if isinstance(error, ImportError):
        return DeleveError(
            f"a worker {error}. Install there the same deleve and plugin as here, or stop that "
            "worker, then run the batch again."
        )
    return DeleveError(
        f"the workers cannot go on: {str(error) or type(error).__name__}. Check that they are "
        "running and have deleve and the model's plugin installed, then run the batch again."
    )


def _sealed(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    return bytes(importlib.import_module("cloudpickle").dumps((function, arguments)))


def _opener() -> Callable[..., Any]:
    # A local function is pickled with its code, and one of the module only by its name.
    def open_task(task: bytes, dask_worker: Any = None) -> Any:
        import pickle

        worker = dask_worker or importlib.import_module("distributed").get_worker()
        name = ", ".join(dict.fromkeys([str(worker.name), worker.address]))
        try:
            function, arguments = pickle.loads(task)
        except Exception as error:
            raise ImportError(
                f"({name}) lacks this version of deleve or the plugin: {error}"
            ) from None
        try:
            return function(*arguments)
        except ImportError as error:
            raise ImportError(f"({name}) {error}") from None

    return open_task
