"""An intervention as the moves of a mode: one for each discrete choice and each next mode."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import attrs
import numpy as np

from deleve import Bools, DeleveError, Floats, Ints, Move

from ..language.actions import Action, Amount
from ..language.variables import OUTSIDE, Columns, select
from .sections import PROBES, Interval, Section, added_up, conditions_of, without_noise

SAME = 1e-10


@attrs.frozen
class Aim:
    """How a real choice sets the position: to `offset + pull * position + scale * choice`."""

    choice: str
    offset: float
    pull: float
    scale: float

    def arrival(self, positions: Any, chosen: Any) -> Any:
        return self.offset + self.pull * positions + self.scale * chosen

    def chosen(self, positions: Any, arrivals: Any) -> Any:
        return (arrivals - self.offset - self.pull * positions) / self.scale


@attrs.frozen(eq=False)
class Offer:
    """An action with values for its discrete choices, and the intervals `where` it is allowed."""

    action: Action
    section: Section
    where: list[Interval]
    aim: Aim | None = None

    @property
    def chosen(self) -> dict[str, Any]:
        """The discrete choices, as they would be typed."""
        fixed, choices = self.section.fixed, self.action.choices.items()
        return {n: c.typed(np.array([fixed[n]]))[0] for n, c in choices if not c.is_real}

    def holds(self, columns: Columns) -> Bools:
        """Beyond the range, where the framework tries more room, it is as at the range's end."""
        real = self.section.real
        x = columns[real.name].clip(real.low, real.high)
        return np.asarray(np.any([(low <= x) & (x <= high) for low, high in self.where], axis=0))

    def range_of_choice(self, columns: Columns) -> tuple[Floats, Floats]:
        assert self.aim is not None
        return self.action.choices[self.aim.choice].ends(columns, self.action.scope)


def moves_of(
    action: Action, section: Section, name_of: Callable[[int], str]
) -> Iterator[tuple[Offer, Move]]:
    """The moves for `action`. `name_of` gives the name of a mode from its number."""
    real = _real_choice(action, section)
    for chosen in section.options(action):
        own, where = section.with_values(chosen), defaultdict(list)
        formulas = [*conditions_of(action), *action.then.values()]
        # Any value of the real choice will do, to find where the position changes a branch.
        settled = own.with_values({real: own.real.low}) if real else own
        own.breaks_of(amount.formula for amount in action.amounts)
        for mode, interval in settled.pieces(formulas, partial(_modes_after, action, own, real)):
            where[mode].append(interval)
        for mode in where.keys() - {OUTSIDE}:
            offer = Offer(action, own, where[mode])
            offer = attrs.evolve(offer, aim=_aim(offer, real)) if real else offer
            way = _choosing(offer) if real else _fixed(offer)
            yield offer, Move(to=name_of(mode), where=offer.where, **way)


def _real_choice(action: Action, section: Section) -> str | None:
    name, reals = section.real.name, [n for n, choice in action.choices.items() if choice.is_real]
    if action.draws:
        raise DeleveError(
            f"{action.key}.draw: beside a real variable, an intervention cannot draw. Let it set a "
            "state variable that starts an event with a high rate, which does."
        )
    if not reals:
        return None
    ends = conditions_of(action)[1:]
    others = [*(f for changed, f in action.then.items() if changed != name), *ends]
    is_used = name in action.then and reals[0] in action.then[name].names
    if reals[1:] or not is_used or any(reals[0] in formula.names for formula in others):
        raise DeleveError(
            f"{action.choices[reals[-1]].key} has real = true. An intervention may have one such "
            f"choice, which moves {name} and nothing else. For others, give a list of values."
        )
    return reals[0]


def _modes_after(action: Action, section: Section, real: str | None, columns: Columns) -> Ints:
    """The next mode from each position, and OUTSIDE where the action is not allowed."""
    if real:
        low, high = action.choices[real].ends(columns, action.scope)
        inner = [action.allows(columns | {real: low + s * (high - low)}) for s in PROBES[1:-1:4]]
        if (np.any(inner, axis=0) != np.all(inner, axis=0)).any():
            raise DeleveError(
                f"{action.key}.when rules out a part of the range of {real}, which is real. "
                "Say that with its min and max, which may be formulas."
            )
        columns = columns | {real: (low + high) / 2}
    modes = np.full(len(allowed := action.allows(columns)), OUTSIDE)
    modes[allowed] = section.targets(action, select(columns, allowed))
    return modes


