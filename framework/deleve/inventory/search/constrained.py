"""The best strategy within `[constraints]`, by the engine, around a simple rule that meets them."""

from deleve.errors import DeleveError
from deleve.inventory.order_model import OrderModel, measures_of
from deleve.inventory.rules.supply import Supply
from deleve.inventory.search.alternating import alternate
from deleve.inventory.search.methods import SAME, confined, unproved
from deleve.inventory.system import Optimum, System
from deleve.model.criterion import Criterion
from deleve.results import Solution
from deleve.routes.task import Task

# Missing a limit by its own size weighs as much as this many times the cost.
_PENALTY = 100
_MOST_TURNS = 20


def rule_within(system: System, supply: Supply, criterion: Criterion, first_span: int) -> Optimum:
    """A cheap simple rule that keeps to the constraints, or nearly. It only sets a range."""
    # A total is about the average over the discount rate.
    scale = 1 / criterion.discount_rate if criterion.is_total else 1.0

    def penalised(reorder_point: int, span: int) -> float:
        averages = system.averages(reorder_point, span)
        costs, measures = system.costs(averages), averages.in_measure(supply.unit).measures
        figures, missed = {**costs, **measures, **measures_of(measures)}, 0.0
        for name, limits in criterion.constraints.items():
            figure = figures.get(name, 0.0) * (1.0 if name == "fill_rate" else scale)
            for sign, limit in ((1, limits.at_most), (-1, limits.at_least)):
                if limit is not None:
                    missed += max(sign * (figure - limit), 0.0) / (abs(limit) or 1.0)
        return float(sum(costs.values()) + _PENALTY * usual * missed)

    start = round(system.mean_lead_demand), max(first_span, round(system.mean_lead_demand))
    usual = sum(system.costs(system.averages(*start)).values())
    (point, span), turns = alternate(penalised, start, system.tops_up, _MOST_TURNS)
    if supply.capacity is not None:
        point = min(point, max(supply.capacity - span, 0))
    return Optimum(point, span, 0.0, turns)


def best_within(narrow: OrderModel, wide: OrderModel, task: Task) -> Solution:
    """The optimum of the wide model. The narrow one tells whether its range matters."""
    found = wide.optimise(task)
    try:
        gain = narrow.optimise(task).objective.cost - found.objective.cost
    except DeleveError:
        gain = float("inf")
    is_same = gain <= max(SAME, task.settings.tolerance) * abs(found.objective.cost)
    return (unproved if is_same else confined)(found, wide.levels, wide.supply)
