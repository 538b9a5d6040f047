"""Writing a model for another tool to check."""

from collections.abc import Mapping
from typing import Any

import attrs

from deleve.engine.average.optimise import refuse_gainful_circles
from deleve.engine.start import first_strategy
from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.files.umb.system import TransitionSystem
from deleve.files.umb.writing import write_umb
from deleve.files.writing import StrPath, check_not_read, check_writable, replacing
from deleve.model import Model
from deleve.model.criterion import Criterion, asked_of
from deleve.model.offers import Builds, ask, offers
from deleve.reductions.finite.automaton import as_automaton
from deleve.reductions.finite.process import process_of
from deleve.runs.problem import Problem, load
from deleve.spec.structuring import criterion_field


def export(
    source: Any, path: StrPath, *, overrides: Mapping[str, Any] | None = None, **solver: Any
) -> tuple[str, ...]:
    """Write a model with finitely many states as a UMB file, which Storm and PRISM read.

    The reward structure `cost` holds the total and `reward` its opposite, and each named cost and
    each measure has its own. Gives sentences on what was written.
    """
    return export_problem(load(source, overrides=overrides, **solver), path)


def export_problem(problem: Problem, path: StrPath) -> tuple[str, ...]:
    check_writable(path, [".umb"])
    check_not_read(path, problem.spec.data_files())
    with problem.running() as remarks:
        # A goal is part of the model. All else of an objective is asked of the other tool.
        criterion = Criterion(until=problem.spec.criterion.until)
        if set(asked_of(problem.spec.criterion)) - {"until"}:
            note("A discount, a horizon and constraints are no part of the file.")
        process = process_of(_finite_model(problem.plugin, criterion), criterion)
        first_strategy(process.table)
        refuse_gainful_circles(process.table)
        system = as_automaton(process.table, process.goal)
        if system.exit_rates is not None:
            note("Every time is exponential with its own mean, which keeps the long-run averages.")
        if system.chances.shape[1] > (own := process.table.size):
            note(f"The first {own:,} states are the model's. In the others a choice has been made.")
    with replacing(path) as draft:
        write_umb(draft, system)
    return _in_words(system, path), *remarks.notes, *remarks.warnings


def _finite_model(plugin: Any, criterion: Criterion) -> Model[Any]:
    if field := criterion_field(type(plugin)):
        plugin = attrs.evolve(plugin, **{field: criterion})
    model = ask(plugin, Builds.build) if offers(plugin, "build") else None
    if not isinstance(model, Model):
        cause = "does not list its states" if model is None else "has a continuous state"
        raise DeleveError(
            f"only a model with finitely many states can be exported, and this one {cause}."
        )
    return model


def _in_words(system: TransitionSystem, path: StrPath) -> str:
    choices, size = system.chances.shape
    if system.is_markovian is not None:
        kind = "a Markov automaton"
    elif system.exit_rates is not None:
        kind = "a Markov chain in continuous time"
    else:
        kind = "a Markov decision process" if choices > size else "a Markov chain"
    # Storm is at its best where no amount is negative.
    is_earned = (system.rewards["reward"]["choices"] >= 0).all()
    best = 'R{"reward"}max' if is_earned else 'R{"cost"}min'
    over = 'F "goal"' if system.labels else "LRA"
    return (
        f"Wrote {path}: {kind} with {size:,} states and {choices:,} choices. "
        f"For the optimum, ask {best}=? [{over}]."
    )
