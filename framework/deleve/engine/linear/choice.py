"""Which solver suits a system, from its structure and an estimate of the work."""

from deleve.engine.linear.banded import Banded, is_narrow
from deleve.engine.linear.blocks import LARGE_COMPONENT, in_blocks
from deleve.engine.linear.dense import Dense
from deleve.engine.linear.equations import Equations, Solver
from deleve.engine.linear.iterative import FREE_PASSES, Iterative
from deleve.engine.linear.sparse_lu import SparseLU
from deleve.engine.linear.sweeps import Substitution, only_descends

ALWAYS_DENSE, MOST_DENSE = 150, 6000
BLOCKS_FROM = 2000
# Iteration is tried if elimination would take this many passes, and this much work.
ITERATE_FROM_PASSES, ITERATE_FROM_WORK = 450, 1e7
SOLVES = 3
# An elimination that takes seconds takes much memory too, so it is put off. Minutes are out.
LONG, TOO_LONG = 3e9, 1e11


def choose(equations: Equations) -> Solver:
    """The solver that is likely to be quickest."""
    is_plain = equations.size < BLOCKS_FROM or is_narrow(equations) or only_descends(equations)
    blocks = None if is_plain else in_blocks(equations, _for_block)
    return blocks or _for_block(equations, equations.size)


def is_plainly_direct(equations: Equations) -> bool:
    """Whether elimination is cheap by the shape of the matrix alone: narrow, or nearly full."""
    return is_narrow(equations) or Dense(equations).work < FREE_PASSES * equations.pass_work


def budget_for_iteration(direct_work: float, equations: Equations) -> float:
    """The work that an iteration may spend, where the other way takes `direct_work`."""
    if direct_work < max(ITERATE_FROM_PASSES * equations.pass_work, ITERATE_FROM_WORK):
        return 0.0
    return direct_work * (8 if direct_work > LONG else 2)


def _for_block(equations: Equations, largest_component: int) -> Solver:
    if only_descends(equations):
        return Substitution(equations)
    if is_narrow(equations):
        return Banded(equations)
    if equations.size <= ALWAYS_DENSE:
        return Dense(equations)
    if largest_component < min(LARGE_COMPONENT, equations.size):
        return SparseLU(equations, in_order=True)
    direct = _elimination(equations)
    # Factors serve all the solves of a system, and each costs an iteration anew.
    if not (budget := budget_for_iteration(direct.work / SOLVES, equations)):
        return direct
    return Iterative(equations, direct if direct.work < TOO_LONG else None, budget)


def _elimination(equations: Equations) -> Solver:
    if equations.size > MOST_DENSE:
        return SparseLU(equations)
    if equations.away.nnz > 0.1 * equations.size**2:
        return Dense(equations)
    solvers: list[Solver] = [SparseLU(equations), Dense(equations)]
    return min(solvers, key=lambda solver: solver.work)
