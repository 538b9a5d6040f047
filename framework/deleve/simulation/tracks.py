"""One mode of a continuous model under one strategy, tabulated finely for the simulator.

The table is the simulator's own. It takes nothing from the solver's grids, and nothing is solved
on it: it only tells the rates at a position, and their integrals along the drift.
"""

from collections.abc import Sequence

import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.model import Band, ContinuousModel, Jump, Mode
from deleve.model.amounts import computed, computed_parts
from deleve.model.continuous import Interval
from deleve.model.dynamics import arrivals, intervals, jumps_of, regimes_of
from deleve.probability import Distribution

CELLS = 4000
# As shares of a position: how far past a mark its other side is, and the slack for rounding.
JUST_PAST, ROUNDING = 3e-10, 2e-11
# Nothing outlasts this much hazard, and the sums along the drift keep their digits.
FATAL = 50.0
NO_BAND = -1
Key = tuple[str, str]


def span_of(mode: Mode) -> Interval:
    """The range of a mode, cut where no life lasts."""
    if mode.high < np.inf:
        return mode.low, mode.high
    lives = (jump.lifetime for jump in jumps_of(mode) if jump.lifetime is not None)
    return mode.low, max(mode.low, min(float(life.isf(1e-15)) for life in lives))


class Rates:
    """What happens per unit of time at some positions. `jumps` has a line for each jump."""

    def __init__(self, count: int, jumps: int) -> None:
        self.drift, self.volatility = np.zeros((2, count))
        self.jumps = np.zeros((jumps, count))
        self.accruing: dict[Key, Floats] = {}


class Track:
    """A mode's `nodes`, with the `rates` in the cells between them and the nodes that act."""

    def __init__(self, model: ContinuousModel, name: str, bands: Sequence[Band]) -> None:
        self.model, self.name, self.mode = model, name, model.modes[name]
        self.bands = [band for band in bands if band.mode == name]
        self.regimes = regimes_of(self.mode)
        self.jumps: list[Jump] = [jump for regime in self.regimes.values() for jump in regime.jumps]
        self.span = span_of(self.mode)
        self.nodes = self._nodes()
        self.acts = self.acting(self.nodes) != NO_BAND
        self.rates = self.rates_at((self.nodes[:-1] + self.nodes[1:]) / 2)

    def acting(self, positions: Floats) -> Ints:
        """For each position, the number of the band that intervenes there, or NO_BAND."""
        acting = self._holding(positions)
        for number, band in enumerate(self.bands):
            held = np.flatnonzero(acting == number)
            if band.intervention is None:
                acting[held] = NO_BAND
            elif band.point is not None and len(held):
                acting[held[self._is_void(band, positions[held])]] = NO_BAND
        return acting

    def cells(self, positions: Floats) -> Ints:
        """The cell that each position is in."""
        return (np.searchsorted(self.nodes, positions, "right") - 1).clip(0, len(self.nodes) - 2)

    def rates_at(self, positions: Floats) -> Rates:
        """The rates under the control that the strategy uses at each position."""
        rates, controls = Rates(len(positions), len(self.jumps)), self._controls(positions)
        first = 0  # The line of each regime's first jump.
        for number, regime in enumerate(self.regimes.values()):
            used = controls == number
            x, what = positions[used], f'a rate in "{self.name}"'
            rates.drift[used] = computed(regime.drift, x, what)
            rates.volatility[used] = np.abs(computed(regime.volatility, x, what))
            for line, jump in enumerate(regime.jumps, first):
                if (life := jump.lifetime) is None:
                    rates.jumps[line, used] = computed(jump.rate, x, what, least=0)
                elif len(x):
                    rates.jumps[line, used] = self._wear(life, x) * rates.drift[used].clip(0)
            first += len(regime.jumps)
            for kind, amounts in (("costs", regime.cost_rate), ("measures", regime.measures)):
                for key, part in computed_parts(amounts, x, what).items():
                    rates.accruing.setdefault((kind, key), np.zeros(len(positions)))[used] = part
        return rates

    def _wear(self, life: Distribution, positions: Floats) -> Floats:
        """The hazard of a lifetime per unit of position, over the cell of each."""
        if len(self.nodes) == 1:
            return 0 * positions
        cells = self.cells(positions)
        low, high = self.nodes[cells], self.nodes[cells + 1]
        with np.errstate(all="ignore"):
            # An atom at the lowest position has yet to strike there.
            lasting = life.sf(high) / life.sf(np.where(cells, low, np.nextafter(low, -np.inf)))
            return np.asarray(np.fmin(-np.log(lasting), FATAL) / (high - low))

    def _holding(self, positions: Floats) -> Ints:
        holding, slack = np.full(len(positions), NO_BAND), ROUNDING * np.abs(positions)
        for number, band in reversed(list(enumerate(self.bands))):
            holding[(positions >= band.low - slack) & (positions <= band.high + slack)] = number
        return holding

    def _controls(self, positions: Floats) -> Ints:
        """The number of the regime in use: the one that a band names, or the first on offer."""
        controls = np.full(len(positions), -1)
        for number, regime in reversed(list(enumerate(self.regimes.values()))):
            for low, high in intervals(regime.where):
                controls[(positions >= low) & (positions <= high)] = number
        if self.mode.controls:
            names = list(self.regimes)
            named = [names.index(band.control) if band.control else -1 for band in self.bands]
            chosen = np.array([*named, -1])[self._holding(positions)]
            controls = np.where(chosen < 0, controls, chosen)
        return controls

    def _is_void(self, band: Band, starts: Floats) -> Bools:
        """Where a move would choose the state that it is in, and so is not made."""
        move = self.mode.interventions[str(band.intervention)]
        if move.to not in (None, self.name) or move.time:
            return np.zeros(len(starts), bool)
        return np.abs(arrivals(move, band, starts, self.span) - starts) <= ROUNDING * np.abs(starts)

    def _nodes(self) -> Floats:
        """Even cells, finer ones towards each mark, and a node just either side of that."""
        low, high = self.span
        lives = [jump.lifetime for jump in self.jumps if jump.lifetime is not None]
        limits = [end for band in self.bands for end in (band.low, band.high)]
        ends = np.unique(np.clip([low, high, *limits], low, high))
        marks = np.concatenate([ends, self.mode.breaks, *(life.atoms[0] for life in lives)])
        beside = JUST_PAST * np.maximum(np.abs(marks), 1e-3 * (high - low))
        graded = (high - low) * np.geomspace(1e-7, 1, CELLS // 5)
        nodes = [np.linspace(low, high, CELLS + 1), marks, marks - beside, marks + beside]
        nodes += [np.add.outer(ends, sign * graded).ravel() for sign in (1, -1)]
        nodes += [life.quantile(np.linspace(0, 1, CELLS)) for life in lives]
        return np.unique(np.concatenate(nodes).clip(low, high))
