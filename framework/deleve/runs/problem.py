"""From what a user hands over to a checked problem."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from deleve import registry
from deleve.engine.average.optimise import METHODS
from deleve.errors import DeleveError, did_you_mean, located
from deleve.feedback import Remarks, collecting_remarks
from deleve.limits import allowing_states
from deleve.model import is_model
from deleve.model.criterion import Criterion
from deleve.plugin.checking import as_plugin
from deleve.results import Simulation, Solution
from deleve.routes.support import criteria_of, require_support
from deleve.routes.task import Task
from deleve.spec.document import Settings, Spec, override, read_spec, read_strategy_file
from deleve.spec.fields import key_of
from deleve.spec.objective import tables_of
from deleve.spec.overrides import CRITERION_SECTIONS
from deleve.spec.structuring import criterion_field, structure_plugin
from deleve.values import is_keys, wrong_kind


@attrs.frozen
class BareModel:
    """The plugin of a model that was handed over as it is."""

    model: Any

    def build(self) -> Any:
        return self.model


@attrs.frozen(kw_only=True, eq=False)
class Problem:
    """A plugin's checked parameters, with the rest of their spec."""

    spec: Spec
    plugin: Any
    settings: Settings
    remarks: Remarks = attrs.field(factory=Remarks)

    @property
    def name(self) -> str:
        return self.spec.model

    @property
    def title(self) -> str | None:
        return self.spec.title

    @property
    def strategy(self) -> Mapping[str, Any] | None:
        return self.spec.strategy

    def task(self, *, trace: bool = False) -> Task:
        """The run that the plugin, or the engine, is handed."""
        return Task(
            plugin=self.plugin,
            settings=self.settings,
            criterion=self.spec.criterion,
            start=self.strategy,
            trace=trace,
        )

    @contextmanager
    def running(self) -> Iterator[Remarks]:
        """Work on the problem within its limits. Errors name its file, and remarks are kept."""
        with _within(self.spec) as remarks:
            self.remarks.repeat()
            yield remarks


def load(
    source: Any,
    *,
    strategy: Any = None,
    overrides: Mapping[str, Any] | None = None,
    **solver: Any,
) -> Problem:
    """Read and check a path, a dict, a `Spec`, a plugin's parameters or a model.

    `strategy` takes the place of the spec's: its terms, a result, or a file that holds one.
    """
    changes = changes_of(overrides, solver)
    if strategy is not None:
        changes = {"strategy": _terms(strategy), **changes}
    with collecting_remarks() as reading:
        spec, cls = read_source(source, changes)
    return load_spec(spec, cls, source, reading)


def changes_of(overrides: Mapping[str, Any] | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that a call changes. A keyword is `objective`, `constraints` or of `[solver]`."""
    tables = {key: keywords[key] for key in CRITERION_SECTIONS if keywords.get(key) is not None}
    for key, table in tables.items():
        if not is_keys(table):
            raise wrong_kind(key, table, f"a dict with the keys of a spec's [{key}]")
    solver = {f"solver.{k}": v for k, v in keywords.items() if k not in CRITERION_SECTIONS}
    return {**{f".{key}": table for key, table in tables.items()}, **(overrides or {}), **solver}


def load_spec(
    spec: Spec, cls: type | None, source: Any = None, reading: Remarks | None = None
) -> Problem:
    """Check a spec against `cls`, or the plugin that it names. `source` is a bare model."""
    with _within(spec) as remarks:
        if reading:
            reading.repeat()
        plugin = _checked_plugin(spec, cls, source)
        method = _method(plugin, spec.settings.method)
    settings = attrs.evolve(spec.settings, method=method)
    return Problem(spec=spec, plugin=plugin, settings=settings, remarks=remarks)


def methods_of(plugin: Any) -> tuple[str, ...]:
    """What `[solver] method` may be for a plugin or its class, the default first."""
    methods = getattr(plugin, "methods", None)
    return tuple(methods) if isinstance(methods, tuple | list) else METHODS


@contextmanager
def _within(spec: Spec) -> Iterator[Remarks]:
    # Results are checked for what is not finite, so NumPy's warnings would only be noise.
    with (
        located(spec.source),
        allowing_states(spec.settings.max_states),
        np.errstate(all="ignore"),
        collecting_remarks() as remarks,
    ):
        yield remarks


def _terms(strategy: Any) -> Any:
    if isinstance(strategy, Solution | Simulation):
        return strategy.strategy
    return read_strategy_file(strategy) if isinstance(strategy, str | os.PathLike) else strategy


def read_source(source: Any, changes: Mapping[str, Any]) -> tuple[Spec, type | None]:
    """The spec, and the plugin's class where the source is an instance of it."""
    if isinstance(source, Spec):
        return (override(source, changes) if changes else source), None
    if isinstance(source, str | os.PathLike | Mapping):
        return read_spec(source, changes), None
    if is_model(source):
        return read_spec({"model": type(source).__name__}, changes), BareModel
    if isinstance(source, type) or not attrs.has(type(source)):
        given = (
            f"the class {source.__name__}" if isinstance(source, type) else type(source).__name__
        )
        raise DeleveError(
            f"cannot solve {given}. Give the path of a spec, a dict with its keys, a model, or "
            "a plugin's parameters: an instance of a class with @attrs.frozen above it."
        )
    cls = as_plugin(type(source))
    parameters = {key_of(f): getattr(source, f.name) for f in attrs.fields(cls) if f.init}
    criterion = parameters.pop(field) if (field := criterion_field(cls)) else Criterion()
    document = {"model": registry.name_of_plugin(cls), "parameters": parameters}
    return read_spec(document | tables_of(criterion), changes), cls


def _checked_plugin(spec: Spec, cls: type | None, source: Any) -> Any:
    problems = spec.problems
    try:
        if cls is not BareModel:
            cls = cls or registry.entry_for(spec.model).load()
            require_support(f'the model "{spec.model}"', criteria_of(cls), spec.criterion)
            plugin: Any = structure_plugin(cls, spec.parameters, spec.folder, spec.criterion)
        elif spec.parameters:
            raise DeleveError("a model has no parameters to override. Give a plugin or a spec.")
        else:
            plugin = BareModel(source)
    except DeleveError as error:
        raise DeleveError(*problems, *error.problems) from error.__cause__
    if problems:
        raise DeleveError(*problems)
    return plugin


def _method(plugin: Any, asked: str | None) -> str:
    methods = methods_of(plugin)
    if asked is not None and asked not in methods:
        raise DeleveError(
            f'solver.method is "{asked}", which this model does not have.'
            f"{did_you_mean(asked, methods)}"
        )
    return asked or methods[0]
