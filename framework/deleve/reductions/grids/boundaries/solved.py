"""What a solved grid says about each node: its decision, its point, and what others would cost."""

import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.table import Values
from deleve.reductions.grids.boundaries.minima import lowest_point
from deleve.reductions.grids.mesh.axis import middles_of
from deleve.reductions.grids.scheme.decisions import names_of
from deleve.reductions.grids.scheme.grid import Grid

# Decisions tie if they differ by less than this share of the values, as across a thin cell.
TIE = 1e-9


class SolvedGrid:
    """A grid with the strategy `rows` and its values.

    `tests` has each row's test quantity, which is what it would change in the value of its state,
    and NaN for NO_ROW. `noise` is, by state, the size up to which a test counts as 0.
    `offers[mode]` is as the grid's `rows`, with the best row of each paired move.
    """

    def __init__(self, grid: Grid, rows: Ints, values: Values) -> None:
        self.grid, self.rows, self.layout = grid, rows, grid.layout
        table = grid.table
        # A row that leads to a higher gain is no alternative at all.
        worse = table.kernel.change(values.gain) > TIE * np.abs(values.gain).max()
        self.tests = np.append(np.where(worse, np.nan, table.tests(values)), np.nan)
        magnitude = np.abs(values.bias)
        of_a_step = np.median(np.abs(values.gain) * table.time[rows])
        self.noise = TIE * (magnitude + np.median(magnitude) + of_a_step)
        self.waits = rows < grid.waits
        # The least test of a wait in each state, and 0 where there is none.
        least = np.full(table.size, np.nan)
        np.fmin.at(least, table.state[: grid.waits], self.tests[: grid.waits])
        self.waiting_tests = np.nan_to_num(least)
        self.offers = {name: offered.copy() for name, offered in grid.rows.items()}
        self._columns = {key: self._best_columns(*key) for key in grid.pairs}
        for (name, label), columns in self._columns.items():
            best = grid.pairs[name, label].rows[np.arange(len(columns)), columns]
            self.offers[name][names_of(self.layout, name).index(label)] = best
        self.decisions = {name: self._plainest(name) for name in grid.rows}

    def chosen_node(self, name: str, label: str, node: int) -> int:
        """The node that a move with a choice goes to, or a higher number for a point between."""
        if (name, label) in self._columns:
            return int(self._columns[name, label][node])
        state = self.layout.choosing[name, label]
        return int(np.argmax(self.grid.choice_rows[name, label] == self.rows[state]))

    def points(self, name: str, label: str, nodes: Ints) -> Floats:
        """The best point for a move with a choice, from each of these nodes."""
        if (pairs := self.grid.pairs.get((name, label))) is None:
            rows = self.grid.choice_rows[name, label]
            return np.full(len(nodes), self._refined(name, label, rows, 0))
        columns = self._columns[name, label]
        return np.array(
            [
                self._refined(name, label, pairs.rows[node, :-2], node)
                if columns[node] < pairs.rows.shape[1] - 2
                else pairs.ends[node, columns[node]]
                for node in nodes.tolist()
            ]
        )

    def _refined(self, name: str, label: str, rows: Ints, start: int) -> float:
        target, node = self.layout.target(name, label), self.chosen_node(name, label, start)
        x, noise = self.layout.positions[target], self.layout.of_mode(self.noise, target)
        tests = np.where(self.decisions[target] < 0, self.tests[rows], np.nan)
        if tests[first := int(np.isfinite(tests).argmax())] <= noise[node]:
            node = first  # Where all points are as good, rounding shall not pick one.
        rises, middles = np.diff(tests), middles_of(x)
        return lowest_point(self.layout.axis, x, node, rises, rises / np.diff(x), middles, noise)

    def _best_columns(self, name: str, label: str) -> Ints:
        """The best choice of a paired move from each node. Of equals, one that leads to a wait."""
        tests = np.nan_to_num(self.tests[self.grid.pairs[name, label].rows], nan=np.inf)
        acts = ~self.layout.of_mode(self.waits, self.layout.target(name, label))
        tests[:, :-2] += np.outer(self.layout.of_mode(self.noise, name), acts)
        return np.asarray(tests.argmin(axis=1))

    def _plainest(self, name: str) -> Ints:
        """The decision in each node, with ties settled in favour of the plainest strategy."""
        rows, decisions = self.offers[name], self.grid.decisions(name, self.rows)
        ties = np.abs(self.tests[rows]) <= self.layout.of_mode(self.noise, name)
        nodes, moves = np.arange(len(decisions)), len(self.layout.model.modes[name].interventions)
        # Go straight to a state that waits, where a chain of moves is no cheaper.
        leads_on = self.grid.table.kernel.away[rows[:moves].ravel()] @ ~self.waits
        is_direct = np.zeros(ties.shape, bool)
        is_direct[:moves] = ties[:moves] & (leads_on.reshape(moves, len(nodes)) == 0)
        mended = (decisions >= 0) & ~is_direct[decisions, nodes] & is_direct.any(axis=0)
        decisions[mended] = is_direct.argmax(axis=0)[mended]
        # A move that leads to another could lead back, if it took the place of a brief wait.
        is_chosen = self._through_a_choice(name)[:, None]
        ties[:moves] &= is_direct[:moves] | is_chosen
        self._settle_drifting(name, decisions, ties)
        self._settle_diffusing(name, decisions, ties)
        return decisions

    def _through_a_choice(self, name: str) -> Bools:
        labels = self.layout.model.modes[name].interventions
        return np.array([(name, label) in self.layout.choosing for label in labels], bool)

    def _settle_drifting(self, name: str, decisions: Ints, ties: Bools) -> None:
        """Don't wait, or change the control, just to cross a thin cell."""
        x, nodes = self.layout.positions[name], np.arange(len(decisions))
        for _ in range(2):
            direction = self._direction(name, decisions)
            ahead, behind = nodes + direction, (nodes - direction).clip(0, len(x) - 1)
            is_brief = (decisions < 0) & self.layout.axis.is_beside(x, x[ahead])
            earlier = decisions[behind]
            keeps_on = (earlier < 0) & (self._direction(name, earlier) == direction)
            keeps_on &= (direction[ahead] != -direction) & (direction != 0)
            for other, fits in ((earlier, keeps_on), (decisions[ahead], decisions[ahead] >= 0)):
                is_settled = is_brief & fits & ties[other, nodes]
                decisions[is_settled] = other[is_settled]

    def _direction(self, name: str, decisions: Ints) -> Ints:
        """Where each node drifts under these decisions. One that acts has its first regime's."""
        lines = np.array([flow.direction for flow in self.grid.flows[name]])
        return np.asarray(lines[np.minimum(decisions, -1), np.arange(len(decisions))])

    def _settle_diffusing(self, name: str, decisions: Ints, ties: Bools) -> None:
        """Let the nodes beside a break follow those further out."""
        x = self.layout.positions[name]
        diffuses = np.all([flow.diffuses for flow in self.grid.flows[name]], axis=0)
        is_thin = np.concatenate([[True], self.layout.axis.is_thin(x), [True]])
        for node in np.flatnonzero(diffuses & (is_thin[:-1] != is_thin[1:])):
            outwards = 1 if is_thin[node] else -1
            outer, inner = decisions[np.clip([node + outwards, node - outwards], 0, len(x) - 1)]
            # To wait always seems to tie here, but it stands in only for a move at the break.
            if ties[outer, node] and (outer >= 0 or decisions[node] < 0 or inner >= 0):
                decisions[node] = outer
