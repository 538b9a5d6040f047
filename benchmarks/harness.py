"""Timing and tables for the benchmarks."""

import multiprocessing
import os
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any
from unittest import mock

SPECS = Path(__file__).parents[1] / "specs"
TIME_LIMIT = 60.0
ENOUGH = 1.5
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
    checkout: Path | None = None,
) -> Timing:
    """Time the call that `prepare(*arguments)` returns, in a fresh process.

    `prepare` is a module-level function and is not timed. Repeats stop early once they have taken
    `ENOUGH` seconds, and a call that passes `limit` is ended. With `checkout`, `deleve` and its
    plugins are imported from there.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_time_calls, args=(theirs, prepare, arguments, repeats))
    # The new process starts with this one's path.
    with mock.patch.object(sys, "path", [*map(str, _sources(checkout)), *sys.path]):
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


def environment_of(checkout: Path | None) -> dict[str, str]:
    """The environment in which a whole command runs the code of `checkout`."""
    return ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(map(str, _sources(checkout)))}


def _sources(checkout: Path | None) -> list[Path]:
    return [checkout / "framework", *checkout.glob("plugins/*/")] if checkout else []


def median_of(timings: Sequence[Timing]) -> Timing:
    """The middle one of several runs."""
    return sorted(timings, key=lambda timing: timing.seconds)[len(timings) // 2]


def _time_calls(
    pipe: Connection, prepare: Callable[..., Callable[[], Any]], arguments: Any, repeats: int
) -> None:
    call = prepare(*arguments)
    times: list[float] = []
    while len(times) < repeats and sum(times) < ENOUGH:
        pipe.send(None)
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    # Of two calls the quicker counts, since the first may have had libraries to import.
    pipe.send(Timing(statistics.median_low(times), answer, _peak_megabytes()))


def _peak_megabytes() -> float:
    # getrusage would report the parent's peak too, which a new process inherits.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024
