"""A JSON Schema for each annotation that `structuring` reads, so that an editor can check a spec.

It refuses nothing that is right. What depends on a formula, a data file or another key it leaves
to `deleve check`.
"""

import copy
import datetime
import inspect
import types
import typing
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import attrs

from deleve.files.rows import READING_KEYS
from deleve.files.table import Table
from deleve.probability import Distribution
from deleve.probability.families import FAMILIES
from deleve.probability.reading import SCIPY_KEYS
from deleve.spec.fields import declaration_of
from deleve.spec.function import Function
from deleve.spec.model_file import MODEL_FILE_KEYS, ModelFile
from deleve.spec.observations.reading import OBSERVED_KEYS
from deleve.spec.quantities import RandomFunction
from deleve.spec.structuring import readers_of, reads_a_file
from deleve.values import NO_LIMITS, Limits

Schema = dict[str, Any]

TEXT: Schema = {"type": "string"}
_READING: Schema = {key: {} for key in READING_KEYS}
_LAW = {"$ref": "#/definitions/law"}
_PLAIN: dict[Any, Schema] = {
    str: TEXT,
    bool: {"type": "boolean"},
    # JSON has no dates. Some validators take those of TOML for text, and some for no type at all.
    datetime.date: {"not": {"type": ["number", "boolean", "array", "object"]}},
    Table: {"$ref": "#/definitions/table"},
}


def closed(properties: Mapping[str, Schema], required: Iterable[str] = ()) -> Schema:
    """A table with these keys and no others."""
    schema = {"type": "object", "properties": dict(properties), "additionalProperties": False}
    return schema | ({"required": names} if (names := list(required)) else {})


def named(item: Schema) -> Schema:
    """A table whose keys are names of the user's choice."""
    return {"type": "object", "additionalProperties": item}


def where(key: str, value: Any, then: Schema) -> Schema:
    """What holds of a table in which `key` has this value."""
    return {"if": {"properties": {key: {"const": value}}, "required": [key]}, "then": then}


def class_schema(cls: type, outer: tuple[type, ...] = ()) -> Schema:
    """The keys of an attrs class, each with its help text and its default."""
    if cls in outer:
        return {"type": "object"}
    properties, required = {}, []
    for name, (field, hint, _) in readers_of(cls).items():
        declared = declaration_of(field)
        schema = _schema(Any if field.converter else hint, declared.limits, (*outer, cls)) or {}
        notes: Schema = {"description": declared.help} if declared.help else {}
        if isinstance(field.default, str | int | float):
            notes["default"] = field.default
        # In draft 7, nothing may stand beside a reference.
        properties[name] = notes | ({"allOf": [schema]} if "$ref" in schema else schema)
        required += [name] * (field.default is attrs.NOTHING)
    if reads_a_file(cls):
        properties |= {key: {} for key in READING_KEYS if key not in properties}
    return closed(properties, required)


def hint_schema(hint: Any) -> Schema:
    """The values of any annotation, as a schema that is the caller's to change."""
    return copy.deepcopy(_schema(hint, NO_LIMITS, ()) or {})


def _schema(hint: Any, limits: Limits, outer: tuple[type, ...]) -> Schema | None:
    """None for what TOML cannot hold."""
    origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin is Literal:
        return {"enum": list(arguments)}
    parts = [_schema(part, limits, outer) for part in arguments if part is not ...]
    if origin in (typing.Union, types.UnionType):
        return _either([part for part in parts if part is not None])
    if origin is tuple and arguments and arguments[-1] is not ...:
        size = {"minItems": len(parts), "maxItems": len(parts)}
        return {"type": "array", "items": [part or {} for part in parts], **size}
    if origin in (tuple, list, Sequence):
        return {"type": "array", "items": next(iter(parts), None) or {}}
    if origin in (dict, Mapping):
        return named((parts[-1] if parts else None) or {})
    return _single(origin, limits, outer)


def _single(kind: Any, limits: Limits, outer: tuple[type, ...]) -> Schema | None:
    number = _number(limits, is_whole=kind is int)
    chances = {"type": "array", "items": _number(Limits(at_least=0))}
    known = _PLAIN | {
        int: number,
        float: number,
        Function: _either([number, TEXT, {"type": "array", "items": _number(NO_LIMITS)}]),
        Distribution: _either([number, chances, _LAW]),
        RandomFunction: _either([number, TEXT, chances, _LAW]),
        ModelFile: closed(dict.fromkeys(MODEL_FILE_KEYS, TEXT), ["data"]),
    }
    if kind in known:
        return known[kind]
    if attrs.has(kind):
        return class_schema(kind, outer)
    return None if isinstance(kind, type) and kind not in (Any, object) else {}


def _number(limits: Limits, is_whole: bool = False) -> Schema:
    ends = {
        "minimum": limits.at_least,
        "exclusiveMinimum": limits.above,
        "maximum": limits.at_most,
        "exclusiveMaximum": limits.below,
    }
    kind = "integer" if is_whole or limits.whole else "number"
    return {"type": kind} | {key: end for key, end in ends.items() if end is not None}


def _either(arms: list[Schema]) -> Schema | None:
    """Beside other arms, one that takes anything is for Python's objects, and so is passed over."""
    if len(specific := list(filter(None, arms))) > 1:
        return {"anyOf": specific}
    return next(iter(specific or arms), None)


def definitions() -> dict[str, Schema]:
    """What several keys refer to: a table of data, and a random quantity given by keys."""
    rows = {"type": "array", "items": {"type": "object"}}
    inline = _either([TEXT, rows, named({"type": "array"})]) or {}
    shared: Schema = {"round": {"type": "boolean"}}
    observed = closed({"data": inline, **_READING, **{k: {} for k in OBSERVED_KEYS}} | shared)
    return {
        "table": {"anyOf": [inline, closed({"data": inline, **_READING}, ["data"])]},
        "law": {
            "type": "object",
            "if": {"required": ["distribution"]},
            "then": _named_law(shared),
            "else": observed | {"required": ["data"]},
        },
    }


def _named_law(shared: Schema) -> Schema:
    """Any family of SciPy may be named, and so only the keys of our own can be checked."""
    always = ["distribution", "location", *shared]
    own = {
        name: {key for form in forms for key in inspect.signature(form).parameters}
        for name, forms in FAMILIES.items()
    }
    amount = {"type": ["number", "string"]}
    properties = {
        "distribution": {"anyOf": [{"enum": [*FAMILIES, "mixture"]}, TEXT]},
        **dict.fromkeys(sorted({"location"}.union(*own.values())), amount),
        "weights": {"type": "array", "items": amount},
        "parts": {"type": "array"},
    }
    keys = {name: own[name] | {"scale", *SCIPY_KEYS[name]} for name in SCIPY_KEYS}
    checks = [
        where("distribution", name, {"propertyNames": {"enum": [*always, *sorted(allowed)]}})
        for name, allowed in (own | keys | {"mixture": {"weights", "parts"}}).items()
    ]
    return {"properties": properties | shared, "allOf": checks}
