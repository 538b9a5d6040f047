"""The stock's sawtooth under a rule, with the cost around the rule above it."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from deleve.inventory.rules import Rule
from deleve.inventory.simulation import Event

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CYCLES = 6
_FEWEST_EVENTS, _MOST_EVENTS = 24, 200_000
_POINTS = 41
# Of the height: the sawtooth takes the lower part, and the small charts the upper.
_SAWTOOTH, _CHARTS = 0.5, 0.72


def draw(
    axes: "Axes",
    rule: Rule,
    events: Iterator[Event],
    cost_of: Callable[[int, int], float],
    time_unit: str,
) -> None:
    """The whole picture. `cost_of` prices a reorder point and a span."""
    _draw_sawtooth(axes, events, rule, time_unit)
    if simple := rule.simple:
        _draw_costs(axes, Rule(dict([simple]), rule.tops_up), cost_of)
    else:
        _draw_orders(axes, rule)


def _draw_sawtooth(axes: "Axes", events: Iterator[Event], rule: Rule, time_unit: str) -> None:
    """A few cycles of one run, in the lower half of the axes."""
    shown, orders = [], 0
    for event in islice(events, _MOST_EVENTS if rule.ever_orders else _FEWEST_EVENTS):
        shown.append(event)
        orders += event[-1] > 0
        if orders > _CYCLES and len(shown) >= _FEWEST_EVENTS:
            break
    duration, net, on_order = np.array(shown).T[:3]
    times = np.cumsum(duration) - duration
    stock = "stock less backlog" if rule.tops_up else "stock"
    axes.step(times, net, where="post", color="C0", label=stock, zorder=3)
    axes.step(times, net + on_order, where="post", color="C1", lw=1, label="with units on order")
    axes.axhline(0, color="0.5", lw=0.8)
    if rule.ever_orders:
        axes.axhline(max(rule.orders), color="C2", ls="--", lw=1, label="reorder point")
    low, high = min(net.min(), rule.lowest, 0), max((net + on_order).max(), 1)
    low, high = low - 0.04 * (high - low), high + 0.04 * (high - low)
    axes.set(xlim=(0, times[-1]), ylim=(low, high), xlabel=f"time ({time_unit})")
    axes.locator_params(axis="y", integer=True, nbins=5)
    axes.set_yticks([tick for tick in axes.get_yticks() if low <= tick <= high])
    axes.set_ylim(low, low + (high - low) / _SAWTOOTH)
    axes.set_ylabel("inventory (units)", y=_SAWTOOTH / 2)
    axes.spines["left"].set_bounds(low, high)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, _SAWTOOTH), ncols=3, frameon=False)


def _draw_costs(axes: "Axes", rule: Rule, cost_of: Callable[[int, int], float]) -> None:
    """The cost as each of the two numbers of a simple rule moves, and the other stays."""
    point, span = rule.lowest, rule.orders[rule.lowest]
    shifts = np.unique(np.round(np.linspace(-0.5, 0.5, _POINTS) * max(span, 12)).astype(int))
    curves = {
        "reorder point": (point, [(point + d, span - rule.tops_up * d) for d in shifts]),
        "order-up-to level" if rule.tops_up else "order quantity": (
            span + rule.tops_up * point,
            [(point, span + d) for d in shifts],
        ),
    }
    for left, (name, (value, rules)) in zip((0.0, 0.56), curves.items(), strict=True):
        allowed = [q > 0 and (rule.tops_up or 0 <= s <= q) for s, q in rules]
        costs = [cost_of(int(s), int(q)) for (s, q), ok in zip(rules, allowed, strict=True) if ok]
        chart = axes.inset_axes((left, _CHARTS, 0.44, 1 - _CHARTS))
        chart.plot(value + shifts[allowed], costs, color="C0")
        chart.plot(value, cost_of(point, span), "o", color="C1")
        chart.set_xlabel(f"{name} (units)")
        chart.locator_params(axis="x", integer=True, nbins=6)
        if not left:
            chart.set_ylabel("average cost")


def _draw_orders(axes: "Axes", rule: Rule) -> None:
    """The size of the order at each level."""
    levels = range(rule.lowest, max(rule.orders) + 4)
    chart = axes.inset_axes((0.0, _CHARTS, 1.0, 1 - _CHARTS))
    chart.plot(levels, [rule.quantity(level) for level in levels], "o", ms=3, color="C0")
    level = "inventory position" if rule.tops_up else "stock"
    chart.set(xlabel=f"{level} (units)", ylabel="order (units)")
    chart.locator_params(integer=True, nbins=6)
