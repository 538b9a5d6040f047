"""Covering a set of states with a few boxes: conditions such as `queue ≥ 4 and on = 0`.

A box holds none of the `unwanted` states. States that are neither wanted nor unwanted may fall on
either side, which is what lets a condition be left out.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import TypeAlias

import attrs
import numpy as np

from deleve import Bools, Floats

from ..language.phrases import shown
from ..language.variables import Columns, StateGrid, Variable

MOST_PAIRS = 6


@attrs.frozen(eq=False)
class Feature:
    """A variable, or the sum or difference of two, by state. `named` if it has no order."""

    name: str
    column: Floats
    named: Variable | None = None
    negated: str | None = None
    """The name of a difference that is taken the other way round."""


@attrs.frozen(eq=False)
class Condition:
    """That `feature` lies from `low` to `high`, or is `among` some named values."""

    feature: Feature
    low: float = -np.inf
    high: float = np.inf
    among: Floats | None = None

    def holds(self) -> Bools:
        column = self.feature.column
        if self.among is not None:
            return np.isin(column, self.among)
        return (self.low <= column) & (column <= self.high)

    def __str__(self) -> str:
        name, low, high = self.feature.name, shown(self.low), shown(self.high)
        if (named := self.feature.named) and self.among is not None:
            values = named.typed(named.at(np.sort(named.places(self.among))))
            return f"{name} is {' or '.join(values)}"
        if self.feature.negated and self.high < 0:
            feature = Feature(self.feature.negated, -self.feature.column)
            return str(Condition(feature, -self.high, -self.low))
        if self.low == self.high or self.high == self.feature.column.min():
            return f"{name} = {high}"
        if self.low == self.feature.column.max():
            return f"{name} = {low}"
        if np.isinf(self.low) or np.isinf(self.high):
            return f"{name} ≤ {high}" if np.isinf(self.low) else f"{name} ≥ {low}"
        return f"{low} ≤ {name} ≤ {high}"


Box: TypeAlias = list[Condition]


def cover(
    grid: StateGrid, columns: Columns, wanted: Bools, unwanted: Bools, most: int
) -> tuple[list[Box], int]:
    """At most `most` boxes for the wanted states, and how many of those they leave out."""
    plain = [
        Feature(name, columns[name], variable if variable.is_named else None)
        for name, variable in grid.variables.items()
    ]
    best = _cover(plain, wanted, unwanted, most)
    for slanted in _slanted(plain) if len(best[0]) > 2 else ():
        # A slanted condition is harder to read, so it must save half of the boxes.
        boxes, left = _cover([*plain, slanted], wanted, unwanted, len(best[0]) // 2)
        if not left:
            best = boxes, left
    # Rules for one mode stand together.
    return sorted(best[0], key=lambda box: [str(c) for c in box if c.feature.named]), best[1]


def _slanted(features: Sequence[Feature]) -> Iterator[Feature]:
    counts = [f for f in features if not f.named and np.ptp(f.column) > 1]
    for one, other in islice(combinations(counts, 2), MOST_PAIRS):
        difference, negated = f"{one.name} - {other.name}", f"{other.name} - {one.name}"
        yield Feature(difference, one.column - other.column, negated=negated)
        yield Feature(f"{one.name} + {other.name}", one.column + other.column)


def _cover(
    features: list[Feature], wanted: Bools, unwanted: Bools, most: int
) -> tuple[list[Box], int]:
    """Greedily: grow a box from the first state that is left, in the order that takes most."""
    boxes: list[tuple[Box, Bools]] = []
    left = wanted.copy()
    while left.any() and len(boxes) < most:
        seed = int(left.argmax())
        orders = (features[turn:] + features[:turn] for turn in range(len(features)))
        grown = (_grow(order, seed, wanted, unwanted) for order in orders)
        box, held = max(grown, key=lambda pair: (np.sum(pair[1] & left), -len(pair[0])))
        boxes.append((sorted(box, key=lambda c: features.index(c.feature)), held))
        left &= ~held
    return _needed(boxes), int(left.sum())


def _grow(
    features: Sequence[Feature], seed: int, wanted: Bools, unwanted: Bools
) -> tuple[Box, Bools]:
    """Widen the box around `seed` along each feature in turn. Gives the wanted ones in it."""
    box = []
    # How many of the box's conditions each state breaks.
    breaks = np.sum([f.column != f.column[seed] for f in features], axis=0, dtype=np.int8)
    for feature in features:
        breaks -= feature.column != feature.column[seed]
        in_line = breaks == 0
        if (in_line & unwanted).any():
            box.append(_widest(feature, seed, in_line & wanted, in_line & unwanted))
            breaks += ~box[-1].holds()
    return box, wanted & (breaks == 0)


def _widest(feature: Feature, seed: int, wanted: Bools, unwanted: Bools) -> Condition:
    good, bad, here = feature.column[wanted], feature.column[unwanted], feature.column[seed]
    if feature.named:
        return Condition(feature, among=np.setdiff1d(good, bad))
    below, above = bad[bad < here], bad[bad > here]
    return Condition(
        feature,
        float(good[good > below.max()].min()) if len(below) else -np.inf,
        float(good[good < above.min()].max()) if len(above) else np.inf,
    )


def _needed(boxes: Sequence[tuple[Box, Bools]]) -> list[Box]:
    """Without the boxes that the others make up for."""
    times_held = np.asarray(np.sum([held for _, held in boxes], axis=0, dtype=np.int16))
    needed = []
    for box, held in boxes:
        if times_held[held].min() > 1:
            times_held -= held
        else:
            needed.append(box)
    return needed
