"""A rule in plain words."""

from collections.abc import Iterator, Sequence

from deleve import listed, plural

from .plant import Plant, Units
from .terms import LotByStock

_MOST_LINES = 12


def in_words(plant: Plant, rule: LotByStock) -> str:
    """When to start a run, and then a line for each lot or for each range of stocks."""
    if not rule:
        return "Never produce: buy in all that is demanded."
    if plant.names:
        opening, lines = _several_items(plant, rule)
    else:
        opening, lines = _one_item({stock: lot for (stock,), (lot,) in rule.items()})
    if len(lines) > _MOST_LINES:
        left = len(lines) - _MOST_LINES + 1
        lines[_MOST_LINES - 1 :] = [
            f"and {left:,} more cases. The cost is with those too: -o FILE.csv saves them all"
        ]
    text = "\n".join([opening, *(f"  {line}" for line in lines)])
    if any(next(iter(rule))):
        return (
            f"{text}\nOnce all stock has run out, never produce again. The cost is for that case."
        )
    return text


def _one_item(lots: dict[int, int]) -> tuple[str, list[str]]:
    ranges = list(_ranges(lots))
    highest = max(lots)
    if len(lots) <= highest:
        opening = "When the machine is free, start a run only at these stocks:"
    else:
        when = f"the stock is {highest} or less" if highest else "the stock has run out"
        opening = f"Start a run whenever the machine is free and {when}"
        if len(ranges) == 1:
            return f"{opening}: {ranges[0][1]}.", []
        opening += ":"
    return opening, [f"at a stock of {stocks}, {action}" for stocks, action in ranges]


def _ranges(lots: dict[int, int]) -> Iterator[tuple[str, str]]:
    """Neighbouring stocks that have the same lot, or the same stock plus lot."""
    last = -1
    for first, lot in lots.items():
        if first <= last:
            continue
        same = topped = first
        while lots.get(same + 1) == lot:
            same += 1
        while lots.get(topped + 1) == first + lot - topped - 1:
            topped += 1
        if topped > same + 1:
            last, action = topped, f"make {first + lot} less the stock"
        else:
            last, action = same, f"make {lot} {plural('unit', lot)}"
        yield (f"{first} to {last}" if last > first else str(first)), action


def _several_items(plant: Plant, rule: LotByStock) -> tuple[str, list[str]]:
    opening = (
        f"When the machine is free, start a run at {len(rule):,} of the {plant.size:,} "
        "combinations of stocks:"
    )
    # The most pressing cases come first, since the list may be cut short.
    cases = sorted(rule.items(), key=lambda case: sum(case[0]))
    pairs = ((_listed(plant.names, stock), _listed(plant.names, lot)) for stock, lot in cases)
    return opening, [f"with {stock or 'nothing'} in stock, make {lot}" for stock, lot in pairs]


def _listed(names: Sequence[str], units: Units) -> str:
    return listed(f"{count} {name}" for name, count in zip(names, units, strict=True) if count)
