"""`deleve batch` as a whole command: against a loop over stockpyl, and how it scales."""

import csv
import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from harness import ENVIRONMENT, SPECS, Section, Timing, measure

ITEMS = 10_000
SAMPLE = 100
# As in periodic_review.toml.
HOLDING_COST, BACKORDER_TIME_COST = 1, 9


def run() -> list[Section]:
    """The batch against the peer, and against itself at other sizes."""
    first, second, *_ = sorted(os.sched_getaffinity(0))
    one, two = (whole_command(ITEMS, cores) for cores in ({first}, {first, second}))
    tenfold = whole_command(10 * ITEMS, {first, second})
    return [against_stockpyl(two), scaling(one, two, tenfold)]


def catalogue(count: int) -> list[tuple[float, float]]:
    """Each item's mean demand, from 10 to 1,000, and order cost, from 32 to 128."""
    shares = np.random.default_rng(0).random((count, 2))
    return np.round([10, 32] * np.array([100, 4]) ** shares, 3).tolist()


def whole_command(count: int, cores: set[int]) -> Timing:
    """The time on these cores, the sample's costs, and the memory of all its processes."""
    with TemporaryDirectory() as folder:
        items, out = Path(folder, "items.csv"), Path(folder, "out.csv")
        with items.open("w", newline="") as file:
            rows = ((f"{number:06}", *item) for number, item in enumerate(catalogue(count)))
            csv.writer(file).writerows([("item", "demand.mean", "order_cost"), *rows])
        words = ["-m", "deleve", "batch", SPECS / "periodic_review.toml", items, "-o", out]
        seconds, megabytes = watched(words, cores)
        with out.open(newline="") as file:
            costs = [float(row["average_cost"]) for row in csv.DictReader(file)]
    assert len(costs) == count
    return Timing(seconds, costs[:SAMPLE], megabytes)


def watched(words: list[object], cores: set[int]) -> tuple[float, float]:
    """The seconds that Python takes with these arguments, and the megabytes of its processes."""
    start = time.perf_counter()
    command = subprocess.Popen(
        [sys.executable, *map(str, words)],
        stdout=subprocess.PIPE,
        env=ENVIRONMENT,
        preexec_fn=partial(os.sched_setaffinity, 0, cores),
    )
    peaks: dict[str, float] = {}
    while command.returncode is None:
        with suppress(subprocess.TimeoutExpired):
            command.communicate(timeout=0.25)
        peaks |= _peak_megabytes(command.pid)
    assert command.returncode == 0
    return time.perf_counter() - start, sum(peaks.values())


def _peak_megabytes(pid: int) -> dict[str, float]:
    """The peak memory so far of a process, and of each of its children."""
    peaks = {}
    for path in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError, KeyError):
            status = dict(line.split(":", 1) for line in path.read_text().splitlines())
            if pid in (int(status["Pid"]), int(status["PPid"])):
                peaks[status["Pid"]] = int(status["VmHWM"].split()[0]) / 1024
    return peaks


def stockpyl_loop():
    """The call that solves the first items of the catalogue one after another."""
    from stockpyl.ss import s_s_discrete_exact

    return lambda: [
        s_s_discrete_exact(HOLDING_COST, BACKORDER_TIME_COST, order_cost, True, mean)[2]
        for mean, order_cost in catalogue(SAMPLE)
    ]


def against_stockpyl(ours: Timing) -> Section:
    """The peer's time for the sample, scaled up to the whole catalogue."""
    peer = measure(stockpyl_loop, repeats=1, limit=10 * SAMPLE)
    if peer.failure:
        theirs = [peer, "", ""]
    else:
        seconds = peer.seconds * ITEMS / SAMPLE
        gap = np.max(np.abs(np.divide(peer.answer, ours.answer) - 1))
        theirs = [f"{seconds:,.0f} s", f"{seconds / ours.seconds:,.0f} ×", f"{gap:.0e}"]
    return Section(
        "A batch against a loop",
        f"{ITEMS:,} different `periodic-review` items with Poisson means from 10 to 1,000. Ours is "
        "the whole command on two cores, from CSV to CSV. stockpyl's `s_s_discrete_exact` is "
        f"timed on the first {SAMPLE} items, on one core, and the costs of those are compared.",
        ["items", "deleve batch", "stockpyl", "ratio", "largest relative difference"],
        [[f"{ITEMS:,}", ours, *theirs]],
    )


def scaling(one: Timing, two: Timing, tenfold: Timing) -> Section:
    """More cores and more rows, and from those what a million items need."""
    runs = [(ITEMS, 1, one), (ITEMS, 2, two), (10 * ITEMS, 2, tenfold)]
    # Along the line through the two sizes.
    further = (1e6 - 10 * ITEMS) / (9 * ITEMS)
    minutes = (tenfold.seconds + further * (tenfold.seconds - two.seconds)) / 60
    return Section(
        "How a batch scales",
        f"The same command. Two cores give {one.seconds / two.seconds:.2f} times the rows a second "
        f"of one. Ten times the rows take {tenfold.seconds / two.seconds:.1f} times as long, in "
        f"{tenfold.megabytes / two.megabytes:.2f} times the memory. At that rate a million such "
        f"items need {minutes:.0f} minutes on two cores. Memory is the sum of the peaks of the "
        "command and its workers.",
        ["items", "cores", "time", "rows a second", "memory"],
        [
            [f"{count:,}", cores, took, f"{count / took.seconds:,.0f}", f"{took.megabytes:.0f} MB"]
            for count, cores, took in runs
        ],
    )
