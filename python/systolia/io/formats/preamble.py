"""What the lines above a table say: a rate, BioSPPy's labels, OpenSignals' devices."""

import json
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import attrs

from systolia.io.columns import table_contents
from systolia.io.contents import Contents, Epoch
from systolia.io.names import kind_named
from systolia.io.refusal import unreadable
from systolia.io.stamps import Column
from systolia.values.problem import Problem

_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|fs|srate|rate(?=_hz))"
    r"[ _(\[]{0,3}(?P<unit_before>k?hz)?[)\]]?[\s:=,;\"]{1,9}"
    r"(?P<number>\d+(?:[.,]\d+)?(?:e\+?\d{1,2})?)[\s,;\"]{0,3}(?P<unit>k?hz)?",
    re.I | re.A,
)
_INTERVAL = re.compile(r"(?P<number>\d{1,9}(?:[.,]\d{1,20})?) (?P<unit>m?)sec/sample", re.A)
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
        if (step := _INTERVAL.match(line)) and (count := float(step["number"].replace(",", "."))):
            rates_hz.add((1000 if step["unit"] else 1) / count)
    return rates_hz.pop() or None if len(rates_hz) == 1 else None


def labelled(preamble: Sequence[str], columns: Sequence[Column]) -> Sequence[Column]:
    """The columns under the names in BioSPPy's `# Labels:=` line, where there is one."""
    for match in filter(None, map(_LABELS.match, preamble)):
        listed = match[1].replace('"', "").strip(" \t,;")
        for labels in (re.split(r"[\t,;]", listed), listed.split()):
            if len(labels) >= max(column.number for column in columns):
                return [attrs.evolve(c, name=labels[c.number - 1].strip()) for c in columns]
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
    if len(titles) != (width := max(column.number for column in columns)):
        raise unreadable(path, f"its header lists {len(titles)} columns, not {width}")
    named = [attrs.evolve(column, name=titles[column.number - 1]) for column in columns]
    rate_hz = float(devices[0]["sampling rate"])
    start_s, epoch = _start(devices[0])
    contents = table_contents(path, named, rate_hz, None, warnings)
    dated = (attrs.evolve(c, start_s=start_s + c.start_s, epoch=epoch) for c in contents.channels)
    return attrs.evolve(contents, channels=tuple(dated))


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
