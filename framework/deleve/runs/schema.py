"""The JSON Schema of a whole spec, for the models that are installed."""

from collections.abc import Mapping
from typing import Any

from deleve.model.criterion import Constraint
from deleve.model.offers import offers
from deleve.model.variations import BY_CHANCE, BY_PERIOD
from deleve.runs.problem import methods_of
from deleve.spec.document import FORMAT, Settings
from deleve.spec.objective import ObjectiveKeys
from deleve.spec.schema import (
    TEXT,
    Schema,
    class_schema,
    closed,
    definitions,
    hint_schema,
    named,
    where,
)

DRAFT = "http://json-schema.org/draft-07/schema#"


def spec_schema(plugins: Mapping[str, type]) -> Schema:
    """A spec of one of these models. With only one, its keys stand under no condition."""
    properties: dict[str, Schema] = {
        "format": {"const": FORMAT},
        "model": {"description": "the model's name", "enum": sorted(plugins)},
        "title": {"description": "a heading for the answer", **TEXT},
        "parameters": {"description": "the model's own keys", "type": "object"},
        "strategy": {"description": "today's rule, in the model's terms", "type": "object"},
        "objective": class_schema(ObjectiveKeys),
        "constraints": named(class_schema(Constraint)),
        "solver": class_schema(Settings),
    }
    parts = [
        where("model", name, _own(plugins[name])) if len(plugins) > 1 else _own(plugins[name])
        for name in sorted(plugins)
    ]
    spec = closed(properties, ["model"]) | {"allOf": parts, "definitions": definitions()}
    return {"$schema": DRAFT, "title": "A spec of deleve", **spec}


def _own(plugin: type) -> Schema:
    parameters = class_schema(plugin)
    solver = {"properties": {"method": {"enum": list(methods_of(plugin))}}}
    needed = {"required": ["parameters"]} if "required" in parameters else {}
    own = {"parameters": parameters, "strategy": _strategy(plugin), "solver": solver}
    return {"properties": own, **needed}


def _strategy(plugin: Any) -> Schema:
    """The forms that the plugin declares. The framework's own rows may stand beside any of them."""
    if not offers(plugin, "strategy_type"):
        return {}
    schema = hint_schema(plugin.strategy_type)
    for form in schema.get("anyOf", [schema]):
        rows = {key: {"type": "array"} for key in (BY_PERIOD, BY_CHANCE)}
        form["properties"] = form.get("properties", {}) | rows
    return schema
