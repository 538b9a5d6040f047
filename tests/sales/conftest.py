import datetime

import pytest

MONDAY = datetime.date(2024, 1, 1)
COSTS = {"lead_time": 1, "order_cost": 20, "holding_cost": 0.5, "backorder_time_cost": 9}


@pytest.fixture(scope="session")
def day():
    """So many days after a Monday, as text."""
    return lambda number: str(MONDAY + datetime.timedelta(int(number)))


@pytest.fixture(scope="session")
def spec_of(day):
    """A spec by the week, for made-up lines of (day's number, item, quantity)."""

    def spec_of(lines, model="periodic-review", parameters=None, **keys):
        days, items, quantities = zip(*lines, strict=True)
        data = {"when": list(map(day, days)), "sku": list(items), "qty": list(quantities)}
        sales = {"data": data, "date": "when", "quantity": "qty", "item": "sku", "period": "week"}
        costs = dict(COSTS)
        if model == "lost-sales":
            costs["lost_sale_cost"] = costs.pop("backorder_time_cost")
        sales |= {"forecast": "history"} | {key.rstrip("_"): v for key, v in keys.items()}
        return {"model": model, "parameters": costs | (parameters or {}) | {"sales": sales}}

    return spec_of


@pytest.fixture(scope="session")
def weekly(spec_of, day):
    """The same for the weekly totals of items, each under its name."""

    def weekly(totals, *arguments, **keys):
        totals = totals if isinstance(totals, dict) else {"A": totals}
        lines = [(7 * t, name, x) for name, xs in totals.items() for t, x in enumerate(xs) if x]
        window = {"from_": day(0), "to": day(7 * max(map(len, totals.values())) - 1)}
        return spec_of(lines, *arguments, **window | keys)

    return weekly
