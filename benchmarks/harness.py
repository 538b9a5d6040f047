"""Timing and tables for the benchmarks. Each benchmark module has `run() -> list[Section]`."""

import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

SPECS = Path(__file__).parents[1] / "specs"
TIME_LIMIT = 60.0
# Whole commands run from compiled files, as they do after an ordinary install.
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}


@dataclass(frozen=True)
class Section:
    """One table of the results, with a few sentences on how it was measured."""

    title: str
    method: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]

    def __str__(self) -> str:
        table = [self.columns, ["---"] * len(self.columns), *self.rows]
        lines = ("| " + " | ".join(map(str, row)) + " |" for row in table)
        return f"## {self.title}\n\n{self.method}\n\n" + "\n".join(lines) + "\n"


@dataclass(frozen=True)
class Timing:
    """A median time with the answer and the process's peak memory, or why there is none."""

    seconds: float = float("inf")
    answer: Any = None
    megabytes: float = 0.0
    failure: str | None = None

    def __str__(self) -> str:
        if self.failure:
            return self.failure
        return f"{self.seconds:.3g} s" if self.seconds >= 1 else f"{self.seconds * 1e3:.3g} ms"


def measure(
    prepare: Callable[..., Callable[[], Any]],
    *arguments: Any,
    repeats: int = 5,
    limit: float = TIME_LIMIT,
) -> Timing:
    """Time the call that `prepare(*arguments)` returns, in a fresh process.

    `prepare` is a module-level function and is not timed. Repeats stop early once they have taken
    ten seconds, and a call that passes `limit` is ended.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_time_calls, args=(theirs, prepare, arguments, repeats))
    process.start()
    theirs.close()
    try:
        message = ours.recv()
        while message is None:
            message = ours.recv() if ours.poll(limit) else Timing(failure=f"over {limit:g} s")
    except EOFError:
        message = Timing(failure="failed")
    process.kill()
    process.join()
    return message


def median_of(timings: Sequence[Timing]) -> Timing:
    """The middle one of several runs."""
    return sorted(timings, key=lambda timing: timing.seconds)[len(timings) // 2]


def _time_calls(
    pipe: Connection, prepare: Callable[..., Callable[[], Any]], arguments: Any, repeats: int
) -> None:
    call = prepare(*arguments)
    times: list[float] = []
    while len(times) < repeats and sum(times) < 10:
        pipe.send(None)
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    pipe.send(Timing(statistics.median(times), answer, _peak_megabytes()))


def _peak_megabytes() -> float:
    # getrusage would report the parent's peak too, which a new process inherits.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024
