"""What a run has finished so far, in an SQLite file that is also the output folder's lock."""

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from attrs import frozen
from returns.result import Failure, Result, Success

from systolia.cohort.tasks import Job, Part, Tables, unpacked
from systolia.values.problem import Problem

STATE_FOLDER = ".systolia"

_SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE IF NOT EXISTS parts (id INTEGER PRIMARY KEY, beats BLOB, summary BLOB);
CREATE TABLE IF NOT EXISTS results (
    key BLOB PRIMARY KEY, part INTEGER, row INTEGER, first_beat INTEGER, beat_count INTEGER
) WITHOUT ROWID;
CREATE TEMPORARY TABLE wanted (place INTEGER PRIMARY KEY, key BLOB);
COMMIT;
"""


@frozen
class Journal:
    """Results by the key of their job. Problems are not kept, so each run tries them again."""

    _database: sqlite3.Connection

    def close(self) -> None:
        self._database.close()

    def want(self, key: bytes) -> bool:
        """Put this key next in the tables' order, and say whether its result is here already."""
        self._database.execute("INSERT INTO wanted (key) VALUES (?)", (key,))
        found = self._database.execute("SELECT 1 FROM results WHERE key = ?", (key,))
        return found.fetchone() is not None

    def keep(self, jobs: Iterable[Job], part: Part) -> None:
        counts = [
            (j.key, n) for j, n in zip(jobs, part.outcomes, strict=True) if isinstance(n, int)
        ]
        if not counts:
            return
        with self._database as database:
            stored = database.execute(
                "INSERT INTO parts (beats, summary) VALUES (?, ?)", (part.beats, part.summary)
            )
            first_beat = 0
            for row, (key, count) in enumerate(counts):
                place = (key, stored.lastrowid, row, first_beat, count)
                database.execute("INSERT INTO results VALUES (?, ?, ?, ?, ?)", place)
                first_beat += count

    def tables(self) -> Iterator[Tables]:
        """The wanted beats and summaries in order, a stretch of neighbours at a time."""
        places = self._database.execute(
            "SELECT part, place - row, row, first_beat, beat_count "
            "FROM wanted JOIN results USING (key) ORDER BY place"
        )
        for (part, _), stretch in groupby(places, key=lambda place: place[:2]):
            rows, first_beats, counts = zip(*(place[2:] for place in stretch), strict=True)
            stored = self._database.execute(
                "SELECT beats, summary FROM parts WHERE id = ?", (part,)
            )
            beats, summary = map(unpacked, stored.fetchone())
            yield beats.slice(first_beats[0], sum(counts)), summary.slice(rows[0], len(rows))

    def forget_unwanted(self) -> None:
        self._database.executescript(
            "BEGIN;"
            "DELETE FROM results WHERE key NOT IN (SELECT key FROM wanted);"
            "DELETE FROM parts WHERE id NOT IN (SELECT part FROM results);"
            "COMMIT; PRAGMA incremental_vacuum;"
        )

    def note(self, notes: dict[str, str]) -> dict[str, str]:
        """Store these notes, and return them with those of earlier runs."""
        with self._database as database:
            database.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", notes.items())
        return dict(self._database.execute("SELECT name, value FROM notes"))


def open_journal(out: Path) -> Result[Journal, Problem]:
    """The folder's journal, held until it is closed or this process ends, however it ends."""
    (out / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
    database = sqlite3.connect(out / STATE_FOLDER / "journal.sqlite", timeout=1.0)
    try:
        database.executescript(_SCHEMA)
    except sqlite3.Error as error:
        database.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return Failure(
            Problem(
                "output_in_use",
                f"Another run is writing to {str(out)!r}; wait for it, or choose another folder.",
            )
        )
    return Success(Journal(database))
