"""Workbooks and Parquet files."""

import re
import zipfile
from functools import reduce
from pathlib import Path

import polars as pl

from systolia.io import cells
from systolia.io.columns import table_contents
from systolia.io.contents import Contents
from systolia.io.formats.preamble import stated_rate_hz
from systolia.io.layout import HEAD_LINES, layout_of
from systolia.io.limits import check_channel_count, check_loadable, check_unpacked, too_large
from systolia.io.names import seconds_per_unit
from systolia.io.refusal import decoding, no_samples, require_extra
from systolia.io.rows import columns_of
from systolia.io.stamps import Column

SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls")
_CELL_COLUMN = re.compile(rb" r=.([A-Za-z]{1,9})\d")
_CELL_ROW = re.compile(rb" r=.[A-Za-z]{1,9}(\d{1,12})")
_FREELY_ALLOCATED_CELLS = 1 << 23


def sheet_cells(path: Path) -> pl.DataFrame:
    """The fullest visible sheet as text, from its first row; notes and settings are smaller."""
    require_extra("files", "Reading workbooks", "fastexcel")
    import fastexcel

    with decoding(path, "as a workbook"):
        if zipfile.is_zipfile(path):
            _check_size(path)
        workbook = fastexcel.read_excel(path.read_bytes())
        sheets = (
            workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            for name in workbook.sheet_names
        )
        frames = (s.to_polars() for s in sheets if s.height and s.visible == "visible")
        fullest = max(frames, key=lambda frame: sum(c.count() for c in frame), default=None)
    if fullest is None:
        raise no_samples(path, "its sheets are empty")
    return fullest


def _check_size(path: Path) -> None:
    """The reader allocates a sheet's whole rectangle, and ends the process if it cannot."""
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(member.file_size for member in archive.infolist()))
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            letters: set[bytes] = set()
            height, block = 0, b""
            with archive.open(name) as sheet:
                while more := sheet.read(1 << 22):
                    block = block[-40:] + more
                    letters.update(_CELL_COLUMN.findall(block))
                    height = max([height, *map(int, set(_CELL_ROW.findall(block)))])
            width = max(map(_column_number, letters), default=0)
            if width * height > max(_FREELY_ALLOCATED_CELLS, 4 * path.stat().st_size):
                raise too_large(path, f"has stray cells as far as column {width}, row {height}")


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("@"), letters.upper(), 0)


def read_workbook(path: Path, given_hz: float | None) -> Contents:
    sheet = sheet_cells(path)
    head = [list(map(cells.trimmed, row)) for row in sheet.head(HEAD_LINES).fill_null("").rows()]
    layout = layout_of(path, head)
    stated_hz = stated_rate_hz(["\t".join(row) for row in head[: layout.first_row]])
    with decoding(path, "as a workbook"):
        columns, faults = columns_of(
            path, [sheet[layout.first_row :]], layout, layout.first_row + 1
        )
        return table_contents(path, columns, stated_hz, given_hz, faults)


def parquet_frame(path: Path) -> pl.DataFrame:
    # polars gets an open file, since it would glob a name or take it for a URL.
    with decoding(path, "Parquet"), path.open("rb") as file:
        scan = pl.scan_parquet(file)
        width, height = len(scan.collect_schema()), scan.select(pl.len()).collect().item()
        check_channel_count(path, width)
        check_loadable(path, width * height)
        check_unpacked(path, width * height)
        return scan.collect()


def read_parquet(path: Path, given_hz: float | None) -> Contents:
    columns = (_column(series, n) for n, series in enumerate(parquet_frame(path), start=1))
    with decoding(path, "Parquet"):
        return table_contents(path, list(filter(None, columns)), None, given_hz)


def _column(series: pl.Series, number: int) -> Column | None:
    name, dtype = series.name, series.dtype
    if dtype.is_numeric():
        return Column(name, number, cells.as_floats(series), is_whole=dtype.is_integer())
    if isinstance(dtype, pl.Datetime | pl.Duration):
        seconds = cells.as_floats(series.to_physical()) * (seconds_per_unit(dtype.time_unit) or 1)
        return Column(name, number, seconds, epoch="unix" if dtype == pl.Datetime else "relative")
    if dtype == pl.Time:
        return Column(name, number, cells.as_floats(series.to_physical()) / 1e9, epoch="midnight")
    if dtype != pl.String or (text := cells.all_trimmed(series)).drop_nulls().is_empty():
        return None
    if cells.is_clock_time(first := text.drop_nulls()[0]):
        seconds = cells.as_floats(cells.clock_seconds(text))
        return Column(name, number, seconds, epoch=cells.clock_epoch(first))
    return Column(name, number, cells.as_floats(cells.numbers(text)))
