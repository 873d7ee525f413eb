"""What the lines above a table say: a rate, the channels' names, OpenSignals' devices."""

import json
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from systolia.io.clocks.arrival import LEAST_DELAY_S
from systolia.io.columns import renamed, table_contents
from systolia.io.contents import Column, Contents, Doubt, Start
from systolia.io.names import is_time, kind_named
from systolia.io.refusal import unreadable
from systolia.values.problem import Problem

_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|fs|srate|rate(?=_hz))"
    r"[ _(\[]{0,3}(?P<unit_before>k?hz)?[)\]]?[\s:=,;\"]{1,9}"
    r"(?P<number>\d+(?:[.,]\d+)?(?:e\+?\d{1,2})?)[\s,;\"]{0,3}(?P<unit>k?hz)?",
    re.I | re.A,
)
_STEP = r"(?P<number>\d{1,9}(?:[.,]\d{1,20})?(?:e-\d{1,2})?)"
_INTERVALS = (
    re.compile(rf'[\s"]*{_STEP} (?P<unit>m?)sec/sample', re.A),  # AcqKnowledge
    re.compile(rf'[\s"]*Delta_X[\s",;]+{_STEP}(?P<unit>)', re.I | re.A),  # LabVIEW
    re.compile(
        rf"[\W]*sampl(?:e|ing)[ _]?(?:interval|period)[\s:=,;\"]+{_STEP} ?(?P<unit>m?)s(?:ec)?\b",
        re.I | re.A,
    ),
)
_CHANNEL_COUNT = re.compile(r"(\d{1,3}) channels?", re.I)
_LABELS = re.compile(r'"?#\s*Labels\s*:=(.*)', re.I)


def stated_rate_hz(preamble: Sequence[str]) -> float | None:
    """The one sampling rate that the lines state; None for several, or for one like 1,000."""
    rates_hz: set[float | None] = set()
    for line in preamble:
        for match in _RATE.finditer(line):
            in_khz = (match["unit"] or match["unit_before"] or "").lower() == "khz"
            is_unclear = not in_khz and re.fullmatch(r"\d\d?[.,]\d{3}", match["number"])
            rate_hz = float(match["number"].replace(",", ".")) * (1000 if in_khz else 1)
            rates_hz.add(None if is_unclear else rate_hz)
        for step in filter(None, (form.match(line) for form in _INTERVALS)):
            if count := float(step["number"].replace(",", ".")):
                rates_hz.add((1000 if step["unit"] else 1) / count)
    return rates_hz.pop() or None if len(rates_hz) == 1 else None


def labelled(preamble: Sequence[str], columns: Sequence[Column]) -> Sequence[Column]:
    """The columns under the names that BioSPPy or AcqKnowledge lists above them, if any."""
    for match in filter(None, map(_LABELS.match, preamble)):
        listed = match[1].replace('"', "").strip(" \t,;")
        for labels in (re.split(r"[\t,;]", listed), listed.split()):
            if len(labels) >= max(column.number for column in columns):
                held, nothing = {c.number: c for c in columns}, columns[0].values * np.nan
                every = [held.get(n, Column("", n, nothing)) for n in range(1, len(labels) + 1)]
                return renamed(every, [label.strip() for label in labels])
    lines = [line.strip(' \t,;|"') for line in preamble]
    signals = [column for column in columns if not (is_time(column.name) or column.labels)]
    for at, line in enumerate(lines, start=1):
        if (count := _CHANNEL_COUNT.fullmatch(line)) and int(count[1]) == len(signals):
            listings = (lines[at:], list(filter(None, lines[at:])))
            return _without_counts(_acqknowledge(columns, signals, *listings), True)
    return _without_counts(columns, False)


def _acqknowledge(
    columns: Sequence[Column], signals: Sequence[Column], *listings: Sequence[str]
) -> Sequence[Column]:
    """Each channel has a line for its name and one for its unit, which may be empty."""
    size = 2 * len(signals)
    lines = next((own for own in listings if len(own) >= size and all(own[:size:2])), None)
    titles = dict(zip(signals, lines[:size:2], strict=True)) if lines else {}
    return [attrs.evolve(c, name=titles[c], alias=c.name) if c in titles else c for c in columns]


def _without_counts(columns: Sequence[Column], is_expected: bool) -> Sequence[Column]:
    """AcqKnowledge puts each channel's number of samples in a row above them."""
    firsts = np.array([c.values[0] for c in columns if len(c.values) and not is_time(c.name)])
    rows = len(columns[0].values) - 1
    is_exact = len(firsts) > 1 and rows > 64 and (firsts == rows).all()
    is_likely = (
        len(firsts) and (firsts % 1 == 0).all() and firsts.min() > 0 and firsts.max() >= rows
    )
    if not (is_exact or (is_expected and is_likely)):
        return columns
    return [attrs.evolve(column, values=column.values[1:]) for column in columns]


def opensignals_contents(
    path: Path, preamble: Sequence[str], columns: Sequence[Column], warnings: Sequence[Problem]
) -> Contents | None:
    """None unless the preamble is that of OpenSignals, whose second line is JSON."""
    described = [line for line in preamble if re.match(r'[\s"]*#\s*\{.*"sampling rate"', line)]
    if not described:
        return None
    text = described[0][described[0].index("{") : described[0].rindex("}") + 1]
    settings = json.loads(text.replace('""', '"') if text.startswith('{""') else text)
    devices = sorted(settings.values(), key=lambda device: device.get("position", 0))
    titles = [title for device in devices for title in _titles(device)]
    if len(titles) != (width := max(column.number for column in columns)):
        raise unreadable(path, f"its header lists {len(titles)} columns, not {width}")
    named, parts, before = renamed(columns, titles), [], 0
    start = _start(devices[0])
    for device in devices:  # each counts its own samples, and loses its own
        own = [c for c in named if before < c.number <= before + len(device["column"])]
        parts.append(table_contents(path, own, float(device["sampling rate"]), start=start))
        before += len(device["column"])
    groups = tuple(group for part in parts for group in part.groups)
    return Contents(path, groups, (*warnings, *(w for part in parts for w in part.warnings)))


def _titles(device: dict[str, Any]) -> list[str]:
    """The analogue columns come last, and are named after their sensors unless labelled better."""
    sensors = [str(sensor) for sensor in device["sensor"]]
    titles = [str(title) for title in device["column"]]
    digital, analogue = titles[: len(titles) - len(sensors)], titles[len(titles) - len(sensors) :]
    return [title if title == "nSeq" else f"digital {title}" for title in digital] + [
        title if kind_named(title) else f"{title} {sensor}"
        for title, sensor in zip(analogue, sensors, strict=True)
    ]


def _start(device: dict[str, Any]) -> Start | None:
    try:
        start = datetime.strptime(f"{device['date']} {device['time']}", "%Y-%m-%d %H:%M:%S.%f")
    except (KeyError, ValueError):
        return None
    doubt = Doubt(LEAST_DELAY_S, "the start is the computer's, and not the device's")
    return Start(start.replace(tzinfo=UTC).timestamp(), "local", doubt)
