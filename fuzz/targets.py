"""What is done with each fuzzed input. The tests replay the seeds and the findings through it."""

import io
import math
import re
import tarfile
import warnings
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl

from deleve import DeleveError, Function, ModelFile, Table, check
from deleve.feedback import collecting_remarks
from deleve.files.umb import reading  # noqa: F401  Imported here, it is instrumented.
from deleve.limits import allowing_states
from deleve.spec.document import read_spec
from deleve.spec.overrides import parse_set, parse_vary

SPEC = {"model": "m", "parameters": {"a": 1, "b": [[1, 2], [3]], "c": {"mean": 2}, "d": "t.csv"}}


def formulas(data: bytes, _: Path) -> None:
    function = Function.read(data.decode(errors="surrogateescape"))
    function = function.with_codes(dict.fromkeys(function.quoted, 1))
    low, high = function.range(**dict.fromkeys(function.names, (-1, math.inf)))
    assert low <= high
    values = function(**dict.fromkeys(function.names, np.array([2, 0.5, 0, -1])))
    assert np.isfinite(values).all()


def vectors(data: bytes, _: Path) -> None:
    """Each line is a formula of a period with a vector: a `let`, the next vector, and the cost."""
    let, then, cost = [*data.decode(errors="surrogateescape").split("\n"), "v", "a"][:3]
    period = {"choose": {"u": [0, 1]}, "draw": {"d": [0.5, 0.3, 0.2]}, "let": {"a": let}}
    state = {"v": {"length": "n", "max": 2}, "none": {"length": 0, "max": 1}, "m": ["on", "off"]}
    parameters = {"constants": {"n": 2, "c": [3, 1, 2]}, "state": state}
    parameters["period"] = period | {"then": {"v": then}, "cost": cost}
    check({"model": "events", "parameters": parameters})


def tables(data: bytes, scratch: Path) -> None:
    (scratch / "table").write_bytes(data)
    table = Table.read("table", folder=scratch)
    with suppress(DeleveError):
        table.require(["state"], ["cost"])
    for column in table.columns[:8]:
        with suppress(DeleveError):
            assert np.isfinite(table.numbers(column, default=0, at_least=0)).all()
        with suppress(DeleveError):
            assert len(table.dates(column)) == len(table)


def workbooks(data: bytes, scratch: Path) -> None:
    """The input is a sheet's rows in a sound archive: a changed archive only fails its checksum."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in _empty_workbook().items():
            archive.writestr(name, part.replace(b"<sheetData>", b"<sheetData>" + data))
    tables(packed.getvalue(), scratch)


@cache
def _empty_workbook() -> dict[str, bytes]:
    workbook, packed = openpyxl.Workbook(), io.BytesIO()
    workbook.active["A1"].number_format = "yyyy-mm-dd"  # So that style 1 is that of dates.
    workbook.save(packed)
    with zipfile.ZipFile(packed) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return {name: re.sub(rb"<row .*</row>", b"", part) for name, part in parts.items()}


def archives(data: bytes, scratch: Path) -> None:
    """A UMB file as it lies on the disk."""
    (scratch / "model.umb").write_bytes(data)
    with allowing_states(10_000):
        file = ModelFile.read({"data": "model.umb", "cost": "cost"}, folder=scratch)
    check({"model": "markov", "parameters": {"transitions": file}})


def systems(data: bytes, scratch: Path) -> None:
    """The members of a UMB file in a sound archive: each is `###`, its name, `=` and content."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, _, content in (part.partition(b"=") for part in data.split(b"###")[1:]):
            member = tarfile.TarInfo(name.decode("latin-1"))
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    archives(packed.getvalue(), scratch)


def options(data: bytes, _: Path) -> None:
    text = data.decode(errors="surrogateescape")
    with suppress(DeleveError):
        read_spec(SPEC, dict([parse_set(text)]))
    key, values = parse_vary(text)
    read_spec(SPEC, {key: values[-1]})


def specs(data: bytes, scratch: Path) -> None:
    (scratch / "spec.toml").write_bytes(data)
    read_spec(scratch / "spec.toml")


TARGETS = {
    target.__name__: target
    for target in (formulas, vectors, tables, workbooks, archives, systems, options, specs)
}


def feed(target: str, data: bytes, scratch: Path) -> str | None:
    """Give one input to a parser. The result is the refusal, if there is one."""
    with warnings.catch_warnings(action="error"), collecting_remarks():
        try:
            TARGETS[target](data, scratch)
        except DeleveError as error:
            return str(error)
    return None
