"""Many dimensions and fast mixing, against thirty lines of SciPy."""

from functools import partial

import matrices
import plain_iteration
from discrete import checked, checks_and_names, ours, with_memory
from harness import Section, measure

LINES = ((28, 3), (46, 3), (12, 4), (18, 4), (8, 5), (10, 5))
# Actions and successors.
RANDOM = ((10, 10), (3, 3), (4, 25), (25, 4))
LIMIT, LIMIT_FOR_A_MILLION = 20.0, 60.0
COLUMNS = ["model", "least cost", "deleve", "checks and names", "baseline", "ratio", "target"]


def plain(method, family, *shape):
    return partial(getattr(plain_iteration, method), *getattr(matrices, family)(*shape))


def row(name, method, model, target="1.5 ×", limit=LIMIT):
    mine = measure(ours, *model, limit=10 * limit)
    theirs = checked(measure(plain, method, *model, limit=limit), mine.answer)
    ratio = f"{min(theirs.seconds, limit) / mine.seconds:.2f} ×"
    if theirs.failure:
        ratio = f"over {ratio}" if theirs.failure.startswith("over") else ""
    fixed = measure(checks_and_names, *model) if limit == LIMIT else ""
    times = [with_memory(mine), fixed, with_memory(theirs)]
    return [name, f"{mine.answer:.8g}", *times, ratio, target]


def line(size, queues, **options):
    name = f"line {size}{'³⁴⁵'[queues - 3]}, {size**queues:,} states"
    return row(name, "by_inexact_iteration", ("line", size, queues), **options)


def run():
    lines = [line(*shape) for shape in LINES]
    lines.append(line(100, 3, target="in 4 GB", limit=LIMIT_FOR_A_MILLION))
    random = [
        row("{} actions, {} successors".format(*s), "by_value_iteration", ("random", 10**5, *s))
        for s in RANDOM
    ]
    return [
        Section(
            "Lines of three to five queues",
            "Each queue has two speeds, so five queues have 32 actions. Ours is a whole "
            "`deleve.solve`, with validation, proved bounds and the strategy by name. The baseline "
            "is plain inexact policy iteration: SciPy's BiCGSTAB to a relative 1e-3, until the "
            "bounds meet. The checks and names are a part of our time that no solver would save: "
            "`deleve.check` of the matrices, and a dict with an action for the name of each state.",
            COLUMNS,
            lines,
        ),
        Section(
            "Random models of 100,000 states",
            "The baseline is plain value iteration in NumPy, which checks nothing and names no "
            "state. We drop the rows that are far from the best, which wins least where there "
            "are few actions or where a handful of passes will do. There the checks and names "
            "alone take over half of the time that the target allows.",
            COLUMNS,
            random,
        ),
    ]
