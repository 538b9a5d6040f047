"""The chain that a strategy makes: as a graph if it is small, and otherwise as bands of actions."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from deleve import Ints, Model, Solution, Steps

from .names import shortened, state_names

MOST_NODES = 24
MOST_FLAT_NAMES = 12
MOST_BANDS = 15
MOST_COLUMNS = 300
COLOURS = 7
TRANSIENT = -1
GOAL = "(goal)"


def draw(model: Any, solution: Solution, axes: Axes) -> None:
    """Draw the strategy of `solution`."""
    given = solution.strategy["action"]
    action = {name: given.get(name, GOAL) for name in state_names(model.states)}
    chain = _chain(model, np.array(list(action.values()), dtype=object))
    ergodic_set = _ergodic_sets(chain)
    if len(action) <= MOST_NODES:
        _draw_graph(axes, action, chain, ergodic_set)
        _name_the_sets(axes, solution, ergodic_set)
    else:
        _draw_bands(axes, action, ergodic_set)


def _chain(model: Model[Any], chosen: NDArray[np.object_]) -> Any:
    """The chances of the next state under the chosen actions."""
    blocks: Any = (
        [model.interventions] if isinstance(model.interventions, Steps) else model.interventions
    )
    size = len(chosen)
    blocks = [*blocks, Steps(np.arange(size), sparse.eye_array(size, format="csr"), decision=GOAL)]
    taken = [(steps, np.flatnonzero(chosen[steps.states] == steps.decision)) for steps in blocks]
    order = np.argsort(np.concatenate([steps.states[rows] for steps, rows in taken]))
    chain = sparse.csr_array(sparse.vstack([steps.to[rows] for steps, rows in taken]))[order]
    chain.eliminate_zeros()
    chain.sum_duplicates()
    return chain


def _ergodic_sets(chain: Any) -> Ints:
    """The number of each state's ergodic set, in the order of the states, or TRANSIENT."""
    count, component = connected_components(chain, connection="strong")
    origin, target = (component[ends] for ends in chain.nonzero())
    closed = np.setdiff1d(np.arange(count), origin[origin != target])
    first_state = np.unique(component, return_index=True)[1]
    numbers = np.full(count, TRANSIENT)
    numbers[closed[np.argsort(first_state[closed])]] = np.arange(len(closed))
    return np.asarray(numbers[component])


def _colour(ergodic_set: int) -> str:
    return "0.7" if ergodic_set == TRANSIENT else f"C{ergodic_set % COLOURS}"


def _draw_graph(axes: Axes, action: dict[str, str], chain: Any, ergodic_set: Ints) -> None:
    """The states on a circle, each ergodic set together. An arrow's width shows its chance."""
    size = len(action)
    angles = np.pi / 2 - 2 * np.pi * np.argsort(np.argsort(ergodic_set, kind="stable")) / size
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    colours = [_colour(number) for number in ergodic_set]
    stays = chain.diagonal() > 0
    xs, ys = points.T
    axes.scatter(xs, ys, s=200, c=colours, zorder=3)
    axes.scatter(xs[stays], ys[stays], s=380, facecolors="none", edgecolors="0.35", zorder=3)
    moves = chain.tocoo()
    for origin, target, chance in zip(moves.row, moves.col, moves.data, strict=True):
        if origin != target:
            arrow = {
                "arrowstyle": "-|>",
                "connectionstyle": "arc3,rad=0.12",
                "color": colours[origin],
                "linewidth": 0.6 + 2.4 * chance,
                "shrinkA": 11,
                "shrinkB": 11,
            }
            axes.annotate("", points[target], points[origin], arrowprops=arrow)
    for (state, choice), (x, y) in zip(action.items(), points, strict=True):
        # Names near the top and the bottom of a crowded circle would overlap if they lay flat.
        turn = (
            np.degrees(np.arctan2(y * np.copysign(1, x), abs(x))) if size > MOST_FLAT_NAMES else 0
        )
        side = "center" if abs(x) < 0.1 and not turn else "left" if x > 0 else "right"
        axes.annotate(
            f"{shortened(state, 16)}: {shortened(choice, 16)}",
            (x, y),
            (20 * x, 20 * y),
            textcoords="offset points",
            ha=side,
            va="center",
            rotation=turn,
            rotation_mode="anchor",
        )
    reach = 1.7 if size > MOST_FLAT_NAMES else 1.2
    axes.update_datalim([(-reach, -reach), (reach, reach)])
    axes.set(aspect="equal", adjustable="datalim", xticks=[], yticks=[])
    axes.set_xlabel("A thicker arrow is a likelier move.", color="0.35")
    axes.spines[:].set_visible(False)


