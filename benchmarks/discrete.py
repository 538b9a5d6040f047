"""Large finite models, against other solvers and against plain policy iteration in SciPy."""

import math
from functools import partial

import matrices
import peers
from harness import Section, Timing, measure, median_of
from plain_iteration import least_cost

PEERS = {
    "Storm": peers.storm,
    "mdpsolver, mpi": partial(peers.mdpsolver, "mpi"),
    "mdpsolver, vi": partial(peers.mdpsolver, "vi"),
    "pymdptoolbox": peers.pymdptoolbox,
}
LIMIT = 12.0
# Each with the least ratio to the fastest peer that is aimed at.
AGAINST_PEERS = {("queue", 10**4): 300, ("tandem", 100): 15, ("random", 10**5): 3}
AGAINST_SCIPY = {
    ("queue", 10**5): ("lu", 0.5),
    ("tandem", 100): ("lu", 0.5),
    ("random", 10**5): ("bicgstab", 0.5),
    ("tandem", 300): ("lu", 2),
}


def ours(family, *shape):
    import deleve

    transitions, costs = getattr(matrices, family)(*shape)

    def call():
        parameters = {"transitions": transitions, "costs": costs}
        solution = deleve.solve({"model": "markov", "parameters": parameters})
        assert solution.converged
        return solution.average_cost

    return call


def without_solving(transitions, **others):
    """What a solve does besides: check the model, and write a strategy by the states' names."""
    import deleve

    spec = {"model": "markov", "parameters": {"transitions": transitions, **others}}
    actions = list(deleve.solve(spec).strategy["action"].values())

    def call():
        deleve.check(spec)
        return len(dict(zip(map(repr, range(len(actions))), actions, strict=True)))

    return call


def checks_and_names(family, *shape):
    transitions, costs = getattr(matrices, family)(*shape)
    return without_solving(transitions, costs=costs)


def plain(family, size, solver):
    return partial(least_cost, *getattr(matrices, family)(size), solver)


def peer(name, family, size, cost):
    return PEERS[name](*getattr(matrices, family)(size), cost)


def checked(timing, cost):
    """The timing, or a failure if its answer is not the cost that our bounds prove."""
    if timing.failure or math.isclose(timing.answer, cost, rel_tol=2e-6):
        return timing
    return Timing(failure=f"wrong: {timing.answer:.8g}")


def afresh(*arguments):
    """A peer may keep its last values, so each repeat has a process of its own."""
    timings = [measure(peer, *arguments, repeats=1, limit=LIMIT)]
    if timings[0].seconds < 0.7:
        timings += [measure(peer, *arguments, repeats=1) for _ in range(2)]
    return median_of(timings)


def against_peers(mine):
    rows = []
    for model, target in AGAINST_PEERS.items():
        cost = mine[model].answer
        theirs = [checked(afresh(name, *model, cost), cost) for name in PEERS]
        # A peer that did not finish took at least the time limit.
        fastest = min(timing.seconds for timing in theirs)
        speed = min(fastest, LIMIT) / mine[model].seconds
        ratio = f"{'over ' * math.isinf(fastest)}{speed:,.1f} ×"
        rows.append(
            [name_of(model), *map(with_memory, [mine[model], *theirs]), ratio, f"{target} ×"]
        )
    return Section(
        "Finite models against other solvers",
        "The models are in `benchmarks/matrices.py`. Ours is a whole `deleve.solve` of the "
        "matrices, with validation, bounds and the strategy by name. A peer's time is that of its "
        "solve alone, to the same relative 1e-6. The ratio is to the fastest right answer. "
        "A random model mixes so fast that under 20 passes of value iteration solve it, and our "
        "checks and bounds alone take several such passes. pymdptoolbox runs without its check. "
        "Storm has its default, which is sound.",
        ["model", "deleve", *PEERS, "ratio", "target"],
        rows,
    )


def against_scipy(mine):
    rows = []
    for model, (solver, target) in AGAINST_SCIPY.items():
        theirs = checked(measure(plain, *model, solver), mine[model].answer)
        ratio = f"{theirs.seconds / mine[model].seconds:.2f} ×"
        timings = map(with_memory, [mine[model], theirs])
        rows.append([name_of(model), f"{mine[model].answer:.9f}", *timings, ratio, f"{target} ×"])
    small, large = mine["queue", 10**5], mine["queue", 10**6]
    rows.append([name_of(("queue", 10**6)), f"{large.answer:.9f}", with_memory(large), "", "", ""])
    return Section(
        "Finite models against plain policy iteration",
        "The baseline is Howard's iteration in SciPy, with sparse LU or, for the random model, "
        "BiCGSTAB. It checks nothing and gives no bounds. Ten times the queue takes "
        f"{large.seconds / small.seconds:.1f} times as long; the target is at most 12.",
        ["model", "least cost", "deleve", "SciPy", "ratio", "target"],
        rows,
    )


def name_of(model):
    return "{} {:,}".format(*model)


def with_memory(timing):
    return timing.failure or f"{timing}, {timing.megabytes:,.0f} MB"


def run():
    models = dict.fromkeys([*AGAINST_PEERS, *AGAINST_SCIPY, ("queue", 10**6)])
    mine = {model: measure(ours, *model, repeats=7) for model in models}
    return [against_peers(mine), against_scipy(mine)]
