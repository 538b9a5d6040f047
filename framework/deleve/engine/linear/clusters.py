"""Stochastic complementation, for large clusters of states that are hardly ever left.

One state of each cluster is made absorbing, which leaves a system that iteration can solve. The
chain of those few states has the rare moves, and is solved without subtraction.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.graphs import TRANSIENT, ergodic_sets, where_it_lingers
from deleve.engine.kernel import entries_where
from deleve.engine.linear.equations import Equations, Solver
from deleve.engine.linear.gth import GTH

# A move is rare if it has less than this share of its state's moves.
RARE = 1e-7
MOST_CLUSTERS, MOST_WELLS = 100, 12


def clusters_of(equations: Equations) -> Ints:
    """For each state its cluster, which only rare moves and rare leaks leave, or TRANSIENT."""
    least = RARE * equations.diagonal
    common = entries_where(equations.away, equations.away.data >= least[equations.rows])
    cluster = ergodic_sets(common)
    return np.where(np.isin(cluster, cluster[equations.leak > least]), TRANSIENT, cluster)


def has_several_clusters(equations: Equations) -> bool:
    """Whether a chain with one simple ergodic set would have more without its rare moves."""
    has_rare_moves = equations.away.data.min(initial=1.0) < RARE * equations.diagonal.max()
    return bool(has_rare_moves and clusters_of(equations).max() > 0)


def by_clusters(equations: Equations, choose: Callable[[Equations], Solver]) -> Solver | None:
    """The solver, if there are clusters, and few enough. `choose` is for the rest of the states."""
    numbers, firsts = np.unique(clusters_of(equations), return_index=True)
    if not 0 < len(firsts := firsts[numbers != TRANSIENT]) <= MOST_CLUSTERS:
        return None
    is_centre = np.zeros(equations.size, dtype=bool)
    is_centre[[where_it_lingers(equations.away, first) for first in firsts.tolist()]] = True
    return Clusters(equations, is_centre, choose)


def by_wells(equations: Equations, choose: Callable[[Equations], Solver]) -> Solver | None:
    """As `by_clusters`, for clusters that are kept apart by a long way against the drift.

    With a small leak the system can be solved. Where most of that leaks, there is one more centre.
    """
    is_centre = np.zeros(equations.size, dtype=bool)
    for _ in range(MOST_WELLS):
        leaking = equations.absorbed_in(is_centre).with_leak(RARE)
        visits = choose(leaking).solve(np.ones(equations.size), True, slack=1e-3) * leaking.diagonal
        if not RARE * visits.sum() > 0.01 * equations.size:
            break
        is_centre[visits.argmax()] = True
    return Clusters(equations, is_centre, choose) if is_centre.any() else None


class Clusters:
    """A `Solver`."""

    def __init__(
        self, equations: Equations, is_centre: Bools, choose: Callable[[Equations], Solver]
    ) -> None:
        self._equations, self._is_centre = equations, is_centre
        self._from_centres = equations.away[np.flatnonzero(is_centre)]
        self._inner_equations = equations.absorbed_in(is_centre)
        self._inner = choose(self._inner_equations)
        self.work = self._inner.work * float(1 + is_centre.sum())

    def solve(self, b: Floats, transposed: bool = False, slack: float = 0.0) -> Floats:
        first_met, censored = self._censored
        if transposed:
            at_centres = censored.solve(b @ first_met, True)
            found = self._until_a_centre(b + at_centres @ self._from_centres, True)
            found[self._is_centre] = at_centres
            return found
        found = self._until_a_centre(b)
        at_centres = censored.solve(b[self._is_centre] + self._from_centres @ found)
        return np.asarray(found + first_met @ at_centres)

    def _until_a_centre(self, b: Floats, transposed: bool = False) -> Floats:
        b = np.where(self._is_centre, 0.0, b)
        found = self._inner.solve(b, transposed)
        # A second solve gives its digits to the clusters in which x is tiny.
        found += self._inner.solve(b - self._inner_equations.apply(found, transposed), transposed)
        return np.where(self._is_centre, 0.0, found)

    @cached_property
    def _censored(self) -> tuple[Floats, Solver]:
        """The chance that each centre is the first to be met, and the chain of the centres."""
        centres, away = np.flatnonzero(self._is_centre), self._equations.away
        entering = away[:, centres].toarray().T
        first_met = np.column_stack([self._until_a_centre(column) for column in entering]).clip(0)
        first_met[centres] = np.eye(len(centres))
        leaks = self._until_a_centre(self._equations.leak).clip(0)
        leak = self._equations.leak[centres] + self._from_centres @ leaks
        chances = self._from_centres @ first_met
        np.fill_diagonal(chances, 0.0)
        return first_met, GTH(Equations(sparse.csr_array(chances), chances.sum(1) + leak, leak))
