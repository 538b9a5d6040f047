"""The system with all but its real variable fixed, so that formulas are functions of that alone."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import groupby
from typing import Any, TypeAlias

import attrs
import numpy as np

from deleve import DeleveError, Floats, Function, Ints

from ..language.actions import Account, Action, by_kind
from ..language.system import EventSystem, RealVariable
from ..language.variables import Columns, select

Interval: TypeAlias = tuple[float, float]

MOST_OPTIONS = 1000
# An interval holds its ends, so one that is open stops this share of the range short.
OPEN_END = 1e-9
# Shares of a range at which formulas are tried. Irregular ones miss no pattern.
PROBES = np.concatenate([[0.0], np.sort(np.arange(1, 40) * 0.6180339887 % 1), [1.0]])


@attrs.frozen(eq=False)
class Section:
    """A mode, perhaps with some choices and draws, whose values are `fixed`.

    `breaks` gathers the kinks and steps of the formulas that are used in the mode.
    """

    system: EventSystem
    real: RealVariable
    fixed: Mapping[str, float]
    breaks: set[float] = attrs.field(factory=set)

    @property
    def probes(self) -> Floats:
        return np.union1d(self.real.low + (self.real.high - self.real.low) * PROBES, [*self.breaks])

    def with_values(self, values: Mapping[str, float]) -> "Section":
        return attrs.evolve(self, fixed={**self.fixed, **values})

    def columns(self, positions: Any, **others: Any) -> Columns:
        """The fixed values and these, in arrays of one shape."""
        given = {**self.fixed, self.real.name: positions, **others}
        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, float)) for v in given.values()))
        return dict(zip(given, arrays, strict=True))

    def breaks_of(self, formulas: Iterable[Function]) -> list[float]:
        """Where these formulas have a kink or a step, as far as the fixed values settle that."""
        name, low, high = self.real.name, self.real.low, self.real.high
        settled = (f for f in formulas if f.names.difference(self.fixed) == {name})
        found = sorted(
            {x for f in settled for x in f.breaks(name, low, high, **self.fixed).tolist()}
        )
        self.breaks.update(x for x in found if low < x < high)
        return found

    def function(
        self, compute: Callable[[Columns], Floats], within: Callable[[Columns], Any] | None = None
    ) -> Callable[[Floats], Floats]:
        """`compute` as a function of the position. It is 0, and not computed, outside `within`."""

        def of_position(positions: Floats) -> Floats:
            columns = self.columns(np.ravel(positions))
            values = np.zeros(np.size(positions))
            rows = np.flatnonzero(within(columns)) if within else slice(None)
            values[rows] = compute(select(columns, rows))
            return values.reshape(np.shape(positions))

        return of_position

    def amount(self, formula: Function) -> float | Callable[[Floats], Floats]:
        """A formula as a number if it is one here, and else as a function of the position."""
        if self.real.name not in formula.names:
            return float(formula(**self.fixed))
        self.breaks_of([formula])
        return self.function(lambda columns: formula(**columns))

    def pieces(
        self,
        formulas: Iterable[Function],
        kind_of: Callable[[Columns], Any],
        cuts: Iterable[float] = (),
    ) -> Iterator[tuple[Any, Interval]]:
        """The intervals on which `kind_of` is constant, between `cuts` and breaks of `formulas`."""
        low, high = self.real.low, self.real.high
        points = np.union1d(self.breaks_of(formulas), [low, high, *cuts])
        # The points, and between each two the middle, which speaks for the open interval.
        places = np.interp(np.arange(2 * len(points) - 1) / 2, np.arange(len(points)), points)
        kinds, gap = np.asarray(kind_of(self.columns(places))).tolist(), OPEN_END * (high - low)
        for kind, run in groupby(range(len(places)), key=kinds.__getitem__):
            members = list(run)
            first, last = members[0], members[-1]
            # A run that begins or ends between two points is open at that end.
            start = float(points[first // 2] + gap * (first % 2))
            end = float(points[(last + 1) // 2] - gap * (last % 2))
            yield kind, (start, max(start, end))

    def targets(self, action: Action, columns: Columns) -> Ints:
        """The numbers of the modes to which `action` leads."""
        return action.targets(columns, self.system.grid)

    def position_after(self, action: Action, columns: Columns) -> Floats:
        """Where `action` takes the real variable, which must stay within its range.

        A start beyond that range is a trial with more room, and may end anywhere.
        """
        real = self.real
        if real.name not in action.then:
            return columns[real.name]
        after, slack = action.then[real.name](**columns), 10 * OPEN_END * (real.high - real.low)
        is_trial = np.abs(columns[real.name].clip(real.low, real.high) - columns[real.name]) > slack
        kept = np.where(is_trial, after, after.clip(real.low, real.high))
        if (is_outside := np.abs(kept - after) > slack).any():
            row = int(is_outside.argmax())
            raise DeleveError(
                f"{action.key}.then: {action.title} makes {real.name} = {after[row]:.6g} when "
                f"{action.scope.describe(columns, row)}, but {real.name} must be from {real.low:g} "
                f"to {real.high:g}. Cap it with min() or max(), or widen the range."
            )
        return kept

    def options(self, action: Action) -> list[dict[str, float]]:
        """Each combination of the choices of `action` that are not real, at any position."""
        found: list[dict[str, float]] = [{}]
        for name, choice in action.choices.items():
            if not choice.is_real:
                found = [own | {name: v} for own in found for v in self._values(action, name, own)]
            if len(found) > MOST_OPTIONS:
                raise too_many(choice.key)
        return found

    def _values(self, action: Action, name: str, earlier: Mapping[str, float]) -> list[float]:
        choice, section = action.choices[name], self.with_values(earlier)
        if choice.listed:
            return list(choice.listed.at(np.arange(len(choice.listed.values))).tolist())
        section.breaks_of([choice.low, choice.high])
        low, high = choice.ends(section.columns(section.probes), action.scope)
        if high.max() - low.min() > MOST_OPTIONS:
            raise too_many(choice.key)
        return list(np.arange(low.min(), high.max() + 1).tolist())


def too_many(key: str) -> DeleveError:
    return DeleveError(
        f"{key} makes more than {MOST_OPTIONS:,} cases, which is the limit beside a real variable. "
        "Narrow it, or if it moves that variable, make it a real number."
    )


def conditions_of(action: Action) -> list[Function]:
    """The formulas that say where an action is allowed."""
    ends = (end for choice in action.choices.values() for end in (choice.low, choice.high))
    return [action.when, *ends]


def added_up(amounts: Iterable[tuple[Account, Callable[..., Floats]]]) -> dict[str, Any]:
    """As `by_kind`, for amounts that are functions."""

    def total(parts: list[Callable[..., Floats]], *positions: Floats) -> Any:
        return sum(part(*positions) for part in parts)

    kinds = by_kind((account, [function]) for account, function in amounts)
    return {kind: {n: partial(total, f) for n, f in named.items()} for kind, named in kinds.items()}


def without_noise(fitted: Any) -> Floats:
    """Fitted coefficients without their rounding errors, which would pass for steps."""
    least = 1e-10 * np.abs(fitted).max()
    return np.array([float(f"{number:.11g}") if abs(number) > least else 0.0 for number in fitted])
