"""Dealing rows out to an executor in chunks, with only a few chunks under way at any time."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

import attrs

from deleve.batches.children import children_of
from deleve.batches.cluster import Cluster, connect, is_dask, stopped
from deleve.batches.installation import Installation, require_same
from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.machine import cores
from deleve.values import wrong_kind

# A chunk should dwarf the cost of sending it, yet be little to lose or to wait for at the end.
CHUNK_SECONDS = 0.2
LARGEST_CHUNK = 500
ATTEMPTS = 3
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
    _installation: Installation
    _cleanup: ExitStack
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
        children_of(self._installation.batch).dismiss()

    def _chunks(self, again: deque[_Chunk], source: Iterator[Any]) -> Iterator[_Chunk]:
        while again:
            yield again.popleft()
        while rows := list(islice(source, self._size)):
            yield _Chunk(rows)

    def _submit(self, work: Callable[[Any], Any], chunk: _Chunk) -> futures.Future[Any]:
        # The attempt is passed because Dask takes equal calls for one task, failure included.
        task = (_solve_chunk, self._installation, work, chunk.rows, chunk.attempt)
        try:
            return self.executor.submit(*task)
        except futures.BrokenExecutor:
            note("The executor lost a worker and cannot go on. The rest was solved without it.")
            self.executor = self._cleanup.enter_context(futures.ThreadPoolExecutor(cores()))
            self._cleanup.callback(self.dismiss)
            return self.executor.submit(*task)
        except Exception as error:
            raise stopped(error) from error

    def _collect(
        self, future: futures.Future[Any], chunk: _Chunk, again: deque[_Chunk]
    ) -> list[tuple[Any, Any]]:
        """A task fails through no fault of its rows, so it is tried again, unless code is amiss."""
        try:
            answers, seconds = future.result()
        except Exception as error:
            if chunk.attempt == ATTEMPTS or isinstance(error, ImportError):
                raise stopped(error) from error
            again.append(_Chunk(chunk.rows, chunk.attempt + 1))
            return []
        fitting = int(CHUNK_SECONDS * len(answers) / max(seconds, 1e-6))
        self._size = max(1, min(fitting, 4 * self._size, LARGEST_CHUNK))
        for start in range(len(answers), len(chunk.rows), self._size):
            again.append(_Chunk(chunk.rows[start : start + self._size]))
        return list(zip(chunk.rows, answers, strict=False))


@contextmanager
def dispatching(
    executor: futures.Executor | None,
    scheduler: str | None,
    workers: int | None,
    installation: Installation,
) -> Iterator[Dispatcher]:
    """A dispatcher for the caller's executor, for a Dask cluster, or else for this machine."""
    _check_choice(executor, scheduler, workers)
    with ExitStack() as cleanup:
        count = workers or getattr(executor, "_max_workers", None) or cores()
        if scheduler is not None:
            executor = cleanup.enter_context(connect(scheduler)).get_executor(pure=False)
        if is_dask(executor):
            cluster = Cluster(executor)
            cluster.run_everywhere(require_same, installation)
            dispatcher = Dispatcher(cluster, cluster.width, installation, cleanup)
        else:
            # Each of these threads only waits for its own child process.
            executor = executor or cleanup.enter_context(futures.ThreadPoolExecutor(count))
            dispatcher = Dispatcher(executor, lambda: count, installation, cleanup)
        cleanup.callback(dispatcher.dismiss)
        yield dispatcher


def _check_choice(executor: Any, scheduler: str | None, workers: int | None) -> None:
    if workers is not None and (type(workers) is not int or not 1 <= workers <= MOST_WORKERS):
        raise wrong_kind("workers", workers, f"a whole number from 1 to {MOST_WORKERS}")
    if executor is not None and not isinstance(executor, futures.Executor):
        raise wrong_kind("executor", executor, "an executor of concurrent.futures")
    if scheduler is not None and (executor is not None or workers is not None):
        raise DeleveError("a Dask cluster has workers of its own. Give the scheduler alone.")


def _solve_chunk(
    installation: Installation,
    work: Callable[[Any], Any],
    rows: Sequence[Any],
    _attempt: int,
) -> tuple[list[Any], float]:
    require_same(installation)
    start = time.monotonic()
    answers = children_of(installation.batch).answers(work, rows)
    return answers, time.monotonic() - start
