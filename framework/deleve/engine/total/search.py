"""The best strategy of a leaky table, or the totals of a given one, with bounds.

Where rounding widens the bounds, the costs are reduced by the values found, and the same problem
is solved again in small numbers: iterative refinement.
"""

from itertools import islice

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.policy import Found, Policy, restricted
from deleve.engine.products import inner
from deleve.engine.progress import report_gap
from deleve.engine.table import DecisionTable
from deleve.engine.total.bounds import finely_reduced, quick_bounds, sharp_bounds
from deleve.engine.total.inexact import proposals
from deleve.engine.total.iteration import SLOW_FROM, iterate
from deleve.engine.total.leaky import LeakyChain, LeakyTable, timed_chain
from deleve.errors import InterruptedRun
from deleve.feedback import report_progress

MOST_REFINEMENTS = 3
# Room for the last digits of a factor such as 0.999999, which leave ten digits of its rate.
MARGIN = 1e-10


@attrs.define(eq=False)
class TotalSearch:
    """The best strategy so far, with values that are a sum of layers."""

    problem: LeakyTable
    chain: LeakyChain
    tolerance: float
    budget: int
    layers: list[Floats] = attrs.Factory(list)
    history: list[tuple[float, int]] = attrs.Factory(list)

    def run(self) -> Found:
        """Iterate and refine until the bounds are near enough, or nothing more can be done."""
        try:
            if (proposed := self._proposed()) and proposed.converged:
                return proposed
            self._iterate(self.problem, [], guess=self.layers[0] if self.layers else None)
            while not self._is_done(found := self.bounded()):
                reduced, _ = finely_reduced(self.problem, self.layers)
                self._iterate(self.problem.with_cost(reduced), self.layers)
        except KeyboardInterrupt:
            if not self.layers:
                raise
            raise InterruptedRun(with_amounts(self.bounded(), self.problem, self.chain)) from None
        return found

    def bounded(self) -> Found:
        """The present strategy with the best bounds that its values give."""
        report_progress("Bounding")
        problem, rows = self.problem, self.chain.rows
        if len(self.layers) == 1 and problem.leak.min() > 0:
            found = self._between(quick_bounds(problem, rows, self.layers[0]))
            if found.converged:
                return found
        return self._between(sharp_bounds(problem, rows, self.layers, self.chain.totals))

    @property
    def _is_spent(self) -> bool:
        return len(self.history) >= self.budget

    def _proposed(self) -> Found | None:
        """Take the proposals of the inexact iteration, and bound the last if it looks good."""
        proposal = None
        for proposal in islice(
            proposals(self.problem, self.chain, self.tolerance), self.budget - 1
        ):
            values = proposal.estimate.bias + proposal.estimate.gain
            self._take(proposal.chain, [values], proposal.gap if self.problem.all_leak else np.inf)
        if not (proposal and proposal.is_within(self.tolerance) and self.problem.all_leak):
            return None
        return self._between(quick_bounds(self.problem, self.chain.rows, self.layers[0]))

    def _between(self, bounds: tuple[Floats, Floats]) -> Found:
        policy, values = Policy(self.chain.rows), np.sum(self.layers, axis=0)
        return within(self.problem.table, policy, values, *bounds, self.tolerance, self.history)

    def _is_done(self, found: Found) -> bool:
        is_spent = self._is_spent or len(self.layers) > MOST_REFINEMENTS
        return found.converged or is_spent or not np.isfinite(found.values).all()

    def _iterate(
        self, accounts: LeakyTable, earlier: list[Floats], guess: Floats | None = None
    ) -> None:
        """Add a layer to the `earlier` ones. Looking at a strategy again is no new iteration."""
        allowed = self.budget - len(self.history) + bool(earlier)
        rounds = iterate(accounts, self.chain, self.problem.table.cost, guess)
        for number, (chain, values) in enumerate(islice(rounds, max(allowed, 1)), start=1):
            self._take(chain, [*earlier, values])
            # Around a total of 0, rounding offers ever smaller savings.
            if number % SLOW_FROM == 0 and self.bounded().converged:
                return

    def _take(self, chain: LeakyChain, layers: list[Floats], gap: float = np.inf) -> None:
        changed = int((chain.rows != self.chain.rows).sum())
        self.chain, self.layers = chain, layers
        if changed or not self.history:
            self.history.append((float(sum(layer[0] for layer in layers)), changed))
        report_gap(gap, len(self.history))


def priced(problem: LeakyTable, rows: Ints, tolerance: float) -> Found:
    """The totals of the strategy `rows`: the least in a table that has no other rows."""
    alone = LeakyTable(restricted(problem.table, rows), problem.leak[rows], problem.ends[rows])
    chain = timed_chain(alone, np.arange(len(rows)))
    found = with_amounts(TotalSearch(alone, chain, tolerance, budget=2).run(), alone, chain)
    return attrs.evolve(found, policy=Policy(rows), iterations=0, history=())


def within(
    table: DecisionTable,
    policy: Policy,
    values: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    history: list[tuple[float, int]],
) -> Found:
    """The totals between these bounds. Each is judged by its own size, or the first state's."""
    values = np.clip(values, lower, upper)
    size = np.abs(values)
    margin = min(MARGIN, tolerance / 8) * size
    lower, upper = lower - margin, upper + margin
    slack = tolerance * size[0]
    if lower[0] <= 0 <= upper[0]:
        slack = max(1e-12 * size.max(), slack_of_zero(table, tolerance))
    is_near = upper - lower <= np.maximum(tolerance * size, slack)
    return Found(
        policy=policy,
        # A total that cannot be told from 0 has no digits to show.
        values=np.where(is_near & (lower <= 0) & (upper >= 0), 0.0, values),
        lower=lower,
        upper=upper,
        converged=bool(is_near.all()),
        iterations=len(history),
        history=tuple(history),
    )


def slack_of_zero(table: DecisionTable, tolerance: float) -> float:
    """How far off a cost of 0 may be. It is judged by the least cost that the model has."""
    return tolerance * float(np.abs(table.cost).min(where=table.cost != 0, initial=1.0))


def with_amounts(found: Found, problem: LeakyTable, chain: LeakyChain) -> Found:
    """`found` with its named costs and its measures."""
    table = problem.table

    if len(names := table.names("costs")) < 2 and not table.names("measures"):
        return attrs.evolve(found, costs=dict.fromkeys(names, float(found.values[0])))
    visits = chain.visits()
    costs, measures = (
        {name: float(inner(visits, part)) for name, part in table.amounts(kind, found.rows).items()}
        for kind in ("costs", "measures")
    )
    return attrs.evolve(found, costs=costs, measures=measures)
