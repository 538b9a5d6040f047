"""Changing single keys of a spec: `--set`, `--vary` and the columns of a batch."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from deleve.errors import DeleveError, located
from deleve.files.cells import number_readings
from deleve.files.convention import Convention
from deleve.files.rows import READING_KEYS
from deleve.spec.toml import MAX_NESTING, parse_toml
from deleve.values import as_list, is_keys, is_list, is_number, show, subkey

MAX_VARIED_VALUES = 10_000
SECTIONS = ("parameters", "strategy", "solver")
# Sections too, unless the model has a parameter of that name. With a dot in front, always.
CRITERION_SECTIONS = ("objective", "constraints")

_PART = re.compile(r"""\s*+(?:"([^"]*)"|'([^']*)'|([^.\[\]"'=]++))\s*+((?:\[[0-9]{1,9}\])*+)""")
_ASSIGNMENT = re.compile(r"""((?:"[^"]*"|'[^']*'|[^="'])*+)=(.*)""", re.DOTALL)
_LIST_TOKEN = re.compile(r""""[^"]*"|'[^']*'|.""", re.DOTALL)


def split_key(key: str) -> tuple[str, ...]:
    """The parts of a dotted key, from its section on. A bare key is a parameter.

    An item of a list is `premiums.0` or `premiums[0]`, and a part with a dot goes in quotes.
    """
    parts: list[str] = []
    position = 0
    while (match := _PART.match(key, position)) and len(parts) < MAX_NESTING:
        parts.append(match[3].strip() if match[3] else match[1] or match[2] or "")
        parts += re.findall("[0-9]+", match[4])[:MAX_NESTING]
        if match.end() == len(key):
            in_section = parts[0] in SECTIONS or (parts[0] in CRITERION_SECTIONS and parts[1:])
            return tuple(parts if in_section else ["parameters", *parts])
        if key[match.end()] != ".":
            break
        position = match.end() + 1
    raise DeleveError(f"{show(key)} is not a key. Write it as in lead_time or demand.mean.")


def with_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The document with keys changed. Only the tables on the way to each key are copied."""
    changed = dict(document)
    for key, value in overrides.items():
        changed = _replace(changed, _place_of(str(key), value, document), value, "")
    return changed


def _place_of(key: str, value: Any, document: Mapping[str, Any]) -> tuple[str, ...]:
    if key[:1] == "." and key[1:] in CRITERION_SECTIONS:
        return (key[1:],)
    parts = (key,) if key in CRITERION_SECTIONS and is_keys(value) else split_key(key)
    parameters = document.get("parameters")
    is_parameter = parts[0] in CRITERION_SECTIONS and is_keys(parameters) and parts[0] in parameters
    return ("parameters", *parts) if is_parameter else parts


def _replace(old: Any, parts: tuple[str, ...], value: Any, where: str) -> Any:
    if not parts:
        return value
    name, rest = parts[0], parts[1:]
    if is_list(old):
        if not (re.fullmatch("[0-9]{1,9}", name) and int(name) < len(old)):
            raise DeleveError(
                f"{subkey(where, name)} cannot be set: {where} is a list of {len(old)} items, "
                "numbered from 0."
            )
        items = list(as_list(old, where))
        items[int(name)] = _replace(items[int(name)], rest, value, f"{where}[{name}]")
        return items
    if isinstance(old, str) and name in READING_KEYS:
        old = {"data": old}
    if old is not None and not isinstance(old, Mapping):
        raise DeleveError(
            f"{subkey(where, name)} cannot be set: {where} is {show(old)}, which has no keys. "
            f"Set {where} as a whole."
        )
    table = dict(old or {})
    table[name] = _replace(table.get(name), rest, value, subkey(where, name))
    return table


def parse_value(text: str) -> Any:
    """A value as in TOML, or a number such as .5, 1/3 or 5%, or else the text itself."""
    text = text.strip()
    if not text:
        raise DeleveError("the value is missing.")
    try:
        document = parse_toml(f"value = {text}")
    except DeleveError:
        if text[0] in "[{":
            raise DeleveError(
                f"{show(text)} cannot be read. Write a list as [1, 2], and a table as "
                '{ distribution = "poisson", mean = 4 }.'
            ) from None
    else:
        # A comment or a second key would be dropped in silence.
        if len(document) == 1 and ("#" not in text or text[0] in "[{\"'"):
            return document["value"]
    is_plain = re.fullmatch(r"[-+−]?(?!0[0-9])[0-9.][0-9./eE+-]* ?%?", text)
    return number_readings(text).get(".", text) if is_plain else text


def parse_cell(cell: Any, convention: Convention) -> Any:
    """The value of a table's cell: a number as the file writes them, or as in `parse_value`."""
    if not isinstance(cell, str):
        return cell
    number = convention.number(cell)
    if number is None:
        return parse_value(cell)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def parse_set(text: str) -> tuple[str, Any]:
    """The key and the value of `KEY=VALUE`."""
    with located(f"--set {show(text)}"):
        key, value = _split_assignment(text, "lead_time=2")
        return key, parse_value(value)


def parse_vary(text: str) -> tuple[str, list[Any]]:
    """The key and the values of `KEY=1,2,3`, or of `KEY=FROM:TO:COUNT`."""
    with located(f"--vary {show(text)}"):
        key, values = _split_assignment(text, "order_cost=10,20,40 or lead_time=0.5:3:11")
        if len(ends := _split_outside_brackets(values, ":")) > 1:
            return key, _evenly_spaced(ends)
        items = _split_outside_brackets(values, ",")
        _check_count(len(items))
        return key, [parse_value(item) for item in items]


def _split_assignment(text: str, example: str) -> tuple[str, str]:
    match = _ASSIGNMENT.fullmatch(text)
    if not match:
        raise DeleveError(f"give a key, = and a value, as in {example}.")
    split_key(key := match[1].strip())
    return key, match[2]


def _split_outside_brackets(text: str, separator: str) -> list[str]:
    pieces, start, depth = [], 0, 0
    for token in _LIST_TOKEN.finditer(text):
        depth += (token[0] in ("(", "[", "{")) - (token[0] in (")", "]", "}"))
        if token[0] == separator and depth == 0:
            pieces.append(text[start : token.start()])
            start = token.end()
    return [*pieces, text[start:]]


def _check_count(count: int) -> None:
    if count > MAX_VARIED_VALUES:
        raise DeleveError(f"{count:,} values are more than the limit of {MAX_VARIED_VALUES:,}.")


def _evenly_spaced(texts: list[str]) -> list[Any]:
    numbers = [parse_value(text) for text in texts[:4]]
    if len(numbers) != 3 or not all(is_number(n) and abs(n) < 1e300 for n in numbers):
        raise DeleveError("a range is three numbers, FROM:TO:COUNT, as in 0.5:3:11.")
    first, last, count = numbers
    if count < 2 or count != math.floor(count):
        raise DeleveError(
            f"the last number is how many values to take, and {show(count)} is not a whole "
            "number of 2 or more."
        )
    _check_count(int(count))
    # Rounded, so that a user sees 0.3 and not 0.30000000000000004.
    digits = 14 - math.floor(math.log10(max(abs(first), abs(last)) or 1))
    spaced = np.linspace(float(first), float(last), int(count)).tolist()
    values = [first, *(round(value, digits) for value in spaced[1:-1]), last]
    is_whole = all(float(value).is_integer() and abs(value) < 1e15 for value in values)
    return list(map(int if is_whole else float, values))
