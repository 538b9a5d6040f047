"""Data files travel with the work, so that a worker needs no shared disk.

Only a plugin knows which of its texts are paths. So every text that names a file is packed, and
the copy is used if the file is then asked for by that name.
"""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from deleve.errors import DeleveError
from deleve.files.contents import MAX_TABLE_BYTES
from deleve.files.text import check_file, files_named_in, standing_in

Files = dict[str, bytes]
"""Compressed contents, by the name as typed."""


class Packer:
    """Packs the files that values name, relative to a spec's folder."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._packed = lru_cache(maxsize=32)(_pack)

    def files_in(self, value: Any) -> Files:
        """The files named anywhere in `value`."""
        named = files_named_in(value, self._folder).items()
        return {name: packed for name, path in named if (packed := self._packed(path))}


def _pack(path: Path) -> bytes | None:
    # If it was meant for a file, the row that needs it will say what is wrong.
    with suppress(DeleveError, OSError):
        check_file(path, path.name, MAX_TABLE_BYTES)
        return zlib.compress(path.read_bytes(), level=1)
    return None


@contextmanager
def unpacked(files: Files) -> Iterator[None]:
    """Read these files from their copies inside."""
    if not files:
        yield
        return
    with TemporaryDirectory(prefix="deleve-") as folder:
        copies = {name: Path(folder, str(number)) for number, name in enumerate(files)}
        for name, copy in copies.items():
            copy.write_bytes(zlib.decompress(files[name]))
        with standing_in(copies):
            yield
