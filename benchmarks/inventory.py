"""The inventory models against stockpyl, and the time that typical items take."""

from collections.abc import Callable
from typing import Any

from harness import SPECS, Section, Timing, measure

MEANS = (10, 100, 1000)
ORDER_COST, HOLDING_COST, BACKORDER_TIME_COST = 64, 1, 9
TARGET = 50
REPEATS = 101

ITEMS: dict[str, tuple[str, dict[str, Any]]] = {
    "lumpy demand": ("backorders", {}),
    "a price break": ("backorders", {"order_cost": "20 + (2 if d < 30 else 1.5) * d"}),
    "a fill rate of 98%": ("backorders", {"min_fill_rate": 0.98}),
    "5,000 units in a lead time": ("backorders", {"demand_rate": 2083}),
    "the best of all strategies": ("backorders", {"rule": "any"}),
    "packs of 12 and a fill rate": ("backorders", {"order_multiple": 12, "min_fill_rate": 0.98}),
    "a random lead time": ("lost_sales", {}),
    "customers of 1 to 3 units": ("lost_sales", {"demand_size": [0, 0.5, 0.3, 0.2]}),
    "packs, a minimum and a capacity": ("supplier_terms", {}),
    "the same among all strategies": ("supplier_terms", {"rule": "any"}),
    "a horizon of 52 periods": ("periodic_review", {"objective.horizon": 52}),
    "Poisson demand": ("periodic_review", {}),
    "gamma demand, four periods of lead time": (
        "periodic_review",
        {"demand": {"distribution": "gamma", "mean": 200, "cv": 0.5}, "lead_time": 4},
    ),
}


def ours(model: str, mean: int) -> Callable[[], float]:
    import deleve

    demand = {"demand": {"distribution": "poisson", "mean": mean}}
    parameters = {
        **({"demand_rate": mean, "lead_time": 1} if model == "backorders" else demand),
        "order_cost": ORDER_COST,
        "holding_cost": HOLDING_COST,
        "backorder_time_cost": BACKORDER_TIME_COST,
    }
    return lambda: cost_of(deleve.solve({"model": model, "parameters": parameters}))


def peer(model: str, mean: int) -> Callable[[], float]:
    from stockpyl.rq import r_q_poisson_exact
    from stockpyl.ss import s_s_discrete_exact

    costs = HOLDING_COST, BACKORDER_TIME_COST, ORDER_COST
    if model == "backorders":
        return lambda: float(r_q_poisson_exact(*costs, mean, 1)[2])
    return lambda: float(s_s_discrete_exact(*costs, True, mean)[2])


def item(spec: str, overrides: dict[str, Any]) -> Callable[[], float]:
    import deleve

    return lambda: cost_of(deleve.solve(SPECS / f"{spec}.toml", overrides=overrides))


def cost_of(solution: Any) -> float:
    if not solution.converged:
        raise RuntimeError("the tolerance was not reached")
    return solution.objective.cost


def against_stockpyl(model: str, mean: int) -> list[object]:
    mine, theirs = measure(ours, model, mean, repeats=REPEATS), measure(peer, model, mean)
    memory = f"{mine.megabytes:.0f} / {theirs.megabytes:.0f}"
    return [f"`{model}`", f"{mean:,}", mine, theirs, verdict(mine, theirs), f"{TARGET} ×", memory]


def verdict(mine: Timing, theirs: Timing) -> str:
    if mine.failure or theirs.failure:
        return "-"
    if abs(mine.answer - theirs.answer) > 1e-6 * theirs.answer:
        return f"the costs differ: {mine.answer:.8g} and {theirs.answer:.8g}"
    return f"{theirs.seconds / mine.seconds:,.0f} ×"


def run() -> list[Section]:
    return [
        Section(
            "Inventory against stockpyl",
            "`periodic-review` against `s_s_discrete_exact`, and `backorders` with unit demand and "
            "a lead time of 1 against `r_q_poisson_exact`. Demand is Poisson, an order costs "
            f"{ORDER_COST}, holding {HOLDING_COST} and backlog {BACKORDER_TIME_COST}. Ours is a "
            "whole `deleve.solve` of a dict, with validation and bounds. The costs agree to 1e-6.",
            ["model", "mean demand", "deleve", "stockpyl", "ratio", "target", "peak MB"],
            [
                against_stockpyl(m, mean)
                for m in ("periodic-review", "backorders")
                for mean in MEANS
            ],
        ),
        Section(
            "Typical inventory items",
            "A whole `deleve.solve` of a spec file, as it is or with a parameter or two changed.",
            ["spec", "item", "time"],
            [
                [f"`{spec}`", name, measure(item, spec, overrides, repeats=REPEATS)]
                for name, (spec, overrides) in ITEMS.items()
            ],
        ),
    ]
