"""A plan as a picture: regions for interventions, and curves or heat maps for chosen amounts."""

from typing import TYPE_CHECKING, Any

from deleve import Strategy

from ..finite.plans import Plan
from .amounts import MOST_CHOICES, draw_amount
from .regions import draw_regions, side_by_side

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(plan: Plan, strategy: Strategy[Any], axes: "Axes") -> None:
    """Draw `plan`, and if `strategy` changes with the period, how its choices do."""
    system = plan.system
    choices = list(system.waiting.choices)[:MOST_CHOICES]
    intervening = plan.within(plan.action < len(system.interventions))
    has_regions = not choices or any(intervening.uses())
    panels = side_by_side(axes, has_regions + len(choices), gap=0.2)
    if has_regions:
        draw_regions(intervening, panels[0])
    for name, panel in zip(choices, panels[has_regions:], strict=True):
        draw_amount(plan, strategy, name, panel)
