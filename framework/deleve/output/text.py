"""A result in plain text: the decision first, then its cost, then the evidence."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR

from deleve.model.steps import UNNAMED_COST
from deleve.output.formats import in_columns, number, safe
from deleve.output.trace import trace_as_text
from deleve.records import EVALUATION, SimulationRecord, SolutionRecord, broken
from deleve.wording import counted, to_digits

MOST_STATES_SHOWN = 12


def as_text(result: SolutionRecord | SimulationRecord) -> str:
    """The whole answer, as the command line prints it."""
    lead = "\n".join([result.summary, verdict(result), *warning_lines(result.warnings)]).strip()
    paragraphs = [
        result.title,
        lead,
        *_figures(result),
        evidence(result) if isinstance(result, SolutionRecord) else None,
        "\n".join(f"Note: {note}" for note in result.notes),
    ]
    if isinstance(result, SolutionRecord) and result.trace:
        paragraphs.append(trace_as_text(result.trace))
    return safe("\n\n".join(filter(None, paragraphs)))


def verdict(result: SolutionRecord | SimulationRecord) -> str:
    """What the strategy costs, how sure that is, and how the present rule compares."""
    if isinstance(result, SimulationRecord):
        return _simulated(result)
    objective = result.objective
    start = " from the first state" if objective.cost_by_state else ""
    text = f"{objective.name.capitalize()} {number(objective.value)}"
    text += f"{start}, {objective.unit}" if result.criterion else f" {objective.unit}{start}"
    if not result.converged:
        text += ". The tolerance was NOT reached: see the bounds."
    elif result.method == EVALUATION:
        text += " under this strategy."
    else:
        text += f", {_claim(result)}."
    return text + _against_present(result) + _without_lots(result)


def warning_lines(warnings: Iterable[str]) -> list[str]:
    """A line for each warning."""
    return [f"Warning: {warning}" for warning in warnings]


def _claim(solution: SolutionRecord) -> str:
    """In what sense the strategy is the best: "(s, S) rules" give "the best (s, S) rule"."""
    best = "optimal"
    if form := solution.optimal_among:
        singular = {"rules": "rule", "strategies": "strategy"}
        one, found = re.subn("|".join(singular), lambda word: singular[word[0]], form, count=1)
        best = f"the best {one}" if found else f"the best among {form}"
    if solution.constraints:
        best += " within the constraints"
    if solution.evidence == "proved":
        return f"proved {best}"
    return f"{best}{',' if solution.constraints else ''} within the estimated error"


def evidence(solution: SolutionRecord) -> str:
    """The bounds, and how they were reached."""
    word, sign = solution.objective.word, solution.objective.sign
    low, high = sorted(sign * bound for bound in solution.bounds)
    if solution.method == EVALUATION:
        subject, method = f"This strategy's {word}", ""
    else:
        subject = "The least cost" if sign > 0 else "The greatest reward"
        subject += f" among {solution.optimal_among}" if solution.optimal_among else ""
        count = f", {counted(solution.iterations, 'iteration')}"
        method = f" Method: {solution.method}{count if solution.iterations else ''}."
    if max(-low, high) >= 1e300:
        return f"{subject} could not be bounded on both sides.{method}"
    # Rounded outwards, they still are bounds.
    low_text = number(to_digits(low, 9, ROUND_FLOOR), 9)
    high_text = number(to_digits(high, 9, ROUND_CEILING), 9)
    return f"{subject} lies between {low_text} and {high_text} ({solution.evidence}).{method}"


def _against_present(solution: SolutionRecord) -> str:
    if (present := solution.present_cost) is None:
        return ""
    if solution.matches(present):
        return " Your present rule is as good."
    compared = _compared("Your present rule", present, solution)
    return f"{compared[:-1]}, but breaks a constraint." if undercuts(solution) else compared


def undercuts(solution: SolutionRecord) -> bool:
    """Whether the present rule is cheaper than any that meets the constraints."""
    present = solution.present_cost
    return bool(solution.constraints) and present is not None and present < solution.bounds[0]


def _without_lots(solution: SolutionRecord) -> str:
    if (cost := solution.cost_without_lots) is None:
        return ""
    return _compared("The best strategy found that draws no lots", cost, solution)


def constraint_rows(result: SolutionRecord | SimulationRecord) -> list[tuple[str, str]]:
    """Each constraint in words, with how the strategy stands to it."""
    constraints = result.constraints if isinstance(result, SolutionRecord) else None
    rows = []
    for name, figures in (constraints or {}).items():
        ends = (end for end in ("at_least", "at_most") if end in figures)
        limits = " and ".join(f"{end.replace('_', ' ')} {figures[end]:.10g}" for end in ends)
        stand = number(figures["value"])
        if name in broken(constraints):
            stand += ", NOT met"
        elif "price" in figures:
            price = f"tightening it costs {number(figures['price'], 4)} a unit"
            stand += f", {price if figures['price'] else 'which costs nothing'}"
        rows.append((f"{name} {limits}", stand))
    return rows


def _compared(subject: str, present: float, solution: SolutionRecord) -> str:
    best, sign = solution.objective.cost, solution.objective.sign
    text = f" {subject} {'costs' if sign > 0 else 'earns'} {number(sign * present)}"
    share = 100 * abs(present - best) / abs(best) if best else math.inf
    amount = f"{share:.1f}%" if 0.1 <= share < 1e4 else number(abs(present - best), 3)
    return f"{text} ({amount} {'more' if sign * (present - best) > 0 else 'less'})."


def _simulated(result: SimulationRecord) -> str:
    objective = result.objective
    # A run that saw no spread at all, and did not converge, has no interval to show.
    has_interval = result.converged or result.half_width > 1e-9 * abs(objective.cost)
    spread = f" ± {number(result.half_width, 2)}" * has_interval
    level = " (95%)" * has_interval
    reckoning = f"{level}, {objective.unit}" if result.criterion else f" {objective.unit}{level}"
    length = f"over {number(result.simulated_time, 3)} units of time"
    length = f"in {result.runs:,} runs" if result.runs else length
    text = (
        f"Simulated {objective.name} {number(objective.value)}{spread}{reckoning}, "
        f"{length} with seed {result.seed}."
    )
    if result.computed_cost is not None:
        text += f" Computed: {number(objective.sign * result.computed_cost)}."
    return text if result.converged else text + " The precision was NOT reached."


def _figures(result: SolutionRecord | SimulationRecord) -> Iterator[str]:
    word, sign = result.objective.word, result.objective.sign
    if by_state := result.objective.cost_by_state:
        yield _section(f"The {word} depends on the start", _first_states(by_state, sign))
    if constraints := constraint_rows(result):
        yield _section("Constraints", constraints)
    if parts := named_parts(result):
        yield _section(f"Parts of the {word}", [(name, number(part)) for name, part in parts])
    if measures := measure_rows(result):
        yield _section(measures_heading(result), measures)


def named_parts(result: SolutionRecord | SimulationRecord) -> list[tuple[str, float]]:
    """The parts of the cost or of the reward, if there are several."""
    sign = result.objective.sign
    parts = [
        ("reward" if name == UNNAMED_COST and max(sign, cost) < 0 else name, sign * cost)
        for name, cost in result.costs.items()
    ]
    return parts if len(parts) > 1 else []


def measures_heading(result: SolutionRecord | SimulationRecord) -> str:
    """Under a total, a measure such as the stock is summed over time too."""
    return (
        f"Measures, counted as the {result.objective.word} is" if result.criterion else "Measures"
    )


def measure_rows(result: SolutionRecord | SimulationRecord) -> list[tuple[str, str, str]]:
    """Each measure's name, its value and, if it was simulated, its half width."""
    widths = result.measure_half_widths if isinstance(result, SimulationRecord) else {}
    return [
        (name, number(value), f"± {number(widths[name], 2)}" if name in widths else "")
        for name, value in result.measures.items()
    ]


def _first_states(by_state: Mapping[str, float], sign: int) -> list[tuple[str, str]]:
    shown = zip(range(MOST_STATES_SHOWN), by_state.items(), strict=False)
    rows = [(name, number(sign * cost)) for _, (name, cost) in shown]
    if (more := len(by_state) - len(rows)) > 0:
        rows.append((f"and {more:,} more", "(see --json)"))
    return rows


def _section(heading: str, rows: Iterable[Sequence[object]]) -> str:
    return f"{heading}\n{in_columns(rows)}"
