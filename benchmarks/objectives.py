"""Discounted models against QuantEcon and mdpsolver, and what a constraint adds to a solve."""

import math
import statistics
import time
from itertools import pairwise, product

import numpy as np
from scipy import sparse

import matrices
from harness import Section, Timing, measure, median_of

MODELS = [("queue", 10**5), ("tandem", 100), ("tandem", 300), ("line", 14, 4), ("random", 10**5)]
FACTORS = (0.95, 0.99, 0.999)
TOLERANCE = 1e-6
CONSTRAINED = [
    (("queue", 10**5), None),
    (("random", 10**5), None),
    (("tandem", 300), {"discount_factor": 0.99}),
]


def built(model):
    family, *size = model
    return getattr(matrices, family)(*size)


def ours(model, factor):
    import deleve

    transitions, costs = built(model)
    spec = {"model": "markov", "parameters": {"transitions": transitions, "costs": costs}}

    def call():
        solution = deleve.solve(spec, objective={"discount_factor": factor})
        assert solution.converged
        return solution.total_cost

    return call


def by_quantecon(costs):
    """All cases in one process, since Numba takes seconds to start. It times them itself."""
    from quantecon.markov import DiscreteDP

    def loaded(model, factor):
        transitions, cost = built(model)
        size, actions = cost.shape
        by_state = np.arange(size * actions).reshape(actions, size).T.ravel()
        chances = sparse.csr_matrix(sparse.vstack(transitions, format="csr")[by_state])
        return DiscreteDP(-cost.ravel(), chances, factor, *np.divmod(np.arange(cost.size), actions))

    def timed(problem, method, cost):
        start = time.perf_counter()
        # Its error is at most half of epsilon. Its default of 250 iterations is too few for that.
        found = problem.solve(method, epsilon=2 * TOLERANCE * cost, max_iter=10**6)
        return Timing(time.perf_counter() - start, -found.v[0])

    def best(model, factor, cost):
        problem = loaded(model, factor)
        timings = {method: timed(problem, method, cost) for method in methods_for(model, factor)}
        method = min(timings, key=lambda method: timings[method].seconds)
        again = [timed(problem, method, cost) for _ in range(2 * (timings[method].seconds < 0.5))]
        return median_of([timings[method], *again]), method

    best(("tandem", 5), 0.9, 1.0)
    return lambda: {case: best(*case, cost) for case, cost in costs.items()}


def methods_for(model, factor):
    """QuantEcon's methods, less one that is known to be the slower and to take seconds."""
    if model[0] == "queue":
        return ["pi"]
    if model == ("tandem", 300):
        return ["pi" if factor > 0.99 else "mpi"]
    return ["pi", "mpi"] if model[0] == "tandem" else ["mpi"]


def by_mdpsolver(model, factor, cost):
    import mdpsolver

    transitions, costs = built(model)

    def by_state(field):
        parts = []
        for matrix in transitions:
            entries = getattr(matrix, field).tolist()
            parts.append([entries[a:b] for a, b in pairwise(matrix.indptr.tolist())])
        return list(map(list, zip(*parts, strict=True)))

    problem = mdpsolver.model()
    problem.mdp(
        discount=factor,
        rewards=(-costs).tolist(),
        tranMatProbs=by_state("data"),
        tranMatColumns=by_state("indices"),
    )

    def solve():
        problem.solve("mpi", TOLERANCE * cost, makeFinalCheck=False)
        return -problem.getValueVector()[0]

    return solve


def checked(timing, cost):
    """The timing, or a failure if its answer is not the cost that our bounds prove."""
    if timing.failure or math.isclose(timing.answer, cost, rel_tol=3 * TOLERANCE):
        return timing
    return Timing(failure=f"wrong: {timing.answer:.8g}")


def name_of(model):
    family, size, *power = model
    return f"{family} {size:,}" + "".join(f"^{exponent}" for exponent in power)


def against_peers():
    mine = {case: measure(ours, *case, repeats=3) for case in product(MODELS, FACTORS)}
    costs = {case: timing.answer for case, timing in mine.items()}
    theirs = measure(by_quantecon, costs, repeats=1, limit=120).answer
    rows, ratios = [], []
    for (model, factor), own in mine.items():
        timing, method = theirs[model, factor]
        timing, other = checked(timing, own.answer), ""
        if factor == 0.99:
            other = measure(by_mdpsolver, model, factor, own.answer, repeats=1, limit=3)
            other = checked(other, own.answer)
        ratios.append(timing.seconds / own.seconds)
        rows.append(
            [name_of(model), factor, own, f"{timing} ({method})", f"{ratios[-1]:.2f} ×", other]
        )
    return Section(
        "Discounted models against QuantEcon and mdpsolver",
        "Ours is a whole `deleve.solve` of the matrices, with validation, bounds and the strategy "
        "by name. A peer's time is that of its solve alone, warmed up, to the same relative 1e-6. "
        "QuantEcon runs the better of policy iteration (pi) and modified policy iteration (mpi), "
        "and mdpsolver its mpi, at one factor. The ratio is to QuantEcon. Its geometric mean is "
        f"{statistics.geometric_mean(ratios):.2f}, and the targets are 1 for each and 2 for that "
        "mean. Where one or two evaluations solve a model, our time is mostly checks and names.",
        ["model", "factor", "deleve", "QuantEcon", "ratio", "mdpsolver"],
        rows,
    )


def limited(model, objective, most):
    """The model with a limit on how often any but the cheapest action is taken."""
    import deleve
    import deleve.routes.constraints  # Its import is no part of a solve.

    transitions, costs = built(model)
    states = np.arange(len(costs))
    steps = [
        deleve.Steps(
            states, to, time=1, cost=cost, measures={"dear": n > 0}, decision=n, law="fixed"
        )
        for n, (to, cost) in enumerate(zip(transitions, costs.T, strict=True))
    ]
    problem = deleve.Model(range(len(states)), interventions=steps, firm=True)
    constraints = most and {"dear": {"at_most": most}}

    def call():
        solution = deleve.solve(problem, objective=objective, constraints=constraints)
        assert solution.converged
        return solution.measures["dear"]

    return call


def with_a_constraint():
    rows = []
    for model, objective in CONSTRAINED:
        plain = measure(limited, model, objective, None, repeats=3)
        tight = measure(limited, model, objective, 0.9 * plain.answer, repeats=1)
        criterion = f"factor {objective['discount_factor']}" if objective else "average"
        rows.append(
            [name_of(model), criterion, plain, tight, f"{tight.seconds / plain.seconds:.1f} ×"]
        )
    return Section(
        "A constraint against a plain solve",
        "The actions other than the first may be taken nine tenths as often as the optimum takes "
        "them. The target is at most 20 plain solves.",
        ["model", "criterion", "plain", "with the constraint", "ratio"],
        rows,
    )


def run():
    return [against_peers(), with_a_constraint()]
