"""Delimited text."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import polars as pl

from systolia.io.columns import table_contents
from systolia.io.contents import Contents
from systolia.io.decoding import passages
from systolia.io.formats.labchart import is_labchart, read_labchart
from systolia.io.formats.preamble import labelled, opensignals_contents, stated_rate_hz
from systolia.io.layout import head_lines, layout_of, separator_of, split
from systolia.io.refusal import decoding, truncated
from systolia.io.rows import columns_of, parsed
from systolia.values.problem import Problem


def read_text(path: Path, given_hz: float | None) -> Contents:
    with decoding(path, "text"):
        return _read(path, given_hz)


def _read(path: Path, given_hz: float | None) -> Contents:
    rest = passages(path)
    first = next(rest)
    lines = head_lines(path, first.text)
    if is_labchart(lines):
        return read_labchart(path, [first, *rest])
    separator = separator_of(lines)
    layout = layout_of(path, [split(line, separator) for line in lines])
    preamble = lines[: layout.first_row]
    full_row = lines[layout.first_row].rstrip(separator)
    cuts: list[Problem] = []

    def frames() -> Iterator[pl.DataFrame]:
        skipped = sum(len(line) + 1 for line in preamble)
        for passage in chain([first], rest):
            text, skipped = passage.text[skipped:], 0
            whole, _, last = text.rpartition("\n")
            is_partial = len(split(last, separator)) < len(split(full_row, separator))
            if passage.is_cut_short or (is_partial and last.lstrip(" -")[:1].isdigit()):
                cuts.append(truncated(path, "it ends within a row"))
                text = whole
            yield parsed(path, text, separator, layout.width)

    columns, faults = columns_of(path, frames(), layout, layout.first_row + 1)
    warnings = (*cuts, *faults)
    return opensignals_contents(path, preamble, columns, warnings) or table_contents(
        path, labelled(preamble, columns), stated_rate_hz(preamble), given_hz, warnings
    )
