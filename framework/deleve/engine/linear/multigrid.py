"""Aggregation multigrid: a preconditioner for chains that mix slowly, or on several time scales.

Sweeps remove only the error that varies from a state to its neighbours. The rest is nearly constant
on small groups of states, and is found from the chain of those groups, in the same way again.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from deleve.arrays import Floats, Ints
from deleve.engine.linear.dense import Dense
from deleve.engine.linear.equations import NUDGE, Equations, Solver
from deleve.engine.linear.krylov import left_side
from deleve.engine.linear.sparse_lu import SparseLU
from deleve.engine.linear.sweeps import Triangles
from deleve.engine.products import inner

# The chain of the groups is eliminated if it is this small, or takes so few passes over the finest.
ALWAYS_COARSEST, PASSES_FOR_THE_COARSEST = 400, 70
# A correction that is constant on each group falls short, so it is stretched.
STRETCH = 1.6
# The work of NumPy's calls in one visit to a level.
OVERHEAD = 30_000


class Multigrid:
    """A system that is `Preconditioned` by one W-cycle."""

    def __init__(self, equations: Equations, border: Floats | None, transposed: bool) -> None:
        self._system = (equations, border, transposed)
        self.solution = _Level(*self._system, PASSES_FOR_THE_COARSEST * equations.pass_work)
        self.work = self.solution.work + equations.pass_work

    def right_side(self, b: Floats) -> Floats:
        return b

    def __call__(self, y: Floats) -> Floats:
        return left_side(*self._system, *self.solution(y))


class _Level:
    """From a residual to a guess at x and the gain. The coarsest level may take `budget`."""

    work: float

    def __init__(
        self, equations: Equations, border: Floats | None, transposed: bool, budget: float
    ) -> None:
        self._fine = (equations, border, transposed)
        self._triangles = Triangles(equations, transposed)
        weights = _weights(equations)
        group, coarse = _coarsened(equations, weights)
        self._restrict, self._prolong = _indicator(group, weights), _indicator(group, 1.0).T
        if transposed:
            self._restrict, self._prolong = self._prolong.T, self._restrict.T
        self._coarse = (coarse, None if border is None else self._restrict @ border, transposed)
        solver = _eliminator(coarse, budget)
        self._next = (
            _Coarsest(solver, *self._coarse) if solver else _Level(*self._coarse, budget=budget)
        )
        # Where the chain of the groups is hardly sparser, second visits would take all the time.
        self._twice = not solver and coarse.pass_work < 0.45 * equations.pass_work
        self.work = OVERHEAD + 3 * equations.pass_work + (1 + self._twice) * self._next.work

    def __call__(self, residual: Floats) -> tuple[Floats, float]:
        lumped = self._restrict @ residual
        x, gain = self._next(lumped)
        if self._twice:
            more, more_gain = self._next(lumped - left_side(*self._coarse, x, gain))
            x, gain = x + more, gain + more_gain
        x = self._prolong @ (STRETCH * x)
        x += self._triangles.smooth(residual - left_side(*self._fine, x, gain))
        return x, gain


class _Coarsest:
    """Elimination. The gain takes the part of a residual that would make x huge."""

    def __init__(
        self, solver: Solver, equations: Equations, border: Floats | None, transposed: bool
    ) -> None:
        self.work = OVERHEAD + 100.0 * equations.size
        self._solver, self._border, self._transposed = solver, border, transposed
        if border is not None:
            shares = solver.solve(np.ones(equations.size), not transposed)
            self._shares = shares / inner(shares, border)

    def __call__(self, residual: Floats) -> tuple[Floats, float]:
        if self._border is None:
            return self._solver.solve(residual, self._transposed), 0.0
        gain = inner(self._shares, residual)
        return self._solver.solve(residual - gain * self._border, self._transposed), gain


def _eliminator(equations: Equations, budget: float) -> Solver | None:
    """A solver within the `budget`, with a small leak since the matrix may be singular."""
    diagonal = equations.diagonal
    leak = NUDGE * np.where(diagonal > 0, diagonal, diagonal.mean() or 1.0)
    nudged = Equations(equations.away, diagonal + leak, equations.leak + leak)
    if equations.size <= ALWAYS_COARSEST:
        return Dense(nudged)
    return solver if (solver := SparseLU(nudged)).work <= budget else None


def _coarsened(equations: Equations, weights: Floats) -> tuple[Ints, Equations]:
    """Each state's group, and the chain of the groups. One joining would leave too many."""
    flows = equations.away.data * weights[equations.rows]
    first = _groups(equations, flows)
    halfway = _lumped(equations, flows, first, weights * equations.leak)
    second = _groups(halfway, halfway.away.data)
    coarse = _lumped(halfway, halfway.away.data, second, halfway.leak)
    return second[first], coarse


def _weights(equations: Equations) -> Floats:
    """How much of its group's time each state has, guessed from two steps of the chain."""
    stay = 1 / np.where(equations.diagonal > 0, equations.diagonal, 1.0)
    weights = stay
    for _ in range(2):
        weights = (weights + stay * (weights @ equations.away)) / 2
    return weights


def _groups(equations: Equations, flows: Floats) -> Ints:
    """Each state joins the neighbour with which it has the most flow, as in Borůvka's algorithm.

    Lots blur the flows, since on an even grid all states would else join in long strings.
    """
    ends = equations.rows, equations.away.indices
    strength = flows * np.random.default_rng(0).uniform(1, 3, len(flows))
    most = np.zeros(equations.size)
    for end in ends:
        np.maximum.at(most, end, strength)
    joins = np.flatnonzero((strength == most[ends[0]]) | (strength == most[ends[1]]))
    links = sparse.coo_array(
        (strength[joins], (ends[0][joins], ends[1][joins])), equations.away.shape
    )
    _, group = csgraph.connected_components(links, directed=False)
    # The sweeps solve a state without neighbours, so one group will do for them all.
    group[most == 0] = group[most.argmin()]
    return np.asarray((np.cumsum(np.bincount(group) > 0, dtype=group.dtype) - 1)[group])


def _indicator(group: Ints, weights: Floats | float) -> sparse.csc_array:
    starts = np.arange(len(group) + 1, dtype=group.dtype)
    return sparse.csc_array((weights * np.ones(len(group)), group, starts))


def _lumped(equations: Equations, flows: Floats, group: Ints, leak: Floats) -> Equations:
    """The chain of the groups. Its diagonal is a sum, so that no weak link is lost."""
    sources, targets = group[equations.rows], group[equations.away.indices]
    crossing = np.flatnonzero(sources != targets)
    places = (sources[crossing], targets[crossing])
    leak = np.bincount(group, leak).astype(float)
    away = sparse.csr_array((flows[crossing], places), shape=(len(leak),) * 2)
    return Equations(away, away @ np.ones(len(leak)) + leak, leak)
