"""How a plugin declares a parameter: its help text, its limits and a formula's variables."""

from keyword import iskeyword
from types import EllipsisType
from typing import Any, Literal

import attrs

from deleve.values import NO_LIMITS, Limits

_METADATA_KEY = "deleve"

Observed = Literal["periods", "lifetimes"]


@attrs.frozen
class Declaration:
    """What `parameter` was told."""

    help: str = ""
    limits: Limits = NO_LIMITS
    variables: tuple[str, ...] | None = None
    opt_in: bool = False
    observed: Observed | None = None


def parameter(
    help: str,
    *,
    default: Any = attrs.NOTHING,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    whole: bool = False,
    of: str | tuple[str, ...] | EllipsisType | None = None,
    opt_in: bool = False,
    observed: Observed | None = None,
) -> Any:
    """An attrs field that is a key of a spec.

    The limits hold for a number, for each number in a list, for every value of a function, and
    for every value that a random quantity can take. `of` names the variables of a function;
    `of=...` says that the class checks them itself, with `check_names`. A default is converted
    like a value in a spec.

    `opt_in` is for a key that a table of items may already have as a column of its own, such as
    `unit`. That column sets it only if the spec has the key or a catalogue, or if it is headed
    `parameters.unit`.

    `observed` says what the rows are, if a table gives a random quantity. With "periods", dates
    that are repeated or missing get a warning. With "lifetimes", so does an unused column that
    seems to tell which units still work.
    """
    variables = (of,) if isinstance(of, str) else of if isinstance(of, tuple) else None
    limits = Limits(at_least, above, at_most, below, whole)
    declaration = Declaration(help, limits, variables, opt_in, observed)
    return attrs.field(default=default, metadata={_METADATA_KEY: declaration})


def key_of(field: "attrs.Attribute[Any]") -> str:
    """A field's key in a spec. A word that Python reserves is a field such as `class_`."""
    name = field.alias or field.name
    return name[:-1] if name.endswith("_") and iskeyword(name[:-1]) else name


def declaration_of(field: "attrs.Attribute[Any]") -> Declaration:
    """The declaration of a field, which is empty if it was not made by `parameter`."""
    declaration: Declaration = field.metadata.get(_METADATA_KEY, Declaration())
    return declaration
