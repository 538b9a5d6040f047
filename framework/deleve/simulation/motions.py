"""How a position moves while one waits: along a drift to the next event, or in a Brownian step."""

import attrs
import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.model.dynamics import amounts_of_move, arrivals
from deleve.simulation.tracks import FATAL, Key, Track

# A Brownian step covers about this share of the length over which anything changes.
STEP = 1 / 8
# In one step the drift changes the position's distance from its equilibrium by this share.
RELAXATION = 0.005


@attrs.frozen(eq=False)
class Wait:
    """A wait of each run: where it `ends`, its `time`, and what has `accrued`, discounted.

    `rates` has a column of the jumps' rates for each run, which is all 0 unless a jump ends it.
    """

    ends: Floats
    time: Floats
    accrued: dict[Key, Floats]
    rates: Floats


class Drifting:
    """Without volatility, one draw finds the next jump however the rates vary on the way."""

    def __init__(self, track: Track, discount_rate: float, rng: np.random.Generator) -> None:
        self.track, self.discount_rate, self.rng = track, discount_rate, rng
        x, rates = track.nodes, track.rates
        heading = np.sign(rates.drift) * ~_is_a_stop(np.abs(rates.drift), x)
        with np.errstate(all="ignore"):
            crossing = np.where(heading != 0, np.diff(x) / np.abs(rates.drift), 0.0)
        self.clock = _summed(crossing)
        self.worn = _summed(np.minimum(rates.jumps.sum(axis=0) * crossing, FATAL))
        self.accrued = {key: _summed(rate * crossing) for key, rate in rates.accruing.items()}
        self.heading = np.append(heading, 0).astype(int)
        # A node moves on if its own drift agrees with that of the cell ahead.
        own, below, above = np.sign(track.rates_at(x).drift), np.roll(self.heading, 1), self.heading
        self.onward = ((own > 0) & (above > 0)) * 1 - ((own < 0) & (below < 0))
        self.slides = (below > 0) & (above < 0) & (own != 0)
        nodes = np.arange(len(x))
        upper = np.where(track.acts | (self.onward <= 0), nodes, len(x) - 1)
        self.upper_stops = np.minimum.accumulate(upper[::-1])[::-1]
        self.lower_stops = np.maximum.accumulate(
            np.where(track.acts | (self.onward >= 0), nodes, 0)
        )

    def __call__(self, starts: Floats) -> list[tuple[Bools, Wait]]:
        """The waits from these positions, each kind with the runs that it is about."""
        nodes = np.searchsorted(self.track.nodes, starts, "right") - 1
        on_node = self.track.nodes[nodes] == starts
        heading = np.where(on_node, self.onward[nodes], self.heading[nodes])
        waits, moves = [], heading != 0
        if moves.any():
            cells = nodes - (on_node & (heading < 0))
            waits.append((moves, self._drift(starts[moves], cells[moves], heading[moves])))
        if not moves.all():
            sliding = np.where(on_node & self.slides[nodes], nodes, -1)
            waits.append((~moves, self._rest(starts[~moves], sliding[~moves])))
        return waits

    def _drift(self, starts: Floats, cells: Ints, heading: Ints) -> Wait:
        x = self.track.nodes
        stops = np.where(heading > 0, self.upper_stops[cells + 1], self.lower_stops[cells])
        fatal = np.interp(starts, x, self.worn) + heading * self.rng.exponential(size=len(starts))
        jumps = heading * (self.worn[stops] - fatal) > 0
        ends = np.where(jumps, np.interp(fatal, self.worn, x), x[stops])
        setting_out = np.interp(starts, x, self.clock)
        time, counted = np.abs(np.interp(ends, x, self.clock) - setting_out), ends
        if self.discount_rate:
            # On average, all that accrues until an exponential time is the discounted sum.
            horizon = self.rng.exponential(1 / self.discount_rate, len(starts))
            by_then = np.interp(setting_out + heading * horizon, self.clock, x)
            counted = np.where(horizon < time, by_then, ends)
        accrued = {
            key: heading * (np.interp(counted, x, sums) - np.interp(starts, x, sums))
            for key, sums in self.accrued.items()
        }
        struck = np.searchsorted(self.worn, fatal).clip(1, len(x) - 1) - 1
        return Wait(ends, time, accrued, self.track.rates.jumps[:, struck] * jumps)

    def _rest(self, starts: Floats, sliding: Ints) -> Wait:
        """Between two drifts that point at each other, each side has the time that it needs."""
        rates, table, slides = self.track.rates_at(starts), self.track.rates, sliding >= 0
        below, above = sliding[slides] - 1, sliding[slides]
        share = table.drift[above] / (table.drift[above] - table.drift[below])
        for own, by_cell in (
            (rates.jumps, table.jumps),
            *((rate, table.accruing[key]) for key, rate in rates.accruing.items()),
        ):
            own[..., slides] = share * by_cell[..., below] + (1 - share) * by_cell[..., above]
        total = rates.jumps.sum(axis=0)
        time = np.where(total > 0, self.rng.exponential(size=len(starts)), 1.0)
        time /= np.where(total > 0, total, self.discount_rate or 1.0)
        counted = _present_value(time, self.discount_rate)
        return Wait(starts, time, {k: r * counted for k, r in rates.accruing.items()}, rates.jumps)


