"""From the rows under a table's header to columns of numbers."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from systolia.io import cells
from systolia.io.contents import Column
from systolia.io.layout import Heading, Layout
from systolia.io.limits import check_loadable
from systolia.io.names import is_time
from systolia.io.refusal import quoted, unreadable
from systolia.io.series import label_column
from systolia.values.arrays import Flags, Floats
from systolia.values.problem import Problem

_NO_SAMPLE = r"^\s*(?:#(?:[^A-Z]|$)|//|%|(?i:total|sum|mean|average):?\s*$)"
_FREELY_PADDED_CELLS = 1 << 23
_LONGEST_SPACING_ROWS = 4  # more empty rows than this, in a table without times, are a gap


def parsed(path: Path, text: str, separator: str, width: int) -> pl.DataFrame:
    """One row of text cells for each line, however many cells the line has."""
    if text.count("\n") * width > max(_FREELY_PADDED_CELLS, 2 * len(text)):
        raise unreadable(path, f"most of its rows lack the {width} columns of the first")
    if separator == " ":
        text = re.sub(r"[ \t]+", "\t", re.sub(r"(?m)^[ \t]+", "", text))
        separator = "\t"
    if '"' in text:  # a stray quote must not swallow the lines after it
        lines = text.split("\n")
        text = "\n".join(line.replace('"', "") if line.count('"') % 2 else line for line in lines)
    header = separator.join(f"c{index}" for index in range(width))  # fixes the width
    split = partial(
        pl.read_csv,
        f"{header}\n{text}".encode(),
        separator=separator,
        infer_schema=False,
        truncate_ragged_lines=True,
    )
    if '"' in text:
        with suppress(pl.exceptions.ComputeError):
            return split()
    return split(quote_char=None)


def columns_of(
    path: Path, frames: Iterable[pl.DataFrame], layout: Layout, first_line: int
) -> tuple[list[Column], list[Problem]]:
    """The numbers in consecutive frames of text cells, the first row being `first_line`."""
    headings = [heading for heading in layout.headings if not heading.is_text]
    pieces: list[list[Floats]] = [[] for _ in headings]
    labels: dict[Heading, list[pl.Series]] = {h: [] for h in layout.headings if h.is_text}
    marks: list[str | None] = [None] * len(headings)
    faults: list[tuple[int, Heading, str]] = []
    fault_count, line = 0, first_line
    has_times = any(h.epoch or is_time(h.name) for h in headings)
    for frame in frames:
        check_loadable(path, (line - first_line + frame.height) * len(pieces))
        texts = [cells.all_trimmed(frame.to_series(h.index)) for h in headings]
        if line == first_line:  # later rows may all be past a thousand, and no longer show it
            marks = [
                None if h.epoch else cells.thousands_mark(t)
                for h, t in zip(headings, texts, strict=True)
            ]
        values, wrong = zip(*map(_values, headings, texts, marks), strict=True)
        kept = _sample_rows(frame, texts, values, wrong, has_times)
        for heading, piece, text, own, bad in zip(
            headings, pieces, texts, values, wrong, strict=True
        ):
            piece.append(own[kept])
            if len(rows := np.flatnonzero(bad & kept)):
                fault_count += len(rows)
                faults.append((line + int(rows[0]), heading, text[int(rows[0])]))
        for heading, words in labels.items():
            words.append(cells.all_trimmed(frame.to_series(heading.index)).filter(kept))
        line += frame.height
    columns = [
        Column(
            h.name,
            h.index + 1,
            np.concatenate(pieces.pop(0)),
            h.unit,
            h.epoch,
            h.is_whole,
            alias=h.alias,
        )
        for h in headings
    ]
    worded = (label_column(h.name, h.index + 1, pl.concat(own)) for h, own in labels.items())
    columns = sorted([*columns, *filter(None, worded)], key=lambda column: column.number)
    return columns, [_unreadable_cells(path, fault_count, *faults[0])] if faults else []


def _values(heading: Heading, text: pl.Series, mark: str | None) -> tuple[Floats, Flags]:
    """A column's numbers, and which of its cells hold something else."""
    values = cells.clock_seconds(text) if heading.epoch else cells.numbers(text, mark)
    wrong = values.is_null() & text.is_not_null()
    if wrong.any():
        wrong &= ~text.str.to_lowercase().is_in(cells.BLANKS)
    return cells.as_floats(values), wrong.fill_null(False).to_numpy()


def _sample_rows(
    frame: pl.DataFrame,
    texts: Sequence[pl.Series],
    values: Sequence[Floats],
    wrong: Sequence[Flags],
    has_times: bool,
) -> Flags:
    """The rows that stand for a sample, unlike comments, totals, headers and spacing."""
    is_comment = frame.to_series(0).str.contains(_NO_SAMPLE).fill_null(False)
    numbered: Flags = ~np.logical_and.reduce([np.isnan(own) for own in values])
    numbered &= ~is_comment.to_numpy()
    if has_times or numbered.all():
        return numbered
    empty = np.logical_and.reduce([(text.fill_null("") == "").to_numpy() for text in texts])
    prose = is_comment.to_numpy() | (np.logical_or.reduce(wrong) & (len(texts) > 1))
    edges = np.flatnonzero(np.diff(empty, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    is_gap = (lengths > _LONGEST_SPACING_ROWS) & (edges[1::2] < len(empty))
    spacing = empty.copy()
    spacing[empty] = ~np.repeat(is_gap, lengths)
    kept: Flags = numbered | ~(prose | spacing)
    return kept


def _unreadable_cells(path: Path, count: int, line: int, heading: Heading, cell: str) -> Problem:
    return Problem(
        "unreadable_cells",
        f"Line {line} of {quoted(path)} has {quoted(cell)} in column {quoted(heading.name)}, "
        f"which is not a number; such cells were left as gaps ({count} in all).",
    )
