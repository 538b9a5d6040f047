"""What may be ordered: a supplier's terms, and the step in which stock is counted."""

import math

import attrs

from deleve.errors import DeleveError
from deleve.inventory.rules.scaling import function_of_steps, law_in_steps
from deleve.probability import Distribution
from deleve.probability.rounding import rounding_change, tell_of_rounding
from deleve.spec import Function

_MOST_STEPS = 10**12
# A finer unit is advised if rounding to it changes the mean demand by less than this share.
_MENDED = 0.002
_FINER = (1, 0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 0.005, 0.001, 1e-4, 1e-5, 1e-6)


@attrs.frozen
class Supply:
    """The orders that are allowed. `Supply()` allows any whole number of units.

    The kit counts stock in whole steps of `unit`. In those, an order is at least `least` and a
    multiple of `multiple`, and leaves the inventory position at `capacity` or below.

    `ceiling` is the highest position, with or without a capacity. `amount`, `demand_in_steps` and
    `cost_of_steps` convert between steps and the user's measure, and `check_rounding` tells the
    user what the steps do to a demand.
    """

    least: int = 1
    multiple: int = 1
    capacity: int | None = None
    unit: float = 1.0

    @classmethod
    def of(
        cls,
        min_order: float | None = None,
        order_multiple: float | None = None,
        capacity: float | None = None,
        unit: float | None = None,
    ) -> "Supply":
        """From the parameters of these names, in the user's measure. A clash is refused."""
        free = cls(unit=unit or 1.0)
        if not (min_order or order_multiple or capacity):
            return free
        multiple = free.in_whole_steps(order_multiple or free.unit, "parameters.order_multiple")
        least = max(math.ceil(free.in_steps(min_order or 0, "parameters.min_order") / multiple), 1)
        least *= multiple
        if capacity is None:
            return cls(least, multiple, None, free.unit)
        if (room := math.floor(free.in_steps(capacity, "parameters.capacity"))) < least:
            given = {"min_order": min_order, "order_multiple": order_multiple}
            named = [f"parameters.{key} is {size:g}" for key, size in given.items() if size]
            raise DeleveError(
                f"{' and '.join(named) or f'parameters.unit is {free.unit:g}'}, so no order is "
                f"below {free.amount(least)}, but parameters.capacity is only {capacity:g}. "
                "Raise the capacity, or allow smaller orders."
            )
        return cls(least, multiple, room, free.unit)

    @property
    def has_lots(self) -> bool:
        """Whether some sizes of order are ruled out, so that an order may pass its level."""
        return self.least > 1

    @property
    def ceiling(self) -> int:
        """The capacity, or a position that nothing reaches."""
        return _MOST_STEPS * 10 if self.capacity is None else self.capacity

    def order(self, position: int, level: int) -> int:
        """The least allowed quantity that reaches `level`, or else the most that fits, or 0."""
        quantity = max(level - position + (position - level) % self.multiple, self.least)
        if self.capacity is not None and quantity > (room := self.capacity - position):
            return room - room % self.multiple if room >= self.least else 0
        return quantity

    def objection(self, position: int, quantity: int) -> str | None:
        """The term that an order breaks, in words, if there is one."""
        if quantity % self.multiple:
            return f"is no multiple of parameters.order_multiple, {self.amount(self.multiple)}"
        if 0 < quantity < self.least:
            return f"is below {self.amount(self.least)}, the least that parameters.min_order allows"
        if quantity and position + quantity > self.ceiling:
            level, room = self.amount(position + quantity), self.amount(self.ceiling)
            return f"leads to {level}, more than parameters.capacity, {room}"
        return None

    def amount(self, steps: int) -> float:
        """So many steps in the user's measure: an `int` if the unit is whole."""
        return steps * int(self.unit) if self.unit % 1 == 0 else float(f"{steps * self.unit:.12g}")

    def in_steps(self, amount: float, key: str) -> float:
        """The reverse, which need not be whole. `key` is its place, for messages."""
        if abs(steps := amount / self.unit) > _MOST_STEPS:
            raise DeleveError(f"{key} is {amount:g}, past the limit of {_MOST_STEPS:.0e} steps.")
        return steps if steps.is_integer() else float(f"{steps:.13g}")

    def in_whole_steps(self, amount: float, key: str) -> int:
        """The same, where an amount between two steps is refused."""
        if not (steps := self.in_steps(amount, key)).is_integer():
            raise DeleveError(
                f"{key} is {amount:g}, but stock is counted in steps of {self.unit:g}. "
                "Give a whole number of steps, or set parameters.unit to a step that fits."
            )
        return int(steps)

    def demand_in_steps(self, demand: Distribution) -> Distribution:
        """A demand in the user's measure, as a number of steps that is yet to be rounded."""
        return demand if self.unit == 1 else law_in_steps(demand, self.unit)

    def cost_of_steps(self, cost: Function) -> Function:
        """A cost of an amount in the user's measure, as a function of steps."""
        return cost if self.unit == 1 else function_of_steps(cost, self.unit)

    def check_rounding(self, steps: Distribution, key: str) -> None:
        """Say that a demand in steps is rounded, and warn if that changes its mean."""

        def mend() -> str:
            finer = (unit for unit in _FINER if unit < self.unit)
            laws = ((unit, law_in_steps(steps, unit / self.unit)) for unit in finer)
            unit = next((u for u, law in laws if abs(rounding_change(law)) < _MENDED), _FINER[-1])
            return f"Count in finer steps: unit = {unit:g}."

        whole = "whole units" if self.unit == 1 else f"steps of {self.unit:g}"
        tell_of_rounding(steps, key, whole, mend)
