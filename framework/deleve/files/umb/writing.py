"""From a transition system to a UMB file."""

import gzip
import io
import json
import re
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from deleve.arrays import Bools
from deleve.files.umb.index import AUTOMATON, CONTINUOUS, DISCRETE, INDEX, VERSION
from deleve.files.umb.system import TransitionSystem

_DOUBLE = {"type": "double", "size": 64}
_BOOL = {"type": "bool", "size": 1}


def write_umb(path: Path, system: TransitionSystem) -> None:
    """Write a gzipped archive, the same bytes each time."""
    index = json.dumps(_index(system), indent=2, ensure_ascii=False)
    with (
        path.open("wb") as file,
        gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed,
        tarfile.open(fileobj=packed, mode="w") as archive,
    ):
        for name, content in ((INDEX, index.encode()), *_members(system)):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


def _index(system: TransitionSystem) -> dict[str, Any]:
    choices, size = system.chances.shape
    time = CONTINUOUS if system.is_markovian is None else AUTOMATON
    rewards = {
        _identifier(name): {"alias": name, "applies-to": list(amounts), "type": _DOUBLE}
        for name, amounts in system.rewards.items()
    }
    labels = {
        _identifier(name): {"alias": name, "applies-to": ["states"], "type": _BOOL}
        for name in system.labels
    }
    return {
        "format-version": VERSION,
        "format-revision": 0,
        "file-data": {"tool": "deleve"},
        "transition-system": {
            "time": DISCRETE if system.exit_rates is None else time,
            "#players": int(choices > size or system.is_markovian is not None),
            "#states": size,
            "#initial-states": len(system.initial),
            "#choices": choices,
            "#choice-actions": len(system.action_names),
            "#branches": system.chances.nnz,
            "#branch-actions": 0,
            "#observations": 0,
            "branch-probability-type": _DOUBLE,
            **({} if system.exit_rates is None else {"exit-rate-type": _DOUBLE}),
        },
        "annotations": {"rewards": rewards} | ({"aps": labels} if labels else {}),
    }


def _members(system: TransitionSystem) -> Iterator[tuple[str, bytes]]:
    size = system.chances.shape[1]
    names = [name.encode(errors="replace") for name in system.action_names]
    yield "state-to-choices.bin", _packed(system.first_choice, "<u8")
    yield "state-is-initial.bin", _bits(np.isin(np.arange(size), system.initial))
    if system.is_markovian is not None:
        yield "state-is-markovian.bin", _bits(system.is_markovian)
    if system.exit_rates is not None:
        yield "state-to-exit-rate.bin", _packed(system.exit_rates, "<f8")
    yield "choice-to-branches.bin", _packed(system.chances.indptr, "<u8")
    yield "branch-to-target.bin", _packed(system.chances.indices, "<u8")
    yield "branch-to-probability.bin", _packed(system.chances.data, "<f8")
    yield "actions/choices/values.bin", _packed(system.action, "<u4")
    yield "actions/choices/string-mapping.bin", _packed(np.cumsum([0, *map(len, names)]), "<u8")
    yield "actions/choices/strings.bin", b"".join(names)
    for name, flags in system.labels.items():
        yield f"annotations/aps/{_identifier(name)}/states/values.bin", _bits(flags)
    for name, amounts in system.rewards.items():
        for entity, values in amounts.items():
            folder = f"annotations/rewards/{_identifier(name)}/{entity}"
            yield f"{folder}/values.bin", _packed(values, "<f8")


def _identifier(name: str) -> str:
    """A name in the few characters that a folder may have, and unlike that of any other name."""
    return re.sub(r"[^0-9a-z_]", lambda other: f"-{ord(other[0]):x}-", name) or "-"


def _packed(values: Any, kind: str) -> bytes:
    return np.asarray(values, dtype=kind).tobytes()


def _bits(flags: Bools) -> bytes:
    return np.packbits(np.pad(flags, (0, -len(flags) % 64)), bitorder="little").tobytes()
