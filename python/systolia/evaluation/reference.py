"""What a reference must hold, and whose its rows are."""

from collections.abc import Iterator

import polars as pl
from returns.result import Failure, Result, Success

from systolia.evaluation.columns import INTERVALS, filled, missing_columns, tidied
from systolia.values.problem import Problem

ROLE = "reference"
POSSIBLE_MS = {"pep": (5.0, 350.0), "lvet": (50.0, 700.0), "qs2": (100.0, 950.0)}


def checked(reference: pl.DataFrame, beats: pl.DataFrame) -> Result[pl.DataFrame, Problem]:
    """The tidied reference, with a `record` and a `subject` on every row. `beats` is tidy."""
    return (
        tidied(reference, ROLE)
        .bind(_possible)
        .bind(lambda table: _with_records(table, beats, reference))
        .bind(lambda table: _with_subjects(table, beats))
    )


def _possible(table: pl.DataFrame) -> Result[pl.DataFrame, Problem]:
    for cause in _impossibilities(table):
        return Failure(Problem("impossible_reference", cause))
    return Success(table)


def _impossibilities(table: pl.DataFrame) -> Iterator[str]:
    for name in INTERVALS:
        values, (low, high) = table[f"{name}_ms"], POSSIBLE_MS[name]
        for row in (~values.is_between(low, high)).arg_true():
            yield (
                f"Row {row + 1} of the reference gives {name}_ms = {values[row]:g}, outside "
                f"{low:g} to {high:g}; check its units, and leave an unmeasured cell empty."
            )
        for row in (table[f"{name}_low_ms"] > table[f"{name}_high_ms"]).arg_true():
            yield f"Row {row + 1} of the reference has {name}_low_ms above its high; swap them."
    if table.select((pl.col("pep_ms") > pl.col("lvet_ms")).mean() > 0.9).item():
        yield "The reference's PEP is longer than its LVET; check that the two are not swapped."


def _with_records(
    table: pl.DataFrame, beats: pl.DataFrame, given: pl.DataFrame
) -> Result[pl.DataFrame, Problem]:
    records = beats["record"].unique()
    if not filled(table, "record"):
        if len(records) > 1:
            needed = f"a 'record' column, to tell {len(records)} recordings apart"
            return Failure(missing_columns(ROLE, needed, given))
        return Success(table.with_columns(record=pl.lit(records[0])))
    for row in table["record"].is_null().arg_true():
        message = f"Row {row + 1} of the reference names no record; fill it in, or drop the row."
        return Failure(Problem("bad_cell", message))
    return Success(table)


def _with_subjects(table: pl.DataFrame, beats: pl.DataFrame) -> Result[pl.DataFrame, Problem]:
    """A record's subject is the reference's, else the beat table's, else the record itself."""
    sources = [t.select("record", "subject") for t in (table, beats) if "subject" in t.columns]
    table = table.with_columns(subject=pl.lit(None, pl.String))
    for source in sources:
        stated = source.drop_nulls().unique(maintain_order=True)
        for record in stated["record"].filter(stated["record"].is_duplicated()):
            message = f"Record {record!r} is given more than one subject; give it one."
            return Failure(Problem("conflicting_subjects", message))
        known = pl.col("record").replace_strict(*stated, default=None, return_dtype=pl.String)
        table = table.with_columns(pl.col("subject").fill_null(known))
    return Success(table.with_columns(pl.col("subject").fill_null(pl.col("record"))))
