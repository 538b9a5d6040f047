"""The rows solved so far, kept on disk beside the output so that a batch can go on after a kill.

It is an SQLite file, which gives whole-or-nothing writes, a lock against a second run, and the
rows back in their order without holding them in memory. Answers are JSON, so that a journal from
a stranger runs no code.
"""

import errno
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.files.writing import writing


class Journal:
    """Answers by row number."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def __len__(self) -> int:
        return int(self._database.execute("SELECT count(*) FROM answers").fetchone()[0])

    def __contains__(self, row: int) -> bool:
        return bool(self._database.execute("SELECT 1 FROM answers WHERE row = ?", [row]).fetchone())

    def __iter__(self) -> Iterator[Any]:
        for (answer,) in self._database.execute("SELECT answer FROM answers ORDER BY row"):
            yield json.loads(answer)

    def record(self, answers: Iterable[tuple[int, str]]) -> None:
        """Keep these answers, each given as JSON. A row that has one already keeps it."""
        with self._database:
            self._database.executemany("INSERT OR IGNORE INTO answers VALUES (?, ?)", answers)


@contextmanager
def journal_for(output: Path | None, fingerprint: str) -> Iterator[Journal]:
    """The journal of these inputs, which is removed if the block ends well.

    Without an output there is nothing to come back to, and it is kept in memory.
    """
    if output is None:
        with closing(_open(":memory:", fingerprint)) as database:
            yield Journal(database)
        return
    path = output.with_name(f"{output.name}.deleve-journal")
    with writing(output):
        try:
            with closing(_open_or_renew(path, fingerprint)) as database:
                yield Journal(database)
        except sqlite3.Error as error:
            raise _explained(error, output, path) from error
        path.unlink(missing_ok=True)


def _open_or_renew(path: Path, fingerprint: str) -> sqlite3.Connection:
    try:
        return _open(path, fingerprint)
    except sqlite3.DatabaseError as error:
        if _code(error) not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise
    note(f"{path} was damaged, so every row was solved afresh.")
    path.unlink()
    return _open(path, fingerprint)


def _open(path: Path | str, fingerprint: str) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=1)
    try:
        database.executescript(
            """
            PRAGMA locking_mode = EXCLUSIVE;
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = NORMAL;
            CREATE TABLE IF NOT EXISTS inputs (fingerprint TEXT);
            CREATE TABLE IF NOT EXISTS answers (row INTEGER PRIMARY KEY, answer TEXT);
            """
        )
        with database:
            earlier = database.execute("SELECT fingerprint FROM inputs").fetchone()
            if earlier != (fingerprint,):
                if database.execute("DELETE FROM answers").rowcount:
                    note("The inputs have changed since the last run, so it was not resumed.")
                database.execute("DELETE FROM inputs")
                database.execute("INSERT INTO inputs VALUES (?)", [fingerprint])
    except BaseException:
        database.close()
        raise
    return database


def _explained(error: sqlite3.Error, output: Path, path: Path) -> Exception:
    if _code(error) == sqlite3.SQLITE_BUSY:
        return DeleveError(f"{output}: another batch is writing it. Wait, or choose another name.")
    if _code(error) == sqlite3.SQLITE_CORRUPT:
        return DeleveError(f"{path}: is damaged. Remove it and run the batch again.")
    if _code(error) == sqlite3.SQLITE_FULL:
        return OSError(errno.ENOSPC, str(error))
    return OSError(f"{error} in {path.name}. Check the free space and the write access there")


def _code(error: sqlite3.Error) -> int:
    """SQLite's primary result code."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
