"""The members of a tar archive, plain or compressed, read in one pass and within limits."""

import gzip
import lzma
import tarfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from deleve.errors import DeleveError
from deleve.values import shorten

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_MEMBERS = 10_000
# All that is no member's content: headers, long names, and the padding at the end.
MAX_HEADER_BYTES = 20_000_000

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip.open, b"\xfd7zXZ\x00": lzma.open}
_END = bytes(tarfile.BLOCKSIZE)

PackedFile = tuple[str, int, Callable[[], bytes]]
"""A member's name and size, and a function that reads it."""


def damaged(cause: str) -> DeleveError:
    """The error for a file that breaks the format."""
    return DeleveError(f"this is not a UMB file, or it is damaged: {cause}. Export it again.")


def members(path: Path) -> Iterator[PackedFile]:
    """Each member in turn. Its size is known, and held to the limit, before it is unpacked."""
    with _refusing_damage(), _unpacked(path) as stream:
        headers = _Headers(stream)
        with tarfile.open(fileobj=headers, mode="r:") as archive:  # type: ignore[call-overload]
            for count, member in enumerate(archive, start=1):
                _check_limits(count, member)
                if member.isreg():
                    content = partial(_content, stream, member)
                    yield member.name.removeprefix("./").lstrip("/"), member.size, content
        # tarfile takes a broken header for the end, and an absent array would then pass for zeros.
        if headers.last != _END:
            raise damaged("the archive breaks off")
        while headers.read(tarfile.RECORDSIZE):  # The checksum is compared at the very end.
            pass


def _unpacked(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(6)
    opener = next((o for magic, o in _OPENERS.items() if start.startswith(magic)), open)
    return opener(path, "rb")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    packing = (tarfile.TarError, lzma.LZMAError, zlib.error, gzip.BadGzipFile, EOFError)
    try:
        yield
    except (*packing, ValueError, IndexError, OverflowError, RecursionError) as error:
        raise damaged(f"it is no whole tar archive ({shorten(str(error))})") from None


def _check_limits(count: int, member: tarfile.TarInfo) -> None:
    if member.size < 0 or member.issparse():
        raise damaged(f"{shorten(member.name)} is no plain file")
    if count > MAX_MEMBERS:
        raise DeleveError(f"the archive has more members than the limit of {MAX_MEMBERS:,}.")
    if (size := member.offset_data + member.size) > MAX_UNPACKED_BYTES:
        raise DeleveError(
            f"the file unpacks to at least {size / 1e6:,.0f} MB, and the limit is "
            f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Export a smaller model, or fewer rewards."
        )


def _content(stream: Any, member: tarfile.TarInfo) -> bytes:
    with _refusing_damage():
        stream.seek(member.offset_data)
        content: bytes = stream.read(member.size)
    if len(content) < member.size:
        raise damaged("the archive breaks off")
    return content


class _Headers:
    """The stream as tarfile sees it, which would read a header of any declared length."""

    def __init__(self, stream: Any) -> None:
        self.stream, self.seek, self.tell = stream, stream.seek, stream.tell
        self.left = MAX_HEADER_BYTES
        self.last = b""

    def read(self, size: int) -> bytes:
        self.left -= size
        if size < 0 or self.left < 0:
            raise damaged(f"its headers pass the limit of {MAX_HEADER_BYTES / 1e6:,.0f} MB")
        self.last = bytes(self.stream.read(size))
        return self.last
