"""A table that lists recordings: `record`, `paths`, `subject`, `sex`, `age` and `posture`."""

import os
import re
from collections import Counter
from pathlib import Path

import polars as pl
from returns.result import Failure, Result

from systolia.cohort.members import Member, Roster, carried_columns
from systolia.cohort.results import storable
from systolia.cohort.subjects import distinct, subjects, texts, with_known_headings
from systolia.io import Table, read_table
from systolia.io.names import shared_stem
from systolia.values.problem import Problem
from systolia.values.recording import Subject

_CODE = r"^0\d|\d{16}"  # digits that a number would not keep


def read_manifest(source: str | os.PathLike[str] | pl.DataFrame) -> Result[Roster, Problem]:
    """The recordings that a manifest lists. Only `paths` is required.

    Relative paths start from the manifest's folder; those of a DataFrame, from the current one.
    """
    if isinstance(source, pl.DataFrame):
        return _roster(source, Path.cwd())
    path = Path(source).absolute()
    return read_table(path).bind(lambda table: _roster(_typed(table), path.parent, table.warnings))


def _typed(table: Table) -> pl.DataFrame:
    """A column that holds only numbers becomes numbers. Names stay text, and so does `007`."""
    cells = with_known_headings(table.cells)
    columns = []
    for heading, text in zip(table.cells.columns, cells, strict=True):
        numbers = table.numbers(heading).value_or(None)
        is_name = text.name in ("record", "paths", "subject") or text.str.contains(_CODE).any()
        if is_name or numbers is None or not numbers.count():
            columns.append(text)
        else:
            whole = not text.filter(numbers.is_not_null()).str.contains(r"[.,eE]").any()
            columns.append(numbers.cast(pl.Int64 if whole else pl.Float64).alias(text.name))
    return pl.DataFrame(columns)


def _roster(
    table: pl.DataFrame, folder: Path, warnings: tuple[Problem, ...] = ()
) -> Result[Roster, Problem]:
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
    records = _records(texts(table, "record"), listed)
    members = tuple(
        _member(record, tuple(_located(path, folder) for path in paths), subject)
        for record, paths, subject in zip(records, listed, subjects(table), strict=True)
    )
    return distinct(records).map(
        lambda names: Roster(members, carried_columns(names, table, ("record", "paths")), warnings)
    )


def _records(stated: list[str], listed: list[list[str]]) -> list[str]:
    """A row without a name takes what its files' names share, or failing that its first path."""
    stems = [
        name or (shared_stem(list(map(Path, paths))) if paths else f"row {row}")
        for row, (name, paths) in enumerate(zip(stated, listed, strict=True), start=1)
    ]
    taken = Counter(stems)
    return [
        storable(paths[0] if taken[stem] > 1 and paths and not name else stem)
        for name, stem, paths in zip(stated, stems, listed, strict=True)
    ]


def _listed(cell: object, folder: Path) -> list[str]:
    if isinstance(cell, list | tuple):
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
