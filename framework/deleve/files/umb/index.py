"""`index.json`: what kind of model a file holds, how large it is, and its rewards and labels."""

import json
from collections.abc import Mapping
from typing import Any

import attrs

from deleve.errors import DeleveError, did_you_mean
from deleve.files.umb.archive import damaged
from deleve.values import shorten, show

INDEX = "index.json"
VERSION = 1
DISCRETE, CONTINUOUS, AUTOMATON = TIMES = ("discrete", "stochastic", "urgent-stochastic")
ENTITIES = ("states", "choices", "branches")
BOOL, DOUBLE = 1, 64
"""A type is known by its size in bits. The sizes above these two are those of rationals."""


@attrs.frozen
class Annotation:
    """A reward structure or a label."""

    folder: str
    applies_to: tuple[str, ...]
    bits: int


@attrs.frozen(kw_only=True)
class Index:
    """A model of a kind that can be solved. A type is None where the model has no such numbers."""

    time: str
    counts: Mapping[str, int]
    probability_bits: int | None
    rate_bits: int | None
    _annotations: Mapping[str, Any]

    @classmethod
    def parse(cls, content: bytes) -> "Index":
        """Check the index, and refuse by name what the format allows and we do not solve."""
        try:
            index = json.loads(content.decode("utf-8-sig"))
        except (ValueError, RecursionError):
            raise damaged(f"{INDEX} is not JSON") from None
        if (version := _field(index, "format-version", int)) != VERSION:
            raise DeleveError(
                f"the file is in version {show(version)} of the UMB format, and only version "
                f"{VERSION} can be read. Export it with a tool that writes that."
            )
        system = _field(index, "transition-system", dict)
        counted = (*ENTITIES, "players", "observations", "initial-states", "choice-actions")
        counts = {name: _field(system, f"#{name}", int) for name in counted}
        _refuse_other_kinds(counts)
        if (time := _field(system, "time", str)) not in TIMES or not counts["states"]:
            raise damaged(f"{INDEX} has no states, or a time other than {', '.join(TIMES)}")
        rate_bits = _number_type(system, "exit-rate-type", "rates")
        if time != DISCRETE and rate_bits is None:
            raise damaged(f"{INDEX} has continuous time, but no exit-rate-type")
        return cls(
            time=time,
            counts=counts,
            probability_bits=_number_type(system, "branch-probability-type", "probabilities"),
            rate_bits=rate_bits,
            annotations=_field(index, "annotations", dict, {}),
        )

    def annotation(self, name: str | None) -> Annotation:
        """The reward structure of this name, or else the label."""
        named = self._named()
        if name not in named:
            names = [shorten(known) or '""' for known in named]
            hint = did_you_mean(shorten(name or ""), names) or f" It has {len(names)} of them."
            if name is None:
                raise DeleveError(
                    'say what counts, as in { data = "model.umb", cost = NAME }, or with reward = '
                    f"NAME. NAME is one of the file's reward structures or labels.{hint}"
                )
            raise DeleveError(f"there is no reward structure or label {show(name)}.{hint}")
        group, identifier, entry = named[name]
        applies_to = _field(entry, "applies-to", list)
        allowed = ENTITIES if group == "rewards" else ENTITIES[:1]
        if not applies_to or any(entity not in allowed for entity in applies_to):
            raise damaged(f"{show(name)} must apply to {' or '.join(allowed)}")
        if "probability-type" in entry:
            raise DeleveError(f"{show(name)} is a random annotation. Export its expected values.")
        if group == "rewards":
            bits = _number_type(entry, "type", "rewards")
        else:
            bits = BOOL if _field(_field(entry, "type", dict), "type", str) == "bool" else None
        if bits is None:
            raise damaged(f"{show(name)} has no type, or a wrong one")
        return Annotation(f"annotations/{group}/{identifier}", tuple(set(applies_to)), bits)

    def labels(self) -> dict[str, str]:
        """The member with the states of each label."""
        return {
            _field(entry, "alias", str, name): f"annotations/aps/{name}/states/values.bin"
            for name, entry in _field(self._annotations, "aps", dict, {}).items()
        }

    def _named(self) -> dict[str, tuple[str, str, Any]]:
        named: dict[str, tuple[str, str, Any]] = {}
        for group in ("rewards", "aps"):
            for identifier, entry in _field(self._annotations, group, dict, {}).items():
                name = _field(entry, "alias", str, identifier)
                named.setdefault(name, (group, identifier, entry))
        return named


def _field(entry: Any, key: str, kind: type, default: Any = None) -> Any:
    value: Any = entry.get(key, default) if isinstance(entry, dict) else None
    if type(value) is not kind or (isinstance(value, int) and not 0 <= value < 2**64):
        raise damaged(f"{key} in {INDEX} is missing or wrong")
    return value


def _refuse_other_kinds(counts: Mapping[str, int]) -> None:
    if counts["players"] > 1:
        raise _unsolved(f"a game of {counts['players']:,} players")
    if counts["observations"]:
        raise _unsolved("a model with partial observation (a POMDP)")


def _number_type(entry: Any, key: str, what: str) -> int | None:
    if key not in entry:
        return None
    kind = _field(entry[key], "type", str)
    if kind.endswith("-interval"):
        raise _unsolved(f"a model whose {what} are intervals")
    bits: int = _field(entry[key], "size", int, DOUBLE if kind == "double" else 128)
    if (kind, bits) != ("double", DOUBLE) and not (kind == "rational" and bits and bits % 128 == 0):
        raise damaged(f"its {what} are neither doubles nor rationals of a size that is allowed")
    return bits


def _unsolved(kind: str) -> DeleveError:
    return DeleveError(
        f"the file holds {kind}, which deleve does not solve. It takes Markov chains, decision "
        "processes and Markov automata with known probabilities."
    )
