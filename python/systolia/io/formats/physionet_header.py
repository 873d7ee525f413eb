"""WFDB headers, as the specification allows them and as data sets really write them."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

from attrs import frozen

from systolia.io.contents import Start, stated_start
from systolia.io.refusal import is_file, quoted

LARGEST_HEADER_BYTES = 1 << 22
NO_FILE = "~"
_DEFAULT_RATE_HZ, _DEFAULT_GAIN = 250.0, 200.0
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(({_NUMBER})\))?(?:/.*)?")
_TIME = re.compile(r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?(?:\.\d*)?)")
_DATE_FORMS = ("%d/%m/%Y", "%Y-%m-%d", "%d-%b-%Y")
_WHOLE_FIELDS = 5  # resolution, zero, first value, checksum and block size


@frozen
class SignalLine:
    file: Path | None
    form: int
    per_frame: int
    skew: int
    first_byte: int
    gain: float
    baseline: float
    name: str


@frozen
class Header:
    """A record has `signals`, or `segments`: each a header, or None for a gap, and its length."""

    path: Path
    rate_hz: float
    frame_count: int | None
    start: Start | None
    signals: tuple[SignalLine, ...] = ()
    segments: tuple[tuple[Path | None, int], ...] = ()


def _lines(header: Path) -> list[list[str]]:
    with header.open("rb") as file:
        content = file.read(LARGEST_HEADER_BYTES)
    try:
        text = content.decode("utf-16" if content.startswith(b"\xff\xfe") else "utf-8-sig")
    except UnicodeError:
        text = content.decode("latin-1")
    lines = (line.split() for line in text.replace("\0", "").replace("\x1a", "").splitlines())
    return [line for line in lines if line and not line[0].startswith("#")]


def _segment_count(record: str) -> int:
    return int(match[1]) if (match := re.search(r"/(\d{1,9})$", record)) else 0


def _located(header: Path, name: str) -> Path | None:
    """Below the header if it is there, else beside it: a header leads to no other folder."""
    given = PurePosixPath(name.replace("\\", "/"))
    if not given.name.strip("~.") or ":" in given.name:
        return None
    is_below = not given.is_absolute() and ".." not in given.parts and ":" not in name
    if is_below and is_file(below := header.parent.joinpath(*given.parts)):
        return below
    return header.with_name(given.name)


def _segment(header: Path, name: str) -> Path | None:
    return None if name == NO_FILE else _located(header, f"{name}.hea")


def files_named(header: Path, *, within_segment: bool = False) -> list[Path]:
    """The signal files and segment headers that a header names, however broken the rest is."""
    try:
        record, *entries = [line[0] for line in _lines(header)] or [""]
    except OSError:
        return []
    if not _segment_count(record):
        return list(dict.fromkeys(filter(None, (_located(header, name) for name in entries))))
    own = [] if within_segment else dict.fromkeys(entries)
    segments = list(filter(None, (_segment(header, name) for name in own)))
    parts = (files_named(s, within_segment=True) for s in segments if is_file(s))
    return list(dict.fromkeys([*segments, *(file for part in parts for file in part)]))


def read_header(path: Path) -> Header:
    """Raises ValueError for what is no header."""
    record, *lines = _lines(path) or [[]]
    if len(record) < 2 or not record[1].isdigit():
        raise ValueError("its first line does not give a name and a number of signals")
    count = _segment_count(record[0]) or int(record[1])
    if len(lines) < count:
        raise ValueError(f"it announces {count} signals or segments and lists {len(lines)}")
    rate_hz = float(record[2].partition("/")[0]) if record[2:] else 0.0
    frame_count = int(float(record[3])) if record[3:] else 0
    if frame_count < 0:
        raise ValueError("its length is below zero")
    stated = (path, rate_hz or _DEFAULT_RATE_HZ, frame_count or None, _start(record[4:]))
    if _segment_count(record[0]):
        segments = ((_segment(path, name), abs(int(length))) for name, length, *_ in lines[:count])
        return Header(*stated, segments=tuple(segments))
    return Header(*stated, signals=tuple(_signal(path, line) for line in lines[:count]))


def _signal(path: Path, fields: list[str]) -> SignalLine:
    if not (layout := _FORMAT.fullmatch("".join(fields[1:2]))):
        raise ValueError(f"the line of {quoted(fields[0])} states no format")
    form, per_frame, skew, first_byte = (int(part or 0) for part in layout.groups())
    scale = _GAIN.fullmatch("".join(fields[2:3]))
    rest, numbers = fields[3 if scale else 2 :], list[int]()
    if rest[1:] and not re.fullmatch(_NUMBER, rest[0]) and rest[1].isdigit() and rest[5:]:
        rest = rest[1:]  # a unit with a space in it
    while rest and len(numbers) < _WHOLE_FIELDS and re.fullmatch(r"[-+]?\d+(?:\.0*)?", rest[0]):
        numbers.append(int(float(rest.pop(0))))
    gain = (float(scale[1]) if scale else 0.0) or _DEFAULT_GAIN
    baseline = float(scale[2]) if scale and scale[2] else float(sum(numbers[1:2]))
    file = _located(path, fields[0]) if form else None
    return SignalLine(file, form, per_frame or 1, skew, first_byte, gain, baseline, " ".join(rest))


def _start(fields: list[str]) -> Start | None:
    """The time and the date, in either order. One that makes no sense is as good as none."""
    time = next(filter(None, map(_TIME.fullmatch, fields)), None)
    if time is None:
        return None
    time_s = 3600 * int(time[1] or 0) + 60 * int(time[2] or 0) + float(time[3])
    for field in fields:
        for form in _DATE_FORMS:
            with suppress(ValueError):
                day = datetime.strptime(field, form).replace(tzinfo=UTC)
                return stated_start(day.timestamp() + time_s, "local")
    return stated_start(time_s, "midnight") if time_s else None
