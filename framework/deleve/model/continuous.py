"""A decision problem whose state is a mode and a real number, such as an age or a stock.

Within a mode the number drifts and diffuses, costs accrue, and jumps come at random. Interventions
change the mode or move the number. The framework lays the grids.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeAlias

import attrs
from numpy.typing import ArrayLike

from deleve.arrays import Floats
from deleve.probability import Distribution

# A number, or a function of the position that takes an array of positions.
Amount: TypeAlias = float | Callable[[Floats], ArrayLike]
Amounts: TypeAlias = Amount | Mapping[str, Amount]
# A function of the position and a second number, which takes two arrays of one shape.
JointAmount: TypeAlias = Callable[[Floats, Floats], ArrayLike]
Interval: TypeAlias = tuple[float, float]
Intervals: TypeAlias = Interval | Sequence[Interval]
# How a time is spread about its mean. Only discounting asks.
TimeLaw: TypeAlias = Literal["fixed", "exponential"] | Distribution


@attrs.frozen(eq=False, kw_only=True)
class Jump:
    """A random event of the natural process.

    It comes at `rate` per unit of time, or when the position drifts up to a random `lifetime`.
    It leads to the mode `to`, by default the same. The position goes `down` or `up` by a random
    size, or to `point`, or stays. With a random `size` of its own, `point` is a function of the
    position and that size. What would land outside the mode's range lands on its end, and each
    unit by which `down` or `up` overshoots has `overshoot_cost` and `overshoot_measures`. `cost`,
    `time` and `measures` depend on the position before the jump. Under a discount the costs count
    as it starts, and a `time` needs its `law`: "fixed", "exponential" or a `Distribution`.
    """

    rate: Amount | None = None
    lifetime: Distribution | None = None
    to: str | None = None
    down: Distribution | None = None
    up: Distribution | None = None
    point: Amount | JointAmount | None = None
    cost: Amounts = attrs.field(factory=dict)
    time: Amount = 0.0
    measures: Mapping[str, Amount] = attrs.field(factory=dict)
    overshoot_cost: float | Mapping[str, float] = attrs.field(factory=dict)
    overshoot_measures: Mapping[str, float] = attrs.field(factory=dict)
    size: Distribution | None = None
    law: TimeLaw | None = None


@attrs.frozen(eq=False, kw_only=True)
class Move:
    """An intervention, feasible on the interval or intervals `where`, by default everywhere.

    It leads to the mode `to`, by default the same. The position goes to `point`, or to the best
    point of the interval `choose`, or stays. The ends of `choose` may depend on the position
    before the move: `(lambda x: x, 30)` is "only upwards". `cost`, `time` and `measures` depend on
    the position before the move, `arrival_cost` on that after it, and `joint_cost` and
    `joint_measures` on both. `law` is as for a `Jump`.
    """

    to: str | None = None
    point: Amount | None = None
    choose: tuple[Amount, Amount] | None = None
    where: Intervals | None = None
    cost: Amounts = attrs.field(factory=dict)
    arrival_cost: Amounts = attrs.field(factory=dict)
    time: Amount = 0.0
    measures: Mapping[str, Amount] = attrs.field(factory=dict)
    joint_cost: JointAmount | Mapping[str, JointAmount] = attrs.field(factory=dict)
    joint_measures: Mapping[str, JointAmount] = attrs.field(factory=dict)
    law: TimeLaw | None = None


@attrs.frozen(eq=False, kw_only=True)
class Control:
    """A way to run a mode, which can be changed at any moment and for nothing.

    Its `drift`, `cost_rate`, `measures` and `jumps` are added to the mode's own, and so is the
    square of its `volatility`. It is on offer on the interval or intervals `where`, by default
    everywhere.
    """

    drift: Amount = 0.0
    volatility: Amount = 0.0
    cost_rate: Amounts = attrs.field(factory=dict)
    measures: Mapping[str, Amount] = attrs.field(factory=dict)
    jumps: Sequence[Jump] = ()
    where: Intervals | None = None


@attrs.frozen(eq=False)
class Mode:
    """The positions from `low` to `high`, and what happens there. `Mode()` is a single state.

    `drift`, `cost_rate` and `measures` are per unit of time, and `volatility` is the standard
    deviation of the Brownian motion in one unit. With volatility the position is reflected at the
    range's ends, and without it the drift stops there. `high` may be infinite if a jump has a
    lifetime. `must_intervene` lists the intervals in which waiting is not allowed (the set A0).
    If there are `controls`, one of them is always in use. `breaks` are points where a function
    has a kink or a step; those left out are looked for. `firm` says that the range's ends are
    real, both or each of `(low, high)`, so that they get no warning if they bind.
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
    volatility: Amount = attrs.field(default=0.0, kw_only=True)
    controls: Mapping[str, Control] = attrs.field(factory=dict, kw_only=True)
    firm: bool | tuple[bool, bool] = attrs.field(default=False, kw_only=True)


@attrs.frozen(eq=False)
class ContinuousModel:
    """The modes by name, and the name of the real `variable`.

    Where the cost depends on the start, it is that from `start`, a mode and a position. By
    default that is the first mode's lowest position.
    """

    modes: Mapping[str, Mode]
    variable: str = "position"
    start: tuple[str, float] | None = attrs.field(default=None, kw_only=True)


@attrs.frozen
class Band:
    """One piece of a strategy: in `mode`, from `low` to `high` inclusive, use `intervention`.

    A strategy is a sequence of bands. The first that holds a state decides, and a state in none
    waits, as it does where `intervention` is None. A move that has a choice goes to `point` plus
    `slope` times the position, or as near to that as its range allows. A band that waits may name
    a `control`. Where none is named, the first that is on offer is used.
    """

    mode: str
    low: float
    high: float
    intervention: str | None
    point: float | None = None
    slope: float = attrs.field(default=0.0, kw_only=True)
    control: str | None = attrs.field(default=None, kw_only=True)
