"""Work on large arrays shared among the cores, and long calls that Ctrl-C can cut short."""

import atexit
import os
import weakref
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cache, partial
from itertools import pairwise
from threading import Event, Thread
from typing import Generic, TypeVar

import numpy as np

from deleve.arrays import Ints, Sparse
from deleve.machine import cores

T = TypeVar("T")

# A thread pays for its waking from about this many entries on, and memory feeds only a few.
ENTRIES_FOR_A_THREAD = 140_000
MOST_THREADS = 4

# Finding them reads files, which is too slow for every product.
_cores = cache(cores)
# What ends each thread of an `Interruptible`.
_UNWANTED: weakref.WeakKeyDictionary[Thread, Event] = weakref.WeakKeyDictionary()


def by_ranges_of_rows(job: Callable[[int, int], None], matrix: Sparse) -> None:
    """`job(first, end)` for ranges of rows with about as many entries, each on its own core."""
    wanted = min(matrix.nnz // ENTRIES_FOR_A_THREAD, MOST_THREADS)
    if wanted < 2 or (threads := min(wanted, _cores())) < 2:
        job(0, matrix.shape[0])
        return
    own, *others = ranges_of_rows(matrix.indptr, matrix.nnz // threads + 1)
    # A thread does not inherit NumPy's state, such as which errors are ignored.
    pool = _pool_of(os.getpid())
    started = [pool.submit(copy_context().run, partial(job, *rows)) for rows in others]
    job(*own)
    for future in started:
        future.result()


@cache
def _pool_of(process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, and so gets a pool of its own."""
    return ThreadPoolExecutor(MOST_THREADS - 1)


def ranges_of_rows(starts: Ints, entries: int) -> list[tuple[int, int]]:
    """All rows, in ranges with about so many entries. `starts` is a CSR matrix's `indptr`."""
    marks = np.arange(starts[0], starts[-1], entries, dtype=starts.dtype)
    return list(pairwise(sorted({0, *np.searchsorted(starts, marks).tolist(), len(starts) - 1})))


class Interruptible(Generic[T]):
    """A call into compiled code on a thread of its own, so that the caller hears Ctrl-C.

    The thread lives as long as this object does, and is the one to drop the result: SuperLU frees
    its factors only on the thread that made them.
    """

    def __init__(self, call: Callable[[], T]) -> None:
        self._kept: list[Future[T]] = [Future()]
        unwanted = Event()
        weakref.finalize(self, unwanted.set)
        thread = Thread(target=_call_and_keep, args=([call], self._kept, unwanted), daemon=True)
        _UNWANTED[thread] = unwanted
        thread.start()

    def result(self) -> T:
        """What the call gives, once it has ended."""
        # On Windows an endless wait is deaf too.
        while not wait(self._kept, timeout=0.2).done:
            pass
        return self._kept[0].result()


def _call_and_keep(call: list[Callable[[], T]], kept: list[Future[T]], unwanted: Event) -> None:
    try:
        kept[0].set_result(call.pop()())
    except Exception as error:
        kept[0].set_exception(error)
    unwanted.wait()
    kept.clear()


@atexit.register
def _end_the_threads() -> None:
    """Python would else free their memory under them as it shuts down, and crash."""
    for thread, unwanted in list(_UNWANTED.items()):
        unwanted.set()
        thread.join()
