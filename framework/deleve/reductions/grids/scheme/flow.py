"""The natural process on a grid: from a node, wait until the next node or the first jump.

Across a cell the drift and the rates are constant, and costs and values are linear. The wait is
then solved exactly. That is the trapezoidal rule where jumps are rare, and unlike that rule it
keeps all chances positive however slow the drift is.
"""

import attrs
import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.model import Control, Jump
from deleve.model.amounts import computed
from deleve.probability import Distribution
from deleve.reductions.grids.mesh.axis import middles_of
from deleve.reductions.grids.scheme.diffusion import weights_of
from deleve.reductions.grids.scheme.layout import Layout

# The expected number of jumps in a cell that nothing survives.
CERTAIN = 1e18
# An amount is 0 but for rounding at a node where it is this share of that in both cells beside.
VANISHING = 1e-3


@attrs.frozen(eq=False, kw_only=True)
class Flow:
    """One wait from each node of a mode, which lasts `time` on average.

    `passing` and `shares` have a line for the node below and one for the node above: the chance
    to reach it, and the share of the time that counts as spent there. `jumps` has each jump's
    chance. A node that does not diffuse drifts in the `direction` −1, 0 or 1.
    """

    direction: Ints
    diffuses: Bools
    passing: Floats
    shares: Floats
    time: Floats
    jumps: Floats

    @property
    def onward(self) -> Ints:
        """The node to which each one drifts."""
        return np.arange(len(self.time)) + self.direction

    def mean(self, by_node: Floats) -> Floats:
        """The mean of a function of the position during each wait."""
        rises, mean = by_node[1:] - by_node[:-1], by_node.copy()
        mean[1:] -= self.shares[0, 1:] * rises
        mean[:-1] += self.shares[1, :-1] * rises
        return mean


def flow_of(layout: Layout, name: str, regime: Control) -> Flow:
    """The waits of a mode, under one of its regimes."""
    positions = layout.positions[name]
    drifting = _drifting(layout, name, regime)
    if len(positions) == 1 or not (callable(regime.volatility) or regime.volatility):
        return drifting
    return _diffusing(positions, name, regime, drifting)


def _course(layout: Layout, name: str, regime: Control) -> tuple[Ints, Floats]:
    """The direction in which each node drifts and the time to the next. At rest: 0, and 1."""
    positions = layout.positions[name]
    at_nodes, in_cells = _sampled(regime.drift, positions, f'the drift in "{name}"')
    is_thin = layout.axis.is_thin(positions)
    direction, crossing = np.zeros(len(positions), int), np.ones(len(positions))
    for step, nodes in ((1, slice(None, -1)), (-1, slice(1, None))):
        # A thin cell holds a step, and each of its nodes has the drift of its own side. Where
        # the two point at each other, the position slides between them, as it does in truth.
        speed = step * np.where(is_thin, at_nodes[nodes], in_cells)
        cells = np.flatnonzero((step * at_nodes[nodes] > 0) & (speed > 0))
        direction[nodes][cells] = step
        crossing[nodes][cells] = np.diff(positions)[cells] / speed[cells]
    return direction, crossing


def _drifting(layout: Layout, name: str, regime: Control) -> Flow:
    positions = layout.positions[name]
    direction, crossing = _course(layout, name, regime)
    onward = np.arange(len(positions)) + direction
    is_brief = layout.axis.is_beside(positions, positions[onward])
    middles = np.where(is_brief, positions, (positions + positions[onward]) / 2)
    hazards = np.zeros((len(regime.jumps), len(positions)))
    for line, jump in zip(hazards, regime.jumps, strict=True):
        if jump.lifetime is None:
            line[:] = crossing * _rate(jump, middles, name)
        else:
            line[:] = _wear(layout, name, regime, jump.lifetime, onward)
    total = hazards.sum(axis=0)
    with np.errstate(all="ignore"):
        lasting = np.where(total > 0, np.where(direction, -np.expm1(-total), 1.0) / total, 1.0)
        progress = np.where(total > 1e-3, 1 / total - 1 / np.expm1(total), 0.5 - total / 12)
    sides = np.array([direction < 0, direction > 0])
    return Flow(
        direction=direction,
        diffuses=np.zeros(len(positions), bool),
        passing=sides * np.exp(-total),
        shares=sides * progress * ~is_brief,
        time=crossing * lasting,
        jumps=hazards * lasting,
    )


