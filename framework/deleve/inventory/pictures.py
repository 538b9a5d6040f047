"""The stock's sawtooth under a rule, with the cost around the rule above it."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.inventory.rules.rule import MAX_SPAN, Rule
from deleve.inventory.search.alternating import Pair
from deleve.inventory.search.methods import cost_of
from deleve.inventory.simulation import DEMAND, ORDERED, Event
from deleve.inventory.system import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CYCLES = 6
_FEWEST_EVENTS, _MOST_EVENTS = 24, 200_000
_POINTS, _ROWS_BELOW = 41, 10
# Of the height: the sawtooth takes the lower part, and the small charts the upper.
_SAWTOOTH, _CHARTS = 0.5, 0.72


@attrs.frozen
class Picture:
    """What is drawn. Demand that is counted `by_period` is spread evenly over its period."""

    system: System
    rule: Rule
    min_fill_rate: float
    min_cycle_service: float
    time_unit: str
    by_period: bool
    is_average: bool
    """Whether the rule is judged by its average cost alone, which the cost curves show."""

    def draw(self, axes: "Axes", events: Iterator[Event]) -> None:
        """The whole picture, with a few cycles of the run `events`."""
        if not self.rule.ever_orders and self.is_average:
            self._draw_cost_of_stocking(axes)
            return
        if not self.rule.ever_orders or self.rule.tops_up != self.rule.refills:
            self._draw_orders(axes)
            return
        self._draw_sawtooth(axes, self._few_cycles(events))
        if self.is_average and (simple := self.rule.simple):
            self._draw_costs(axes, *simple)
        else:
            self._draw_orders(axes.inset_axes((0.0, _CHARTS, 1.0, 1 - _CHARTS)))

    @property
    def _unit(self) -> float:
        return self.rule.supply.unit

    def _few_cycles(self, events: Iterator[Event]) -> Floats:
        """The corners of the lines: times, the stock less the backlog, and the position."""
        # A run starts with nothing on order, which shows for a lead time.
        sold = 0.0
        for event in islice(events, 10 * _MOST_EVENTS):
            if (sold := sold + event[DEMAND]) >= 1.2 * self.system.mean_lead_demand:
                break
        shown, orders = [], 0
        for event in islice(events, _MOST_EVENTS):
            shown.append(event)
            orders += event[ORDERED] > 0
            if orders > _CYCLES and len(shown) >= _FEWEST_EVENTS:
                break
        duration, net, on_order, demand = np.array(shown, dtype=float).T[:4]
        net, on_order, demand = (self._unit * steps for steps in (net, on_order, demand))
        ends = duration.cumsum()
        first = net + demand * self.by_period
        corners = [[ends - duration, ends], [first, net], [first + on_order, net + on_order]]
        return np.array(corners).transpose(0, 2, 1).reshape(3, -1)

    def _draw_sawtooth(self, axes: "Axes", corners: Floats) -> None:
        times, net, position = corners
        stock = "stock less backlog" if self.rule.tops_up else "stock"
        axes.plot(times, net, color="C0", lw=1.5, label=stock, zorder=3)
        # Without a lead time this line hides behind the first, and the legend leaves it out.
        label = "with units on order" if (position != net).any() else None
        axes.plot(times, position, color="C1", lw=1, label=label)
        axes.axhline(0, color="0.5", lw=0.8)
        point = self._unit * self.rule.reorder_point
        label = "reorder point" if self.rule.simple else "highest level with an order"
        axes.axhline(point, color="C2", ls="--", lw=1, label=label)
        low, high = min(net.min(), point, 0), max(position.max(), self._unit)
        if (capacity := self.rule.supply.capacity) and self._unit * capacity < 1.5 * high:
            high = self._unit * capacity
            axes.axhline(high, color="C3", ls=":", lw=1, label="capacity")
        low, high = low - 0.04 * (high - low), high + 0.04 * (high - low)
        axes.set(xlim=(0, times[-1]), ylim=(low, high), xlabel=f"time ({self.time_unit})")
        axes.locator_params(axis="y", integer=self._unit >= 1, nbins=5)
        axes.set_yticks([tick for tick in axes.get_yticks() if low <= tick <= high])
        axes.set_ylim(low, low + (high - low) / _SAWTOOTH)
        axes.set_ylabel("inventory (units)", y=_SAWTOOTH / 2)
        axes.spines["left"].set_bounds(low, high)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(False)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, _SAWTOOTH), ncols=4, frameon=False)

    def _draw_costs(self, axes: "Axes", point: int, span: int) -> None:
        """The cost as each of the two numbers of a simple rule moves, and the other stays."""
        cost = cost_of(self.system, point, span)
        for left, (name, own, rules) in zip(
            (0.0, 0.56), self._neighbours(point, span), strict=True
        ):
            chart = axes.inset_axes((left, _CHARTS, 0.44, 1 - _CHARTS))
            self._draw_curve(chart, self._unit * np.array(list(rules)), list(rules.values()))
            chart.plot(self._unit * own, cost, "o", color="C1", label="this rule")
            chart.set(xlabel=f"{name} (units)", ylabel="" if left else "average cost")
            chart.locator_params(axis="x", integer=self._unit >= 1, nbins=6)
            chart.legend(loc="best", fontsize="small", frameon=True)

    def _neighbours(self, point: int, span: int) -> Iterator[tuple[str, int, dict[int, Pair]]]:
        """For each number of the rule: its name, its value, and the rules by its other values."""
        supply = self.rule.supply
        width = max(span, supply.least, 12)
        shifts = sorted({round(shift) for shift in np.linspace(-width / 2, width / 2, _POINTS)})
        if self.rule.tops_up:
            level = point + span
            by_point = {point + n: (point + n, span - n) for n in shifts if n < span}
            by_level = {level + n: (point, span + n) for n in shifts if -n < span}
            yield "reorder point", point, by_point
            yield "order-up-to level", level, by_level
            return

        def is_allowed(s: int, q: int) -> bool:
            return 0 <= s <= q and q > 0 and not supply.objection(s, q)

        points = (point + n for n in shifts)
        yield "reorder point", point, {s: (s, span) for s in points if is_allowed(s, span)}
        if supply.multiple > 1:
            shifts = [lots * supply.multiple for lots in range(-4, 5)]
        sizes = (span + n for n in shifts)
        yield "order quantity", span, {q: (point, q) for q in sizes if is_allowed(point, q)}

    def _draw_curve(self, chart: "Axes", values: Floats, rules: list[Pair]) -> None:
        estimate = getattr(self.system, "estimate", self.system.averages)
        averages = [estimate(*rule) for rule in rules]
        costs = np.array([sum(self.system.costs(amounts).values()) for amounts in averages])
        unfilled = [1 - a.short / a.demand < self.min_fill_rate - 1e-12 for a in averages]
        late = [a.late > (1 - self.min_cycle_service + 1e-12) * a.orders for a in averages]
        misses = np.logical_or(unfilled, late)
        chart.plot(values, np.where(misses, np.nan, costs), color="C0")
        if any(misses):
            target = "service" if any(late) else "fill rate"
            chart.plot(values, costs, ":", color="C0", lw=1, label=f"{target} too low")

    def _draw_orders(self, chart: "Axes") -> None:
        """The size of the order at each level."""
        rule = self.rule.shortened(spare=0)
        levels = range(rule.lowest - _ROWS_BELOW * rule.tops_up, max(rule.orders) + 4)
        dots = self._unit * np.array([levels, [self.rule.quantity(y) for y in levels]])
        chart.plot(*dots, "o", ms=4, color="C0")
        level = "inventory position" if self.rule.tops_up else "stock"
        chart.set(xlabel=f"{level} (units)", ylabel="order (units)")
        chart.locator_params(integer=self._unit >= 1, nbins=6)

    def _draw_cost_of_stocking(self, axes: "Axes") -> None:
        """Where no stock is held there is no sawtooth, so show what holding some would cost."""
        cost, most = partial(cost_of, self.system, 0), 16
        while most < MAX_SPAN and cost(most) < cost(most // 2):
            most *= 2
        sizes = np.linspace(most // 16, most, _POINTS).astype(int).tolist()
        quantities = np.unique([self.rule.supply.order(0, size) for size in sizes])
        costs = [cost(quantity) for quantity in quantities.tolist()]
        axes.plot(self._unit * quantities, costs, color="C0", label="order when the stock runs out")
        axes.axhline(cost(0), color="C1", ls="--", label="hold no stock")
        axes.set(xlabel="order quantity (units)", ylabel="average cost", ylim=(0, None))
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
