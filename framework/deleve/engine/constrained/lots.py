"""From a mixture of strategies to one strategy that draws lots in a few states.

In each state, give each row the chance with which the mixture uses it there. That strategy goes
where the mixture goes, and so costs the same, unless the mixture has several ergodic sets between
which nothing leads.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.constrained.columns import Column, Limited
from deleve.engine.constrained.master import MasterSolution, cheapest
from deleve.engine.policy import Policy

MOST_ROUNDS = 40
HEAVIEST_LINK = 0.1
# A chance below this is what the linear program's rounding has left. Nor are lots drawn in a state
# that is so rare.
LEAST_CHANCE = 1e-13


def as_policy(problem: Limited, mixture: MasterSolution, *, on_the_way: bool = False) -> Policy:
    """The strategy that uses each row as often as the mixture does in the long run.

    `on_the_way` adds lots in the states that it only passes, which may decide where it ends.
    """
    table, columns = problem.table, mixture.columns
    lasting = mixture.weights @ np.array([column.lasting for column in columns])
    uses: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    disputed = _disputed(columns, table.state)
    for weight, column in zip(mixture.weights, columns, strict=True):
        visits = weight * np.where(lasting > 0, column.lasting, column.passing * on_the_way)
        # Under a discount each row has been divided by its own discount factor.
        for row, chance in _chances(column.policy, disputed, table.state).items():
            state = int(table.state[row])
            uses[state][row] += chance * visits[state] * (1 + problem.rate * table.time[row])
    rows, lots = columns[0].policy.rows.copy(), dict[int, float]()
    for state, own in uses.items():
        if (total := sum(own.values())) > 0:
            rows[state] = max(own, key=own.__getitem__)
            drawn = {row: float(x / total) for row, x in own.items() if x > LEAST_CHANCE * total}
            lots |= drawn if len(drawn) > 1 and total > LEAST_CHANCE * lasting.max() else {}
    return Policy(rows, lots=lots)


def narrowed(
    problem: Limited,
    mixture: MasterSolution,
    units: Floats,
    ceiling: float,
    column_of: Callable[[Ints], Column],
) -> MasterSolution:
    """A mixture that costs at most `ceiling`, of strategies that differ in as few states as may be.

    Each round lets one of them settle half of the disputed states for all. With one limit, that is
    a bisection, which ends in a single state.
    """
    share = 0.5
    for _ in range(MOST_ROUNDS):
        columns, disputed = mixture.columns, _disputed(mixture.columns, problem.table.state)
        visits = sum(column.lasting[disputed] for column in columns)
        disputed = disputed[np.argsort(visits)[np.count_nonzero(visits <= 0) :]]
        if len(disputed) < len(columns) or not len(
            settled := disputed[: int(share * len(disputed))]
        ):
            break
        for judge in columns:
            hybrids = [_following(judge, column, settled) for column in columns]
            agreeing = [column_of(rows) for rows in hybrids if problem.lets_time_pass(rows)]
            if (trial := cheapest(agreeing, units)) and trial.cost <= ceiling:
                mixture = trial
                break
        else:
            share /= 2
    return mixture


def linked(
    problem: Limited, mixture: MasterSolution, units: Floats, allowed: float
) -> MasterSolution | None:
    """The mixture with a little of a strategy that moves between all its ergodic sets.

    That one draws evenly among the others in each state. It adds about `allowed` to the cost.
    """
    columns, lots = mixture.columns, defaultdict[int, float](float)
    disputed = _disputed(columns, problem.table.state)
    for row in np.concatenate([column.policy.rows[disputed] for column in columns]).tolist():
        lots[row] += 1 / len(columns)
    link = problem.column(Policy(columns[0].policy.rows, lots=dict(lots)))
    surcharge = link.cost + float(mixture.prices @ link.excess) - mixture.cost
    weight = allowed / max(surcharge, allowed / HEAVIEST_LINK, 1e-300)
    return cheapest([*columns, link], units, least_of_last=weight)


def _following(judge: Column, column: Column, states: Ints) -> Ints:
    rows = column.policy.rows.copy()
    rows[states] = judge.policy.rows[states]
    return rows


def _disputed(columns: Sequence[Column], state_of_row: Ints) -> Ints:
    """The states in which the strategies do not all do one and the same."""
    rows = np.array([column.policy.rows for column in columns])
    differs = (rows != rows[0]).any(axis=0)
    for column in columns:
        differs[state_of_row[list(column.policy.lots)]] = True
    return np.flatnonzero(differs)


def _chances(policy: Policy, states: Ints, state_of_row: Ints) -> dict[int, float]:
    """The chance of each row that the policy uses in `states`, which hold all its lots."""
    sure = np.setdiff1d(states, state_of_row[list(policy.lots)])
    return dict.fromkeys(policy.rows[sure].tolist(), 1.0) | dict(policy.lots)
