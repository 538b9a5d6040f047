"""Adding up the answers of a batch."""

from collections import Counter
from typing import Any

import attrs

from deleve.output.answers import FAILURES, NOT_CONVERGED, OK, Answer

LISTED_FAILURES = 5


@attrs.define
class Tally:
    """Running totals over the answers."""

    statuses: Counter[str] = attrs.field(factory=Counter)
    compared: int = 0
    present_cost: float = 0.0
    saving: float = 0.0
    compared_totals: int = 0
    failures: list[str] = attrs.field(factory=list)

    def add(self, place: str, answer: Answer) -> None:
        """Count the answer for the item at `place`."""
        status, message = answer["outcome"]["status"], answer["outcome"]["message"]
        self.statuses[status] += 1
        if status in FAILURES and len(self.failures) < LISTED_FAILURES:
            self.failures.append(f"{place}: {message}")
        if present := answer.get("present"):
            self.compared += 1
            self.compared_totals += "total_cost" in answer["cost"]
            self.present_cost += present["present_cost"]
            self.saving += present["saving"]

    def totals(self) -> dict[str, Any]:
        """The fields of `Batch` that are counts and sums."""
        count, solved = self.statuses.total(), self.statuses[OK]
        unconverged, failed = self.statuses[NOT_CONVERGED], sum(self.statuses[s] for s in FAILURES)
        return {
            "count": count,
            "solved": solved,
            "unconverged": unconverged,
            "failed": failed,
            "skipped": count - solved - unconverged - failed,
            "compared": self.compared,
            "compared_totals": self.compared_totals or None,
            "present_cost": self.present_cost,
            "saving": self.saving,
            "failures": tuple(self.failures),
        }
