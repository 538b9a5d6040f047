"""A plan as a map of regions, over the two variables that matter most to it."""

from itertools import islice
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from deleve import Floats, Ints, distinct_rows

from ..finite.plans import WAIT, Plan
from ..language.actions import Action
from ..language.phrases import shown
from ..language.variables import OUTSIDE, Variable
from ..words.rules import groups_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = 7
WAITING_COLOUR = "0.92"
MOST_CELLS = 1000
# Up to this many cells a side are drawn apart, and have room for a number.
FEW_CELLS = 32
MOST_TICKS = 20
MOST_PANELS = 3


@attrs.frozen(eq=False)
class _Side:
    """A variable, and the places of it that are shown."""

    variable: Variable
    span: range

    @property
    def edges(self) -> Floats:
        first = self.variable.values[0] if self.variable.codes is None else 0
        return np.asarray(
            first + self.span.start - 0.5 + self.span.step * np.arange(len(self.span) + 1)
        )


@attrs.frozen(eq=False)
class _Panel:
    """The state in each cell of a map, by row and column. The other variables are `fixed`."""

    cells: Ints
    fixed: str


class _View:
    """What to show: two variables, and a panel for each of a few values of the others."""

    def __init__(self, plan: Plan) -> None:
        self._states, grid = plan.states, plan.states.grid
        self._variables = list(grid.variables.values())
        self._places = grid.places(plan.states.numbers)
        self._decisions = distinct_rows([plan.action, *plan.chosen.values()], len(plan.states))[1]
        self._drawn = self._most_telling()
        slices = self._richest_slices()
        states = np.concatenate(slices)
        self.axes = [_Side(self._variables[a], self._span(a, states)) for a in self._drawn]
        self.panels = [self._panel(states[0]) for states in slices]

    def _panel(self, state: int) -> _Panel:
        at = {axis: place[state] for axis, place in enumerate(self._places)}
        fixed = [
            f"{variable.name} = {shown(variable.values[at[axis]])}"
            for axis, variable in enumerate(self._variables)
            if axis not in self._drawn
        ]
        at |= zip(self._drawn, np.meshgrid(*(axis.span for axis in self.axes)), strict=True)
        cells = self._states.find(self._states.grid.numbers(list(at.values())))
        return _Panel(np.atleast_2d(cells), ", ".join(fixed))

    def _changes(self, axis: int, states: Ints) -> Ints:
        """The places along `axis` at which the decision differs from that one place before."""
        states = states[self._places[axis][states] > 0]
        before = [place[states] - (other == axis) for other, place in enumerate(self._places)]
        neighbours = self._states.find(self._states.grid.numbers(before))
        differs = (neighbours != OUTSIDE) & (self._decisions[neighbours] != self._decisions[states])
        return np.unique(self._places[axis][states[differs]])

    def _most_telling(self) -> list[int]:
        """The one or two variables to draw, the one with more values first."""
        every, shape = np.arange(len(self._states)), self._states.grid.shape
        ranks = {a: (len(self._changes(a, every)), size) for a, size in enumerate(shape)}
        telling = sorted(ranks, key=ranks.__getitem__, reverse=True)[:2]
        return sorted(telling, key=lambda axis: (-shape[axis], axis))

    def _richest_slices(self) -> list[Ints]:
        """Sets of states that agree in all other variables: those with the most decisions."""
        others = [place for axis, place in enumerate(self._places) if axis not in self._drawn]
        slices = distinct_rows(others, len(self._states))[1]
        examples = distinct_rows([slices, self._decisions], len(self._states))[0]
        richest = np.argsort(-np.bincount(slices[examples]), kind="stable")[:MOST_PANELS]
        return [np.flatnonzero(slices == number) for number in np.sort(richest)]

    def _span(self, axis: int, states: Ints) -> range:
        """The part of an axis in which the decisions change, with a margin."""
        low, high = int(self._places[axis][states].min()), int(self._places[axis][states].max())
        changes = self._changes(axis, states)
        if len(changes) and high - low >= FEW_CELLS:
            margin = max(8, int(np.ptp(changes)) // 3)
            low, high = max(low, changes[0] - margin), min(high, changes[-1] + margin)
        return range(low, high + 1, 1 + (high - low) // MOST_CELLS)


def draw_regions(plan: Plan, axes: "Axes") -> None:
    """A colour for each decision, or else for each intervention with its choices written in."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    view = _View(plan)
    parts = [(str(group), group.where) for group in islice(groups_of(plan), COLOURS + 1)]
    if hides_choices := len(parts) > COLOURS:
        parts = [part for use in plan.uses() for part in _by_direction(plan, *use)]
    regions = np.zeros(len(plan.states), dtype=np.intp)
    for region, (_, where) in enumerate(parts, 1):
        regions[where] = region
    names = ["wait", *(name for name, _ in parts)]
    colours = [WAITING_COLOUR, *(f"C{number % COLOURS}" for number in range(len(parts)))]
    palette: dict[str, Any] = {"cmap": ListedColormap(colours), "vmin": 0, "vmax": len(names)}
    for panel, part in zip(view.panels, side_by_side(axes, len(view.panels)), strict=True):
        image = np.ma.masked_array(regions[panel.cells], panel.cells == OUTSIDE)
        edges = [*(axis.edges for axis in view.axes), np.array([-0.5, 0.5])][:2]
        is_small = max(image.shape) * len(view.panels) <= FEW_CELLS
        style: dict[str, Any] = {"ec": "white", "lw": 0.6} if is_small else {"rasterized": True}
        part.pcolormesh(*edges, image, **(style | palette))
        if is_small and hides_choices:
            _write_choices(plan, panel.cells, edges, part)
        _label_axes(view.axes, panel.fixed, part)
    cells = np.array([panel.cells for panel in view.panels])
    keys = [
        (Patch(color=colours[i]), names[i]) for i in np.unique(regions[cells[cells != OUTSIDE]])
    ]
    if (cells == OUTSIDE).any():
        keys.append((Patch(facecolor="white", edgecolor="0.7"), "never reached"))
    columns = 2 if max(map(len, names)) > 30 else 3 if len(keys) > 4 else 4
    handles, labels = zip(*keys, strict=True)
    axes.legend(handles, labels, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)


def side_by_side(axes: "Axes", count: int, gap: float = 0.09) -> list["Axes"]:
    """Panels side by side."""
    if count == 1:
        return [axes]
    axes.set_axis_off()
    width = (1 + gap) / count
    return [axes.inset_axes((i * width, 0, width - gap, 1)) for i in range(count)]


def _by_direction(plan: Plan, action: Action, where: Ints) -> list[tuple[str, Ints]]:
    """Tell raising a variable from lowering it, where an intervention does both."""
    columns = plan.columns(action, where)
    name = f"{action.name} ({', '.join(action.choices)})" if action.choices else action.name
    for changed, then in () if action.draws else action.then.items():
        change = then(**columns) - columns[changed]
        is_named = plan.states.grid.variables[changed].is_named
        if change.all() and change.min() < 0 < change.max() and not is_named:
            ways = {"up": change > 0, "down": change < 0}
            return [(f"{name}: {changed} {way}", where[goes]) for way, goes in ways.items()]
    return [(name, where)]


def _write_choices(plan: Plan, cells: Ints, edges: list[Floats], axes: "Axes") -> None:
    for (row, column), state in np.ndenumerate(cells):
        if state != OUTSIDE and plan.action[state] != WAIT:
            action = plan.system.interventions[plan.action[state]]
            values = (c.typed(plan.chosen[n][[state]])[0] for n, c in action.choices.items())
            x, y = float(edges[0][column]) + 0.5, float(edges[1][row]) + 0.5
            text = ",".join(map(shown, values))
            axes.text(x, y, text, ha="center", va="center", color="white", fontsize=8)


def _label_axes(drawn: list[_Side], fixed: str, axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    for side, axis in zip((axes.xaxis, axes.yaxis), drawn, strict=False):
        side.set_label_text(axis.variable.name)
        if axis.variable.codes is None:
            side.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        else:
            ticks = axis.span[:: 1 + len(axis.span) // MOST_TICKS]
            side.set_ticks(ticks, [shown(axis.variable.values[place]) for place in ticks])
    if fixed:
        axes.set_xlabel(f"{axes.get_xlabel()}\n({fixed})")
    if len(drawn) == 1:
        axes.set(yticks=[], ylabel="decision")
        axes.set_box_aspect(0.2)
    axes.grid(visible=False)
