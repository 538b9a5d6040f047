"""Writing a model for another tool to check."""

from collections.abc import Mapping
from typing import Any

from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.files.umb.system import TransitionSystem
from deleve.files.umb.writing import write_umb
from deleve.files.writing import StrPath, check_writable, replacing
from deleve.model import Model
from deleve.model.offers import Builds, ask, offers
from deleve.reductions.finite.automaton import as_automaton
from deleve.reductions.finite.tabulate import tabulate
from deleve.runs.problem import Problem, load


def export(
    source: Any, path: StrPath, *, overrides: Mapping[str, Any] | None = None, **solver: Any
) -> tuple[str, ...]:
    """Write a model with finitely many states as a UMB file, which Storm and PRISM read.

    The reward structure `cost`, or `reward`, holds the total, and each named part and each measure
    has its own. Gives sentences on what was written.
    """
    return export_problem(load(source, overrides=overrides, **solver), path)


def export_problem(problem: Problem, path: StrPath) -> tuple[str, ...]:
    check_writable(path, [".umb"])
    with problem.running() as remarks:
        plugin = problem.plugin
        model = ask(plugin, Builds.build) if offers(plugin, "build") else None
        if not isinstance(model, Model):
            raise DeleveError(
                "only a model with finitely many states can be exported, and this one has a "
                "continuous state or does not list its states."
            )
        table = tabulate(model)
        system = as_automaton(table, model.in_rewards)
        if added := system.chances.shape[1] - table.size:
            note(f"The last {added:,} states each hold the time that one choice takes.")
        if system.exit_rates is not None:
            note("Every time is exponential with its own mean, which keeps all long-run averages.")
    with replacing(path) as draft:
        write_umb(draft, system)
    return _in_words(system, path, model.in_rewards), *remarks.notes, *remarks.warnings


def _in_words(system: TransitionSystem, path: StrPath, in_rewards: bool) -> str:
    choices, size = system.chances.shape
    if system.is_markovian is not None:
        kind = "a Markov automaton"
    elif system.exit_rates is not None:
        kind = "a Markov chain in continuous time"
    else:
        kind = "a Markov decision process" if choices > size else "a Markov chain"
    query = 'R{"reward"}max=? [LRA]' if in_rewards else 'R{"cost"}min=? [LRA]'
    return (
        f"Wrote {path}: {kind} with {size:,} states and {choices:,} choices. "
        f"Its best long-run average is {query}."
    )
