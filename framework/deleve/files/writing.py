"""Writing a file whole or not at all, with one clear line when that cannot be done."""

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from deleve.errors import DeleveError
from deleve.wording import listed

StrPath = str | os.PathLike[str]

_CAUSES = {
    errno.ENOSPC: "the disk is full. Free some space, or choose another place.",
    errno.EDQUOT: "your share of the disk is full. Free some space, or choose another place.",
    errno.EFBIG: "it would be larger than a file may be here. Choose another place.",
    errno.ENOENT: "its folder does not exist. Make the folder, or choose another.",
    errno.ENOTDIR: "its folder does not exist. Make the folder, or choose another.",
    errno.EISDIR: "it is a folder. Give the name of a file.",
    errno.EACCES: "you have no write access, or another program has it open. Choose another place.",
    errno.EPERM: "you have no write access. Choose another place.",
    errno.EROFS: "the disk is read-only. Choose another place.",
}


@contextmanager
def writing(path: StrPath) -> Iterator[None]:
    """Turn an `OSError` raised inside into a `DeleveError` about writing `path`."""
    try:
        yield
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0, f"{error.strerror or error}.")
        raise DeleveError(f"{path}: cannot be written: {cause}") from error


def check_writable(path: StrPath, suffixes: Collection[str]) -> None:
    """Refuse, before the work is done, a file that cannot be written or is of another kind.

    `suffixes` are in lower case, with the dot.
    """
    if Path(path).suffix.lower() not in suffixes:
        raise DeleveError(
            f"{path}: cannot write a file of this kind. End its name in {listed(suffixes, 'or')}."
        )
    with writing(path):
        target = _target(path)
        if not _is_device(target):
            tempfile.TemporaryFile(dir=target.parent).close()


def check_not_read(path: StrPath, data_files: Iterable[Path]) -> None:
    """Refuse to write over one of the files that an answer is made from, under any name."""
    with suppress(OSError):
        if Path(path).is_file() and any(map(Path(path).samefile, data_files)):
            raise DeleveError(
                f"{path}: the spec reads this file, so its data would be lost. Choose another name."
            )


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Give a draft to write, with the same suffix, that takes the place of `path` once whole."""
    with writing(path):
        target = _target(path)
        if _is_device(target):
            yield target
            return
        draft = target.with_name(f".deleve-{uuid.uuid4().hex[:12]}{Path(path).suffix}")
        draft.touch()
        try:
            yield draft
            # Some file systems report a full disk only now.
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            with suppress(OSError):
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _target(path: StrPath) -> Path:
    """The file itself, behind any link. A rename would ignore that it is write-protected."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise OSError(errno.EISDIR, "is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "is write-protected")
    return target


def _is_device(target: Path) -> bool:
    """Whether this is a pipe or the like, which is written to and never replaced."""
    return target.exists() and not target.is_file()
