"""The cost of one strategy, from grids that have its boundaries as nodes and are halved in turn."""

from collections.abc import Sequence

import attrs
import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.average import optimise as engine
from deleve.engine.average.circles import require_time_to_pass
from deleve.engine.average.evaluation import Chain
from deleve.engine.table import DecisionTable
from deleve.errors import DeleveError
from deleve.feedback import report_progress
from deleve.model import Band, ContinuousModel
from deleve.model.dynamics import jumps_of
from deleve.reductions.grids.adaptation import (
    MOST_ADAPTATIONS,
    adapted,
    is_affordable,
    on_lattice,
    reached_cells,
)
from deleve.reductions.grids.extrapolation import FEWEST_GRIDS, extrapolate
from deleve.reductions.grids.mesh.axis import Axis
from deleve.reductions.grids.mesh.initial import sizes_of
from deleve.reductions.grids.scheme.grid import strategy_table
from deleve.reductions.grids.scheme.layout import Layout

# The tolerance is shared between the two sides of a price and what a better strategy may gain.
SHARE = 1 / 3
MOST_HALVINGS = 16
MOST_PRICED_PERIODS = 10_000


@attrs.frozen(kw_only=True)
class Price:
    """A strategy's average cost with its estimated `error`, and what each grid made of it.

    `axis` is finer where the strategy keeps the process.
    """

    cost: float
    error: float
    costs: dict[str, float]
    measures: dict[str, float]
    grids: list[tuple[int, float]]
    axis: Axis


def price(model: ContinuousModel, axis: Axis, bands: Sequence[Band], tolerance: float) -> Price:
    """The cost of `bands`, to its share of `tolerance` or on the finest grid that is affordable."""
    precision = max(tolerance / 100, 1e-12)
    layout, table, rows = _coarsest(model, axis, bands)
    refuse_endless_moves(model, axis, bands)
    axis, outcomes = layout.axis, [engine.price(table, rows, tolerance=precision)]
    coarsest, states, reached = layout.nodes, [len(layout)], reached_cells(layout, table, rows)
    smooth = axis.lattice is not None or not any(len(size.atoms[0]) for size in sizes_of(model))
    smooth &= all(jump.size is None for mode in model.modes.values() for jump in jumps_of(mode))
    for halvings in range(1, MOST_HALVINGS):
        found = _extrapolated(outcomes, states, axis, smooth)
        if len(outcomes) >= FEWEST_GRIDS and found.error <= SHARE * tolerance * abs(found.cost):
            break
        layout = Layout(model, axis, axis.divided(coarsest, np.where(reached, 2**halvings, 1)))
        if not is_affordable(layout):
            break
        report_progress("Pricing", halvings)
        table, rows = strategy_table(layout, bands, in_detail=True)
        outcomes.append(engine.price(table, rows, tolerance=precision))
        states.append(len(layout))
    return attrs.evolve(
        found, error=found.error + _unresolved(axis, coarsest, reached) * abs(found.cost)
    )


def refuse_endless_moves(
    model: ContinuousModel, axis: Axis, bands: Sequence[Band], *, gainful_only: bool = False
) -> None:
    """Refuse a diffusion that is moved endlessly often, at a cost or a gain that adds up.

    A grid stops such moves at its resolution, so the sign is that the cost hangs on that.
    """
    if not axis.diffuses or all(band.point is None for band in bands):
        return
    blunter = attrs.evolve(axis, unit=10 * max(axis.unit, np.abs(axis.edges).max()))
    cost, other = (
        cost_on(Layout(model, a, a.nodes(-1, bands, exact=True)), bands) for a in (axis, blunter)
    )
    if not abs(cost) > 2 * abs(other):
        return
    if cost < 0:
        raise DeleveError(
            f"the gain is infinite: {model.variable} is reflected for free at an end of its range, "
            "and moving it back there earns money. Set must_intervene at that end, with what "
            "happens there, or let the volatility fall to 0 at it."
        )
    if not gainful_only:
        raise DeleveError(
            f"the strategy's cost is infinite: to hold {model.variable} at a barrier takes "
            "endlessly many moves, and their costs add up. Move to a point away from the band."
        )


def _unresolved(axis: Axis, nodes: Floats, reached: Bools) -> float:
    """The share of the cost that may hang on a lattice which the nodes could not follow."""
    if axis.period is None or axis.lattice is not None or axis.diffuses or not reached.any():
        return 0.0
    return axis.period / float(np.diff(nodes)[reached].sum())


def _coarsest(
    model: ContinuousModel, axis: Axis, bands: Sequence[Band]
) -> tuple[Layout, DecisionTable, Ints]:
    """The first grid, on an axis that is made to fit where the strategy keeps the process."""

    def tabulated(axis: Axis) -> tuple[Layout, DecisionTable, Ints]:
        layout = Layout(model, axis, axis.nodes(-1, bands, exact=True))
        table, rows = strategy_table(layout, bands, in_detail=True)
        require_time_to_pass(table, Chain(table, rows))
        return layout, table, rows

    found = tabulated(axis)
    for _ in range(MOST_ADAPTATIONS):
        if (finer := adapted(*found, bands, -1)) is None:
            break
        found = tabulated(finer)
    periodic = on_lattice(*found, MOST_PRICED_PERIODS)
    return found if periodic.lattice == axis.lattice else tabulated(periodic)


def cost_on(layout: Layout, bands: Sequence[Band]) -> float:
    """The cost of a strategy on one grid."""
    return gain_of(*strategy_table(layout, bands))


def gain_of(table: DecisionTable, rows: Ints) -> float:
    """The cost of the strategy `rows`, which is infinite if it goes round in no time."""
    chain = Chain(table, rows)
    if chain.timeless_states(table).any():
        return np.inf
    return float(chain.gains(table.cost[rows], table.time[rows])[0])


def doubt_in(outcome: engine.Outcome) -> float:
    """The width of a grid's bounds. No share of a cost of 0 has room for it, so there it is 0."""
    is_nothing = outcome.converged and outcome.values.gain[0] == 0
    return 0.0 if is_nothing else float(outcome.upper[0] - outcome.lower[0])


def _extrapolated(
    outcomes: Sequence[engine.Outcome], states: list[int], axis: Axis, smooth: bool
) -> Price:
    last = outcomes[-1]
    results = np.array(
        [
            [
                outcome.values.gain[0],
                *(outcome.costs.get(name, 0.0) for name in last.costs),
                *(outcome.measures.get(name, 0.0) for name in last.measures),
            ]
            for outcome in outcomes
        ]
    )
    limit, error = extrapolate(results, smooth=smooth)
    cost, *parts = limit.tolist()
    # Rounding widens the bounds of a fine grid, but a coarser one that agrees vouches for it.
    doubts = np.abs(results[:, 0] - results[-1, 0]) + list(map(doubt_in, outcomes))
    return Price(
        cost=cost,
        error=error + 2 * float(doubts.min()),
        costs=dict(zip(last.costs, parts, strict=False)),
        measures=dict(zip(last.measures, parts[len(last.costs) :], strict=True)),
        grids=list(zip(states, results[:, 0].tolist(), strict=True)),
        axis=axis,
    )
