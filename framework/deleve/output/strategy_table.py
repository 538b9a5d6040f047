"""Any plugin's strategy as the rows of a table.

A plugin with `strategy_rows` names the columns itself. Otherwise each list or mapping in the
strategy gives a row for each entry, and the single values are repeated on every row.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from deleve.model.offers import offers
from deleve.model.variations import BY_CHANCE, BY_PERIOD, varies
from deleve.records import SolutionRecord

Row = Mapping[str, Any]

# Lists of equal length up to this, such as intervals, are laid out side by side in one row.
SHORT_LIST = 8


def strategy_table(solution: SolutionRecord) -> tuple[list[str], list[list[Any]]]:
    """The strategy as a header and rows of cells."""
    rows = strategy_rows(solution)
    header = _column_names(rows) or list(solution.strategy)
    return header, [[row.get(name) for name in header] for row in rows]


def strategy_rows(solution: SolutionRecord) -> list[Row]:
    """The strategy as rows, each a mapping from column names to single values."""
    rows = _own_rows(solution.without_variations())
    if not varies(solution.strategy):
        return rows
    # Where a plugin's rows name a state and one thing to do there, these go in the same columns.
    names = _column_names(rows)
    decision = names[1] if len(names) == 2 and names[0] == "state" else "decision"
    if changes := solution.strategy.get(BY_PERIOD):
        later = (row for row in changes if row["period"] > 1)
        rows = [{"from period": 1, **row} for row in rows]
        return rows + [{"from period": row["period"]} | _step(row, decision) for row in later]
    lots = solution.strategy.get(BY_CHANCE, ())
    drawn = [_cells("state", row["state"]).items() for row in lots]
    sure = [row for row in rows if not any(state <= row.items() for state in drawn)]
    return sure + [_step(row, decision) | {"chance": row["chance"]} for row in lots]


def _step(row: Row, decision: str) -> dict[str, Any]:
    return _cells("state", row["state"]) | _cells(decision, row.get("decision", "wait"))


def _own_rows(solution: SolutionRecord) -> list[Row]:
    if offers(solution.problem, "strategy_rows"):
        return list(solution.problem.strategy_rows(solution.strategy))
    many = {key: value for key, value in solution.strategy.items() if _is_collection(value)}
    single = {key: value for key, value in solution.strategy.items() if key not in many}
    tables = [list(_entries(key, value)) for key, value in many.items()]
    if len(tables) > 1 and _same_entries(list(many.values())):
        tables = [[_joined(parts) for parts in zip(*tables, strict=True)]]
    rows: list[Row] = [single | row for table in tables for row in table]
    return rows or ([single] if single else [])


def _column_names(rows: list[Row]) -> list[str]:
    """Every column that some row has, in the order of first use."""
    return list(dict.fromkeys(name for row in rows for name in row))


def _entries(key: str, value: Any, depth: int = 1) -> Iterator[dict[str, Any]]:
    """A row for each entry of a list or a mapping, going down into lists of lists."""
    if isinstance(value, Mapping):
        label = "name" if key == "state" else "state"
        return ({label: name} | _cells(key, part) for name, part in value.items())
    if all(isinstance(part, Mapping) for part in value):
        return (_cells("", part) for part in value)
    index = "index" if depth == 1 else f"index {depth}"
    if not _holds_tables(value):
        return ({index: number} | _cells(key, part) for number, part in enumerate(value))
    return (
        {index: number} | row
        for number, part in enumerate(value)
        for row in _entries(key, part, depth + 1)
    )


def _cells(key: str, value: Any) -> dict[str, Any]:
    """One entry spread over columns, named as a spec would reach them."""
    if isinstance(value, Mapping):
        parts = [(f"{key}.{name}" if key else name, part) for name, part in value.items()]
    elif isinstance(value, list | tuple):
        parts = [(f"{key}[{number}]", part) for number, part in enumerate(value)]
    else:
        return {key: value}
    return _joined(tuple(_cells(name, part) for name, part in parts))


def _joined(parts: tuple[dict[str, Any], ...]) -> dict[str, Any]:
    return {name: value for part in parts for name, value in part.items()}


def _is_collection(value: Any) -> bool:
    return isinstance(value, Mapping | list | tuple)


def _holds_tables(parts: Any) -> bool:
    """Whether each of `parts` is a list that is too deep, long or ragged for one row."""
    if not all(isinstance(part, list | tuple) for part in parts):
        return False
    lengths = {len(part) for part in parts}
    is_deep = any(_is_collection(entry) for part in parts for entry in part)
    return is_deep or len(lengths) > 1 or max(lengths) > SHORT_LIST


def _same_entries(collections: list[Any]) -> bool:
    """Whether these are plain lists of one length, or mappings with the same names."""
    first = collections[0]
    if isinstance(first, Mapping):
        return all(isinstance(c, Mapping) and list(c) == list(first) for c in collections)
    return all(
        not isinstance(c, Mapping) and len(c) == len(first) and not any(map(_is_collection, c))
        for c in collections
    )
