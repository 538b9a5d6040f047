"""What a replay found, as plain frozen data."""

from typing import Any

import attrs

from deleve.spec.document import FORMAT

FOUND, PROMISED, PRESENT, SPREADSHEET = "found", "promised", "present", "spreadsheet"
LABELS = {
    FOUND: "the rule found",
    PROMISED: "what the model promised",
    PRESENT: "your present rule",
    SPREADSHEET: "the spreadsheet rule",
}


@attrs.frozen(kw_only=True)
class ReplayRecord:
    """The fields of a `Replay`."""

    format: int = FORMAT
    model: str
    title: str | None
    period: str
    first_day: str
    last_day: str
    split: str | None
    every: int | None
    count: int
    replayed: int
    skipped: int
    unconverged: int
    failed: int
    rules: dict[str, dict[str, float]]
    ratios: dict[str, float]
    strategies: dict[str, dict[str, Any]] | None
    failures: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    rows: list[dict[str, Any]] = attrs.field(repr=False)
    by_period: list[dict[str, Any]] = attrs.field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it: all but the rows, and the fields that are None."""
        left_out = ("rows", "data_files")
        fields = attrs.asdict(self, filter=lambda f, v: f.name not in left_out and v is not None)
        return fields | {name: list(fields[name]) for name in ("failures", "notes", "warnings")}
