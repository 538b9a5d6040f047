"""The search for the best strategy, on finer and finer grids.

The engine solves each grid from the last one's strategy. That strategy is then challenged on a grid
of another kind: it holds the boundaries of the last two strategies exactly, and has nodes ever
closer to either side of them. What the engine can still gain there on the worse of the two is taken
as the most that the newer one loses.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.average import optimise as engine
from deleve.engine.average.evaluation import Chain
from deleve.errors import InterruptedRun
from deleve.feedback import report_progress
from deleve.model import Band, ContinuousModel
from deleve.reductions.grids.adaptation import MOST_ADAPTATIONS, adapted, is_affordable, on_lattice
from deleve.reductions.grids.boundaries.placing import between_nodes, on_nodes
from deleve.reductions.grids.extrapolation import extrapolated_bands
from deleve.reductions.grids.mesh.axis import NARROWEST, Axis, marks_of, nearest
from deleve.reductions.grids.pricing import SHARE, cost_on, doubt_in, gain_of, refuse_endless_moves
from deleve.reductions.grids.scheme.grid import Grid, strategy_table
from deleve.reductions.grids.scheme.layout import Layout
from deleve.reductions.grids.terms import RoundTrip

# A grid is trusted to show every band only from this level and this many transitions on.
FIRST_TRUSTED_LEVEL = 2
FEWEST_TRANSITIONS = 3000
MOST_LEVELS = 16
# What a strategy gains by fitting a lattice falls as the square of the number of its periods.
MOST_SEARCHED_PERIODS = 400
# The distances of the probes from a boundary, as shares of a cell.
LADDER = 0.2 ** np.arange(1, 4)


@attrs.define(eq=False, kw_only=True)
class Refinement:
    """A search, which at any moment has its best `bands` and the most that they may lose.

    `is_warm` says that `bands` is a strategy to start from. `round_trip` gives bands as they come
    back from the user's terms. `solved` has each grid with the engine's outcome, for a trace.
    """

    model: ContinuousModel
    axis: Axis
    bands: Sequence[Band]
    is_warm: bool
    round_trip: RoundTrip
    method: str
    tolerance: float
    max_iterations: int
    trace: bool = False
    loss: float = np.inf
    iterations: int = 0
    solved: list[tuple[Grid, engine.Outcome]] = attrs.Factory(list)
    _cost: float = 0.0
    _found: Sequence[Band] = ()

    def run(self) -> None:
        """Refine until the loss is within its share of the tolerance, or no more can be done."""
        for _ in range(MOST_ADAPTATIONS):
            grid, rows = self._solve(self._layout(0))
            finer = adapted(grid.layout, grid.table, rows, on_nodes(grid, rows), 0)
            if finer is None or self._is_spent:
                break
            self.axis = finer
        self.axis = on_lattice(grid.layout, grid.table, rows, MOST_SEARCHED_PERIODS)
        for level in range(1, MOST_LEVELS):
            layout, earlier, held = self._layout(level), self._found, self.bands
            if self._is_spent or not is_affordable(layout):
                return
            report_progress("Refining", level)
            self._solve(layout)
            is_trusted = level >= FIRST_TRUSTED_LEVEL and (
                layout.count_transitions() >= FEWEST_TRANSITIONS or level == MOST_LEVELS - 1
            )
            if is_trusted and not self._is_spent and self._holds_up(level, layout, earlier, held):
                return

    @property
    def _is_spent(self) -> bool:
        return self.iterations >= self.max_iterations

    def _layout(self, level: int) -> Layout:
        return Layout(self.model, self.axis, self.axis.nodes(level, self.bands), choices=self.bands)

    def _solve(self, layout: Layout) -> tuple[Grid, Ints]:
        grid = Grid(layout)
        try:
            outcome = self._optimise(grid, grid.rows_for(self.bands) if self.is_warm else None)
        except InterruptedRun as run:
            if self.loss == np.inf:
                self._adopt(grid, run.best)
            raise
        self._adopt(grid, outcome)
        if self.trace:
            self.solved.append((grid, outcome))
        return grid, outcome.rows

    def _optimise(self, grid: Grid, start: Ints | None) -> engine.Outcome:
        outcome = engine.optimise(
            grid.table,
            start,
            method=self.method,
            tolerance=max(self.tolerance / 10, 1e-12),
            max_iterations=self.max_iterations - self.iterations,
            trace=self.trace,
        )
        self.iterations += outcome.iterations
        return outcome

    def _adopt(self, grid: Grid, outcome: engine.Outcome) -> None:
        """Take a grid's strategy. Until it is tested, its doubt is the change in cost."""
        found = self._read(grid, outcome)
        cost = float(outcome.upper[0])
        doubt = cost - float(outcome.lower[0]) + 3 * abs(cost - self._cost)
        self._found, self._cost = found, cost
        self.bands, self.loss, self.is_warm = found, doubt, True

    def _read(self, grid: Grid, outcome: engine.Outcome) -> Sequence[Band]:
        if outcome.converged or not self._is_spent:
            found = self.round_trip(between_nodes(grid, outcome.rows, outcome.values))
            if not self._goes_round(grid, found):
                return found
        return self.round_trip(on_nodes(grid, outcome.rows))

    def _goes_round(self, grid: Grid, bands: Sequence[Band]) -> bool:
        """Whether free moves, placed between the nodes, have come to overlap in a circle."""
        if (grid.table.cost[~grid.table.takes_time] > 0).all():
            return False
        layout = Layout(self.model, self.axis, self.axis.nodes(-3, bands, exact=True))
        table, rows = strategy_table(layout, bands)
        return bool(Chain(table, rows).timeless_states(table).any())

    def _holds_up(
        self, level: int, solved: Layout, coarser: Sequence[Band], held: Sequence[Band]
    ) -> bool:
        """Challenge the newest strategy, and say whether its loss is small enough.

        `coarser` is what the grid before gave, and `held` the best that was known until now.
        """
        later = self._found
        sharper = extrapolated_bands(self.axis, coarser, later)
        for bands in (sharper, later) if sharper != later else (later,):
            nodes = self.axis.nodes(level, [*held, *bands], exact=True)
            nodes = self.axis.joined(nodes, _probes(solved, bands), NARROWEST)
            if not is_affordable(layout := Layout(self.model, self.axis, nodes, choices=bands)):
                return False
            grid = Grid(layout)
            before, after = _cost_on(grid, held), _cost_on(grid, bands)
            if after <= before + 1e-3 * self.tolerance * abs(before) < np.inf:
                break
        best = self._optimise(grid, grid.rows_for(bands))
        least = min(float(best.values.gain[0]), after)
        allowed = 0.9 * SHARE * self.tolerance * abs(after)
        is_beaten = 2 * (after - least) > allowed
        self.bands = self._read(grid, best) if is_beaten else self.round_trip(bands)
        if is_beaten and least < 0:
            refuse_endless_moves(self.model, self.axis, self.bands, gainful_only=True)
        # The nearest probe finds at least half of what the best boundary would gain.
        self.loss = abs(before - after) + 2 * (after - least) + doubt_in(best)
        return self.loss <= allowed


def _probes(solved: Layout, bands: Sequence[Band]) -> Floats:
    """Positions on both sides of each boundary, much closer than the cells of `solved` allow.

    A boundary that was placed between nodes is good to a small part of a cell. One that stayed on
    a node may be held there by a kink, with a better place at any distance within the cell.
    """
    axis, nodes = solved.axis, solved.nodes
    marks = marks_of(bands)
    marks = np.unique(marks[(nodes[0] <= marks) & (marks <= nodes[-1])])
    offsets = np.outer(axis.spacing(nodes, marks), LADDER)
    is_probed = offsets > 0
    is_probed[:, -1] &= axis.is_beside(marks, nodes[nearest(nodes, marks)])
    probes = [(marks[:, None] + side * offsets)[is_probed] for side in (-1, 1)]
    return axis.repeated(np.concatenate(probes))


def _cost_on(grid: Grid, bands: Sequence[Band]) -> float:
    """The cost of a strategy, which is infinite if it goes round in no time."""
    if grid.layout.axis.diffuses:
        # A wait of the full grid passes over a break, and so would blur a barrier or a control.
        return cost_on(Layout(grid.layout.model, grid.layout.axis, grid.layout.nodes), bands)
    return gain_of(grid.table, grid.rows_for(bands))
