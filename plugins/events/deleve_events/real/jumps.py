"""An event as the jumps of a mode: one for each value of its discrete draws and each next mode."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import attrs
import numpy as np

from deleve import DeleveError, Distribution, Floats, Jump

from ..language.actions import Action, Amount
from ..language.draws import ListedDraw
from ..language.variables import Columns, select, size_of
from .sections import MOST_OPTIONS, PROBES, Section, added_up, too_many, without_noise

# Values of a draw that are rarer than this change no cost in its ninth digit.
NEGLIGIBLE = 1e-15
SAME = 1e-10


@attrs.frozen(eq=False)
class _Case:
    """An event with values for its draws, but for the one `sized`, which has the `law`."""

    event: Action
    section: Section
    chances: tuple[Callable[[Columns], Any], ...] = ()
    sized: str | None = None
    law: Distribution | None = None

    def rate(self, columns: Columns) -> Floats:
        assert self.event.rate is not None
        rates, rows = np.zeros(len(columns[self.section.real.name])), self.event.allows(columns)
        allowed = select(columns, rows)
        rates[rows] = self.event.rate(**allowed)
        for chance in self.chances if rows.any() else ():
            rates[rows] *= chance(allowed)
        return rates

    def columns(self, positions: Any, sizes: Any) -> Columns:
        return self.section.columns(positions, **({self.sized: sizes} if self.sized else {}))

    @property
    def sizes(self) -> Floats:
        """Values of the `sized` draw at which to try formulas, far into its tails."""
        return self.law.quantile(PROBES.clip(1e-9, 1 - 1e-9)) if self.law else np.zeros(1)


def jumps_of(event: Action, section: Section, name_of: Callable[[int], str]) -> Iterator[Jump]:
    """The jumps for `event`. `name_of` gives the name of a mode from its number."""
    assert event.rate is not None
    section.breaks_of([event.when, event.rate])
    if not _Case(event, section).rate(section.columns(section.probes)).any():
        return
    for case in _cases(event, section):
        case.section.breaks_of([*event.then.values(), *(a.formula for a in event.amounts)])
        probes = case.section.probes
        probes = np.union1d(probes, (probes[1:] + probes[:-1]) / 2)
        positions = probes[case.rate(case.section.columns(probes)) > 0]
        if not len(positions):
            continue
        tried = case.columns(*(grid.ravel() for grid in np.meshgrid(positions, case.sizes)))
        modes = section.targets(event, tried)
        if np.ptp(modes.reshape(-1, len(positions)), axis=0).any():
            raise DeleveError(
                f"{event.key}.then lets the draw {case.sized}, which is continuous, change a whole "
                f"or named variable. Let it move {section.real.name} alone, and react to that with "
                "must_intervene, or give it round = true."
            )
        for mode in np.unique(modes).tolist():
            yield _jump(case, select(tried, modes == mode), mode, name_of(mode))


def _cases(event: Action, section: Section) -> list[_Case]:
    cases, real = [_Case(event, section)], section.real.name
    modal = set().union(*(f.names for name, f in event.then.items() if name != real))
    modal = modal.union(*(draw.names for draw in event.draws.values()))
    for name, draw in event.draws.items():
        if isinstance(draw, ListedDraw):
            section.breaks_of(draw.chances)
        elif real in draw.names:
            raise DeleveError(
                f"{draw.key} depends on {real}, which is a real number. Draw a factor that does "
                "not, and multiply by it in then, or give a list of formulas for the chances."
            )
        is_last = name == list(event.draws)[-1] and name not in modal
        cases = [more for case in cases for more in _drawn(case, name, is_last)]
        if len(cases) > MOST_OPTIONS:
            raise too_many(draw.key)
    return cases


def _drawn(case: _Case, name: str, may_be_sized: bool) -> Iterator[_Case]:
    """The case with each value of the draw `name`, or with that as its size."""
    draw, section = case.event.draws[name], case.section

    def with_value(value: float, chance: Callable[[Columns], Any]) -> _Case:
        valued = section.with_values({name: value})
        return attrs.evolve(case, section=valued, chances=(*case.chances, chance))

    law = None
    if case.sized not in draw.names and not isinstance(draw, ListedDraw):
        law = draw.law(section.columns(section.real.low))
    if case.sized in draw.names or (law and case.sized and not law.is_discrete):
        raise DeleveError(
            f"{draw.key} is continuous, or depends on {case.sized}, which is. An event can have "
            "only one such draw. Give the other round = true, or make two events."
        )
    if isinstance(draw, ListedDraw):
        for place in range(len(draw.chances)):
            yield with_value(place, partial(_listed_chance, draw, place))
    elif law and not case.sized and (may_be_sized or not law.is_discrete):
        yield attrs.evolve(case, sized=name, law=law)
    elif law:
        for value, chance in zip(*law.atoms, strict=True):
            if chance > NEGLIGIBLE:
                yield with_value(value, partial(_fixed_chance, chance))


def _listed_chance(draw: ListedDraw, place: int, columns: Columns) -> Floats:
    return draw.table(columns, size_of(columns))[:, place]


def _fixed_chance(chance: float, _: Columns) -> float:
    return chance


def _jump(case: _Case, tried: Columns, mode: int, name: str) -> Jump:
    event, section = case.event, case.section

    def rate(columns: Columns) -> Floats:
        rates = case.rate(columns)
        rows = np.flatnonzero(rates)
        there = case.columns(columns[section.real.name][rows], case.sizes[0])
        rates[rows[section.targets(event, there) != mode]] = 0.0
        return rates

    # An event that comes alike at every position need not be asked again and again where it does.
    is_steady = not _depends_on_position(event, section.real.name)
    within = None if is_steady else rate

    def point(positions: Floats, sizes: Any = 0.0) -> Floats:
        starts, sizes = np.broadcast_arrays(positions, sizes)
        ends = np.array(starts, dtype=float)
        rows = np.full(starts.shape, True) if is_steady else section.function(rate)(starts) > 0
        ends[rows] = section.position_after(event, case.columns(starts[rows], sizes[rows]))
        return ends

    moved = event.then.get(section.real.name)
    way: dict[str, Any] = {"point": point} if moved else {}
    after = section.position_after(event, tried)
    if moved and case.sized in moved.names:
        way = _shift(case, tried, after) or {"point": point, "size": case.law}
    means = ((a.account, section.function(_mean(case, a, tried), within)) for a in event.amounts)
    of_position = section.function(rate)
    rates = float(of_position(np.array(section.real.low))) if is_steady else of_position
    return Jump(rate=rates, to=name, **way, **added_up(means))


def _depends_on_position(event: Action, real: str) -> bool:
    """Whether the real variable bears on how often `event` comes, or on the mode that follows."""
    modal = (formula for name, formula in event.then.items() if name != real)
    parts = [event.when, event.rate, *event.draws.values(), *modal]
    return any(part is not None and real in part.names for part in parts)


def _shift(case: _Case, tried: Columns, after: Floats) -> dict[str, Any]:
    """The jump as one up or down by its size, if it is that, which grids do best."""
    real = case.section.real
    for way, sign in (("up", 1), ("down", -1)):
        shifted = (tried[real.name] + sign * tried[str(case.sized)]).clip(real.low, real.high)
        if np.abs(shifted - after).max() <= SAME * (real.high - real.low):
            return {way: case.law}
    return {}


def _mean(case: _Case, amount: Amount, tried: Columns) -> Callable[[Columns], Floats]:
    """The mean of an amount over the `sized` draw, by position."""
    formula, real, law = amount.formula, case.section.real, case.law
    if law is None or case.sized not in formula.names:
        return amount

    # A kink that is out of the size's reach from here may be within it from elsewhere.
    far = 1e3 * (real.high - real.low + float(np.abs(case.sizes).max()))

    def breaks(position: float) -> Floats:
        others = {**case.section.fixed, real.name: position}
        return formula.breaks(str(case.sized), -far, far, **others)

    def at(positions: Floats, kinks: Floats) -> Floats:
        sizes, weights = law.quadrature(kinks)
        return np.asarray(amount(case.columns(positions[:, None], sizes)) @ weights)

    some = np.quantile(tried[real.name], [0, 0.13, 0.47, 0.89, 1], method="lower").tolist()
    kinks = [np.zeros(0) if law.is_discrete else breaks(position) for position in some]
    if all(np.array_equal(found, kinks[0]) for found in kinks):
        return lambda columns: at(columns[real.name], kinks[0])
    ends = ([x - real.low, real.high - x] for x in some)
    at_ends = all(
        np.isclose(k[:, None], e).any(axis=1).all() for k, e in zip(kinks, ends, strict=True)
    )
    if at_ends and (by_overshoots := _by_overshoots(case, amount, tried)):
        return by_overshoots
    one = cache(lambda position: float(at(np.array([position]), breaks(position))[0]))
    return lambda columns: np.array([one(x) for x in columns[real.name].tolist()])


def _by_overshoots(
    case: _Case, amount: Amount, tried: Columns
) -> Callable[[Columns], Floats] | None:
    """The mean in closed form, if the amount is linear in the size and in what overshoots."""
    real, law, size = case.section.real, case.law, float(case.sizes[len(case.sizes) // 2])
    assert law is not None

    def parts(positions: Floats, sizes: Any) -> Floats:
        below, above = sizes - (positions - real.low), sizes - (real.high - positions)
        return np.stack(np.broadcast_arrays(sizes, below.clip(0), above.clip(0)), axis=1)

    def mean(columns: Columns) -> Floats:
        x = columns[real.name]
        means = np.broadcast_arrays(law.mean, law.excess(x - real.low), law.excess(real.high - x))
        return np.asarray(
            amount(case.columns(x, size)) + (np.stack(means, 1) - parts(x, size)) @ slopes
        )

    positions = tried[real.name]
    design = parts(positions, tried[str(case.sized)]) - parts(positions, size)
    rises = amount(tried) - amount(case.columns(positions, size))
    slopes = without_noise(np.linalg.lstsq(design, rises)[0])
    return mean if np.abs(design @ slopes - rises).max() <= SAME * np.abs(rises).max() else None
