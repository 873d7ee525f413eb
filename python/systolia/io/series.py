"""Typed columns, as Parquet and JSON have them, as columns of numbers."""

import polars as pl

from systolia.io import cells
from systolia.io.contents import Column, Epoch
from systolia.io.limits import MOST_CHANNELS
from systolia.io.names import seconds_per_unit


def column_of(series: pl.Series, number: int) -> Column | None:
    name, dtype = series.name, series.dtype
    if dtype.is_numeric():
        return Column(name, number, cells.as_floats(series), is_whole=dtype.is_integer())
    if isinstance(dtype, pl.Datetime | pl.Duration):
        seconds = cells.as_floats(series.to_physical()) * (seconds_per_unit(dtype.time_unit) or 1)
        epoch: Epoch = "unix" if getattr(dtype, "time_zone", None) else "local"
        return Column(name, number, seconds, epoch=epoch if dtype == pl.Datetime else "relative")
    if dtype == pl.Time:
        return Column(name, number, cells.as_floats(series.to_physical()) / 1e9, epoch="midnight")
    if dtype not in (pl.String, pl.Categorical, pl.Enum, pl.Date):
        return None
    text = cells.all_trimmed(series.cast(pl.String))
    if text.drop_nulls().is_empty():
        return None
    if cells.is_clock_time(first := text.drop_nulls()[0]):
        seconds = cells.as_floats(cells.clock_seconds(text))
        return Column(name, number, seconds, epoch=cells.clock_epoch(first))
    if (numbers := cells.numbers(text)).count():
        return Column(name, number, cells.as_floats(numbers))
    return label_column(name, number, text)


def label_column(name: str, number: int, text: pl.Series) -> Column | None:
    """Words that recur, such as a sensor's name or a date. None for free text."""
    text = text.replace("", None)
    labels = text.drop_nulls().unique(maintain_order=True)
    if not 0 < len(labels) <= MOST_CHANNELS:
        return None
    indices = cells.as_floats(text.cast(pl.Enum(labels)).to_physical())
    return Column(name, number, indices, labels=tuple(labels))
