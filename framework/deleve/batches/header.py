"""What the columns of a batch mean: keys of the spec to override, or text to carry over."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from typing import Any

import attrs

from deleve.errors import DeleveError
from deleve.files.cells import cell_text
from deleve.files.convention import Convention
from deleve.files.header import plain_name
from deleve.files.rows import READING_KEYS
from deleve.plugin import Catalogue
from deleve.spec.document import Settings, Spec
from deleve.spec.fields import declaration_of
from deleve.spec.overrides import SECTIONS, parse_cell, split_key
from deleve.spec.structuring import readers_of
from deleve.values import shorten, show

# "holding_cots" and "prise" are slips, while "order_code" and "date" are columns of their own.
LIKENESS_OF_A_SLIP = 0.8
SHORTENED = 0.5
_DISTRIBUTION_KEYS = ("distribution", "mean", "cv", "sd", "shape", "scale", "rate")
_TEXT_KEYS = ("data", "column", "sheet")


@attrs.frozen
class KeyColumn:
    """A column that overrides a key. `parts` start with the section."""

    index: int
    name: str
    parts: tuple[str, ...]
    key: str
    holds_text: bool
    tables_only: bool = False
    """Whether its other cells are the user's own, as the figures in a column of `sales` are."""

    def value(self, cell: Any, convention: Convention) -> Any:
        """What a cell that is not empty stands for."""
        if not isinstance(cell, str):
            is_name = self.holds_text and type(cell) in (int, float)
            return cell_text(cell) if is_name else _whole(cell)
        text = cell.strip()
        if self.holds_text and text[0] not in '[{"':
            return text
        return parse_cell(text.lower() if text.lower() in ("true", "false") else text, convention)


@attrs.frozen
class Header:
    """The columns that override, a whole value before its parts, and the names of the others."""

    columns: tuple[KeyColumn, ...]
    carried: tuple[str, ...]
    dormant: tuple[str, ...] = ()
    """The keys that carried columns are named after, but that the spec has not opted in to."""
    naming: int | None = None
    """Which column names the items of the spec's catalogue."""

    def convention(self, found: Convention) -> Convention:
        """The table's convention, as settled by the columns that set keys. Others may be codes."""
        return attrs.evolve(found, numbers={c.index for c in self.columns if not c.tables_only})

    def overrides(self, cells: Sequence[Any], convention: Convention) -> dict[str, Any]:
        """The keys that a row changes. An empty cell keeps the spec's value."""
        changes = {}
        for column in self.columns:
            cell = cells[column.index]
            if cell is not None and (not isinstance(cell, str) or cell.strip()):
                if column.tables_only and not _is_table(cell):
                    continue
                try:
                    changes[column.key] = column.value(cell, convention)
                except DeleveError as error:
                    raise DeleveError(f"column {column.name}: {error}") from None
        return changes


def read_header(
    names: Sequence[str], spec: Spec, plugin: type, catalogue: Catalogue | None
) -> Header:
    """Sort the columns, and refuse any that looks like a key but is none."""
    tree = _known_keys(spec, plugin)
    opt_in = {
        key for key, (field, *_) in readers_of(plugin).items() if declaration_of(field).opt_in
    }
    unused = set() if catalogue else {key for key in opt_in if spec.parameters.get(key) is None}
    naming = _naming_column(names, catalogue)
    columns: dict[tuple[str, ...], KeyColumn] = {}
    others, dormant, problems = [], [], []
    for index, name in (pair for pair in enumerate(names) if pair[0] != naming):
        parts = _key_of(name, tree)
        if parts is None:
            others.append(name)
        elif parts[0] == "parameters" and parts[1] in unused and not _names_section(name):
            others.append(name)
            dormant.append(_short(parts))
        elif parts in columns:
            first = show(columns[parts].name)
            problems.append(f"columns {first} and {show(name)} set the same key. Remove one.")
        elif slip := _slip_inside(parts, tree):
            problems.append(f"unknown column {show(name)}. Did you mean {slip}?")
        else:
            holds_text = _holds_text(parts, tree, plugin)
            is_records = catalogue is not None and parts == ("parameters", catalogue.key)
            tables_only = is_records and not _names_section(name)
            columns[parts] = KeyColumn(index, name, parts, _dotted(parts), holds_text, tables_only)
    keys = [_short(parts) for parts in _paths(tree) if parts[1] not in opt_in]
    unknown = [name for name in others if _key_of(name, tree) is None]
    if problems := problems + _slips(unknown, keys, {_short(parts) for parts in columns}):
        raise DeleveError(*problems)
    if not columns and naming is None:
        hint = f" To set {dormant[0]}, head its column parameters.{dormant[0]}." if dormant else ""
        raise DeleveError(
            f"no column is named after a parameter. The header has {shorten(', '.join(names))}, "
            f"and the parameters are {', '.join(tree['parameters'])}.{hint}"
        )
    ordered = sorted(columns.values(), key=lambda column: len(column.parts))
    return Header(tuple(ordered), tuple(others), tuple(dormant), naming)


def _naming_column(names: Sequence[str], catalogue: Catalogue | None) -> int | None:
    if catalogue is None or catalogue.column is None:
        return None
    wanted = (plain_name(catalogue.column), f"{catalogue.key}.only")
    plain = [plain_name(name).removeprefix("parameters.") for name in names]
    return next((plain.index(name) for name in wanted if name in plain), None)


