"""A decision problem whose state is a mode and a real number, such as an age or a stock.

Within a mode the number drifts, costs accrue, and jumps come at random: a piecewise deterministic
Markov process. Interventions change the mode or move the number. The framework lays the grids.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import attrs
from numpy.typing import ArrayLike

from deleve.arrays import Floats
from deleve.probability import Distribution

# A number, or a function of the position that takes an array of positions.
Amount: TypeAlias = float | Callable[[Floats], ArrayLike]
Amounts: TypeAlias = Amount | Mapping[str, Amount]
Interval: TypeAlias = tuple[float, float]


@attrs.frozen(eq=False, kw_only=True)
class Jump:
    """A random event of the natural process.

    It comes at `rate` per unit of time, or when the position drifts up to a random `lifetime`.
    It leads to the mode `to`, by default the same. The position goes `down` or `up` by a random
    size, or to `point`, or stays. What would land outside the mode's range lands on its end, and
    each unit by which a random size overshoots has `overshoot_cost` and `overshoot_measures`.
    `cost`, `time` and `measures` depend on the position before the jump.
    """

    rate: Amount | None = None
    lifetime: Distribution | None = None
    to: str | None = None
    down: Distribution | None = None
    up: Distribution | None = None
    point: Amount | None = None
    cost: Amounts = attrs.field(factory=dict)
    time: Amount = 0.0
    measures: Mapping[str, Amount] = attrs.field(factory=dict)
    overshoot_cost: float | Mapping[str, float] = attrs.field(factory=dict)
    overshoot_measures: Mapping[str, float] = attrs.field(factory=dict)


@attrs.frozen(eq=False, kw_only=True)
class Move:
    """An intervention, feasible on the interval `where`, by default throughout its mode.

    It leads to the mode `to`, by default the same. The position goes to `point`, or to the best
    point of the interval `choose`, or stays. `cost`, `time` and `measures` depend on the position
    before the move, and `arrival_cost` on the position after it.
    """

    to: str | None = None
    point: Amount | None = None
    choose: Interval | None = None
    where: Interval | None = None
    cost: Amounts = attrs.field(factory=dict)
    arrival_cost: Amounts = attrs.field(factory=dict)
    time: Amount = 0.0
    measures: Mapping[str, Amount] = attrs.field(factory=dict)


@attrs.frozen(eq=False)
class Mode:
    """The positions from `low` to `high`, and what happens there. `Mode()` is a single state.

    `drift`, `cost_rate` and `measures` are per unit of time. The drift stops at the range's ends.
    `high` may be infinite if a jump has a lifetime. `must_intervene` lists the intervals in which
    waiting is not allowed (the set A0). `breaks` are points where a function has a kink or a step;
    those left out are looked for.
    """

    low: float = 0.0
    high: float = attrs.Factory(lambda mode: mode.low, takes_self=True)
    drift: Amount = attrs.field(default=0.0, kw_only=True)
    cost_rate: Amounts = attrs.field(factory=dict, kw_only=True)
    measures: Mapping[str, Amount] = attrs.field(factory=dict, kw_only=True)
    jumps: Sequence[Jump] = attrs.field(default=(), kw_only=True)
    interventions: Mapping[str, Move] = attrs.field(factory=dict, kw_only=True)
    must_intervene: Sequence[Interval] = attrs.field(default=(), kw_only=True)
    breaks: Sequence[float] = attrs.field(default=(), kw_only=True)


@attrs.frozen(eq=False)
class ContinuousModel:
    """The modes by name, and the name of the real `variable`.

    Where the cost depends on the start, it is that of the first mode's lowest position.
    """

    modes: Mapping[str, Mode]
    variable: str = "position"


@attrs.frozen
class Band:
    """One piece of a strategy: in `mode`, from `low` to `high` inclusive, use `intervention`.

    A strategy is a sequence of bands. The first that holds a state decides, and a state in none
    waits, as it does where `intervention` is None. `point` is the choice of a move that has one.
    """

    mode: str
    low: float
    high: float
    intervention: str | None
    point: float | None = None
