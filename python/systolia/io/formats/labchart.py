"""LabChart's text export: blocks, each under its own header, with comments after the samples."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from attrs import frozen

from systolia.io import cells
from systolia.io.contents import DAY_S, Channel, Contents
from systolia.io.decoding import Passage
from systolia.io.layout import Heading, Layout, split
from systolia.io.limits import check_channel_count, check_length, too_large
from systolia.io.names import seconds_per_unit
from systolia.io.refusal import no_samples, truncated, unreadable
from systolia.io.rows import columns_of, parsed
from systolia.io.sources import WithGaps
from systolia.io.stamps import Column
from systolia.values.problem import Problem

_BLOCK_START = re.compile(r'(?m)^(?= *"?Interval=)')
_SETTING = re.compile(r'[ "]*(\w+)=[ "]*([\t,;])(.*)\n|[\t,; ]*\n')
_EXCEL_DAYS_TO_1970 = 25_569
_MOST_BLOCKS = 5000
_PAUSE_S = 2.0  # put between blocks whose times are not stated


@frozen(eq=False)
class _Block:
    rate_hz: float
    wall_s: float | None
    first_s: float
    columns: Sequence[Column]
    warnings: Sequence[Problem]


def is_labchart(lines: Sequence[str]) -> bool:
    return any(map(_BLOCK_START.match, lines[:10]))


def read_labchart(path: Path, passages: Sequence[Passage]) -> Contents:
    whole, _, last = "".join(passage.text for passage in passages).rpartition("\n")
    width = len(re.findall("[\t;]", whole[whole.rfind("\n") :].partition("#")[0].rstrip()))
    is_cut = passages[-1].is_cut_short or (last.strip() and len(re.findall("[\t;]", last)) < width)
    warnings = [truncated(path, "it ends within a row")] if is_cut else []
    title, *texts = _BLOCK_START.split(whole if is_cut else f"{whole}\n{last}")
    if len(texts) > _MOST_BLOCKS:
        raise too_large(path, f"has over {_MOST_BLOCKS:,} LabChart blocks")
    blocks, line = [], 1 + title.count("\n")
    for text in texts:
        if block := _block(path, text, line):
            blocks.append(block)
            warnings += block.warnings
        line += text.count("\n")
    if not blocks:
        raise no_samples(path, "its LabChart blocks are empty")
    starts_s, is_dated = _starts_s(blocks)
    if len(blocks) > 1 and not is_dated:
        message = (
            f"The LabChart blocks have no usable dates and were laid {_PAUSE_S:g} s apart; "
            "export them with the date to keep their true times."
        )
        warnings.append(Problem("block_times_unknown", message))
    return Contents(path, _joined(path, blocks, starts_s), tuple(warnings))


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _block(path: Path, text: str, first_line: int) -> _Block | None:
    settings: dict[str, list[str]] = {}
    at, separator = 0, "\t"
    while match := _SETTING.match(text, at):
        if match[1]:
            separator = match[2]
            settings[match[1]] = split(match[3].rstrip(separator), separator)
        at, first_line = match.end(), first_line + 1
    first_row = split(text[at : at + 65536].partition("\n")[0].partition("#")[0], separator)
    width = max((i + 1 for i, cell in enumerate(first_row) if cell), default=0)
    if "Interval" not in settings or not width:
        return None
    check_channel_count(path, width)
    step, _, unit = settings["Interval"][0].partition(" ")
    if not (step_s := _number(step) * (seconds_per_unit(unit) or 1.0)) > 0:
        raise unreadable(path, "its sampling interval is not above zero")
    titles = settings.get("ChannelTitle") or [f"column {n + 1}" for n in range(1, width)]
    if not titles:
        return None
    leading = max(0, width - len(titles))  # the time, and perhaps the date
    headings = [Heading(leading + n, title, "", None, False) for n, title in enumerate(titles)]
    layout = Layout(0, leading + len(titles), tuple(headings))
    check_channel_count(path, layout.width)
    frame = parsed(path, text[at:], separator, layout.width)
    columns, faults = columns_of(path, [frame], layout, first_line)
    if not columns or not len(columns[0].values):
        return None
    days = settings.get("ExcelDateTime", [""])[0]
    wall_s = (_number(days) - _EXCEL_DAYS_TO_1970) * DAY_S if cells.is_number(days) else None
    first_s = _number(first_row[0]) if leading and cells.is_number(first_row[0]) else 0.0
    return _Block(1 / step_s, wall_s, first_s, columns, faults)


def _starts_s(blocks: Sequence[_Block]) -> tuple[list[float], bool]:
    """Each block's start on the time axis of the first, and whether the file states them."""
    durations_s = np.array([len(b.columns[0].values) / b.rate_hz for b in blocks])
    walls_s = np.array([np.nan if b.wall_s is None else b.wall_s for b in blocks])
    for stated_s in (walls_s, np.array([block.first_s for block in blocks])):
        if np.isfinite(stated_s).all() and (np.diff(stated_s) >= durations_s[:-1] - 1e-6).all():
            return list(blocks[0].first_s + stated_s - stated_s[0]), True
    return [0.0, *np.cumsum(durations_s[:-1] + _PAUSE_S)], False


def _joined(path: Path, blocks: Sequence[_Block], starts_s: Sequence[float]) -> tuple[Channel, ...]:
    """One channel for each title and rate. A block's channels move to its grid together."""
    runs: dict[tuple[int, str, float], list[tuple[float, Column]]] = defaultdict(list)
    for block, start_s in zip(blocks, starts_s, strict=True):
        place = (start_s - starts_s[0]) * block.rate_hz
        check_length(path, place + len(block.columns[0].values), block.rate_hz)
        for column in block.columns:
            if not np.isnan(column.values).all():
                runs[column.number, column.name, block.rate_hz].append((round(place), column))
    channels = []
    for (number, name, rate_hz), own in runs.items():
        places = np.array([place for place, _ in own], dtype=np.float64)
        edges = np.cumsum([0, *(len(column.values) for _, column in own)])
        packed = np.concatenate([column.values for _, column in own])
        samples = WithGaps(packed, edges, places - places[0]) if len(own) > 1 else packed
        channels.append(Channel(name, number, samples, rate_hz, starts_s[0] + places[0] / rate_hz))
    return tuple(channels)
