"""Today's code against the first release, on the same input."""

import math
import re
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import discrete
import events
from harness import SPECS, Section, environment_of, measure

FINITE = (("queue", 10**4), ("queue", 10**5), ("tandem", 100), ("tandem", 300), ("random", 10**5))
EXAMPLES = (
    *("backorders", "lost_sales", "periodic_review", "preventive_replacement", "van_replacement"),
    *("production_rate", "production_rate_gamma", "motorist", "lot_production_two_items"),
    *("cash_balance", "joint_replenishment"),
)


def command(spec, checkout):
    """A whole `deleve solve`. It gives the cost that was printed, and the peak memory in MB."""

    def call():
        line = [sys.executable, "-m", "deleve", "solve", spec]
        run = subprocess.run(
            line, check=True, capture_output=True, text=True, env=environment_of(checkout)
        )
        cost = float(re.search(r"Average cost ([\d.]+\d)", run.stdout)[1])
        return cost, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024

    return call


def example(spec):
    import deleve

    return lambda: deleve.solve(spec).average_cost


def spare_server(side, first):
    parameters = re.sub(r"(?m)^\[", "[parameters.", events.TANDEM)
    with TemporaryDirectory() as folder:
        spec = Path(folder) / "spare.toml"
        spec.write_text(f'model = "events"\nparameters.constants.room = {side - 1}\n{parameters}')
        now, then = (measure(command, spec, c, repeats=3, limit=400) for c in (None, first))
    assert math.isclose(now.answer[0], then.answer[0], rel_tol=1e-5)
    cells = [f"{timing}, {timing.answer[1]:,.0f} MB" for timing in (now, then)]
    return [f"{2 * side**2:,}", *cells, f"{then.seconds / now.seconds:.1f} ×", "3 ×"]


def both(name, first, prepare, *arguments):
    """The better of two turns each, since short rows differ by less than the machine drifts."""
    turns = [measure(prepare, *arguments, repeats=50, checkout=c) for c in (None, first) * 2]
    now, then = (min(turns[side::2], key=lambda timing: timing.seconds) for side in (0, 1))
    assert math.isclose(now.answer, then.answer, rel_tol=2e-6)
    return [name, now, then, f"{then.seconds / now.seconds:.2f} ×"]


def run(first):
    rows = [both(discrete.name_of(model), first, discrete.ours, *model) for model in FINITE]
    rows += [both(f"`{name}`", first, example, first / f"specs/{name}.toml") for name in EXAMPLES]
    now, then = (measure(command, SPECS / "lot_production.toml", c) for c in (None, first))
    rows.append(["start-up", now, then, f"{then.seconds / now.seconds:.2f} ×"])
    return [
        Section(
            "A spare server against the first release",
            "Two queues in a row as `events`, with a server that is moved between them at a cost. "
            "Both sides are a whole `deleve solve`.",
            ["states", "now", "the first release", "ratio", "target"],
            [spare_server(side, first) for side in (224, 708)],
        ),
        Section(
            "Other models against the first release",
            "`deleve.solve` of the finite models above and of the first release's examples, and a "
            "whole small command. The costs agree. Each side has the better of two turns. "
            "The target is 1 ×, within noise.",
            ["model", "now", "the first release", "ratio"],
            rows,
        ),
    ]
