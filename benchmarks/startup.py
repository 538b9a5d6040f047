"""A whole small command, against importing the libraries that it cannot do without."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from harness import ENVIRONMENT, SPECS, Section, Timing

REPEATS = 11
COMMANDS = (
    [Path(sys.executable).with_name("deleve"), "solve", SPECS / "lot_production.toml"],
    [sys.executable, "-c", "import scipy.sparse.linalg, networkx"],
)


def seconds_of(command):
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=ENVIRONMENT)
    return time.perf_counter() - start


def run():
    turns = [[seconds_of(command) for command in COMMANDS] for _ in range(REPEATS)]
    ours, baseline = map(statistics.median, zip(*turns, strict=True))
    return [
        Section(
            "Start-up",
            "`deleve solve specs/lot_production.toml` as a whole process, in turns with "
            '`python -c "import scipy.sparse.linalg, networkx"`.',
            ["deleve", "the imports alone", "times as long", "target"],
            [[Timing(ours), Timing(baseline), f"{ours / baseline:.2f}", "at most 1.5"]],
        )
    ]
