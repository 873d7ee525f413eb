"""Tables of timings from users' files."""

import os

import polars as pl
from returns.result import Failure, Result, Success

from systolia.evaluation.columns import number_columns
from systolia.io import Table, read_table
from systolia.values.problem import Problem


def read_timings(path: str | os.PathLike[str]) -> Result[pl.DataFrame, Problem]:
    """A reference or a beat table from delimited text, a workbook or Parquet.

    Times and intervals become numbers, with either decimal mark; the rest stays text.
    """
    return read_table(path).bind(_with_numbers)


def _with_numbers(table: Table) -> Result[pl.DataFrame, Problem]:
    columns = []
    for name in number_columns(table.cells):
        numbers = table.numbers(name)
        if isinstance(numbers, Failure):
            return Failure(numbers.failure())
        columns.append(numbers.unwrap())
    return Success(table.cells.with_columns(columns))