def _fixed(offer: Offer) -> dict[str, Any]:
    action, section = offer.action, offer.section

    def point(positions: Floats) -> Floats:
        after = section.function(partial(section.position_after, action), offer.holds)(positions)
        return np.where(offer.holds(section.columns(positions)), after, positions)

    amounts = ((a.account, section.function(a, offer.holds)) for a in action.amounts)
    return {"point": point if section.real.name in action.then else None, **added_up(amounts)}


def _tried(offer: Offer, real: str) -> Columns:
    """Positions at which the offer holds, each with choices from all over its range."""
    section, shares = offer.section, PROBES[::4]
    positions = np.concatenate([low + (high - low) * PROBES[::2] for low, high in offer.where])
    columns = section.columns(positions.repeat(len(shares)))
    low, high = offer.action.choices[real].ends(columns, offer.action.scope)
    return columns | {real: low + np.tile(shares, len(positions)) * (high - low)}


def _aim(offer: Offer, real: str) -> Aim:
    action, section, name = offer.action, offer.section, offer.section.real.name
    after = section.position_after(action, tried := _tried(offer, real))
    width, formula = section.real.high - section.real.low, action.then[name]
    # Where one is only at one position, it makes no difference how that counts.
    design = np.stack([np.ones(len(after)), tried[real], tried[name] * (name in formula.names)], 1)
    design[:, 2] *= np.ptp(design[:, 2]) > 0
    offset, scale, pull = without_noise(np.linalg.lstsq(design, after)[0]).tolist()
    aim = Aim(real, offset, pull, scale)
    if not aim.scale or np.abs(aim.arrival(tried[name], tried[real]) - after).max() > 1e-8 * width:
        raise DeleveError(
            f'{formula.key} must be linear in the real choice, as "{real}" and "{name} + {real}" '
            f"are. In place of a cap, narrow the min and max of {real}, which may be formulas."
        )
    return aim


def _choosing(offer: Offer) -> dict[str, Any]:
    section, aim = offer.section, offer.aim
    assert aim is not None

    def end(which: int, columns: Columns) -> Floats:
        chosen = offer.range_of_choice(columns)[which if aim.scale > 0 else 1 - which]
        x, real = columns[section.real.name], section.real
        return np.asarray(aim.arrival(x, chosen).clip(x.clip(max=real.low), x.clip(min=real.high)))

    def joint(amount: Amount, starts: Any, arrivals: Any) -> Floats:
        values = amount(section.columns(starts, **{aim.choice: aim.chosen(starts, arrivals)}))
        return values.reshape(np.broadcast(starts, arrivals).shape)

    tried, before, after, both = _tried(offer, aim.choice), [], [], []
    starts = tried[section.real.name]
    arrivals = aim.arrival(starts, tried[aim.choice])
    for amount in offer.action.amounts:
        function = partial(joint, amount)
        if aim.choice not in amount.formula.names:
            before.append((amount.account, section.function(amount, offer.holds)))
        elif amount.account[0] == "cost" and (parts := _apart(function, starts, arrivals, section)):
            before.append((amount.account, parts[0]))
            after.append((amount.account, parts[1]))
        else:
            both.append((amount.account, function))
    joints = {f"joint_{kind}": parts for kind, parts in added_up(both).items()}
    ends = tuple(section.function(partial(end, which), offer.holds) for which in (0, 1))
    return {"choose": ends, "arrival_cost": added_up(after)["cost"], **added_up(before), **joints}


def _apart(
    joint: Callable[[Any, Any], Floats], starts: Floats, arrivals: Floats, section: Section
) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]] | None:
    """A cost as one of the start and one of the arrival, if it is their sum: far fewer rows."""
    start, arrival = starts[len(starts) // 2], arrivals[len(starts) // 2]

    def before(positions: Floats) -> Floats:
        return joint(positions, arrival)

    def after(positions: Floats) -> Floats:
        return joint(start, positions) - joint(start, arrival)

    # A step that depends on both, as a fee for small amounts does, may hide between few points.
    every = np.linspace(section.real.low, section.real.high, 4001)
    pairs = [(starts, arrivals), (every, every[::-1]), (every, every)]
    try:
        misfits = [np.abs(before(x) + after(y) - joint(x, y)).max() for x, y in pairs]
    except DeleveError:
        return None  # It is undefined for some pairs that are not allowed.
    noise = SAME * np.abs(joint(starts, arrivals)).max()
    # With no fixed cost the best moves are tiny, and two large parts would round their cost away.
    has_fixed_cost = np.abs(joint(every, every)).min() > noise
    return (before, after) if has_fixed_cost and max(misfits) <= noise else None