def _diffusing(positions: Floats, name: str, regime: Control, drifting: Flow) -> Flow:
    """The flow `drifting`, but for the nodes that have volatility."""
    volatility, in_cells = map(
        np.abs, _sampled(regime.volatility, positions, f'the volatility in "{name}"')
    )
    if not in_cells.any():
        return drifting
    drift, drift_in_cells = _sampled(regime.drift, positions, f'the drift in "{name}"')
    weights = weights_of(positions, drift_in_cells, in_cells)
    conductance = weights.conductance
    # Where the volatility dies away at least linearly, the point of rest is never reached.
    rests = (volatility == 0) & (drift == 0)
    conductance[0, 1:] *= ~(rests[:-1] & (in_cells < 0.6 * volatility[1:]))
    conductance[1, :-1] *= ~(rests[1:] & (in_cells < 0.6 * volatility[:-1]))
    mass, middles = weights.mass.sum(axis=0), middles_of(positions)
    exposures = np.zeros(drifting.jumps.shape)
    for line, jump in zip(exposures, regime.jumps, strict=True):
        rates = np.pad(_rate(jump, middles, name), 1)
        line[:] = weights.mass[0] * rates[:-1] + weights.mass[1] * rates[1:]
    rate = exposures.sum(axis=0) / mass
    with np.errstate(all="ignore"):
        # No more time counts as a neighbour's than leaves its chance positive.
        moment = np.fmin(weights.moment, conductance / rate)
        total = conductance.sum(axis=0) + rate * (mass - moment.sum(axis=0))
        diffuses = (volatility > 0) & (total > 0)
        passing = (conductance - rate * moment).clip(0) / total
        return Flow(
            direction=drifting.direction * ~diffuses,
            diffuses=diffuses,
            passing=np.where(diffuses, passing, drifting.passing),
            shares=np.where(diffuses, moment / mass, drifting.shares),
            time=np.where(diffuses, mass / total, drifting.time),
            jumps=np.where(diffuses, exposures / total, drifting.jumps),
        )


def _sampled(amount: object, positions: Floats, what: str) -> tuple[Floats, Floats]:
    """An amount at the nodes and in the middle of the cells."""
    at_nodes = computed(amount, positions, what)
    in_cells = computed(amount, middles_of(positions), what)
    if callable(amount) and len(in_cells):
        beside = np.abs(np.concatenate([in_cells[:1], in_cells, in_cells[-1:]]))
        vanishes = np.abs(at_nodes) < VANISHING * np.minimum(beside[:-1], beside[1:])
        at_nodes = np.where(vanishes, 0.0, at_nodes)
    return at_nodes, in_cells


def _rate(jump: Jump, positions: Floats, name: str) -> Floats:
    return computed(jump.rate or 0.0, positions, f'the rate of a jump in "{name}"', least=0)


def _wear(layout: Layout, name: str, regime: Control, life: Distribution, onward: Ints) -> Floats:
    """The hazard of a lifetime on the way from each node to the node `onward`."""
    positions = layout.positions[name]
    # An atom at the lowest position has yet to strike there.
    worn = life.cumulative_hazard(np.append(np.nextafter(positions[0], -np.inf), positions[1:]))
    with np.errstate(all="ignore"):
        hazards = np.where(worn[onward] < np.inf, worn[onward] - worn, CERTAIN).clip(0)
        if layout.model.modes[name].high == np.inf and worn[-1] < np.inf:
            # Where a range without end is cut, the rest of the life keeps its mean.
            speed = computed(regime.drift, positions[-1:], f'the drift in "{name}"')[0]
            hazards[-1] = np.fmin(
                max(speed, 0) * np.exp(-worn[-1]) / life.excess(positions[-1]), CERTAIN
            )
    return hazards
