"""What the records behind a lifetime leave open, about the best age and about the cost."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from deleve import DeleveError, Distribution, Fitted, Solution, warn

from .asset import Asset
from .direct import Direct
from .strategy import TradeAges

# Shares of the cost from which a doubt is worth a warning.
_DEAR_REGRET, _DEAR_FAILURES, _OFTEN = 0.05, 0.1, 0.01
_FEW_FAILURES, _FEW_OBSERVATIONS = 5, 10
_LIVES_THAT_COUNT = 20


def with_doubt(
    found: Solution,
    life: Fitted,
    ages: TradeAges,
    direct_for: Callable[[Distribution], Direct],
    *,
    is_best: bool,
) -> Solution:
    """Add the fit, and what it leaves open. As measures, these are columns of a batch too."""
    fit = {
        "family": life.family,
        "parameters": life.parameters,
        "intervals": life.intervals,
        "aic": dict(life.aic),
        "records": life.observations,
        "failures": life.failures,
    }
    figures = {f"fitted_{name}": estimate for name, estimate in life.parameters.items()}
    figures |= _intervals(life, ages, direct_for, is_best=is_best)
    measures = found.measures | {name: x for name, x in figures.items() if math.isfinite(x)}
    return attrs.evolve(found, measures=measures, details=found.details | {"fit": fit})


def _intervals(
    life: Fitted, ages: TradeAges, direct_for: Callable[[Distribution], Direct], *, is_best: bool
) -> dict[str, float]:
    """95% intervals, by solving again for the lifetimes that the records allow as well.

    The cost is that of `ages`. `regret_high` is the most that it is above the least
    cost, as a share of that. A figure without bound is infinite.
    """
    try:
        rivals = [direct_for(rival) for rival in [life, *life.rivals()]]
        costs = np.array([rival.price(ages.buy_age, ages.sell_age).cost for rival in rivals])
        optima = [rival.optimum() for rival in rivals] if is_best else []
    except (DeleveError, ArithmeticError):
        warn(
            "parameters.lifetime: the records allow lifetimes so far from the fit that nothing "
            "can be said of how far off the cost may be. Add the records of similar units."
        )
        return {}
    per = rivals[0].asset.discount_rate or 1.0
    doubt = {"cost_low": costs.min() / per, "cost_high": costs.max() / per}
    if optima:
        sell, least = np.transpose([(best.ages.sell_age, best.rates.cost) for best in optima])
        regret = np.nanmax(((costs - least) / np.abs(least)).clip(0), initial=0)
        doubt |= {"sell_age_low": sell.min(), "sell_age_high": sell.max(), "regret_high": regret}
        if regret > _DEAR_REGRET:
            warn(
                "parameters.lifetime: the records leave the best age open. For a lifetime that "
                f"they allow as well, this rule costs {regret:.0%} more than the best. Add the "
                "records of similar units, and solve again as more of them fail."
            )
    return {name: float(figure) for name, figure in doubt.items()}


def warn_of_few_records(direct: Direct, ages: TradeAges) -> None:
    """Warn where the best rule leans on the edge of what the records say."""
    life, sell = direct.asset.life, ages.sell_age
    if isinstance(life, Fitted):
        _warn_beyond_records(life, sell)
    elif life and life.observations >= _FEW_OBSERVATIONS and sell < life.high:
        # The best age picks a gap between the few earliest failures, which is luck.
        seen = round(life.observations * float(life.cdf(sell)))
        rates = direct.price(ages.buy_age, sell)
        unseen = (1 + math.sqrt(seen)) / life.observations * rates.events["replacements"]
        risk = unseen * direct.asset.loss / abs(rates.cost or 1)
        if seen < _FEW_FAILURES and risk > _DEAR_FAILURES:
            warn(
                f"parameters.lifetime: the rule rests on the few shortest lives, since {seen} of "
                f"the {life.observations:,} ended before its age. The true cost may well be "
                f'{risk:.0%} higher. Add fit = "best" beside column, to learn from all of them.'
            )


def warn_of_short_table(asset: Asset, ages: TradeAges) -> None:
    """Warn if the best rule keeps equipment up to a table's last age, which nobody called real."""
    reach = math.exp(-np.diff(asset.wear.hazard(np.array([ages.buy_age, asset.max_age])))[0])
    if ages.sell_age == asset.max_age and reach > _OFTEN:
        warn(
            f"parameters.table ends at age {asset.max_age:g}, where {reach:.0%} of the equipment "
            "is sold only for that reason. Keeping it longer may be cheaper. Add rows for later "
            f"ages, or say that it must go then: max_age = {asset.max_age:.12g}."
        )


def warn_of_slow_limit(direct: Direct, ages: TradeAges) -> None:
    """Warn if equipment is kept for ever for the sake of a cost that only great ages bring."""
    asset = direct.asset
    if not (asset.is_repaired and asset.life and ages.sell_age == math.inf) or asset.discount_rate:
        return
    age = _LIVES_THAT_COUNT * asset.life.mean
    early, limit = direct.price(ages.buy_age, age), direct.price(ages.buy_age, math.inf).cost
    if (running := early.cost - early.costs["purchases"]) - limit > _DEAR_REGRET * abs(running):
        warn(
            "The average cost is that of equipment that has grown endlessly old. Up to age "
            f"{age:.3g}, which is {_LIVES_THAT_COUNT} mean lives, running it costs {running:.3g} "
            "per unit of time. Give max_age, or a discount."
        )


def _warn_beyond_records(life: Fitted, sell: float) -> None:
    oldest = life.kaplan_meier()[0][-1]
    if oldest < sell and life.sf(oldest) - life.sf(sell) > 0.2:
        warn(
            f"parameters.lifetime: no unit in the records is older than {oldest:g}, but under this "
            f"rule {float(life.sf(oldest)):.0%} get older. For those ages the fit is a guess from "
            "the shape of its family. Solve again as the units age."
        )