class Diffusing:
    """Steps of an exponential length. A Brownian bridge tells what each has touched on its way.

    On average, what accrues until such a time is its mean times the rate at its end. So a step
    has no error but that of holding the drift and the volatility fixed, however long it is.
    """

    def __init__(self, track: Track, discount_rate: float, rng: np.random.Generator) -> None:
        self.track, self.discount_rate, self.rng = track, discount_rate, rng
        x, nodes = track.nodes, np.arange(len(track.nodes))
        # For each cell, the nearest nodes below and above that act or end the range.
        self.walls = (
            np.maximum.accumulate(np.where(track.acts, nodes, 0))[:-1],
            np.minimum.accumulate(np.where(track.acts, nodes, len(x) - 1)[::-1])[::-1][1:],
        )
        self.absorbs = track.acts.copy()
        self.pushes: dict[Key, Floats] = {}
        for node in np.intersect1d(np.concatenate(self.walls), np.flatnonzero(track.acts)):
            if not track.acts[max(node - 1, 0) : node + 2].all():
                self._look_for_barrier(node)
        self.steps = self._steps()

    def __call__(self, starts: Floats) -> list[tuple[Bools, Wait]]:
        """One step from each of these positions."""
        track, rng, cells = self.track, self.rng, self.track.cells(starts)
        mean = self.steps[cells]
        time = rng.exponential(mean)
        spread = track.rates.volatility[cells] * np.sqrt(time)
        free = track.rates.drift[cells] * time + spread * rng.standard_normal(len(starts))
        ends, lasts = starts + free, np.ones(len(starts), bool)
        accrued: dict[Key, Floats] = {}
        for sign, walls in ((-1, self.walls[0][cells]), (1, self.walls[1][cells])):
            reach = np.sqrt(free**2 + 2 * spread**2 * rng.exponential(size=len(starts)))
            beyond = lasts * (
                (sign * free + reach) / 2 - sign * (track.nodes[walls] - starts)
            ).clip(0)
            stopped = (beyond > 0) & self.absorbs[walls]
            ends = np.where(stopped, track.nodes[walls], ends - sign * beyond)
            lasts &= ~stopped
            for key, price in self.pushes.items():
                accrued[key] = accrued.get(key, 0.0) + price[walls] * beyond
        ends, counted = ends.clip(*track.span), mean * lasts
        seen = track.cells(ends).clip(self.walls[0][cells], self.walls[1][cells] - 1)
        for key, rate in track.rates.accruing.items():
            accrued[key] = accrued.get(key, 0.0) + rate[seen] * counted
        # The discount is a share of the rate at which steps end, and so is each jump.
        rates, kept = track.rates.jumps[:, seen], 1 - self.discount_rate * counted
        jumps = rng.random(len(starts)) * kept < rates.sum(axis=0) * counted
        time = -np.log(kept) / self.discount_rate if self.discount_rate else counted
        return [(np.ones(len(starts), bool), Wait(ends, time, accrued, rates * jumps))]

    def _look_for_barrier(self, node: int) -> None:
        """A move that goes next to nowhere reflects, at a price for each unit that it pushes."""
        track, start = self.track, self.track.nodes[[node]]
        band = track.bands[track.acting(start)[0]]
        move = track.mode.interventions[str(band.intervention)]
        if move.to not in (None, track.name) or band.point is None:
            return
        end = arrivals(move, band, start, track.span)
        if (distance := abs(end - start)[0]) < 1e-8 * np.abs(track.span).max():
            self.absorbs[node] = False
            amounts = amounts_of_move(move, start, end, f'"{band.intervention}" in "{track.name}"')
            for kind, parts in zip(("costs", "measures"), amounts, strict=True):
                for key, part in parts.items():
                    prices = self.pushes.setdefault((kind, key), np.zeros(len(track.nodes)))
                    prices[node] = part[0] / distance

    @np.errstate(all="ignore")
    def _steps(self) -> Floats:
        """For each cell, a time in which the position gets a small way towards any change."""
        x, rates = self.track.nodes, self.track.rates
        middles, speed, volatility = (x[:-1] + x[1:]) / 2, np.abs(rates.drift), rates.volatility
        width = x[self.walls[1]] - x[self.walls[0]]
        layer = np.fmax(np.fmin(volatility**2 / speed, width), width / 1e3)
        to_a_wall = np.minimum(middles - x[self.walls[0]], x[self.walls[1]] - middles)
        length = np.fmin(width, 6 * (layer + to_a_wall))
        changes = [
            end for band in self.track.bands if band.control for end in (band.low, band.high)
        ]
        inner = [c for c in (*changes, *self.track.mode.breaks) if x[0] < c < x[-1]]
        if inner and np.ptp(rates.drift) + np.ptp(volatility):
            length = np.fmin(length, 2 * np.abs(middles[:, None] - inner).min(axis=1) + layer / 3)
        length = np.fmin(length, volatility / _slope(volatility, middles) / 3)
        steps = np.fmin((STEP * length / volatility) ** 2, STEP * length / speed)
        steps = np.fmin(steps, RELAXATION / _slope(rates.drift, middles))
        total = rates.jumps.sum(axis=0) + self.discount_rate
        steps = np.where(total > 0, np.clip(steps, 1e-4 / total, 0.25 / total), steps)
        return np.where(np.isfinite(steps) & (steps > 0), steps, 1.0)


def _present_value(time: Floats, rate: float) -> Floats:
    """What 1 per unit of time comes to over these times."""
    return -np.expm1(-rate * time) / rate if rate else time


def _summed(by_cell: Floats) -> Floats:
    return np.append(0.0, np.cumsum(by_cell))


def _slope(values: Floats, positions: Floats) -> Floats:
    """The size of the slope. The lesser of two sides passes over a step."""
    slopes = np.pad(np.abs(np.diff(values)) / np.diff(positions), 1, "edge")
    return np.fmin(slopes[:-1], slopes[1:])


def _is_a_stop(speed: Floats, nodes: Floats) -> Bools:
    """The cells in which a drift touches 0: it is far greater a little way to either side."""
    if len(speed) < 3:
        return np.zeros(len(speed), bool)
    middles, way = (nodes[:-1] + nodes[1:]) / 2, np.ptp(nodes) / 400
    around = np.minimum(*(np.interp(middles + side * way, middles, speed) for side in (1, -1)))
    is_dip = np.pad((speed[1:-1] <= speed[:-2]) & (speed[1:-1] < speed[2:]), 1)
    return np.asarray(is_dip & (speed < around / 100))
