"""What the lines above a table say: a rate, BioSPPy's labels, OpenSignals' devices."""

import json
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from systolia.io.columns import timed_channels
from systolia.io.contents import Contents, Epoch
from systolia.io.names import kind_named
from systolia.io.refusal import unreadable
from systolia.io.stamps import Column, Stamps
from systolia.values.arrays import Floats
from systolia.values.problem import Problem

_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|fs|srate|rate(?=_hz))"
    r"[ _(\[]{0,3}(?P<unit_before>k?hz)?[)\]]?[\s:=,;\"]{1,9}"
    r"(?P<number>\d+(?:[.,]\d+)?(?:e\+?\d{1,2})?)[\s,;\"]{0,3}(?P<unit>k?hz)?",
    re.I | re.A,
)
_INTERVAL = re.compile(r"(?P<number>\d{1,9}(?:[.,]\d{1,20})?) (?P<unit>m?)sec/sample", re.A)
_LABELS = re.compile(r"#\s*Labels\s*:=(.*)", re.I)


def stated_rate_hz(preamble: Sequence[str]) -> float | None:
    """The one sampling rate that the lines state; None for several, or for one like 1,000."""
    rates_hz: set[float | None] = set()
    for line in preamble:
        for match in _RATE.finditer(line):
            in_khz = (match["unit"] or match["unit_before"] or "").lower() == "khz"
            is_unclear = not in_khz and re.fullmatch(r"\d\d?[.,]\d{3}", match["number"])
            rate_hz = float(match["number"].replace(",", ".")) * (1000 if in_khz else 1)
            rates_hz.add(None if is_unclear else rate_hz)
        if (step := _INTERVAL.match(line)) and (count := float(step["number"].replace(",", "."))):
            rates_hz.add((1000 if step["unit"] else 1) / count)
    return rates_hz.pop() or None if len(rates_hz) == 1 else None


def labelled(preamble: Sequence[str], columns: Sequence[Column]) -> Sequence[Column]:
    """The columns under the names in BioSPPy's `# Labels:=` line, where there is one."""
    for match in filter(None, map(_LABELS.match, preamble)):
        for labels in (re.split(r"\s*[\t,;]\s*", match[1].strip(" \t,;")), match[1].split()):
            if len(labels) == len(columns):
                return [attrs.evolve(c, name=n) for c, n in zip(columns, labels, strict=True)]
    return columns


def opensignals_contents(
    path: Path, preamble: Sequence[str], columns: Sequence[Column], warnings: Sequence[Problem]
) -> Contents | None:
    """None unless the preamble is that of OpenSignals, whose second line is JSON."""
    described = [line for line in preamble if re.match(r'#\s*\{.*"sampling rate"', line)]
    if not described:
        return None
    settings = json.loads(described[0].lstrip("# ").rstrip("\t ,;"))
    devices = sorted(settings.values(), key=lambda device: device.get("position", 0))
    titles = [title for device in devices for title in _titles(device)]
    if len(titles) != len(columns):
        raise unreadable(path, f"its header lists {len(titles)} columns, not {len(columns)}")
    named = [attrs.evolve(c, name=title) for c, title in zip(columns, titles, strict=True)]
    rate_hz = float(devices[0]["sampling rate"])
    start_s, epoch = _start(devices[0])
    counts = _sample_counts(named[0].values) if titles[0] == "nSeq" else None
    channels = timed_channels(
        path,
        [column for column in named if column.name != "nSeq"],
        None if counts is None or rate_hz <= 0 else Stamps(counts / rate_hz, "relative", ()),
        rate_hz,
    )
    dated = (attrs.evolve(c, start_s=start_s + c.start_s, epoch=epoch) for c in channels)
    return Contents(path, tuple(dated), tuple(warnings))


def _titles(device: dict[str, Any]) -> list[str]:
    """The analogue columns come last, and are named after their sensors unless labelled better."""
    sensors = [str(sensor) for sensor in device["sensor"]]
    titles = [str(title) for title in device["column"]]
    digital, analogue = titles[: len(titles) - len(sensors)], titles[len(titles) - len(sensors) :]
    return [title if title == "nSeq" else f"digital {title}" for title in digital] + [
        title if kind_named(title) else f"{title} {sensor}"
        for title, sensor in zip(analogue, sensors, strict=True)
    ]


def _start(device: dict[str, Any]) -> tuple[float, Epoch]:
    try:
        start = datetime.strptime(f"{device['date']} {device['time']}", "%Y-%m-%d %H:%M:%S.%f")
    except (KeyError, ValueError):
        return 0.0, "relative"
    return start.replace(tzinfo=UTC).timestamp(), "unix"


def _sample_counts(sequence: Floats) -> Floats | None:
    """Samples since the first, from a counter that wraps at a power of two and skips lost ones."""
    if len(sequence) < 2 or not ((sequence >= 0) & (sequence < 2**32)).all():
        return None
    steps = np.diff(sequence) % (1 << int(sequence.max()).bit_length())
    if (steps == 1).mean() < 0.9:
        return None
    return np.concatenate(([0.0], np.cumsum(np.maximum(steps, 1))))
