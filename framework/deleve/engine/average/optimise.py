"""The engine's two jobs: find the best strategy, or price a given one, with bounds.

Where the bias is so large that its rounding widens the bounds, iterative refinement follows: the
costs are reduced by that bias, and the same problem is solved again, now in small numbers.
"""

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.average.bounds import Claim, bounds
from deleve.engine.average.circles import require_time_to_pass
from deleve.engine.average.cutting import Cutter, always_ends_in_a0
from deleve.engine.average.evaluation import Chain
from deleve.engine.average.search import Search
from deleve.engine.average.walks import by_walk, keeps_its_digits, walks_of
from deleve.engine.average.warm_start import pays_to_warm_up
from deleve.engine.residuals import EPSILON, reduced_costs
from deleve.engine.start import first_strategy
from deleve.engine.table import NO_ROW, DecisionTable, Values
from deleve.errors import DeleveError, InterruptedRun
from deleve.feedback import note, report_progress

METHODS = ("iteration", "step", "walk", "howard")
# Each refinement wins digits, and one that shows a better strategy starts that over.
MOST_REFINEMENTS, MOST_FOR_ONE_STRATEGY = 12, 3
# Above this many rows a linear solve inside the cut costs more than it saves.
MOST_ROWS_FOR_A_FULL_CUT = 2000
MOST_SOLVES_IN_A_CUT = 50
# With a larger chain, one more solve would keep the user waiting for seconds.
MOST_WORK_AFTER_CTRL_C = 1e6


@attrs.frozen(eq=False, kw_only=True)
class Outcome:
    """A strategy with its values by step and its bounds by state.

    `costs` and `measures` are averages from the first state. `rounds` has the strategy of each
    iteration, after improvement and after the cut, if they were asked for.
    """

    rows: Ints
    values: Values
    lower: Floats
    upper: Floats
    converged: bool
    iterations: int
    costs: dict[str, float]
    measures: dict[str, float]
    rounds: tuple[tuple[Ints, Ints, Ints], ...] = ()


@np.errstate(all="ignore")
def optimise(
    table: DecisionTable,
    start: Ints | None = None,
    *,
    method: str = "iteration",
    tolerance: float = 1e-6,
    max_iterations: int = 1000,
    trace: bool = False,
) -> Outcome:
    """The best strategy that `max_iterations` iterations from `start` find."""
    chain = Chain(table, first_strategy(table) if start is None else start)
    if start is not None:
        require_time_to_pass(table, chain)
    search = Search(table, chain, tolerance, max_iterations, trace)
    try:
        accounts = _accounts_by_walk(table, method)
        if start is None and not trace and pays_to_warm_up(table):
            search.warm_up()
        if not search.has_settled:
            cutter = _cutter(table, method, trace)
            if accounts is not None:
                search.run(accounts, cutter and attrs.evolve(cutter, table=accounts))
            search.run(table, cutter)
        return _certified(search, optimal=True)
    except KeyboardInterrupt:
        if not search.iterations:
            raise
        search.budget = 0
        if is_dear := search.chain.kernel.work > MOST_WORK_AFTER_CTRL_C:
            note("After Ctrl-C the cost is only known to lie within its bounds, and is not split.")
        raise InterruptedRun(_certified(search, optimal=True, hurry=is_dear)) from None


@np.errstate(all="ignore")
def price(table: DecisionTable, rows: Ints, *, tolerance: float = 1e-6) -> Outcome:
    """The cost of the strategy `rows`, with bounds on that cost."""
    chain = Chain(table, rows)
    require_time_to_pass(table, chain)
    return _certified(Search(table, chain, tolerance, budget=0, trace=False), optimal=False)


def refuse_gainful_circles(table: DecisionTable) -> None:
    """Find instant interventions that earn money in a circle. Only the iteration can tell."""
    if (table.cost[~table.takes_time] < 0).any():
        optimise(table)


def _cutter(table: DecisionTable, method: str, trace: bool) -> Cutter | None:
    if method == "howard" or (table.wait_row == NO_ROW).all() or not always_ends_in_a0(table):
        return None
    in_full = trace or len(table.cost) <= MOST_ROWS_FOR_A_FULL_CUT
    return Cutter.of(table, MOST_SOLVES_IN_A_CUT if in_full else 0)


