"""A strategy as a spec writes it, and as a rule: the lot for each stock at which a run starts."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from deleve import DeleveError, did_you_mean, note, parameter, structure

from .plant import Plant, Units

LotByStock = dict[Units, Units]
_MOST_PROBLEMS = 10


@attrs.frozen
class LotListTerms:
    lot_size: list[int] = parameter("the lot at a stock of 0, 1, 2, …", at_least=0)


@attrs.frozen
class _LotRow:
    stock: list[int] | dict[str, int] = parameter("the stock of each item", at_least=0)
    lot: list[int] | dict[str, int] = parameter("the units to make of each item", at_least=0)


@attrs.frozen
class LotRowTerms:
    lot_size: list[_LotRow] = parameter("rows of stock and lot")


def write_rule(plant: Plant, rule: LotByStock) -> dict[str, Any]:
    """The rule as a spec's `[strategy]`."""
    if plant.names:
        return {"lot_size": [{"stock": list(s), "lot": list(lot)} for s, lot in rule.items()]}
    return {"lot_size": [rule.get((stock,), (0,))[0] for stock in range(plant.size)]}


def read_rule(plant: Plant, terms: Mapping[str, Any]) -> LotByStock:
    """The rule of a spec's `[strategy]`, by rising stock. No run starts at a stock left out."""
    rule: LotByStock = {}
    problems, seen = [], set()
    for key, stock, lot in _rows(plant, terms) if plant.names else _entries(plant, terms):
        if stock in seen:
            problems.append(f"{key} repeats the stock {list(stock)}. Keep one of the rows.")
        seen.add(stock)
        if any(lot):
            rule[stock] = lot
            problems += _overflows(plant, key, stock, lot)
    if problems:
        raise DeleveError(*problems[:_MOST_PROBLEMS])
    return dict(sorted(rule.items()))


def _entries(plant: Plant, terms: Mapping[str, Any]) -> Iterator[tuple[str, Units, Units]]:
    lots = structure(LotListTerms, terms, "strategy").lot_size
    if len(lots) < plant.size:
        note(
            f"strategy.lot_size has no lot for a stock of {len(lots)} or more: no run starts there."
        )
    for stock, lot in enumerate(lots):
        yield f"strategy.lot_size[{stock}]", (stock,), (lot,)


def _rows(plant: Plant, terms: Mapping[str, Any]) -> Iterator[tuple[str, Units, Units]]:
    for number, row in enumerate(structure(LotRowTerms, terms, "strategy").lot_size):
        key = f"strategy.lot_size[{number}]"
        yield key, _units(plant, row.stock, f"{key}.stock"), _units(plant, row.lot, f"{key}.lot")


def _units(plant: Plant, given: list[int] | dict[str, int], key: str) -> Units:
    if isinstance(given, dict):
        if unknown := [name for name in given if name not in plant.names]:
            hint = did_you_mean(unknown[0], plant.names)
            raise DeleveError(f"{key} names {unknown[0]}, which is not an item.{hint}")
        return tuple(given.get(name, 0) for name in plant.names)
    if len(given) != len(plant.names):
        raise DeleveError(
            f"{key} is {given}. Give one number for each item: {', '.join(plant.names)}."
        )
    return tuple(given)


def _overflows(plant: Plant, key: str, stock: Units, lot: Units) -> list[str]:
    names = [f" of {name}" for name in plant.names] or [""]
    return [
        f"{key}: a lot of {made} at a stock of {held} passes the capacity{name}, which is "
        f"{item.capacity}. Make the lot smaller, or the capacity larger."
        for name, item, held, made in zip(names, plant.items, stock, lot, strict=True)
        if held + made > item.capacity
    ]
