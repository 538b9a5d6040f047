"""Warnings where an item's history is not what its forecast takes it for.

The tests of order work on ranks, so that they hold for any distribution of the totals. Each is
set to go off by chance for about 1 item in 500, and only for an effect that is large enough to
matter.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.inventory.sales.forecast import OUTLIER, forecast
from deleve.inventory.sales.history import History
from deleve.inventory.sales.periods import Periods
from deleve.wording import counted, roughly

FALSE_ALARMS = 0.002
_DEVIATIONS = 3.1
FEWEST_SALES, FEWEST_PERIODS = 6, 8
_LEAST_CHANGE = 1.15
_LEAST_CORRELATION = 0.3


def doubts(history: History, by_period: bool) -> Iterator[str]:
    """Each reason to doubt the forecast, with its mend."""
    totals = history.demands(by_period)
    places = np.flatnonzero(~np.isnan(totals))
    series = _Series(history.periods, places, totals[places], history.market is not None)
    sizes = series.totals[series.totals > 0] if by_period else history.customers[1]
    if len(sizes) < FEWEST_SALES or len(places) < FEWEST_PERIODS:
        yield _too_few(history, len(sizes), len(places), by_period)
    if len(sizes) > 1 and (outlier := _outlier(history, totals, np.sort(sizes), by_period)):
        yield outlier
    # One pattern shows up as the others too, so only the plainest is named.
    if pattern := series.stop() or series.pattern():
        yield pattern


def _too_few(history: History, sales: int, known: int, by_period: bool) -> str:
    periods = history.periods.counted
    seen = f"{periods(sales)} with sales" if by_period else counted(sales, "sale")
    return (
        f"The rule rests on only {seen}, in {periods(known)}. That is too few to know the demand "
        "well. Use a longer history, or give the demand of a similar item."
    )


def _outlier(history: History, totals: Floats, sizes: Floats, by_period: bool) -> str | None:
    """One sale that far outdoes the others, and at least doubles the spread of the forecast."""
    if sizes[-1] < OUTLIER * sizes[-2]:
        return None
    times, all_sizes = (np.arange(len(totals)), totals) if by_period else history.customers
    place = int(times[np.nanargmax(all_sizes)])
    lowered = totals - (sizes[-1] - sizes[-2]) * (np.arange(len(totals)) == place)
    own, without = (forecast(series, history.market, 1) for series in (totals, lowered))
    if own.sd < 2 * without.sd:
        return None
    is_returned = history.returns == "ignore" and -history.quantities.min() > sizes[-1] / 2
    mend = 'It seems to have been returned: give returns = "net".' if is_returned else ""
    effect = "decides the rule"
    if history.market is not None:
        effect += f" if taken in full, so it counts as only {OUTLIER * sizes[-2]:,.10g}"
    what = f"One {history.periods.name}'s sale" if by_period else "One sale"
    return (
        f"{what} of {sizes[-1]:,.10g} units ({history.periods.label(place)}) {effect}: the next "
        f"largest is {sizes[-2]:,.10g}, and it more than doubles the spread. "
        + (mend or "If it is a slip, or will not happen again, take it out of the records.")
    )


@attrs.frozen
class _Series:
    """The totals of the known periods, which have these `places` among all."""

    periods: Periods
    places: Ints
    totals: Floats
    follows_level: bool

    def stop(self) -> str | None:
        idle = int((self.totals[::-1] > 0).argmax())
        if not self._is_odd_silence(idle):
            return None
        return (
            f"The item seems to have stopped selling: it has no sale in its last "
            f"{self.periods.counted(idle)}, and the rule still counts on some. If it is "
            "discontinued, order no more. If it was out of stock, end the window before that."
        )

    def pattern(self) -> str | None:
        idle = int((self.totals > 0).argmax())
        if self._is_odd_silence(idle):
            if self.follows_level:
                later = attrs.evolve(self, places=self.places[idle:], totals=self.totals[idle:])
                return later.pattern()
            return (
                f"The item has no sale in its first {self.periods.counted(idle)}, which count as "
                f"no demand. If it was new, give from = {self.periods.edges[self.places[idle]]}, "
                'or forecast = "auto".'
            )
        if np.count_nonzero(self.totals) < FEWEST_PERIODS or not np.ptp(self.totals):
            return None
        ranks = _standard(_ranks(self.totals))
        slope = float(ranks @ _standard(self.places.astype(float)))
        if season := self._season(ranks, slope):
            return season
        if trend := self._trend(slope):
            return None if self.follows_level else trend
        return self._runs(ranks)

    def _is_odd_silence(self, idle: int) -> bool:
        """Whether the periods with sales would hardly all miss so many at one end, in any order."""
        count, selling = len(self.totals), np.count_nonzero(self.totals)
        others = count - np.arange(idle)
        is_long = idle >= (8 if self.periods.name == "day" else 3)
        return is_long and float(np.prod((others - selling) / others)) < FALSE_ALARMS

    def _trend(self, slope: float) -> str | None:
        """`slope` is the correlation of the ranks with time."""
        count = len(self.totals)
        early, late = self.totals[: count // 3].mean(), self.totals[-(count // 3) :].mean()
        is_slight = max(early, late) < _LEAST_CHANGE * min(early, late)
        if is_slight or np.sign(late - early) * slope * math.sqrt(count - 1) < _DEVIATIONS:
            return None
        return (
            f"Sales have a {'rising' if late > early else 'falling'} trend, from {roughly(early)} "
            f"a {self.periods.name} in the first third of the window to {roughly(late)} in the "
            'last, and the rule is for their average. forecast = "auto" follows it.'
        )

    def _season(self, ranks: Floats, slope: float) -> str | None:
        """An analysis of variance by the day of the week, or else by the month of the year."""
        from scipy.special import fdtrc

        days = self.periods.edges[self.places]
        months = days.astype("datetime64[M]").astype(int) % 12
        cycles = [("month of the year", months, 365), ("day of the week", days.astype(int) % 7, 7)]
        for name, groups, length in cycles[: 1 + (self.periods.name == "day")]:
            if (self.periods.edges[-1] - days[0]).astype(int) < 2 * length - 7:
                continue
            _, groups, counts = np.unique(groups, return_inverse=True, return_counts=True)
            share = float((np.bincount(groups, ranks) ** 2 / counts).sum())
            between, within = len(counts) - 1, len(ranks) - len(counts)
            # A trend tells the months apart too, but by less than it explains itself.
            if share < max(0.1, slope**2) or not between or not within:
                continue
            ratio = share / between / max((1 - share) / within, 1e-12)
            if fdtrc(between, within, ratio) < FALSE_ALARMS:
                means = np.bincount(groups, self.totals) / counts
                mend = 'Take period = "week".' if length == 7 else "Find a rule for each season."
                return (
                    f"Sales have a season: by the {name} they range from {roughly(means.min())} to "
                    f"{roughly(means.max())} a {self.periods.name}, and the rule does not foresee "
                    f"that. {mend}"
                )
        return None

    def _runs(self, ranks: Floats) -> str | None:
        correlation = float(ranks[1:] @ ranks[:-1])
        if correlation < max(_LEAST_CORRELATION, _DEVIATIONS / math.sqrt(len(ranks))):
            return None
        return (
            f"Sales come in runs of high and low {self.periods.name}s (a correlation of "
            f"{correlation:.2f} from one to the next), while the rule takes them as independent. "
            "It may run short more often than it says. A replay shows what that costs."
        )


def _ranks(values: Floats) -> Floats:
    """Ties share the mean of their ranks."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / 2


def _standard(values: Floats) -> Floats:
    """With sum 0 and length 1, so that a product of two is their correlation."""
    centred: Floats = values - values.mean()
    return centred / math.sqrt(centred @ centred)
