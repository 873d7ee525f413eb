"""WFDB records: a header and the signal files that it names."""

from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

from systolia.io import sources
from systolia.io.contents import Channel, Contents, Epoch, Samples
from systolia.io.limits import check_channel_count, check_length, check_loadable, too_large
from systolia.io.refusal import (
    Refusal,
    decoding,
    is_file,
    no_samples,
    quoted,
    require_extra,
    truncated,
    unreadable,
)
from systolia.io.sources import FileState, unchanged
from systolia.values.arrays import Floats
from systolia.values.problem import Problem

_LARGEST_HEADER_BYTES = 1 << 22
_BLOCK_SAMPLES = 1 << 21
_BITS = {"8": 8, "80": 8, "16": 16, "61": 16, "160": 16, "24": 24, "32": 32, "212": 12}
_BITS_PER_SAMPLE = {**_BITS, "310": 32 / 3, "311": 32 / 3}  # the FLAC formats have no fixed size


def files_named(header: Path, *, within_segment: bool = False) -> list[Path]:
    """The signal files and segment headers that a header names, as far as it can be read.

    Listing a folder must not need wfdb, and must cope with headers that wfdb would refuse.
    """
    try:
        with header.open("rb") as file:
            text = file.read(_LARGEST_HEADER_BYTES).decode("ascii", "ignore")
    except OSError:
        return []
    lines = (line.split() for line in text.splitlines())
    record, *entries = [line[0] for line in lines if line and line[0][0] != "#"] or [""]
    own = [name for name in dict.fromkeys(entries) if name.strip("~.") and Path(name).name == name]
    if "/" not in record:
        return [header.with_name(name) for name in own]
    segments = [] if within_segment else [header.with_name(f"{name}.hea") for name in own]
    parts = (files_named(s, within_segment=True) for s in segments if is_file(s))
    return list(dict.fromkeys([*segments, *(file for part in parts for file in part)]))


