"""Saving a solution as whatever its file's suffix asks for."""

import json
from pathlib import Path

from deleve.model import Solution
from deleve.output.files import StrPath, check_writable, replacing

SUFFIXES = (".json", ".csv", ".xlsx", ".html", ".png", ".svg", ".pdf")


def save(solution: Solution, path: StrPath) -> None:
    """Save the result (.json), the strategy (.csv, .xlsx), a report (.html) or a picture."""
    check_writable(path, SUFFIXES)
    # Each kind loads a large library of its own.
    match Path(path).suffix.lower():
        case ".json":
            text = json.dumps(solution.to_dict(), indent=2, allow_nan=False)
            with replacing(path) as draft:
                draft.write_text(text + "\n", encoding="utf-8")
        case ".csv" | ".xlsx":
            from deleve.output.strategy_table import save_strategy

            save_strategy(solution, path)
        case ".html":
            from deleve.output.report import save_report

            save_report(solution, path)
        case _:
            from deleve.output.plots import save_plot

            save_plot(solution, path)
