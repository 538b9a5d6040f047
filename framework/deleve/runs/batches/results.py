"""What a batch gives back."""

from collections import Counter
from typing import Any

import attrs

from deleve.model.results import FORMAT
from deleve.runs.batches.answers import NOT_CONVERGED, OK, Answer

LISTED_FAILURES = 5


@attrs.frozen(kw_only=True)
class Batch:
    """How a batch went.

    `rows` has a dict for each item, with the columns of the output. It is empty if the rows went
    to the file `output`. `resumed` rows were solved by an earlier run. `saving` is the sum, over
    the `compared` rows that have a present rule, of its cost less the optimum's; `present_cost`
    is the sum of those rules' costs. `failures` are the messages of the first rows that failed.
    """

    format: int = FORMAT
    model: str
    title: str | None
    output: str | None
    count: int
    solved: int
    unconverged: int
    failed: int
    resumed: int
    compared: int
    present_cost: float
    saving: float
    failures: tuple[str, ...]
    notes: tuple[str, ...]
    rows: list[dict[str, Any]] = attrs.field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it: all but the rows."""
        fields = attrs.asdict(self, filter=lambda f, value: f.name != "rows" and value is not None)
        return fields | {"failures": list(self.failures), "notes": list(self.notes)}

    def __str__(self) -> str:
        from deleve.output.batch import batch_text

        return batch_text(self)

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(str(self))}</pre>"


@attrs.define
class Tally:
    """Running totals over the answers."""

    statuses: Counter[str] = attrs.field(factory=Counter)
    compared: int = 0
    present_cost: float = 0.0
    saving: float = 0.0
    failures: list[str] = attrs.field(factory=list)

    def add(self, place: str, answer: Answer) -> None:
        """Count the answer for the item at `place`."""
        status, message = answer["outcome"]["status"], answer["outcome"]["message"]
        self.statuses[status] += 1
        if status not in (OK, NOT_CONVERGED) and len(self.failures) < LISTED_FAILURES:
            self.failures.append(f"{place}: {message}")
        if present := answer.get("present"):
            self.compared += 1
            self.present_cost += present["present_cost"]
            self.saving += present["saving"]

    def totals(self) -> dict[str, Any]:
        """The fields of `Batch` that are counts and sums."""
        count, solved = self.statuses.total(), self.statuses[OK]
        unconverged = self.statuses[NOT_CONVERGED]
        return {
            "count": count,
            "solved": solved,
            "unconverged": unconverged,
            "failed": count - solved - unconverged,
            "compared": self.compared,
            "present_cost": self.present_cost,
            "saving": self.saving,
            "failures": tuple(self.failures),
        }
