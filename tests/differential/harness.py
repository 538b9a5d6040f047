"""Seeded, awkward problems, each solved and held against a reference that shares no code with it.

A family is a module `family_NAME.py` in this folder, with `def draw(rng) -> Case`, and optionally
`QUICK`, the seeds that run as tests. For a long run, from the folder `tests`:

    python -m differential.harness [NAME ...] --count 1000 --first 0
"""

import argparse
import importlib
import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import deleve

VERDICTS = RIGHT, OUTSIDE, REFUSED, UNCONVERGED, MISWORDED = (
    "right",
    "outside its bounds",
    "refused",
    "not converged",
    "printed rule is dearer",
)
# What the rule as printed may cost more, as a share of the answer.
ROUNDING = 1e-3


@attrs.frozen
class Case:
    """A sound problem, with what is known about it by other means. All figures are costs.

    `price(strategy)` is the cost of a strategy, and `rival(solution)` the least cost that a search
    of the family's own finds. Each is good to the relative `accuracy`, and may be left out.
    `retyped(solution)` reads a strategy back from the printed words. `solver` has keywords of
    `deleve.solve`.
    """

    source: Any
    price: Callable[[Mapping[str, Any]], float] | None = None
    rival: Callable[[deleve.Solution], float] | None = None
    retyped: Callable[[deleve.Solution], Mapping[str, Any]] | None = None
    accuracy: float = 1e-9
    solver: Mapping[str, Any] = attrs.Factory(dict)


def families():
    """The modules that draw cases, by name."""
    files = sorted(Path(__file__).parent.glob("family_*.py"))
    return {
        file.stem.removeprefix("family_"): importlib.import_module(f"differential.{file.stem}")
        for file in files
    }


def judge(family, seed):
    """The verdict on one case, and the reason for it."""
    case = family.draw(np.random.default_rng(seed))
    try:
        found = deleve.solve(case.source, **case.solver)
    except deleve.DeleveError as error:
        return REFUSED, str(error)
    low, high = found.bounds
    if not found.converged:
        return UNCONVERGED, f"bounds {low:.10g} to {high:.10g}"
    slack = case.accuracy * max(abs(low), abs(high)) + 1e-12
    if case.price and not low - slack <= (cost := case.price(found.strategy)) <= high + slack:
        return OUTSIDE, f"its strategy costs {cost:.10g}, not {low:.10g} to {high:.10g}"
    if case.rival and not (cost := case.rival(found)) >= low - slack:
        return OUTSIDE, f"another strategy costs {cost:.10g}, less than {low:.10g}"
    if case.retyped:
        cost = _cost_of(case, case.retyped(found))
        if not cost <= high + ROUNDING * abs(high) + slack:
            return MISWORDED, f"it costs {cost:.10g}, not {high:.10g}"
    return RIGHT, ""


def _cost_of(case, strategy):
    try:
        return deleve.evaluate(case.source, strategy, **case.solver).objective.cost
    except deleve.DeleveError:
        return math.inf


def main():
    known = families()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(known)}")
    parser.add_argument("--count", type=int, default=1000, help="seeds for each family")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    asked = parser.parse_args()
    is_sound = True
    for name in asked.names or known:
        counts, started = Counter(), time.process_time()
        for seed in range(asked.first, asked.first + asked.count):
            verdict, reason = judge(known[name], seed)
            counts[verdict] += 1
            if verdict != RIGHT:
                print(f"{name}, seed {seed}: {verdict}: {reason}", flush=True)
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS)
        print(f"{name}: {tally} ({time.process_time() - started:.0f} s of CPU)", flush=True)
        wrong = asked.count - counts[RIGHT] - counts[UNCONVERGED]
        is_sound &= not wrong and counts[UNCONVERGED] <= asked.count / 100
    return 0 if is_sound else 1


if __name__ == "__main__":
    sys.exit(main())
