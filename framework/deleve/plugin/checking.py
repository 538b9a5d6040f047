"""Holding a class against the protocols, before it is used as a plugin."""

import inspect
from functools import cache
from typing import Any, Protocol

import attrs

import deleve.plugin
from deleve.errors import DeleveError
from deleve.model.offers import (
    Builds,
    HasTerms,
    Member,
    missing,
    offers,
    require_call,
    signature_of,
)
from deleve.plugin.protocols import Evaluates, Solves


def as_plugin(cls: Any) -> type:
    """The class, if it is a plugin. Otherwise say which member is missing or wrong."""
    if not (isinstance(cls, type) and attrs.has(cls)):
        name = getattr(cls, "__name__", type(cls).__name__)
        raise DeleveError(f"{name} is not a plugin. Make it a class with @attrs.frozen above it.")
    _check_members(cls)
    return cls


def _members(*protocols: type) -> list[Member]:
    named = (pair for protocol in protocols for pair in vars(protocol).items())
    return [value for name, value in named if inspect.isfunction(value) and name[0] != "_"]


@cache
def _check_members(cls: type) -> None:
    def has(member: Member) -> bool:
        return offers(cls, member.__name__)

    public = (getattr(deleve.plugin, name) for name in deleve.plugin.__all__)
    protocols = [kind for kind in public if Protocol in kind.__bases__]
    for member in filter(has, _members(*protocols)):
        name = member.__name__
        is_bound = not inspect.isfunction(inspect.getattr_static(cls, name))
        arguments = len(inspect.signature(member).parameters) - is_bound
        require_call(getattr(cls, name), arguments, f"{cls.__name__}.{name}", signature_of(member))
    needed = [] if all(map(has, _members(Solves, Evaluates))) else _members(Builds)
    if any(map(has, _members(HasTerms))):
        needed += _members(HasTerms)
    if lacking := [member for member in needed if not has(member)]:
        raise DeleveError(*(missing(cls, member) for member in lacking))