def _accounts_by_walk(table: DecisionTable, method: str) -> DecisionTable | None:
    if method != "walk" and (method != "iteration" or table.given_walks is None):
        return None
    if (walks := walks_of(table)) is None:
        raise DeleveError(
            'solver.method is "walk", but the natural process does not always reach a state in '
            'which one must intervene, so there are no walks. Use "step".'
        )
    if keeps_its_digits(table, walks):
        return by_walk(table, walks)
    note("The walks are too long to compute with, so the accounts were kept by step.")
    return None


def _certified(search: Search, *, optimal: bool, hurry: bool = False) -> Outcome:
    table = accounts = search.table
    tolerance = search.tolerance
    layers: list[Floats] = []
    refinements = 0
    while True:
        report_progress("Bounding")
        rows, values = search.chain.rows, search.values(accounts)
        layers.append(values.bias)
        gross = np.abs(values.gain) if hurry else _gross(table, search.chain, values.gain)
        slack = _slack(table, values.gain, gross, tolerance)
        claim = Claim(layers, values.gain, slack / 8, thorough=len(layers) > 1, hurry=hurry)
        lower, upper = bounds(table, rows, claim, optimal)
        spent = optimal and search.iterations >= search.budget
        spent |= len(layers) > MOST_REFINEMENTS or refinements == MOST_FOR_ONE_STRATEGY
        if (upper - lower <= slack / 4).all() or spent:
            break
        if search.has_settled:
            layers.clear()
            search.run(table, None)
            continue
        if not table.kernel.is_matrix:
            break
        accounts = attrs.evolve(table, cost=reduced_costs(table.kernel, table.cost, layers)[0])
        search.run(accounts, None)
        refinements = refinements + 1 if np.array_equal(search.chain.rows, rows) else 0
    gain = np.clip(values.gain, lower, upper)
    # Room for the last digits of the model's own numbers, also where its costs cancel.
    margin = min(1e-12, tolerance / 8) * np.abs(gain) + 4 * EPSILON * gross
    lower, upper = lower - margin, upper + margin
    costs, measures = ({}, {}) if hurry else _averages(table, search.chain, float(gain[0]))
    return Outcome(
        rows=rows,
        values=Values(gain, np.sum(layers, axis=0)),
        lower=np.minimum(lower, gain),
        upper=upper,
        converged=bool((upper - lower <= slack).all()),
        iterations=search.iterations,
        costs=costs,
        measures=measures,
        rounds=tuple(search.rounds),
    )


def _gross(table: DecisionTable, chain: Chain, gain: Floats) -> Floats:
    """The average cost if no cost cancelled another."""
    cost = table.cost[chain.rows]
    if cost.min() < 0 < cost.max():
        return np.abs(chain.gains(np.abs(cost), table.time[chain.rows]))
    return np.abs(gain)


def _slack(table: DecisionTable, gain: Floats, gross: Floats, tolerance: float) -> Floats:
    """How far apart the bounds may be.

    A cost of 0 is judged by the costs that cancel in it, or without any, by the model's least.
    """
    if not (is_zero := np.abs(gain) <= 1e-14 * gross).any():
        return tolerance * np.abs(gain)
    least = np.abs(table.cost).min(where=table.cost != 0, initial=1e300) / table.time.max()
    of_zero = np.where(gross > 0, 1e-11 * gross, tolerance * least * table.cost.any())
    return np.where(is_zero, of_zero, tolerance * np.abs(gain))


def _averages(
    table: DecisionTable, chain: Chain, total: float
) -> tuple[dict[str, float], dict[str, float]]:
    time = table.time[chain.rows]

    def of(amounts: dict[str, Floats]) -> dict[str, float]:
        return {name: float(chain.gains(a, time)[0]) for name, a in amounts.items()}

    names = table.names("costs")
    costs = (
        of(table.amounts("costs", chain.rows)) if len(names) > 1 else dict.fromkeys(names, total)
    )
    return costs, of(table.amounts("measures", chain.rows)) if table.names("measures") else {}
