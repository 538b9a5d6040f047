"""Strategies as the columns of a linear program: what each one costs, and where it goes."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.average import optimise as average
from deleve.engine.average.evaluation import Chain
from deleve.engine.discounted import optimise as discounted
from deleve.engine.graphs import TRANSIENT
from deleve.engine.linear.system import AbsorbingSystem
from deleve.engine.policy import Found, Policy, mixed
from deleve.engine.table import Block, DecisionTable
from deleve.engine.total.leaky import LeakyChain


@attrs.frozen(eq=False)
class Column:
    """A strategy with its cost from the first state, and its `excess` over each limit.

    By state, `lasting` are the steps that count towards the cost. Under the average, `passing`
    are those before an ergodic set is reached.
    """

    policy: Policy
    cost: float
    excess: Floats
    lasting: Floats
    passing: Floats


@attrs.frozen(eq=False, slots=False)
class Limited:
    """A table, its discount rate or 0, and amounts by row whose total or average has a limit."""

    table: DecisionTable
    rate: float
    amounts: Sequence[Floats]
    limits: Floats

    def best_at(
        self, weight: float, prices: Floats, start: Ints | None, tolerance: float
    ) -> Found | average.Outcome:
        """The strategy with the least `weight` · cost + `prices` · excess, with bounds on that."""
        cost = weight * self.table.cost
        for price, excess in zip(prices, self._excess_by_row, strict=True):
            cost += price * excess
        table = attrs.evolve(self._unnamed, cost=cost)
        if self.rate:
            return discounted.optimise(table, self.rate, start, tolerance=tolerance)
        return average.optimise(table, start, method="howard", tolerance=tolerance)

    def lets_time_pass(self, rows: Ints) -> bool:
        """False for a strategy that goes round in a circle of instant steps."""
        return bool(
            (LeakyChain(discounted.leaky(self.table, 1.0), rows).circles() == TRANSIENT).all()
        )

    def column(self, policy: Policy) -> Column:
        """What a policy comes to."""
        table, rows = self._accounts, policy.rows
        if policy.lots:
            table, rows = mixed(table, policy, self.rate), np.arange(table.size)
        lasting, passing = self._visits(table, rows)
        excess = [lasting @ amounts for amounts in table.amounts("measures", rows).values()]
        cost = float(lasting @ table.cost[rows])
        return Column(policy, cost, np.array(excess) - self.limits, lasting, passing)

    def _visits(self, table: DecisionTable, rows: Ints) -> tuple[Floats, Floats]:
        if not self.rate:
            return _long_run(table, rows)
        return LeakyChain(discounted.leaky(table, self.rate), rows).visits(), np.zeros(table.size)

    @cached_property
    def _excess_by_row(self) -> list[Floats]:
        # The limit is spread over time, so that a strategy's total of these is its excess.
        share = self.table.time * (self.rate or 1.0)
        pairs = zip(self.amounts, self.limits, strict=True)
        return [amounts - limit * share for amounts, limit in pairs]

    @cached_property
    def _unnamed(self) -> DecisionTable:
        blocks = tuple(attrs.evolve(block, costs={}, measures={}) for block in self.table.blocks)
        return attrs.evolve(self.table, blocks=blocks, given_walks=None)

    @cached_property
    def _accounts(self) -> DecisionTable:
        measures = {str(number): amounts for number, amounts in enumerate(self.amounts)}
        return attrs.evolve(self.table, blocks=(Block(len(self.table.cost), None, {}, measures),))


def _long_run(table: DecisionTable, rows: Ints) -> tuple[Floats, Floats]:
    """From the first state: the steps per unit of time, and those before an ergodic set."""
    chain, time = Chain(table, rows), table.time[rows]
    passing = np.zeros(table.size)
    if chain.iterated and chain.iterated.frequencies is not None and not chain.ergodic_set.max():
        # With one ergodic set, the way there does not matter.
        return chain.iterated.frequencies, passing
    is_recurrent, start = chain.ergodic_set != TRANSIENT, (np.arange(table.size) == 0) * 1.0
    if not is_recurrent[0]:
        passing = AbsorbingSystem(chain.kernel, is_recurrent).visits_from(start)
    recurrent, visits = chain.visits_by_cycle
    own_set = chain.ergodic_set[recurrent]
    chance = np.bincount(own_set, (start + passing @ chain.kernel.away)[recurrent])
    lasting = np.zeros(table.size)
    lasting[recurrent] = visits * (chance / chance.sum() / chain.per_cycle(time))[own_set]
    return lasting, passing
