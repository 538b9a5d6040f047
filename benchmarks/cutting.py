"""What the cutting mechanism is worth: De Leve's iteration against Howard's on the same model."""

import math

import deleve
from deleve.inventory import Item
from harness import SPECS, Section, measure

# The bundled models that have an A0.
CASES = (
    "lot_production",
    "lot_production_random_times",
    "lot_production_two_items",
    "backorders",
    "lost_sales",
    "periodic_review",
    "car_replacement",
    "van_replacement",
    "production_rate",
    "production_rate_gamma",
    "cash_balance",
    "joint_replenishment",
    "pest_control",
)


def model_of(plugin):
    if not isinstance(plugin, Item):
        return plugin.build()
    return plugin.system.open_model(plugin.system.cheapest(None), 0).model


def solving(name, method):
    model = model_of(deleve.solve(SPECS / f"{name}.toml").problem)

    def call():
        solution = deleve.solve(model, method=method)
        assert solution.converged
        return solution.average_cost, solution.iterations

    return call


def row(name):
    cut, uncut = (measure(solving, name, method, repeats=9) for method in ("step", "howard"))
    assert math.isclose(cut.answer[0], uncut.answer[0], rel_tol=2e-6)
    ratio = f"{uncut.seconds / cut.seconds:.2f} ×"
    return [f"`{name}`", cut.answer[1], uncut.answer[1], cut, uncut, ratio]


def run():
    return [
        Section(
            "What the cut is worth",
            "The engine on each spec's model, from its own first strategy, with the methods `step` "
            'and `howard`. The inventory models are those of `rule = "any"`. For a continuous '
            "state, the iterations are those on all grids together. The cut tends to save "
            "iterations, and costs linear solves of its own.",
            ["spec", "iterations with", "without", "time with", "without", "speed with the cut"],
            list(map(row, CASES)),
        )
    ]
