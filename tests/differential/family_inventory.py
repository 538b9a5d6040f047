"""The three inventory models under a supplier's terms, against their chains of all levels."""

import numpy as np

from differential.harness import Case
from inventory.instances import MODELS
from inventory.terms import Termed

QUICK = range(12)


def draw(rng):
    item = Termed(MODELS[rng.integers(3)], rng, rule="any" if rng.random() < 0.3 else "simple")

    def price(strategy):
        return item.priced(item.ordering(strategy))[0]

    def rival(solution):
        if solution.optimal_among is None:
            return item.least_of_all(-35, 65)
        point, other = solution.strategy.values()
        near, far = np.arange(-2, 3), np.array([-17, -11, -7, -4, 4, 7, 11, 17])
        shifts = [*near, *rng.choice(far, 3, replace=False)]
        others = [other + int(shift) * (1 if item.tops_up else item.multiple) for shift in shifts]
        return item.least_simple([point + int(shift) for shift in shifts], others)

    def retyped(solution):
        if "see the full strategy" in solution.summary:
            assert any("Without those rows the strategy costs" in note for note in solution.notes)
            return solution.strategy
        order = item.ordering_in(solution.summary)
        levels = range(-150 * item.tops_up, 150)
        return {"orders": [[y, order(y)] for y in levels if order(y) or y == levels[0]]}

    return Case(item.spec, price, rival, retyped, accuracy=2e-7)
