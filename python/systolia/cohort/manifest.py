"""A table that lists recordings: `record`, `paths`, `subject`, `sex`, `age` and `posture`."""

import os
import re
from pathlib import Path

import polars as pl
from returns.result import Failure, Result

from systolia.cohort.members import Member, Roster
from systolia.cohort.subjects import distinct, subjects, texts, with_known_headings
from systolia.io import read_table
from systolia.values.problem import Problem
from systolia.values.recording import Subject


def read_manifest(source: str | os.PathLike[str] | pl.DataFrame) -> Result[Roster, Problem]:
    """The recordings that a manifest lists. Only `paths` is required.

    Relative paths start from the manifest's folder; those of a DataFrame, from the current one.
    """
    if isinstance(source, pl.DataFrame):
        return _roster(source, Path.cwd())
    path = Path(source).absolute()
    return read_table(path).bind(lambda table: _roster(table, path.parent))


def _roster(table: pl.DataFrame, folder: Path) -> Result[Roster, Problem]:
    table = with_known_headings(table)
    if "paths" not in table.columns:
        return Failure(
            Problem(
                "bad_manifest",
                f"The manifest has no 'paths' column among {table.columns[:12]}; add one that "
                "lists each recording's files, with ';' between them.",
            )
        )
    if table.is_empty():
        return Failure(Problem("no_recordings", "The manifest has no rows; list the recordings."))
    listed = [_listed(cell, folder) for cell in table["paths"].to_list()]
    records = [
        record or (paths[0] if paths else f"row {row}")
        for row, (record, paths) in enumerate(zip(texts(table, "record"), listed, strict=True), 1)
    ]
    members = tuple(
        _member(record, tuple(_located(path, folder) for path in paths), subject)
        for record, paths, subject in zip(records, listed, subjects(table), strict=True)
    )
    own = table.drop("record", "paths", strict=False)
    return distinct(records).map(lambda names: Roster(members, pl.DataFrame([names, *own])))


def _listed(cell: object, folder: Path) -> list[str]:
    if isinstance(cell, list):
        return [str(path) for path in cell if path]
    text = "" if cell is None else str(cell).strip()
    parts = [part.strip() for part in re.split(r"[;|\n]", text) if part.strip()]
    return [text] if len(parts) > 1 and os.path.isfile(folder / text) else parts  # noqa: PTH113


def _located(path: str, folder: Path) -> str:
    """An absolute path, also for one that was typed on Windows."""
    whole = folder / os.path.expanduser(path)  # noqa: PTH111
    if "\\" in path and not os.path.exists(whole):  # noqa: PTH110
        whole = folder / path.replace("\\", "/")
    return str(whole)


def _member(
    record: str, paths: tuple[str, ...], subject: Result[Subject | None, Problem]
) -> Member:
    if not paths:
        empty = Problem("no_paths", "This row of the manifest lists no file; fill in its 'paths'.")
        return Member(record, paths, problem=empty)
    if isinstance(subject, Failure):
        return Member(record, paths, problem=subject.failure())
    return Member(record, paths, subject.unwrap())
