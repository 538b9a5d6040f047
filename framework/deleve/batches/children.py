"""Worker processes that are expendable, so that a row which kills its worker fails alone.

An executor's task does not solve its rows itself. It hands them to a child process and hears the
answers one by one, so it knows which row a death belongs to, and the executor, be it a pool of
threads or a Dask cluster, never loses a worker to a row. `multiprocessing` cannot do this job: a
Dask worker may have no children of that kind, a fork is unsafe among threads, and a spawn runs
the caller's script again.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import attrs

# Nobody tells a remote process that the batch is over, so a child leaves when it has had no work.
IDLE_SECONDS = 5.0

_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)


@attrs.frozen
class Died:
    """The answer for a row that ended two workers in turn. The first may have been bad luck."""

    cause: str


class _Child:
    """One child process."""

    def __init__(self) -> None:
        self.timer: threading.Timer | None = None
        self._ready = False
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from deleve.batches.child import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # Ctrl-C is for the owner to handle.
        )

    def answers(self, work: Callable[[Any], Any], rows: Sequence[Any]) -> Iterator[Any]:
        """Answers in the order of `rows`, ending at any `Died`. Work it cannot load gets none."""
        requests, replies = self.process.stdin, self.process.stdout
        assert requests and replies
        try:
            chunk = pickle.dumps((work, rows))
        except (pickle.PicklingError, AttributeError, TypeError):
            return
        try:
            if not self._ready:
                self._ready = pickle.load(replies) is None
            pickle.dump(chunk, requests)
            requests.flush()
            while (answer := pickle.load(replies)) is not None:
                yield answer
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(1)
            self.end()
            cause = _cause(self.process.returncode)
            if not self._ready:
                raise RuntimeError(f"a worker process could not start ({cause})") from None
            yield Died(cause)

    def end(self) -> None:
        if self.timer:
            self.timer.cancel()
        self.process.kill()
        with suppress(OSError), self.process:  # Closes the pipes and waits.
            pass


class Children:
    """The workers that this process keeps for one batch: one for each task that runs at once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()
        self._dismissed = False

    def answers(self, work: Callable[[Any], Any], rows: Sequence[Any]) -> list[Any]:
        """`work(row)`, which is never None, for the first of `rows` at least."""
        answers = self._ask(work, rows, fresh=False)
        if not answers:
            # A lambda, or a class made in a notebook, exists in this process only.
            return [work(row) for row in rows]
        if isinstance(answers[-1], Died):
            suspect = rows[len(answers) - 1]
            answers[-1:] = self._ask(work, [suspect], fresh=True)
        return answers

    def dismiss(self) -> None:
        """End every worker now."""
        with self._lock:
            self._dismissed = True
            for worker in self._busy:
                worker.process.kill()
            while self._idle:
                self._idle.pop().end()

    def _ask(self, work: Callable[[Any], Any], rows: Sequence[Any], *, fresh: bool) -> list[Any]:
        with self._lock:
            if self._dismissed:
                raise RuntimeError("the batch has been stopped")
            worker = self._idle.pop() if self._idle and not fresh else _Child()
            if worker.timer:
                worker.timer.cancel()
            self._busy.add(worker)
        try:
            return list(worker.answers(work, rows))
        finally:
            self._release(worker)

    def _release(self, worker: _Child) -> None:
        with self._lock:
            self._busy.remove(worker)
            if self._dismissed or worker.process.poll() is not None:
                worker.end()
                return
            self._idle.append(worker)
            worker.timer = threading.Timer(IDLE_SECONDS, self._retire, [worker])
            worker.timer.daemon = True
            worker.timer.start()

    def _retire(self, worker: _Child) -> None:
        with self._lock:
            if worker in self._idle:
                self._idle.remove(worker)
                worker.end()


_children: defaultdict[str, Children] = defaultdict(Children)
_children_lock = threading.Lock()


def children_of(batch: str) -> Children:
    """This process's children for the batch of that name. Batches never share one."""
    with _children_lock:
        return _children[batch]


def _cause(status: int) -> str:
    with suppress(ValueError):
        return f"signal {signal.Signals(-status).name}"
    return f"exit status {status}"
