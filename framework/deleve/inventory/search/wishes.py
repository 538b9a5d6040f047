"""What a spec asks of the search, and which of those wishes do not go together."""

import attrs

from deleve.errors import DeleveError
from deleve.inventory.rules.supply import Supply
from deleve.inventory.search.methods import is_plain_average
from deleve.model.criterion import Criterion


@attrs.frozen
class Wishes:
    """All that narrows or widens the search for the simple rule with the least average cost."""

    any_rule: bool
    target: str | None
    """The first measure that has a least value, such as "fill_rate"."""
    criterion: Criterion
    supply: Supply

    def check(self) -> None:
        """Refuse those that clash."""
        if self.target and self.any_rule:
            raise DeleveError(
                f"parameters.min_{self.target} asks for the cheapest simple rule, but rule is "
                '"any". Leave out one of the two.'
            )
        if self.target and not is_plain_average(self.criterion):
            raise DeleveError(
                f"parameters.min_{self.target} asks for the simple rule with the least average "
                "cost, so it does not go with an [objective] or [constraints]. "
                "Leave out one of the two."
            )
        if self.criterion.constraints and self.supply.unit != 1:
            raise DeleveError(
                "[constraints] do not go with parameters.unit. Give all amounts in whole steps."
            )

    def require_a_fit_method(self, method: str | None) -> None:
        """Refuse a method that would ignore one of them."""
        if method == "search" or (self.any_rule and method == "iteration"):
            return
        if not is_plain_average(self.criterion):
            wish = "an [objective] or [constraints]"
        elif self.target:
            wish = f"parameters.min_{self.target}"
        elif self.any_rule:
            wish = 'rule = "any"'
        elif self.supply.has_lots or self.supply.capacity is not None:
            wish = "a simple rule under parameters.min_order, order_multiple or capacity"
        else:
            return
        raise DeleveError(f'solver.method "{method}" does not serve {wish}. Leave the method out.')
