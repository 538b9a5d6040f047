"""Saving a result as whatever its file's suffix asks for."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from deleve.files.writing import StrPath, check_not_read, check_writable, replacing
from deleve.records import AnySweep, SolutionRecord

TABLE_SUFFIXES = (".json", ".csv", ".xlsx")
PAGE_SUFFIXES = (".html", ".htm")
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def save(solution: SolutionRecord, path: StrPath) -> None:
    """Save the result (.json), the strategy (.csv, .xlsx), a report (.html) or a picture."""
    check_writable(path, TABLE_SUFFIXES + PAGE_SUFFIXES + PICTURE_SUFFIXES)
    check_not_read(path, _data_files(solution))
    # Each kind loads a large library of its own.
    match Path(path).suffix.lower():
        case ".json":
            save_json(solution.to_dict(), path)
        case ".csv" | ".xlsx":
            from deleve.output.strategy_table import save_strategy

            save_strategy(solution, path)
        case ".html" | ".htm":
            from deleve.output.report import save_report

            save_report(solution, path)
        case _:
            from deleve.output.plots import save_plot

            save_plot(solution, path)


def save_sweep(sweep: AnySweep, path: StrPath) -> None:
    """Save the result (.json), its table (.csv, .xlsx) or its picture."""
    from deleve.files.sheets import write_rows
    from deleve.output.sweep import sweep_data, sweep_table

    check_writable(path, TABLE_SUFFIXES + PICTURE_SUFFIXES)
    check_not_read(path, _data_files(sweep.base, *sweep.rows))
    match Path(path).suffix.lower():
        case ".json":
            save_json(sweep_data(sweep), path)
        case ".csv" | ".xlsx":
            write_rows(path, *sweep_table(sweep))
        case _:
            from deleve.output.sweep_plot import save_sweep_plot

            save_sweep_plot(sweep, path)


def _data_files(*solutions: SolutionRecord) -> Iterator[Path]:
    return (path for found in solutions if found.spec for path in found.spec.data_files())


def save_json(data: dict[str, Any], path: StrPath) -> None:
    """Save plain data as strict JSON."""
    text = json.dumps(data, indent=2, allow_nan=False)
    with replacing(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")
