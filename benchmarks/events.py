"""The plugin `events` at a million states: building, exploring, solving and refusing."""

import tomllib
from collections.abc import Callable
from typing import Any

import deleve
from deleve_events import Events
from harness import SPECS, Section, measure

TANDEM = """
[state]
first = { min = 0, max = "room" }
second = { min = 0, max = "room" }
helper = ["first_desk", "second_desk"]

[cost_rates]
waiting = "first + 2 * second"

[events.arrival]
rate = 1
when = "first < room"
then = { first = "first + 1" }

[events.transfer]
rate = "1 + (helper == 'first_desk')"
when = "first > 0 and second < room"
then = { first = "first - 1", second = "second + 1" }

[events.departure]
rate = "1 + (helper == 'second_desk')"
when = "second > 0"
then = { second = "second - 1" }

[interventions.move]
then = { helper = "'first_desk' if helper == 'second_desk' else 'second_desk'" }
cost = 3
"""


def tandem(side: int) -> dict[str, Any]:
    return tomllib.loads(TANDEM) | {"constants": {"room": side - 1}}


def server(states: int) -> dict[str, Any]:
    parameters = tomllib.loads((SPECS / "server_on_off.toml").read_text())["parameters"]
    return parameters | {"constants": {"room": states // 2 - 1}}


def build(parameters: dict[str, Any]) -> Callable[[], Any]:
    return lambda: len(deleve.structure(Events, parameters, "parameters").build().states)


def solve(parameters: dict[str, Any]) -> Callable[[], Any]:
    def call() -> str:
        solution = deleve.solve({"model": "events", "parameters": parameters})
        return f"{solution.average_cost:.7g}" + ("" if solution.converged else ", not converged")

    return call


def refuse(parameters: dict[str, Any]) -> Callable[[], Any]:
    def call() -> None:
        try:
            deleve.check({"model": "events", "parameters": parameters})
        except deleve.DeleveError:
            return
        raise AssertionError("the model was not refused")

    return call


def state_by_state(side: int) -> Callable[[], Any]:
    """The tandem as Python functions, which the framework calls for each state."""

    def natural(state: tuple[int, int, int]) -> deleve.Step[Any]:
        first, second, helper = state
        rates = {
            (first + 1, second, helper): 1 * (first < side - 1),
            (first - 1, second + 1, helper): (2 - helper) * (first > 0 and second < side - 1),
            (first, second - 1, helper): (1 + helper) * (second > 0),
        }
        return deleve.Step.at_rates(rates, cost_rate=first + 2 * second)

    def interventions(state: tuple[int, int, int]) -> dict[str, deleve.Step[Any]]:
        return {"move": deleve.Step((*state[:2], 1 - state[2]), cost=3)}

    states = deleve.ProductSpace({"first": range(side), "second": range(side), "helper": (0, 1)})
    return lambda: deleve.check(deleve.Model(states, natural, interventions))


def check(parameters: dict[str, Any]) -> Callable[[], Any]:
    return lambda: deleve.check({"model": "events", "parameters": parameters})


def run() -> list[Section]:
    models = [
        ("server_on_off", server(10**5)),
        ("server_on_off", server(10**6)),
        ("tandem with a helper", tandem(224)),
    ]
    sizes = []
    for name, parameters in models:
        built = measure(build, parameters, repeats=3)
        explored = measure(build, parameters | {"start": {}}, repeats=3)
        solved = measure(solve, parameters, repeats=1)
        figures = [built, explored, solved, f"{solved.megabytes:,.0f} MB", solved.answer]
        sizes.append([name, f"{built.answer:,}", *figures])
    arrays, loops = measure(check, tandem(224)), measure(state_by_state, 224)
    endless = {"one queue": server(10**12), "two queues": tandem(10**8)}
    refusals = {n: measure(refuse, p | {"start": {}}, repeats=1) for n, p in endless.items()}
    return [
        Section(
            "`events`: large models",
            "With `start`, the states are first found by exploring. Solving includes building, "
            "the bounds, the table of the strategy and its rules. Memory is the process's peak. "
            "The tandem with a million states is in the section on the spare server.",
            ["model", "states", "build", "build with `start`", "solve", "memory", "cost"],
            sizes,
        ),
        Section(
            "`events`: arrays against a loop over states",
            "The tandem with 100,352 states, built and checked.",
            ["as `events`", "as Python functions", "ratio"],
            [[arrays, loops, f"{loops.seconds / arrays.seconds:.0f}"]],
        ),
        Section(
            "`events`: a space that turns out too large",
            "Exploring from `start` until 5,000,000 states are passed.",
            ["model", "refused after", "memory"],
            [[name, time, f"{time.megabytes:,.0f} MB"] for name, time in refusals.items()],
        ),
    ]
