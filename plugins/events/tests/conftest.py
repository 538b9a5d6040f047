"""What the tests of `events` share."""

import re
import tomllib
from pathlib import Path

import pytest


@pytest.fixture
def spec():
    """A spec from the name of an example, or from the text of its `[parameters]`."""

    def make(text):
        if "=" not in text:
            return Path(__file__).parents[3] / "specs" / f"{text}.toml"
        return {"model": "events", "parameters": tomllib.loads(text)}

    return make


@pytest.fixture
def typed_back():
    """The rows that a person would type from the printed rules."""

    def rows_of(summary):
        rows, span = [], []
        for line in summary.splitlines():
            if periods := re.fullmatch(r"Periods? (\d+)(?: to (\d+))?:", line):
                span = [f"{periods[1]} <= period <= {periods[2] or periods[1]}"]
            if not line.startswith("  ") or line.startswith("  ...") or line == "  wait":
                continue
            decision, _, when = (
                re.sub(r"  \((up to|just enough) .*", "", line).strip().partition(" when ")
            )
            row = {"when": " and ".join(filter(None, [*span, when])) or "1"}
            if named := re.fullmatch(r"(\w+)(?: \((.*)\))?", decision):
                row["intervention"], decision = named[1], named[2] or ""
            rows.append(row | dict(re.findall(r"(\w+) = (.*?)(?=, \w+ = |$)", decision)))
        return {"rows": rows}

    return rows_of
