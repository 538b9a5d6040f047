"""From a UMB file to its transition system, with every array held to what the index says."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints
from deleve.errors import DeleveError
from deleve.files.umb.archive import MAX_UNPACKED_BYTES, damaged, members
from deleve.files.umb.index import AUTOMATON, BOOL, DISCRETE, DOUBLE, INDEX, Annotation, Index
from deleve.files.umb.system import TransitionSystem
from deleve.limits import check_size
from deleve.values import shorten

MAX_INDEX_BYTES = 10_000_000
_ACTIONS = "actions/choices"


def read_umb(path: Path, reward: str | None) -> TransitionSystem:
    """The system in a file, with its labels, and one reward structure or label as its reward."""
    index = _read_index(path)
    counts = index.counts
    check_size(counts["states"], counts["branches"], counts["choices"])
    if len(index.labels()) * counts["states"] > MAX_UNPACKED_BYTES:
        raise DeleveError(
            "the file has more labels than can be held for so many states. Drop some."
        )
    annotation = index.annotation(reward)
    arrays = _Members.read(path, _layout(index, annotation))
    first_choice = arrays.starts("state-to-choices.bin", counts["choices"])
    initial = np.flatnonzero(arrays.flags("state-is-initial.bin"))
    if len(initial) != counts["initial-states"]:
        raise damaged(f"state-is-initial.bin does not have as many states as {INDEX} says")
    is_markovian = arrays.flags("state-is-markovian.bin") if index.time == AUTOMATON else None
    if is_markovian is not None and (np.diff(first_choice)[is_markovian] > 1).any():
        raise damaged("a Markovian state has several choices")
    amounts = {
        entity: arrays.finite(f"{annotation.folder}/{entity}/values.bin")
        for entity in annotation.applies_to
    }
    action, action_names = _actions(arrays, counts["choice-actions"])
    return TransitionSystem(
        first_choice=first_choice,
        chances=_chances(arrays, index),
        initial=initial,
        exit_rates=None if index.time == DISCRETE else _exit_rates(arrays, is_markovian),
        is_markovian=is_markovian,
        action=action,
        action_names=action_names,
        rewards={str(reward): amounts},
        labels={name: arrays.flags(member) for name, member in index.labels().items()},
    )


def _read_index(path: Path) -> Index:
    for name, size, content in members(path):
        if name == INDEX:
            if size > MAX_INDEX_BYTES:
                raise damaged(f"{INDEX} passes the limit of {MAX_INDEX_BYTES / 1e6:,.0f} MB")
            return Index.parse(content())
    raise damaged(f"it has no {INDEX}")


def _layout(index: Index, annotation: Annotation) -> dict[str, tuple[int | None, int]]:
    """The members to read, each with the number of its values and the bits of one."""
    counts = index.counts
    states, choices, branches = counts["states"], counts["choices"], counts["branches"]
    return {
        "state-to-choices.bin": (states + 1, 64),
        "state-is-initial.bin": (states, BOOL),
        "state-is-markovian.bin": (states, BOOL),
        "state-to-exit-rate.bin": (states, index.rate_bits or DOUBLE),
        "choice-to-branches.bin": (choices + 1, 64),
        "branch-to-target.bin": (branches, 64),
        "branch-to-probability.bin": (branches, index.probability_bits or DOUBLE),
        f"{_ACTIONS}/values.bin": (choices, 32),
        f"{_ACTIONS}/string-mapping.bin": (counts["choice-actions"] + 1, 64),
        f"{_ACTIONS}/strings.bin": (None, 8),
        **dict.fromkeys(index.labels().values(), (states, BOOL)),
        **{
            f"{annotation.folder}/{entity}/values.bin": (counts[entity], annotation.bits)
            for entity in annotation.applies_to
        },
    }


@attrs.frozen
class _Members:
    """The members of a file. One that is absent stands for the format's default."""

    layout: dict[str, Any]
    content: dict[str, bytes]

    @classmethod
    def read(cls, path: Path, layout: dict[str, tuple[int | None, int]]) -> "_Members":
        found: dict[str, bytes] = {}
        for name, size, content in members(path):
            if name not in layout:
                continue
            count, bits = layout[name]
            if count is not None:
                due = -(-count // 64) * 8 if bits == BOOL else count * bits // 8
                if size != due:
                    raise damaged(f"{shorten(name)} has {size:,} bytes, not {due:,}")
            if name in found:
                raise damaged(f"it has {shorten(name)} twice")
            found[name] = content()
        return cls(layout, found)

    def starts(self, name: str, total: int) -> Ints:
        """Where each of some consecutive ranges starts, and where the last one ends."""
        given = self.content.get(name)
        starts = np.arange(self.layout[name][0]) if given is None else np.frombuffer(given, "<i8")
        if starts[0] or starts[-1] != total or (starts[1:] < starts[:-1]).any():
            raise damaged(f"{name} is missing, or does not rise from 0 to {total:,}")
        return starts

    def indices(self, name: str, limit: int) -> Ints:
        count, bits = self.layout[name]
        if name not in self.content:
            return np.zeros(count, dtype=np.int64)
        indices = np.frombuffer(self.content[name], f"<u{bits // 8}")
        if count and indices.max() >= limit:
            raise damaged(f"{name} holds {indices.max():,}, but there are only {limit:,}")
        return indices.astype(np.int64)

    def flags(self, name: str) -> Bools:
        packed = np.frombuffer(self.content.get(name, bytes(1)), np.uint8)
        return np.unpackbits(packed, count=self.layout[name][0], bitorder="little").view(bool)

    def numbers(self, name: str) -> Floats:
        count, bits = self.layout[name]
        if bits == BOOL:
            return self.flags(name).astype(float)
        if not self.content.get(name):
            return np.zeros(count)
        if bits == DOUBLE:
            return np.frombuffer(self.content[name], "<f8")
        return _rationals(self.content[name], bits // 16)

    def finite(self, name: str) -> Floats:
        if not np.isfinite(numbers := self.numbers(name)).all():
            raise damaged(f"{shorten(name)} holds a value that is no finite number")
        return numbers


def _rationals(content: bytes, width: int) -> Floats:
    """Each is a signed numerator and an unsigned denominator, of `width` bytes each."""
    if width == 8:
        with np.errstate(all="ignore"):
            above, below = np.frombuffer(content, "<i8")[::2], np.frombuffer(content, "<u8")[1::2]
            return np.asarray(above / below)

    def whole(start: int, signed: bool) -> int:
        return int.from_bytes(content[start : start + width], "little", signed=signed)

    starts = range(0, len(content), 2 * width)
    try:
        return np.array([whole(at, True) / whole(at + width, False) for at in starts])
    except ArithmeticError:
        raise damaged("it holds a rational that is no finite number") from None


def _chances(arrays: _Members, index: Index) -> Any:
    counts = index.counts
    first_branch = arrays.starts("choice-to-branches.bin", counts["branches"])
    if index.probability_bits is not None:
        chances = arrays.finite("branch-to-probability.bin")
    elif (np.diff(first_branch) > 1).any():
        raise DeleveError(
            "the file holds a transition system without probabilities (an LTS), in which a "
            "choice has several branches. Give them probabilities, or make each a choice."
        )
    else:
        chances = np.ones(counts["branches"])
    targets = arrays.indices("branch-to-target.bin", counts["states"])
    shape = (counts["choices"], counts["states"])
    kind = np.int32 if max(*shape, len(targets)) < 2**31 else np.int64
    return sparse.csr_array((chances, targets.astype(kind), first_branch.astype(kind)), shape)


def _exit_rates(arrays: _Members, is_markovian: Bools | None) -> Floats:
    rates = arrays.numbers("state-to-exit-rate.bin")
    if is_markovian is not None:  # The rates of the other states may be anything.
        rates = np.where(is_markovian, rates, 0.0)
    if not (fit := (rates >= 0) & (rates < np.inf)).all():
        raise damaged(f"state {fit.argmin()} has the exit rate {rates[fit.argmin()]:g}")
    return rates


def _actions(arrays: _Members, count: int) -> tuple[Ints, list[str]]:
    """Each choice's action, and the names of the actions. One without a name has its number."""
    action = arrays.indices(f"{_ACTIONS}/values.bin", max(count, 1))
    mapping, strings = f"{_ACTIONS}/string-mapping.bin", f"{_ACTIONS}/strings.bin"
    if not count:
        return action, [""]
    if mapping not in arrays.content:
        used, action = np.unique(action, return_inverse=True)
        return action, list(map(str, used.tolist()))
    text = arrays.content.get(strings, b"")
    starts = arrays.starts(mapping, len(text)).tolist()
    try:
        return action, [text[start:end].decode() for start, end in pairwise(starts)]
    except UnicodeError:
        raise damaged(f"{strings} is not text in UTF-8") from None
