"""Adding up the trials of many items."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import attrs

from deleve.inventory.replay.record import FOUND, LABELS
from deleve.output.answers import Answer


@attrs.define
class Totals:
    """Running sums, by rule and by period."""

    _rules: defaultdict[str, Counter[str]] = attrs.field(factory=lambda: defaultdict(Counter))
    _periods: defaultdict[str, Counter[str]] = attrs.field(factory=lambda: defaultdict(Counter))

    def add(self, answer: Answer) -> dict[str, Any]:
        """Count one item's trial, and give its figures as the cells of a row."""
        amounts = answer["amounts"]
        cells: dict[str, Any] = {}
        for name in filter(amounts.__contains__, LABELS):
            sums = _sums(amounts[name]) | {"rival": sum(amounts[FOUND]["cost"])}
            self._rules[name].update(sums)
            cells |= {f"{name}.{key}": x for key, x in _figures(sums).items() if key != "items"}
        series = {f"{n}.{kind}": amounts[n][kind] for n in amounts for kind in ("cost", "stock")}
        series["demand"] = amounts[FOUND]["demand"]
        for place, start in enumerate(answer["periods"]["starts"]):
            self._periods[start].update({key: values[place] for key, values in series.items()})
        return cells

    def fields(self) -> dict[str, Any]:
        """Those of a `Replay` that are sums."""
        rules = {name: self._rules[name] for name in LABELS if name in self._rules}
        return {
            "rules": {name: _figures(sums) for name, sums in rules.items()},
            "ratios": {
                name: sums["rival"] / sums["cost"]
                for name, sums in rules.items()
                if name != FOUND and sums["cost"]
            },
            "by_period": [{"from": day, **self._periods[day]} for day in sorted(self._periods)],
            "first_day": min(self._periods),
        }


def _sums(amounts: Mapping[str, list[float]]) -> dict[str, float]:
    """Figures of one item that can be added to those of others."""
    total, count = {kind: sum(values) for kind, values in amounts.items()}, len(amounts["cost"])
    return total | {f"mean {kind}": value / count for kind, value in total.items()} | {"items": 1}


def _figures(sums: Mapping[str, float]) -> dict[str, float]:
    return {
        "cost": sums["cost"],
        "average_cost": sums["mean cost"],
        "fill_rate": 1 - sums["short"] / sums["demand"] if sums["demand"] else 1.0,
        "mean_stock": sums["mean stock"],
        "order_rate": sums["mean orders"],
        "items": sums["items"],
    }
