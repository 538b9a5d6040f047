"""A strategy as in the book's Table 6.9: for each level, rows of `[up to this stock, level]`."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import attrs

from deleve import Band, DeleveError, note, parameter, structure

# A row holds above the last row's stock, up to and including its own.
Rows: TypeAlias = list[tuple[float, int]]

BUY_IN = "buy in the next order"
# Bands nearer than this share of the capacity touch.
TOUCHING = 1e-9
JUST_BELOW = 1e-10


@attrs.frozen
class SwitchTerms:
    switch: list[list[tuple[float, int]]] = parameter("rows for each level", at_least=0)


def name_of(level: int) -> str:
    """The name of a level's mode, and of the intervention that leads to it."""
    return f"level {level}"


def read_switch(terms: Mapping[str, Any], levels: int, capacity: float) -> list[Rows]:
    """The rows of a spec's `[strategy]`, each level's ending at the capacity."""
    switch = structure(SwitchTerms, terms, "strategy").switch
    if len(switch) != levels:
        raise DeleveError(
            f"strategy.switch has {len(switch)} rows, but there are {levels} levels. "
            "Give one row for each level."
        )
    if problems := [fault for at, rows in enumerate(switch) for fault in _faults(rows, at, levels)]:
        raise DeleveError(*problems)
    if any(rows[-1][0] != capacity for rows in switch):
        note(
            f"strategy.switch does not end at the capacity, {capacity:g}, on every level. "
            "Rows are cut off there, and above the last row the level is 0."
        )
    return [_tidied([*rows, (capacity, 0)], capacity) for rows in switch]


def switch_as_bands(switch: Sequence[Rows], capacity: float) -> list[Band]:
    """The rows for the engine. A full store stops production, whatever they say."""
    bands = [Band(name_of(0), capacity, capacity, None)]
    if switch[0][0][1] == 0:
        bands.append(Band(name_of(0), 0, 0, BUY_IN))
    for level, rows in enumerate(switch):
        if level and rows[-1][1] == level:
            bands.append(Band(name_of(level), capacity, capacity, name_of(0)))
        for low, high, to in spans(rows):
            bands.append(Band(name_of(level), low, high, None if to == level else name_of(to)))
    return bands


def bands_as_switch(bands: Sequence[Band], levels: int, capacity: float) -> list[Rows]:
    """The reverse of `switch_as_bands`."""
    numbers = {name_of(level): level for level in range(levels)}
    switch: list[Rows] = [[] for _ in numbers]
    for band in bands:
        level, to = numbers[band.mode], numbers.get(str(band.intervention), numbers[band.mode])
        rows = switch[level]
        # The gaps between switches show where it stays, but an empty store is no gap.
        stays = to == level and (band.high > 0 or bool(rows))
        if stays or (band.low == capacity and to == 0):
            continue
        if band.low > (rows[-1][0] + TOUCHING * capacity if rows else 0):
            # A row leaves out the stock of the row before, and so would lose a single point.
            is_point = band.low >= min(band.high, capacity)
            rows.append((band.low - is_point * JUST_BELOW * capacity, level))
        rows.append((band.high, to))
    return [_tidied([*rows, (capacity, level)], capacity) for level, rows in enumerate(switch)]


def spans(rows: Rows) -> Iterator[tuple[float, float, int]]:
    """Each row with the stock above which it starts."""
    return ((low, high, to) for (low, _), (high, to) in pairwise([(0.0, 0), *rows]))


def _tidied(rows: Rows, capacity: float) -> Rows:
    """The rows up to the capacity, with neighbours of one level joined."""
    tidy: Rows = []
    for stock, level in rows:
        if not tidy or tidy[-1][0] < min(stock, capacity):
            if tidy and tidy[-1][1] == level:
                tidy.pop()
            tidy.append((min(float(stock), capacity), level))
    return tidy


def _faults(rows: Rows, level: int, levels: int) -> Iterator[str]:
    key = f"strategy.switch[{level}]"
    if not rows:
        yield f"{key} is empty. Give at least one [up to this stock, level]."
    for place, (stock, to) in enumerate(rows):
        if to >= levels:
            yield (
                f"{key}[{place}] switches from level {level} to level {to} up to stock {stock:g}, "
                f"but the levels are counted from 0 to {levels - 1}."
            )
        if place and stock <= rows[place - 1][0]:
            yield (
                f"{key}[{place}] goes up to stock {stock:g}, after {rows[place - 1][0]:g}. "
                "List the stocks in rising order."
            )