@frozen
class _WfdbChannel:
    """`files` starts with the header."""

    files: tuple[FileState, ...]
    index: int
    per_frame: int
    frame_count: int
    frame_width: int

    def __len__(self) -> int:
        return self.frame_count * self.per_frame

    def read_samples(self, start: int, stop: int) -> Floats:
        first, last = start // self.per_frame, -(-stop // self.per_frame)
        step = max(1, _BLOCK_SAMPLES // self.frame_width)
        with unchanged(self.files):
            blocks = [
                _frames(self.files[0].path, at, min(at + step, last), [self.index])[0]
                for at in range(first, last, step)
            ]
        skipped = first * self.per_frame
        return np.concatenate([np.empty(0), *blocks])[start - skipped : stop - skipped]


def read_wfdb(path: Path) -> Contents:
    require_extra("wfdb", "Reading WFDB records", "wfdb")
    import wfdb

    files = _checked_files(path)
    with decoding(path, "WFDB"):
        header = wfdb.rdheader(_record_name(path))
        signals = header
        if isinstance(header, wfdb.MultiRecord):
            segment = next(name for name in header.seg_name if name != "~")
            signals = wfdb.rdheader(str(path.with_name(segment)))
        if not signals.n_sig or not signals.file_name:
            raise no_samples(path, "it lists no signals")
        check_channel_count(path, signals.n_sig)
        per_frame = [count or 1 for count in signals.samps_per_frame]
        check_length(path, (header.sig_len or 0) * max(per_frame), header.fs * max(per_frame))
        frame_count, warnings = _frames_present(path, header)
        samples = _samples(files, header, per_frame, frame_count)
        start_s, epoch = _start(header)
        channels = (
            Channel(name or f"signal {n + 1}", n + 1, own, header.fs * count, start_s, epoch)
            for n, (name, own, count) in enumerate(
                zip(signals.sig_name, samples, per_frame, strict=True)
            )
        )
        is_sound = all(name.lower().endswith(".wav") for name in signals.file_name)
        return Contents(path, tuple(channels), warnings, is_sound)


def _record_name(header: Path) -> str:
    return str(header.with_suffix(""))


def _checked_files(path: Path) -> list[Path]:
    if "::" in str(path):  # wfdb opens files with fsspec, to which this chains URLs
        message = f"wfdb takes the '::' in the path of {quoted(path)} for a URL; rename it."
        raise Refusal(Problem("unreadable_file", message))
    if path.stat().st_size > _LARGEST_HEADER_BYTES:
        raise too_large(path, "is over 4 MB, which no WFDB header is")
    named = files_named(path)
    for file in named:
        if not is_file(file):
            message = (
                f"{quoted(path)} names {quoted(file)}, which is not in its folder; "
                "keep a header and its signal files together."
            )
            raise Refusal(Problem("file_not_found", message))
    return [path, *named]


def _frames_present(path: Path, header: Any) -> tuple[int, tuple[Problem, ...]]:
    """How many frames every signal file really holds, whatever the header claims."""
    if not hasattr(header, "file_name"):  # segments are checked as they are read
        return int(header.sig_len), ()
    frame_bits: Counter[tuple[str, int]] = Counter()
    for name, offset, form, count in zip(
        header.file_name, header.byte_offset, header.fmt, header.samps_per_frame, strict=True
    ):
        if form in _BITS_PER_SAMPLE:
            frame_bits[name, offset or 0] += round(3 * _BITS_PER_SAMPLE[form]) * (count or 1)
    held = {
        name: max(0, 24 * (path.with_name(name).stat().st_size - offset) // thirds)
        for (name, offset), thirds in frame_bits.items()
    }
    shortest = min(held, key=held.__getitem__, default=None)
    if shortest is None or 0 < (header.sig_len or 0) <= held[shortest]:
        return int(header.sig_len), ()
    if held[shortest] == 0:
        raise no_samples(path.with_name(shortest), "it is empty")
    sign = f"{held[shortest]} of {header.sig_len} frames"
    return held[shortest], (truncated(path.with_name(shortest), sign),) if header.sig_len else ()


def _samples(
    files: list[Path], header: Any, per_frame: list[int], frame_count: int
) -> list[Samples]:
    path, width = files[0], sum(per_frame)
    if header.sig_len == 0:
        raise unreadable(path, "it states a length of 0")
    # wfdb reads no part of a record of unstated length, and format 8 is a running sum.
    is_seekable = header.sig_len is not None and "8" not in getattr(header, "fmt", ())
    if frame_count * width <= sources.MOST_SAMPLES_HELD or not is_seekable:
        check_loadable(path, frame_count * width)
        return list(_frames(path, 0, frame_count if header.sig_len else None, None))
    states = tuple(map(FileState.of, files))
    channels = [_WfdbChannel(states, n, own, frame_count, width) for n, own in enumerate(per_frame)]
    channels[0].read_samples(len(channels[0]) - 1, len(channels[0]))  # fails now if it is untrue
    return list(channels)


def _frames(path: Path, start: int, stop: int | None, indices: list[int] | None) -> list[Floats]:
    import wfdb

    record = wfdb.rdrecord(_record_name(path), start, stop, indices, smooth_frames=False)
    signals: list[Floats] = record.e_p_signal
    for index, name in enumerate(record.file_name or ()):
        if name.lower().endswith(".wav"):  # WFDB's mark for a gap is a clipped sample in a WAV
            lowest = (-(2**15) - record.baseline[index]) / record.adc_gain[index]
            signals[index] = np.where(np.isnan(signals[index]), lowest, signals[index])
    return signals


def _start(header: Any) -> tuple[float, Epoch]:
    if header.base_time is None:
        return 0.0, "relative"
    day = header.base_date or datetime(1970, 1, 1)
    start_s = datetime.combine(day, header.base_time, UTC).timestamp()
    return start_s, "unix" if header.base_date else "midnight"
