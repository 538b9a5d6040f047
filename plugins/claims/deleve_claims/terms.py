"""A rule as a spec's `[strategy]` has it: `times`, and `thresholds[class][claims so far][time]`."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, Literal

import attrs
import numpy as np

from deleve import DeleveError, Floats, note, parameter, structure

from .ladder import MOST_CLAIMS, MOST_TIMES, ClaimRule, Ladder

NEVER = "never"
MOST_THRESHOLDS = 5_000_000

Threshold = float | Literal["never"]
ThroughTheYear = Threshold | tuple[Threshold, ...]
ByClaims = Threshold | tuple[ThroughTheYear, ...]


@attrs.frozen
class ThresholdTerms:
    thresholds: Threshold | tuple[ByClaims, ...] = parameter(
        "the damage above which to claim, by class, claims so far and time", at_least=0
    )
    times: tuple[float, ...] | None = parameter(
        "parts of the year, rising from 0 to 1", default=None, at_least=0, at_most=1
    )


def write_rule(rule: ClaimRule, depths: list[int]) -> dict[str, Any]:
    """The rule as plain data, with at least `depths[c]` numbers of claims for class c."""
    differs = (rule.thresholds != rule.thresholds[..., -1:]).any(axis=0)
    needed = (differs * np.arange(2, differs.shape[1] + 2)).max(axis=1)
    by_class = np.moveaxis(rule.thresholds, 0, -1).tolist()
    thresholds = [
        [[NEVER if math.isinf(value) else value for value in row] for row in rows[:depth]]
        for rows, depth in zip(by_class, np.maximum(depths, needed), strict=True)
    ]
    return {"times": rule.times.tolist(), "thresholds": thresholds}


def written_rule(terms: Mapping[str, Any]) -> ClaimRule:
    """The reverse of `write_rule`, without the checks that a user's terms need."""
    depth = max(map(len, terms["thresholds"]))
    levels = np.array([(rows + rows[-1:] * depth)[:depth] for rows in terms["thresholds"]], object)
    thresholds = np.where(levels == NEVER, np.inf, levels).astype(float)
    return ClaimRule(np.array(terms["times"]), np.moveaxis(thresholds, -1, 0))


def rule_rows(terms: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """What `write_rule` gave, as the rows of a table."""
    for number, rows in enumerate(terms["thresholds"]):
        for claims, row in enumerate(rows):
            for time, threshold in zip(terms["times"], row, strict=True):
                yield {"class": number, "claims": claims, "time": time, "threshold": threshold}


def read_rule(terms: Mapping[str, Any], ladder: Ladder) -> ClaimRule:
    """The rule that `terms` stand for. A single value stands for a whole list of it."""
    given = structure(ThresholdTerms, terms, "strategy")
    times = _times(given.times)
    by_class = given.thresholds
    if not isinstance(by_class, tuple):
        by_class = (by_class,) * ladder.size
    if len(by_class) != ladder.size:
        raise DeleveError(
            f"strategy.thresholds has {len(by_class)} entries, but there are {ladder.size} "
            "classes. Give one for each class, or a single number for all."
        )
    classes = [_by_claims(rows, number, ladder) for number, rows in enumerate(by_class)]
    depth = max(ladder.next_class.shape[1], *map(len, classes))
    if (count := len(times) * ladder.size * depth) > MOST_THRESHOLDS:
        raise DeleveError(
            f"strategy.thresholds comes to {count:,} values, more than the limit of "
            f"{MOST_THRESHOLDS:,}. Give fewer times."
        )
    thresholds = np.empty((len(times), ladder.size, depth))
    for number, rows in enumerate(classes):
        for claims, row in enumerate(rows):
            key = f"strategy.thresholds[{number}][{claims}]"
            thresholds[:, number, claims:] = _through_the_year(row, len(times), key)[:, None]
    return _above(ladder.deductible, ClaimRule(times, thresholds))


def _times(times: tuple[float, ...] | None) -> Floats:
    if times is None:
        return np.array([0.0, 1.0])
    if not times or (times[0], times[-1]) != (0, 1):
        raise DeleveError("strategy.times must start at 0 and end at 1: they are parts of a year.")
    if len(times) > MOST_TIMES:
        raise DeleveError(
            f"strategy.times has {len(times):,} entries, more than the limit of {MOST_TIMES:,}. "
            "Give fewer."
        )
    for number, (before, time) in enumerate(pairwise(times), start=1):
        if time <= before:
            raise DeleveError(
                f"strategy.times[{number}] is {time:g}, which is not after {before:g}. "
                "Give the times in rising order, each once."
            )
    return np.array(times)


def _by_claims(rows: ByClaims, number: int, ladder: Ladder) -> tuple[ThroughTheYear, ...]:
    if not isinstance(rows, tuple):
        return (rows,)
    next_class = ladder.next_class[number]
    counting = int(np.flatnonzero(np.diff(next_class, prepend=-1))[-1])
    if not max(counting, 1) <= len(rows) <= MOST_CLAIMS + 1:
        raise DeleveError(
            f"strategy.thresholds[{number}] has {len(rows)} entries. Give one for each number of "
            f"claims so far from 0 to {counting}, or a single number for all."
        )
    # Once a claim can do no more harm, a driver who was told nothing claims everything.
    return (*rows, ladder.deductible) if len(rows) == counting else rows


def _through_the_year(row: ThroughTheYear, times: int, key: str) -> Floats:
    if isinstance(row, tuple) and len(row) != times:
        raise DeleveError(
            f"{key} has {len(row)} thresholds, but there are {times} times. "
            "Give one for each of strategy.times, or a single number for the whole year."
        )
    values = row if isinstance(row, tuple) else (row,)
    return np.array([math.inf if value == NEVER else value for value in values])


def _above(deductible: float, rule: ClaimRule) -> ClaimRule:
    """The same rule with no threshold under the deductible, and a time wherever one crosses it."""
    margin = rule.thresholds - deductible
    if (margin >= 0).all():
        return rule
    note("A damage up to the deductible is no claim, so a lower threshold acts as the deductible.")
    first, last = margin[:-1], margin[1:]
    crosses = (np.sign(first) * np.sign(last) < 0) & np.isfinite(first + last)
    cells = np.nonzero(crosses)[0]
    shares = first[crosses] / (first[crosses] - last[crosses])
    times = np.union1d(rule.times, rule.times[cells] + shares * np.diff(rule.times)[cells])
    if len(times) > MOST_TIMES:
        raise DeleveError(
            f"strategy.thresholds cross the deductible at {len(cells):,} times, which is more "
            "than can be followed. Give none under the deductible."
        )
    return ClaimRule(times, np.maximum(rule.at(times), deductible))
