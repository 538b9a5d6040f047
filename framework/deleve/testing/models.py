"""Checks of a plugin's parameters and of the model that it builds."""

from contextlib import suppress

import attrs
import numpy as np

from deleve.engine.table import NO_ROW
from deleve.routes.choice import route_for
from deleve.runs.problem import BareModel
from deleve.testing.subject import ROUNDING, DoesNotApplyError, Subject, only_if


def parameters_are_frozen(subject: Subject) -> None:
    plugin = subject.problem.plugin
    has_fields = attrs.fields(type(plugin)) and not isinstance(plugin, BareModel)
    only_if(has_fields, "there are no parameters.")
    for field in attrs.fields(type(plugin)):
        with suppress(attrs.exceptions.FrozenError):
            setattr(plugin, field.name, getattr(plugin, field.name))
            raise AssertionError(f"{type(plugin).__name__} can be changed. Use @attrs.frozen.")


def chances_and_times_are_valid(subject: Subject) -> None:
    only_if(subject.model is not None, "the plugin builds no model.")
    if subject.table is None:  # Making a table is the check of a finite model.
        with subject.problem.running():
            task = attrs.evolve(subject.problem.task(), start=None)
            route_for(subject.model).check(subject.model, task)


def strategies_are_feasible(subject: Subject) -> None:
    """Solving prices the spec's own strategy, and pricing refuses what cannot be followed."""
    _ = subject.read_back


def walks_agree_with_the_natural_process(subject: Subject) -> None:
    """A walk is one step of waiting, and then the walk from where that step leads."""
    if (table := subject.table) is None or table.given_walks is None:
        raise DoesNotApplyError("the model gives no walks.")
    states = np.flatnonzero(table.wait_row != NO_ROW)
    rows = table.wait_row[states]
    for kind, step, walk in zip(
        ("cost", "time"), (table.cost, table.time), table.given_walks, strict=True
    ):
        given, expected = walk[states], (step + table.kernel.change(walk))[rows] + walk[states]
        allowed = ROUNDING * (np.abs(given) + np.abs(step[rows]) + np.median(np.abs(walk)))
        if len(wrong := np.flatnonzero(np.abs(given - expected) > allowed)):
            raise AssertionError(
                f"the walk from state {table.state_name(states[wrong[0]])} has the {kind} "
                f"{given[wrong[0]]:.10g}, but a step of the natural process and the walk after "
                f"it have {expected[wrong[0]]:.10g}."
            )


CHECKS = (
    parameters_are_frozen,
    chances_and_times_are_valid,
    strategies_are_feasible,
    walks_agree_with_the_natural_process,
)
