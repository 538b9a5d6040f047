"""A strategy by the rows of a table, what a search finds, and tables cut down to some rows."""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Floats, Ints
from deleve.engine.kernel import Kernel
from deleve.engine.table import NO_ROW, Block, DecisionTable

# Stands for "no bound was found", and is still a number in JSON.
UNBOUNDED = 1e300


@attrs.frozen(eq=False)
class Policy:
    """The row for each state: in period 1, and the likeliest where lots are drawn.

    `lots` has the chance of each row in those states. Each of the `changes`, in rising order, has
    a period and the rows that take over in their states from then on.
    """

    rows: Ints
    lots: Mapping[int, float] = attrs.field(factory=dict, kw_only=True)
    changes: tuple[tuple[int, Ints], ...] = attrs.field(default=(), kw_only=True)

    def by_period(self, table: DecisionTable, horizon: int) -> Iterator[tuple[Ints, int]]:
        """The rows in force in each run of periods, with the number of those periods."""
        rows, since = self.rows, 1
        for period, changed in self.changes:
            if period > horizon:
                break
            yield rows, period - since
            rows, since = rows.copy(), period
            rows[table.state[changed]] = changed
        yield rows, horizon + 1 - since


@attrs.frozen(eq=False, kw_only=True)
class Found:
    """A policy with its cost from each state, and bounds by state, under any criterion.

    `costs` and `measures` are from the first state. `history` has each iteration's cost from
    there, and the number of states in which its strategy differs from the one before.
    """

    policy: Policy
    values: Floats
    lower: Floats
    upper: Floats
    converged: bool
    iterations: int = 0
    costs: dict[str, float] = attrs.field(factory=dict)
    measures: dict[str, float] = attrs.field(factory=dict)
    history: tuple[tuple[float, int], ...] = ()

    @property
    def rows(self) -> Ints:
        """The policy's row for each state."""
        return self.policy.rows


def restricted(table: DecisionTable, rows: Ints) -> DecisionTable:
    """The table of these rows alone, in this order. Each state needs one of them."""
    decisions = table.decisions(rows)
    block = Block(
        len(rows), decisions, table.amounts("costs", rows), table.amounts("measures", rows)
    )
    wait_row = np.full(table.size, NO_ROW)
    waits = np.flatnonzero(table.wait_row[table.state[rows]] == rows)
    wait_row[table.state[rows[waits]]] = waits
    return DecisionTable(
        states=table.states,
        kernel=table.kernel.take(rows),
        cost=table.cost[rows],
        time=table.time[rows],
        step_time=table.step_time[rows],
        wait_row=wait_row,
        blocks=(block,),
    )


def mixed(table: DecisionTable, policy: Policy, rate: float) -> DecisionTable:
    """The table with one row for each state: the mean of those among which lots are drawn."""
    drawn = np.fromiter(policy.lots, dtype=int, count=len(policy.lots))
    sure = np.delete(policy.rows, table.state[drawn])
    used = restricted(table, np.concatenate([sure, drawn]))
    # Under a discount each row has been divided by its own discount factor.
    weights = np.array(list(policy.lots.values())) / (1 + rate * table.time[drawn])
    weights = np.concatenate([np.ones(len(sure)), weights])
    weights /= np.bincount(used.state, weights)[used.state]
    places = (used.state.astype(np.int32), np.arange(len(weights), dtype=np.int32))
    mean = sparse.csr_array((weights, places), shape=(table.size, len(weights)))
    (block,) = used.blocks
    costs = {name: mean @ amounts for name, amounts in block.costs.items()}
    measures = {name: mean @ amounts for name, amounts in block.measures.items()}
    return DecisionTable(
        states=table.states,
        kernel=Kernel.from_chances(np.arange(table.size), mean @ used.kernel.away),
        cost=mean @ used.cost,
        time=mean @ used.time,
        step_time=mean @ used.step_time,
        wait_row=np.full(table.size, NO_ROW),
        blocks=(Block(table.size, table.decisions(policy.rows), costs, measures),),
    )
