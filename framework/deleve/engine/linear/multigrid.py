"""Aggregation multigrid: a preconditioner for chains that mix slowly, or on several time scales.

Sweeps remove only the error that varies from a state to its neighbours. The rest is nearly constant
on small groups of states, and is found from the chain of those groups, in the same way again.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from deleve.arrays import Floats, Ints
from deleve.engine.linear.dense import in_full
from deleve.engine.linear.equations import Equations
from deleve.engine.linear.krylov import Preconditioner, left_side
from deleve.engine.linear.sweeps import Sweeps

COARSEST = 400
# A correction that is constant on each group falls short, so it is stretched.
STRETCH = 1.4
# The work of NumPy's calls in one visit to a level.
OVERHEAD = 30_000


class Multigrid:
    """A `Preconditioner`: one W-cycle."""

    work: float

    def __init__(self, equations: Equations, border: Floats | None, transposed: bool) -> None:
        self._fine = (equations, border, transposed)
        self._sweeps = Sweeps(equations, None, transposed)
        weights = _weights(equations)
        flows = equations.away.data * weights[equations.rows]
        group = _groups(equations, flows)
        self._restrict, self._prolong = _indicator(group, weights), _indicator(group, 1.0).T
        coarse = _lumped(equations, flows, group, self._restrict @ equations.leak)
        if transposed:
            self._restrict, self._prolong = self._prolong.T, self._restrict.T
        self._coarse = (coarse, None if border is None else self._restrict @ border, transposed)
        is_last = coarse.size <= COARSEST
        self._next: Preconditioner = (_Exact if is_last else Multigrid)(*self._coarse)
        # Where the chain of the groups is hardly sparser, second visits would take all the time.
        self._twice = not is_last and coarse.pass_work < 0.45 * equations.pass_work
        self.work = OVERHEAD + 2.5 * equations.pass_work + (1 + self._twice) * self._next.work

    def __call__(self, residual: Floats) -> tuple[Floats, float]:
        lumped = self._restrict @ residual
        x, gain = self._next(lumped)
        if self._twice:
            more, more_gain = self._next(lumped - left_side(*self._coarse, x, gain))
            x, gain = x + more, gain + more_gain
        x = self._prolong @ (STRETCH * x)
        x += self._sweeps.smooth(residual - left_side(*self._fine, x, gain))
        return x, gain


class _Exact:
    """The coarsest level. With a border, the sum of x holds the gain."""

    def __init__(self, equations: Equations, border: Floats | None, transposed: bool) -> None:
        self.work = float(OVERHEAD + equations.size**2)
        matrix = in_full(equations).T if transposed else in_full(equations)
        self._unit = 0.0
        if border is not None:
            self._unit = (equations.diagonal.mean() or 1.0) / border.sum()
            matrix += self._unit * border[:, None]
        self._factors = lapack.dgetrf(matrix, overwrite_a=True)[:-1]

    def __call__(self, residual: Floats) -> tuple[Floats, float]:
        x = lapack.dgetrs(*self._factors, residual)[0]
        return x, self._unit * x.sum()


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
    away = sparse.csr_array((flows[crossing], places), shape=(len(leak),) * 2)
    return Equations(away, away @ np.ones(len(leak)) + leak, leak)
