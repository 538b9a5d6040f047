"""An item's history as the demand of a model, with what was understood and what is in doubt."""

from typing import Any

import numpy as np

from deleve.errors import DeleveError
from deleve.feedback import note, warn
from deleve.inventory.sales.doubts import doubts
from deleve.inventory.sales.forecast import fitted, forecast, tamed, weights_by_age
from deleve.inventory.sales.history import History
from deleve.inventory.sales.keys import Sales
from deleve.inventory.sales.market import Market
from deleve.inventory.sales.window import KEY
from deleve.probability import Demand, Distribution
from deleve.probability.base import Atoms
from deleve.wording import counted, plural, roughly


def usable_history(sales: Sales | History, by_period: bool) -> History:
    """The history, if a model of periods or else of customers can use it. Tells what it holds."""
    history = sales if isinstance(sales, History) else sales.history()
    if history.are_totals and not by_period:
        raise DeleveError(
            f"{KEY}: {history.source} has the totals of periods, but this model needs a line for "
            'each customer. Give such a table and its date, or use model = "periodic-review".'
        )
    if not history.has_sales(by_period):
        returned = " left after returns" * bool((history.quantities > 0).any())
        raise DeleveError(
            f"{KEY}: {history} has no sales{returned} in the "
            f"{history.periods}, so there is nothing to order. Change from or to if it has others."
        )
    note(_understood(history, facts(history, by_period)))
    for doubt in doubts(history, by_period):
        warn(doubt)
    return history


def period_demand(history: History, cover: float) -> Distribution:
    """The demand of a period, for orders that must cover `cover` of them."""
    totals, period = history.totals, history.periods.name
    known = totals[~np.isnan(totals)]
    if history.market is None:
        note(f"The forecast is that each of those {period}s is equally likely to come again.")
        return Distribution.observed(known)
    expected = forecast(tamed(totals), history.market, cover)
    demand = fitted(expected, bool((known == known.round()).all()))
    widened = " Its own recent sales are higher, which widens the spread." * expected.is_widened
    note(
        f"The forecast is {roughly(expected.mean)} a {period} with a standard deviation of "
        f"{roughly(expected.sd)}, as {demand}. {_method(history, history.market)}{widened}"
    )
    return demand


def customers(history: History) -> Demand:
    """The rate of the customers, and the units that each takes."""
    (times, sizes), period = history.customers, history.periods.name
    if history.market is None:
        rate, size, method = len(sizes) / len(history.periods), Distribution.observed(sizes), ""
    else:
        sizes = tamed(sizes)
        totals = np.bincount(times.astype(int), sizes, len(history.periods)).astype(float)
        values, which = np.unique(sizes, return_inverse=True)
        chances = np.bincount(which, weights_by_age(-times, history.market.half_lives[-1]))
        size = Atoms(
            values, chances.astype(float), f"{len(sizes):,} sales, the recent ones weighing most"
        )
        rate = forecast(totals, history.market, 0).mean / size.mean
        method = f" {_method(history, history.market)}"
    note(
        f"The forecast is that {roughly(rate)} customers a {period} come at random, and take "
        f"{roughly(size.mean)} units on average, in the sizes seen.{method}"
    )
    return Demand(rate, size)


def facts(history: History, by_period: bool) -> dict[str, Any]:
    """What was understood of the records, as plain data."""
    totals, periods = history.demands(by_period), history.periods
    known, returns = totals[~np.isnan(totals)], history.quantities[history.quantities < 0]
    return {
        "item": history.item,
        "from": str(periods.edges[0]),
        "to": str(periods.last_day),
        "period": periods.name,
        "periods": len(periods),
        "periods_with_sales": int(np.count_nonzero(known)),
        "periods_without_sales": int(np.count_nonzero(known == 0)),
        "periods_unknown": len(totals) - len(known),
        "mean": float(known.mean()),
        "sd": float(known.std()),
        "returns": len(returns),
        "units_returned": float(abs(returns.sum())),
        "forecast": "history" if history.market is None else "auto",
    }


def _understood(history: History, found: dict[str, Any]) -> str:
    unknown = f", {found['periods_unknown']:,} unknown and skipped" * bool(found["periods_unknown"])
    fate = "taken off the sales" if history.returns == "net" else "ignored"
    count, units = found["returns"], found["units_returned"]
    returns = f"{counted(count, 'return')} of {units:,.10g} {plural('unit', units)} in all"
    return (
        f"Sales of {history}, in the {history.periods}: {found['periods_with_sales']:,} with "
        f"sales, {found['periods_without_sales']:,} without{unknown}. The mean is "
        f"{roughly(found['mean'])} a {found['period']}, and the standard deviation "
        f"{roughly(found['sd'])}. "
        + (f"{returns} {'were' if count > 1 else 'was'} {fate}." if count else "It has no returns.")
    )


def _method(history: History, market: Market) -> str:
    half_life, growth = int(market.half_lives[-1]), market.growths[-1]
    words = f"From the first sale on, weights halve with every {history.periods.counted(half_life)}"
    if abs(growth - 1) < 0.005:
        return f"{words} of age."
    change = f"{abs(growth - 1):.0%} {'more' if growth > 1 else 'less'}"
    return f"{words} of age, and it allows for all items together having lately sold {change}."
