"""The book's search by turns: the best s for the present Q, then the best Q for that s.

The inequalities (3.31)–(3.32) and (3.51)–(3.52) say that moving Q or s by one does not lower the
cost. The search tests just that, so it also serves lumpy demand and any order cost.
"""

from collections.abc import Callable
from functools import cache

from deleve.inventory.rules.rule import MAX_SPAN

Pair = tuple[int, int]
"""A reorder point and a span."""
Shift = Callable[[Pair, int], Pair]


def alternate(
    cost_of: Callable[[int, int], float], start: Pair, tops_up: bool, most_turns: int
) -> tuple[Pair, int]:
    """A local optimum, and the turns that it took."""
    cost_of = cache(cost_of)

    # Where sales are lost, each number takes the other along so that Q ≥ s ≥ 0.
    def move_point(rule: Pair, step: int) -> Pair:
        point = rule[0] + step
        return (point, rule[1]) if tops_up else (max(point, 0), max(point, rule[1]))

    def move_span(rule: Pair, step: int) -> Pair:
        span = min(max(rule[1] + step, 1), MAX_SPAN)
        return rule[0] if tops_up else min(rule[0], span), span

    rule = move_point(start, 0)
    for turn in range(1, most_turns + 1):
        before = rule
        for move in (move_point, move_span):
            rule = _descend(cost_of, rule, move)
        if rule == before:
            return rule, turn
    return rule, most_turns


def _descend(cost_of: Callable[[int, int], float], rule: Pair, move: Shift) -> Pair:
    """Go downhill in steps that double while they gain, and halve when they do not."""
    step = 1
    while step:
        nearby = min((move(rule, sign * step) for sign in (1, -1)), key=lambda r: cost_of(*r))
        # A gain within rounding could go on for ever on a flat stretch.
        if cost_of(*nearby) < cost_of(*rule) * (1 - 1e-13):
            rule, step = nearby, 2 * step
        else:
            step //= 2
    return rule