def _name_the_sets(axes: Axes, solution: Solution, ergodic_set: Ints) -> None:
    costs = list((solution.average_cost_by_state or {}).values())
    money, sign = ("cost", 1) if solution.average_reward is None else ("reward", -1)
    labels = {}
    for number in range(min(ergodic_set.max() + 1, COLOURS)):
        labels[number] = f"ergodic set {number + 1}"
        if solution.average_cost is not None:
            cost = costs[np.argmax(ergodic_set == number)] if costs else solution.average_cost
            labels[number] += f": average {money} {sign * cost + 0.0:.6g}"
    if TRANSIENT in ergodic_set:
        labels[TRANSIENT] = "transient"
    dots = [Line2D([], [], ls="", marker="o", color=_colour(n), label=s) for n, s in labels.items()]
    ring = Line2D([], [], ls="", marker="o", ms=10, mfc="none", color="0.35", label="may stay")
    axes.legend(handles=[*dots, ring], loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def _draw_bands(axes: Axes, action: dict[str, str], ergodic_set: Ints) -> None:
    """A band for each action and one for the ergodic states, dark where the states belong to it."""
    size, names = len(action), list(action)
    common = {name for name, _ in Counter(action.values()).most_common(MOST_BANDS)}
    shown = [name for name in dict.fromkeys(action.values()) if name in common]
    chosen = np.array(list(action.values()), dtype=object)
    bands = {f'"{shortened(name, 24)}"': chosen == name for name in shown}
    if (other := ~np.any(list(bands.values()), axis=0)).any():
        bands["another action"] = other
    sets = ergodic_set.max() + 1
    bands["in the ergodic set" if sets == 1 else f"in one of {sets:,} ergodic sets"] = (
        ergodic_set != TRANSIENT
    )
    # In a long queue all that matters happens in the first states, so those are drawn wider.
    changes = np.flatnonzero(chosen[1:] != chosen[:-1])
    is_zoomed = size > MOST_COLUMNS and len(changes) > 0 and changes[-1] < size / 20
    spacing = np.geomspace(1, size + 1, MOST_COLUMNS) - 1
    spacing = spacing if is_zoomed else np.linspace(0, size, MOST_COLUMNS + 1)
    edges = np.unique(spacing.round().astype(int))
    shares = [
        np.add.reduceat(band, edges[:-1], dtype=int) / np.diff(edges) for band in bands.values()
    ]
    rows = np.arange(len(bands) + 1) - 0.5
    mesh = axes.pcolormesh(edges, rows, shares, cmap="Blues", vmin=0, vmax=1, rasterized=True)
    axes.hlines(rows[1:-1], 0, size, color="white", linewidth=4)
    if len(edges) <= size:
        axes.figure.colorbar(mesh, ax=axes, label="share of the states")
    ticks = [int(t) for t in MaxNLocator(6, integer=True).tick_values(0, size - 1) if 0 <= t < size]
    if is_zoomed:
        axes.set_xscale("symlog", linthresh=10)
        ticks = [0, *(10**k for k in range(1, len(str(size - 1))))]
    axes.set_xticks(np.add(ticks, 0.5), [shortened(names[tick], 12) for tick in ticks])
    axes.set_yticks(range(len(bands)), list(bands))
    axes.set(xlim=(0, size), ylim=(rows[-1], rows[0]), ylabel="action")
    axes.set_xlabel("state (logarithmic beyond the tenth)" if is_zoomed else "state")
    axes.grid(False)
