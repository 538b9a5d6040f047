"""A result in plain text: the decision first, then its cost, then the evidence."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from deleve.model import Simulation, Solution
from deleve.model.results import EVALUATION

MOST_STATES_SHOWN = 12
# What would steer a terminal: controls other than tab and newline, and changes of direction.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(text: str) -> str:
    """The text with its control characters spelt out, so that they show and do nothing."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def number(value: float, digits: int = 6) -> str:
    """A number to so many significant digits, without an exponent where that reads well."""
    if value == 0 or not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:.{decimals}f}"
    is_round = abs(float(text) - value) <= 1e-12 * abs(value)
    return text.rstrip("0").rstrip(".") if decimals and is_round else text


def columns(rows: Iterable[Sequence[object]], indent: str = "  ") -> str:
    """Rows of cells, lined up."""
    cells = [[safe(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(indent + line for line in lines)


def as_text(result: Solution | Simulation) -> str:
    """The whole answer, as the command line prints it."""
    lead = f"{result.summary}\n{verdict(result)}".strip()
    is_solution = isinstance(result, Solution)
    paragraphs = [
        result.title,
        lead,
        *_figures(result),
        evidence(result) if isinstance(result, Solution) else None,
        "\n".join(f"Note: {note}" for note in result.notes),
    ]
    if is_solution and (trace := getattr(result, "trace", None)):
        from deleve.output.trace import trace_as_text

        paragraphs.append(trace_as_text(trace))
    return safe("\n\n".join(filter(None, paragraphs)))


def verdict(result: Solution | Simulation) -> str:
    """What the strategy costs, how sure that is, and how the present rule compares."""
    word, sign = _sense(result)
    figure = number(sign * result.average_cost)
    if isinstance(result, Simulation):
        return _simulated(result)
    start = " from the first state" if result.average_cost_by_state else ""
    text = f"Average {word} {figure} per unit of time{start}"
    if not result.converged:
        text += ". The tolerance was NOT reached: see the bounds."
    elif result.method == EVALUATION:
        text += " under this strategy."
    else:
        is_proved = result.evidence == "proved"
        text += ", proved optimal." if is_proved else ", optimal within the estimated error."
    return text + _against_present(result)


def evidence(solution: Solution) -> str:
    """The bounds, and how they were reached."""
    word, sign = _sense(solution)
    low, high = sorted(sign * bound for bound in solution.bounds)
    if solution.method == EVALUATION:
        subject, method = f"This strategy's {word}", ""
    else:
        subject = "The least cost" if sign > 0 else "The greatest reward"
        count = f", {solution.iterations} iteration{'s' * (solution.iterations != 1)}"
        method = f" Method: {solution.method}{count if solution.iterations else ''}."
    if max(-low, high) >= 1e300:
        return f"{subject} could not be bounded on both sides.{method}"
    low_text, high_text = _outwards(low, -1), _outwards(high, 1)
    return f"{subject} lies between {low_text} and {high_text} ({solution.evidence}).{method}"


def _sense(result: Solution | Simulation) -> tuple[str, int]:
    return ("cost", 1) if result.average_reward is None else ("reward", -1)


def _outwards(bound: float, direction: int) -> str:
    """A bound to nine digits, rounded so that it still is one."""
    nearest = float(f"{bound:.8e}")
    if (bound - nearest) * direction > 0:
        nearest += direction * 10.0 ** (math.floor(math.log10(abs(bound))) - 8)
    return number(nearest, 9)


def _against_present(solution: Solution) -> str:
    if (present := solution.present_cost) is None:
        return ""
    best, (_, sign) = solution.average_cost, _sense(solution)
    if abs(present - best) <= max(
        1e-9 * abs(best), solution.converged * (solution.bounds[1] - best)
    ):
        return " Your present rule is as good."
    text = f" Your present rule {'costs' if sign > 0 else 'earns'} {number(sign * present)}"
    share = 100 * abs(present - best) / abs(best) if best else math.inf
    amount = f"{share:.1f}%" if 0.1 <= share < 1e4 else number(abs(present - best), 3)
    return f"{text} ({amount} {'more' if sign * (present - best) > 0 else 'less'})."


def _simulated(result: Simulation) -> str:
    word, sign = _sense(result)
    text = (
        f"Simulated average {word} {number(sign * result.average_cost)} "
        f"± {number(result.half_width, 2)} per unit of time (95%), over "
        f"{number(result.simulated_time, 3)} units of time with seed {result.seed}."
    )
    if result.computed_cost is not None:
        text += f" Computed: {number(sign * result.computed_cost)}."
    return text if result.converged else text + " The precision was NOT reached."


def _figures(result: Solution | Simulation) -> Iterator[str]:
    word, sign = _sense(result)
    if isinstance(result, Solution) and (by_state := result.average_cost_by_state):
        yield _section(f"The {word} depends on the start", _first_states(by_state, sign))
    if len(result.costs) > 1:
        parts = [(name, number(sign * part)) for name, part in result.costs.items()]
        yield _section(f"Parts of the {word}", parts)
    widths = result.measure_half_widths if isinstance(result, Simulation) else {}
    measures = [
        (name, number(value), f"± {number(widths[name], 2)}" if name in widths else "")
        for name, value in result.measures.items()
    ]
    if measures:
        yield _section("Measures", measures)


def _first_states(by_state: Mapping[str, float], sign: int) -> list[tuple[str, str]]:
    shown = zip(range(MOST_STATES_SHOWN), by_state.items(), strict=False)
    rows = [(name, number(sign * cost)) for _, (name, cost) in shown]
    if (more := len(by_state) - len(rows)) > 0:
        rows.append((f"and {more:,} more", "(see --json)"))
    return rows


def _section(heading: str, rows: Iterable[Sequence[object]]) -> str:
    return f"{heading}\n{columns(rows)}"
