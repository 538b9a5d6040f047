"""The natural process on a grid: from a node, wait until the next node or the first jump.

Across a cell the drift and the rates are constant, and costs and values are linear. The wait is
then solved exactly. That is the trapezoidal rule where jumps are rare, and unlike that rule it
keeps all chances positive however slow the drift is.
"""

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Floats, Ints, Sparse
from deleve.model import Jump, Steps
from deleve.model.amounts import Parts, add_parts, computed, computed_parts
from deleve.model.steps import named
from deleve.probability import Distribution
from deleve.reductions.grids.layout import Layout

# The expected number of jumps in a cell that nothing survives.
CERTAIN = 1e18


@attrs.frozen(eq=False)
class Flow:
    """One wait from each node of a mode.

    It reaches the node `onward` with the chance `passing`, and lasts `time` on average, spent at
    the share `progress` of the way. `jumps` has each jump's chance.
    """

    onward: Ints
    passing: Floats
    time: Floats
    progress: Floats
    jumps: list[Floats]

    def mean(self, by_node: Floats) -> Floats:
        """The mean of a function of the position during each wait."""
        return by_node + self.progress * (by_node[self.onward] - by_node)


def flow_of(layout: Layout, name: str) -> Flow:
    """The waits of a mode."""
    onward, crossing = course(layout, name)
    rests = onward == np.arange(len(onward))
    hazards = [
        hazard(layout, name, jump, onward, crossing) for jump in layout.model.modes[name].jumps
    ]
    total = sum(hazards, np.zeros(len(onward)))
    with np.errstate(all="ignore"):
        passing = np.where(rests, total == 0, np.exp(-total))
        lasting = np.where(total > 0, np.where(rests, 1.0, -np.expm1(-total)) / total, 1.0)
        progress = np.where(total > 1e-3, 1 / total - 1 / np.expm1(total), 0.5 - total / 12)
    return Flow(onward, passing, crossing * lasting, progress, [h * lasting for h in hazards])


def course(layout: Layout, name: str) -> tuple[Ints, Floats]:
    """The node to which each one drifts and the time that takes. At rest: itself, and 1."""
    positions, drift = layout.positions[name], layout.model.modes[name].drift
    at_nodes = computed(drift, positions, f'the drift in "{name}"')
    in_cells = computed(drift, (positions[:-1] + positions[1:]) / 2, f'the drift in "{name}"')
    onward, crossing = np.arange(len(positions)), np.ones(len(positions))
    for step, nodes in ((1, slice(None, -1)), (-1, slice(1, None))):
        cells = np.flatnonzero((step * at_nodes[nodes] > 0) & (step * in_cells > 0))
        onward[nodes][cells] += step
        crossing[nodes][cells] = np.diff(positions)[cells] / np.abs(in_cells[cells])
    return onward, crossing


def hazard(layout: Layout, name: str, jump: Jump, onward: Ints, crossing: Floats) -> Floats:
    """The expected number of these jumps on each course, if a jump changed nothing."""
    positions, mode = layout.positions[name], layout.model.modes[name]
    if (life := jump.lifetime) is None:
        middles = (positions + positions[onward]) / 2
        what = f'the rate of a jump in "{name}"'
        return crossing * computed(jump.rate or 0.0, middles, what, least=0)
    worn = _cumulative_hazard(life, positions)
    with np.errstate(all="ignore"):
        hazards = np.where(worn[onward] < np.inf, worn[onward] - worn, CERTAIN).clip(0)
        if mode.high == np.inf and worn[-1] < np.inf:
            # Where a range without end is cut, the rest of the life keeps its mean.
            speed = computed(mode.drift, positions[-1:], f'the drift in "{name}"')[0]
            hazards[-1] = np.fmin(
                max(speed, 0) * np.exp(-worn[-1]) / life.excess(positions[-1]), CERTAIN
            )
    return hazards


def overshoot(jump: Jump, starts: Floats, low: float, high: float) -> Floats:
    """By how much a jump is expected to pass the end of the range from `low` to `high`."""
    if jump.down is not None:
        return jump.down.excess(starts - low)
    return np.zeros(len(starts)) if jump.up is None else jump.up.excess(high - starts)


def waiting(layout: Layout, name: str, flow: Flow, nodes: Ints) -> Steps:
    """The steps that wait in these nodes of a mode."""
    mode, positions = layout.model.modes[name], layout.positions[name]
    costs: Parts = {}
    measures: Parts = {}
    time = flow.time

    def accrue(totals: Parts, parts: Parts, weight: Floats) -> None:
        add_parts(totals, {key: flow.mean(part) for key, part in parts.items()}, weight)

    accrue(costs, computed_parts(mode.cost_rate, positions, f'the cost in "{name}"'), time)
    accrue(measures, computed_parts(mode.measures, positions, f'a measure in "{name}"'), time)
    entries = (
        flow.passing[nodes],
        layout.first[name] + flow.onward[nodes],
        np.arange(len(nodes) + 1),
    )
    to = sparse.csr_array(entries, shape=(len(nodes), len(layout)))
    for jump, chance in zip(mode.jumps, flow.jumps, strict=True):
        of = f'of a jump in "{name}"'
        to = to + _origins(flow, chance, nodes) @ layout.landing(name, jump)
        time = time + chance * flow.mean(computed(jump.time, positions, f"the time {of}", least=0))
        accrue(costs, computed_parts(jump.cost, positions, f"the cost {of}"), chance)
        accrue(measures, computed_parts(jump.measures, positions, f"a measure {of}"), chance)
        beyond = flow.mean(overshoot(jump, positions, *layout.axis.ranges[jump.to or name]))
        add_parts(costs, named(jump.overshoot_cost), chance * beyond)
        add_parts(measures, jump.overshoot_measures, chance * beyond)
    return Steps(
        layout.first[name] + nodes,
        to,
        time=time[nodes],
        cost={key: part[nodes] for key, part in costs.items()},
        measures={key: part[nodes] for key, part in measures.items()},
    )


def _origins(flow: Flow, chance: Floats, nodes: Ints) -> Sparse:
    """For each wait, the chances of a jump from its own node and from the next."""
    shares = np.column_stack([chance * (1 - flow.progress), chance * flow.progress])[nodes]
    columns = np.column_stack([nodes, flow.onward[nodes]])
    entries = (shares.ravel(), columns.ravel(), 2 * np.arange(len(nodes) + 1))
    return sparse.csr_array(entries, shape=(len(nodes), len(chance)))


def _cumulative_hazard(life: Distribution, positions: Floats) -> Floats:
    # An atom at the lowest position has yet to strike there.
    ages = np.append(np.nextafter(positions[0], -np.inf), positions[1:])
    failed = life.cdf(ages)
    with np.errstate(divide="ignore"):
        return np.where(failed < 0.5, -np.log1p(-failed), -np.log(life.sf(ages)))
