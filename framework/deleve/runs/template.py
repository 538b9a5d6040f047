"""A spec that is read once and then solved many times, with some of its keys changed."""

import os
from collections.abc import Mapping
from typing import Any

import attrs

from deleve import registry
from deleve.errors import DeleveError, located
from deleve.feedback import note
from deleve.model import is_model
from deleve.runs.problem import Problem, changes_of, load, load_spec, read_source
from deleve.spec.document import Spec, override, read_spec
from deleve.spec.overrides import split_key
from deleve.values import is_number


@attrs.frozen(eq=False)
class Template:
    """What the rows of a sweep or a batch have in common. By itself it may be incomplete.

    `instance` is the caller's own parameters, whose class need not be installed as a plugin.
    """

    spec: Spec
    instance: Any = None

    def plugin_class(self) -> type:
        """The class whose fields are the parameters."""
        if self.instance is not None:
            return type(self.instance)
        with located(self.spec.source):
            return registry.entry_for(self.spec.model).load()

    def problem(self, changes: Mapping[str, Any]) -> Problem:
        """The problem with these keys changed. Its errors leave it to the caller to say where."""
        if self.instance is None:
            return load(attrs.evolve(self.spec, source=None), overrides=changes)
        return load_spec(override(self.spec, changes), type(self.instance))

    def written(self, key: str) -> Any:
        """The spec's own value for a dotted key, or None if it gives none."""
        value: Any = self.spec.tables() | {"solver": None}
        for part in split_key(key):
            value = value.get(part) if isinstance(value, Mapping) else None
        return value

    def note_if_fixed(self, key: str, value: Any) -> None:
        """Whoever sets `demand` to 12 has often meant its mean."""
        written = self.written(key) if is_number(value) else None
        if isinstance(written, Mapping) and "distribution" in written:
            name = key.removeprefix("parameters.")
            inner = next((part for part in written if part != "distribution"), "mean")
            note(
                f"A number for {name} replaces the spec's distribution with a fixed amount. "
                f"To keep it random, set {name}.{'mean' if 'mean' in written else inner} instead."
            )


def read_template(
    source: Any, overrides: Mapping[str, Any] | None, solver: Mapping[str, Any]
) -> Template:
    """Read a path, a dict or a plugin's parameters."""
    changes = changes_of(overrides, solver)
    if isinstance(source, str | os.PathLike | Mapping):
        return Template(read_spec(source, changes))
    if is_model(source):
        raise DeleveError("a model has no parameters to change. Give a plugin's, or a spec.")
    return Template(read_source(source, changes)[0], source)