def _slips(unknown: list[str], keys: list[str], given: set[str]) -> list[str]:
    return [
        f"unknown column {show(name)}. Did you mean {meant}? "
        "To carry it over, give it a name less like that."
        for name in unknown
        if (meant := _meant(name, keys, given))
    ]


def _is_table(cell: Any) -> bool:
    return isinstance(cell, Mapping) or str(cell).lstrip().startswith("{")


def _names_section(name: str) -> bool:
    return plain_name(name).startswith("parameters.")


def _nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is probably a slip for."""
    typed = "".join(_words(name))
    likeness = {key: SequenceMatcher(None, typed, "".join(_words(key))).ratio() for key in known}
    best = max(likeness, key=likeness.__getitem__, default=None)
    return best if best is not None and likeness[best] >= LIKENESS_OF_A_SLIP else None


def _known_keys(spec: Spec, plugin: type) -> dict[str, Any]:
    """The spec's values by section, with None for each parameter that it leaves out."""
    return {
        "parameters": {name: spec.parameters.get(name) for name in readers_of(plugin)},
        "strategy": dict(spec.strategy or {}),
        "objective": dict(spec.objective or {}),
        "constraints": dict(spec.constraints or {}),
        "solver": attrs.asdict(Settings()),
    }


def _key_of(name: str, tree: Mapping[str, Any]) -> tuple[str, ...] | None:
    """The key that a column names, whatever its case and spacing. The user's own names stay."""
    try:
        typed = split_key(name)
    except DeleveError:
        return None
    if typed[0] == "parameters" and len(typed) > 2 and plain_name(typed[1]) in SECTIONS:
        typed = typed[1:]
    parts: list[str] = []
    level: Any = tree
    for part in typed:
        known = {plain_name(str(key)): str(key) for key in level}
        if part not in level:
            # Strategies and distributions have keys in lower case that the spec need not show.
            is_standard = parts == ["strategy"] or plain_name(part) in _inner_keys()
            part = known.get(plain_name(part), plain_name(part) if is_standard else part)
        parts.append(part)
        level = level[part] if isinstance(level.get(part), Mapping) else {}
    is_key = len(parts) > 1 and (parts[0] != "parameters" or parts[1] in tree["parameters"])
    return tuple(parts) if is_key else None


def _inner_keys() -> tuple[str, ...]:
    return (*_DISTRIBUTION_KEYS, *_TEXT_KEYS, *READING_KEYS)


def _slip_inside(parts: tuple[str, ...], tree: Mapping[str, Any]) -> str | None:
    """The mended key, if a later part is nearly one that could stand there."""
    level: Any = tree[parts[0]]
    for depth, part in enumerate(parts[1:], start=1):
        if not isinstance(level, Mapping):
            return None
        if part not in level:
            known = [*map(str, level), *(_inner_keys() if depth > 1 else ())]
            meant = None if part in known else _nearest(part, known) or _swapped(part, known)
            return meant and _short((*parts[:depth], meant, *parts[depth + 1 :]))
        level = level[part]
    return None


def _swapped(name: str, known: Iterable[str]) -> str | None:
    """The known name with the same letters: in a short one, a swap leaves little likeness."""
    return next((key for key in known if len(key) > 3 and sorted(key) == sorted(name)), None)


def _meant(name: str, keys: list[str], given: set[str]) -> str | None:
    """The key that an unknown column may have been meant for."""
    if slip := _nearest(name, keys) or _swapped(plain_name(name), keys):
        is_extended = set(_words(slip)) < set(_words(name))
        return None if is_extended and slip in given else slip
    typed = plain_name(name)
    for key in keys:  # Such as "holding" for holding_cost.
        if key not in given and key.startswith(f"{typed}_") and len(typed) > len(key) * SHORTENED:
            return key
    # Such as "mean_demand" and "lead time (days)", unless the key has a column of its own.
    words = set(_words(name))
    for key in keys:
        own = set(_words(key))
        if key not in given and len(own) > 1 and own <= words and len(words - own) <= 1:
            return key
    head, dot, rest = name.partition(".")
    if dot and (slip := _nearest(head, {key.partition(".")[0] for key in keys} | {"strategy"})):
        return f"{slip}.{rest}" if rest.strip() else None
    return None


def _paths(tree: Mapping[str, Any]) -> Iterable[tuple[str, ...]]:
    for section, values in tree.items():
        for name, value in values.items():
            yield section, name
            if section == "parameters" and isinstance(value, Mapping):
                yield from ((section, name, str(inner)) for inner in value)


def _holds_text(parts: tuple[str, ...], tree: Mapping[str, Any], plugin: type) -> bool:
    """Whether a cell such as 007 is a name here, and no number."""
    if parts[0] == "parameters" and len(parts) == 2:
        reader = readers_of(plugin)[parts[1]][2]
        return reader.fits("") and not (reader.fits(0) or reader.fits(True))
    value: Any = tree
    for part in parts:
        value = value.get(part) if isinstance(value, Mapping) else None
    return isinstance(value, str) if parts[0] == "strategy" else parts[-1] in _TEXT_KEYS


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", shorten(name).casefold())


def _dotted(parts: tuple[str, ...]) -> str:
    return ".".join(part if re.fullmatch(r"[\w-]+", part) else _quoted(part) for part in parts)


def _quoted(part: str) -> str:
    return f"'{part}'" if '"' in part else f'"{part}"'


def _short(parts: tuple[str, ...]) -> str:
    return _dotted(parts).removeprefix("parameters.")


def _whole(value: Any) -> Any:
    """A spreadsheet has one kind of number, so 4.0 stands for 4."""
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value
