"""Dealing rows out to an executor in chunks, with only a few chunks under way at any time."""

import importlib
import math
import os
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import attrs

from deleve.batches.crew import crew_of
from deleve.errors import DeleveError
from deleve.feedback import note, report_progress
from deleve.values import show, wrong_kind

# A chunk should dwarf the cost of sending it, yet be little to lose or to wait for at the end.
CHUNK_SECONDS = 0.2
LARGEST_CHUNK = 500
ATTEMPTS = 3
CONNECT_SECONDS = 10
MOST_WORKERS = 1024


@attrs.frozen
class _Chunk:
    rows: Sequence[Any]
    attempt: int = 1


@attrs.define
class Dispatcher:
    """Runs work on rows. `width` tells how many tasks the executor can run at once just now."""

    executor: futures.Executor
    width: Callable[[], int]
    _cleanup: ExitStack
    _name: str = attrs.field(factory=lambda: uuid.uuid4().hex)
    _size: int = 1

    def run(
        self, work: Callable[[Any], Any], rows: Iterable[Any]
    ) -> Iterator[list[tuple[Any, Any]]]:
        """Lists of (row, `work(row)` or `Died`), as they are finished and so in any order."""
        source = iter(rows)
        again: deque[_Chunk] = deque()
        running: dict[futures.Future[Any], _Chunk] = {}
        try:
            while True:
                room = 2 * max(self.width(), 1) - len(running)
                for chunk in islice(self._chunks(again, source), max(room, 0)):
                    running[self._submit(work, chunk)] = chunk
                if not running:
                    return
                done, _ = futures.wait(running, 1, futures.FIRST_COMPLETED)
                for future in done:
                    yield self._collect(future, running.pop(future), again)
        finally:
            for future in running:
                future.cancel()

    def dismiss(self) -> None:
        """End the workers on this machine."""
        crew_of(self._name).dismiss()

    def _chunks(self, again: deque[_Chunk], source: Iterator[Any]) -> Iterator[_Chunk]:
        while again:
            yield again.popleft()
        while rows := list(islice(source, self._size)):
            yield _Chunk(rows)

    def _submit(self, work: Callable[[Any], Any], chunk: _Chunk) -> futures.Future[Any]:
        # The attempt is passed because Dask takes equal calls for one task, failure included.
        task = (_solve_chunk, self._name, work, chunk.rows, chunk.attempt)
        try:
            return self.executor.submit(*task)
        except futures.BrokenExecutor:
            note("The executor lost a worker and cannot go on. The rest was solved without it.")
            self.executor = self._cleanup.enter_context(futures.ThreadPoolExecutor(_cores()))
            self._cleanup.callback(self.dismiss)
            return self.executor.submit(*task)
        except Exception as error:
            raise _stopped(error) from error

    def _collect(
        self, future: futures.Future[Any], chunk: _Chunk, again: deque[_Chunk]
    ) -> list[tuple[Any, Any]]:
        """A task fails through no fault of its rows, so it is tried again."""
        try:
            answers, seconds = future.result()
        except Exception as error:
            if chunk.attempt == ATTEMPTS:
                raise _stopped(error) from error
            again.append(_Chunk(chunk.rows, chunk.attempt + 1))
            return []
        fitting = int(CHUNK_SECONDS * len(answers) / max(seconds, 1e-6))
        self._size = max(1, min(fitting, 4 * self._size, LARGEST_CHUNK))
        for start in range(len(answers), len(chunk.rows), self._size):
            again.append(_Chunk(chunk.rows[start : start + self._size]))
        return list(zip(chunk.rows, answers, strict=False))


@contextmanager
def dispatching(
    executor: futures.Executor | None, scheduler: str | None, workers: int | None
) -> Iterator[Dispatcher]:
    """A dispatcher for the caller's executor, for a Dask cluster, or else for this machine."""
    _check_choice(executor, scheduler, workers)
    with ExitStack() as cleanup:
        count = workers or getattr(executor, "_max_workers", None) or _cores()
        if scheduler is not None:
            executor, width = cleanup.enter_context(_cluster(scheduler))
            dispatcher = Dispatcher(executor, width, cleanup)
        else:
            # Each of these threads only waits for its own worker process.
            executor = executor or cleanup.enter_context(futures.ThreadPoolExecutor(count))
            dispatcher = Dispatcher(executor, lambda: count, cleanup)
        cleanup.callback(dispatcher.dismiss)
        yield dispatcher


def _check_choice(executor: Any, scheduler: str | None, workers: int | None) -> None:
    if workers is not None and (type(workers) is not int or not 1 <= workers <= MOST_WORKERS):
        raise wrong_kind("workers", workers, f"a whole number from 1 to {MOST_WORKERS}")
    if executor is not None and not isinstance(executor, futures.Executor):
        raise wrong_kind("executor", executor, "an executor of concurrent.futures")
    if scheduler is not None and (executor is not None or workers is not None):
        raise DeleveError("a Dask cluster has workers of its own. Give the scheduler alone.")


def _cores() -> int:
    """How many cores this process may use, which in a container is often fewer than it sees."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(count or 1, math.ceil(quota / period))
    return count or 1


def _solve_chunk(
    batch: str, work: Callable[[Any], Any], rows: Sequence[Any], _attempt: int
) -> tuple[list[Any], float]:
    start = time.monotonic()
    answers = crew_of(batch).answers(work, rows)
    return answers, time.monotonic() - start


@contextmanager
def _cluster(address: str) -> Iterator[tuple[futures.Executor, Callable[[], int]]]:
    def width() -> int:
        try:
            if client.status != "running":
                raise ConnectionError("the scheduler no longer answers")
            threads = sum(client.nthreads().values())
        except Exception as error:
            raise _stopped(error) from error
        if not threads:
            report_progress("Waiting for the cluster to get a worker")
        return int(threads)

    with _connect(address) as client:
        yield client.get_executor(pure=False), width


def _connect(address: str) -> Any:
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


def _stopped(error: Exception) -> DeleveError:
    return DeleveError(
        f"the workers cannot go on: {str(error) or type(error).__name__}. Check that they are "
        "running and have deleve and the model's plugin installed, then run the batch again."
    )
