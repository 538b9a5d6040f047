"""Saving a result as whatever its file's suffix asks for."""

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Protocol

from deleve.files.writing import StrPath, check_not_read, check_writable, replacing

TABLE_SUFFIXES = (".json", ".csv", ".xlsx")
PAGE_SUFFIXES = (".html", ".htm")
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")

HeaderAndRows = tuple[Sequence[str], Iterable[Sequence[Any]]]


class Showable(Protocol):
    """A result that has plain data and a picture."""

    @property
    def title(self) -> str | None: ...

    def to_dict(self) -> dict[str, Any]: ...

    def plot(self, axes: Any) -> Any: ...


def save(
    result: Showable,
    path: StrPath,
    *,
    made_from: Iterable[Path],
    table: Callable[[], HeaderAndRows],
    page: Callable[[], str] | None = None,
) -> None:
    """Save its data, `table`, picture or `page`, but not over a file that it is `made_from`."""
    check_writable(path, TABLE_SUFFIXES + (PAGE_SUFFIXES if page else ()) + PICTURE_SUFFIXES)
    check_not_read(path, made_from)
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        _write(path, (json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n").encode())
    elif page and suffix in PAGE_SUFFIXES:
        _write(path, page().encode())
    elif suffix in PICTURE_SUFFIXES:
        from deleve.output.pictures.figures import as_image

        _write(path, as_image(result.plot, suffix.removeprefix("."), result.title))
    else:
        from deleve.files.sheets import write_rows

        write_rows(path, *table())


def _write(path: StrPath, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)
