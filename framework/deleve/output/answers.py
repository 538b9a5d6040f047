"""One row's answer as the cells of a table, and the columns that many of them need."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from deleve.records import SolutionRecord, plain_data

OK = "ok"
NOT_CONVERGED = "not converged"
BAD_INPUT = "bad input"
ERROR = "error"
KILLED = "killed its worker"
FAILURES = (BAD_INPUT, ERROR, KILLED)

Answer = dict[str, dict[str, Any]]
"""One row's cells, by group. A group's columns stand together, in the order of `_GROUPS`."""

_GROUPS = ("strategy", "cost", "kept", "present", "costs", "measures", "outcome", "notes", "claims")
_NAMED_BY_PLUGINS = ("strategy", "measures")
_COST_COLUMNS = ("average_cost", "lower_bound", "upper_bound")


def answer_of(solution: SolutionRecord) -> Answer:
    """The cells for a row that was solved."""
    objective, (lower, upper) = solution.objective, solution.bounds
    # A total always depends on the start, and a cell is no place for every state.
    cost, *others = (pair for pair in objective.keyed().items() if pair[0] != "total_cost_by_state")
    answer = {
        "strategy": plain_data(solution.strategy),
        "cost": dict([cost, ("lower_bound", lower), ("upper_bound", upper), *others]),
        "measures": solution.measures,
        "outcome": {"status": OK, "message": ""},
    }
    if len(solution.costs) > 1:
        answer["costs"] = {f"costs.{name}": part for name, part in solution.costs.items()}
    if (present := solution.present_cost) is not None:
        # Within the tolerance, the present rule may come out a little below the optimum.
        saving = max(present - objective.cost, 0.0)
        answer["present"] = {"present_cost": present, "saving": saving}
    if not solution.converged:
        answer |= failure(NOT_CONVERGED, "This is the best strategy found: see the bounds.")
    if solution.notes:
        answer["notes"] = {"notes": " ".join(solution.notes)}
    claims = {"warnings": " ".join(solution.warnings), "optimal_among": solution.optimal_among}
    answer["claims"] = {name: claim for name, claim in claims.items() if claim}
    for name, figures in (solution.constraints or {}).items():
        if "price" in figures:
            answer["claims"][f"price.{name}"] = figures["price"]
    if solution.cost_without_lots is not None:
        answer["claims"]["cost_without_lots"] = solution.cost_without_lots
    return answer


def failure(status: str, *problems: str) -> Answer:
    """The cells that say why a row is not ok."""
    return {"outcome": {"status": status, "message": " ".join(problems)}}


class AnswerColumns:
    """The columns that these answers need, after the inputs' own.

    Results keep their names, so that a program can rely on them. An input's column whose name is
    taken gets " (input)" after it. Only the claims give way, with " (result)": a user's table may
    well have `warnings` of its own.
    """

    def __init__(self, inputs: Sequence[str], answers: Iterable[Answer]) -> None:
        found: dict[str, dict[str, Any]] = {group: {} for group in _GROUPS}
        for answer in answers:
            for group, cells in answer.items():
                found[group].update(cells)
        found["cost"] = found["cost"] or dict.fromkeys(_COST_COLUMNS)
        self._places = [(group, name) for group in _GROUPS for name in found[group]]
        uses = Counter(name for _, name in self._places)
        results = [
            f"{group}.{name}" if uses[name] > 1 and group in _NAMED_BY_PLUGINS else name
            for group, name in self._places
        ]
        results = [
            f"{name} (result)" if group == "claims" and name in inputs else name
            for (group, _), name in zip(self._places, results, strict=True)
        ]
        self.header = [*_apart(inputs, results), *results]
        self.strategy_keys = tuple(found["strategy"])

    def row(self, cells: Sequence[Any], answer: Answer) -> list[Any]:
        """A row's own cells, followed by those of its answer."""
        return [*cells, *(answer.get(group, {}).get(name) for group, name in self._places)]


def _apart(names: Sequence[str], others: Sequence[str]) -> Iterable[str]:
    """The names, made to differ from the others and from each other."""
    taken = set(others)
    for typed in names:
        name, number = f"{typed} (input)" if typed in others else typed, 1
        while name in taken:
            name = f"{typed} ({(number := number + 1)})".strip()
        taken.add(name)
        yield name
