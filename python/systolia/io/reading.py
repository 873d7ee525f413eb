"""Files to a `Recording`, or to a description of one."""

import math
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np
from attrs import frozen
from returns.result import Result

from systolia.io import choosing, names
from systolia.io.aligning import doubts_about_clocks, on_one_clock
from systolia.io.choosing import Choice, Picks
from systolia.io.contents import Channel, Contents, Samples
from systolia.io.description import ChannelDescription, Description
from systolia.io.limits import check_duration, check_length
from systolia.io.opening import open_file
from systolia.io.refusal import PathLike, Refusal, attempt, decoding, quoted
from systolia.io.sources import WithGaps, held_if_short
from systolia.values.arrays import Integers
from systolia.values.problem import Problem
from systolia.values.recording import KINDS, Kind, Recording, Subject
from systolia.values.signal import Signal

# `analyze *.hea` looks as if it took each file in turn, and would mix people instead.
_SEVERAL_RECORDINGS = Problem(
    "several_recordings",
    "More than one file holds both an ECG and a chest sensor; read separate recordings one by one "
    "(systolia batch), or name the channels of this one with ecg= and pcg= (--ecg, --pcg).",
)
_FILES_JOINED = Problem(
    "files_joined",
    "Files with the same kind of signal were taken as recorded together; "
    "read separate recordings one by one (systolia batch).",
)


@frozen(eq=False)
class _Entry:
    file: Contents
    channel: Channel
    kind: Kind | None


@frozen(eq=False)
class _Understanding:
    name: str
    entries: tuple[_Entry, ...]
    warnings: tuple[Problem, ...]
    needs: tuple[Problem, ...]


def read(
    *paths: PathLike,
    name: str | None = None,
    subject: Subject | None = None,
    ecg: Choice = None,
    pcg: Choice = None,
    scg: Choice = None,
    gcg: Choice = None,
    rate_hz: float | None = None,
) -> Result[Recording, Problem]:
    """Read one recording from one or more local files.

    Channels are sorted into kinds by their names. Where names do not tell, `ecg`, `pcg`, `scg`
    and `gcg` each take a channel's name or number (its column, from 1), or a list of them.
    `rate_hz` is the rate of channels for which the file has neither a rate nor times.
    """
    picks = choosing.picks_of({"ecg": ecg, "pcg": pcg, "scg": scg, "gcg": gcg})
    return attempt(lambda: _recording(_understand(paths, name, picks, rate_hz), subject))


def describe(
    *paths: PathLike,
    name: str | None = None,
    subject: Subject | None = None,
    ecg: Choice = None,
    pcg: Choice = None,
    scg: Choice = None,
    gcg: Choice = None,
    rate_hz: float | None = None,
) -> Result[Description, Problem]:
    """What `read` makes of the same arguments. An option it would ask for is among the `needs`."""
    picks = choosing.picks_of({"ecg": ecg, "pcg": pcg, "scg": scg, "gcg": gcg})
    return attempt(lambda: _description(_understand(paths, name, picks, rate_hz)))


def _understand(
    paths: Sequence[PathLike], name: str | None, picks: Picks, rate_hz: float | None
) -> _Understanding:
    if not paths:
        raise TypeError("give the path of at least one file")
    if rate_hz is not None and not (math.isfinite(rate_hz) and rate_hz > 0):
        raise ValueError(f"rate_hz must be above zero, not {rate_hz}")
    files = [open_file(path, rate_hz) for path in paths]
    owners = [file for file in files for _ in file.channels]
    channels = on_one_clock(_numbered(files, rate_hz))
    stated = list(map(choosing.kind_stated, owners, channels))
    apart = _named_apart(owners, channels)
    kinds = choosing.chosen_kinds(apart, [channel.name for channel in channels], stated, picks)
    entries = tuple(map(_Entry, owners, apart, kinds))
    used = [entry for entry in entries if entry.kind]
    if starts_s := [entry.channel.start_s for entry in used]:
        check_duration(used[int(np.argmax(starts_s))].file.path, max(starts_s) - min(starts_s))
    warnings = [warning for file in files for warning in file.warnings]
    warnings += doubts_about_clocks([entry.channel for entry in used])
    warnings += _overruled_rate(used, rate_hz)
    unknown = [c for c, kind in zip(apart, stated, strict=True) if not (kind or _is_other(c))]
    if used and unknown and not picks:
        warnings.append(choosing.channels_left_out(unknown))
    needs = _needs(files, entries)
    holding = {kind: {entry.file.path for entry in used if entry.kind == kind} for kind in KINDS}
    complete = holding["ecg"] & (holding["pcg"] | holding["scg"] | holding["gcg"])
    if len(complete) > 1 and not picks:
        needs += (_SEVERAL_RECORDINGS,)
    elif any(len(holders) > 1 for holders in holding.values()):
        warnings.append(_FILES_JOINED)
    name = names.shared_stem([file.path for file in files]) if name is None else name
    return _Understanding(name, entries, tuple(warnings), needs)


def _is_other(channel: Channel) -> bool:
    return names.is_other_signal(channel.name)


def _numbered(files: Sequence[Contents], rate_hz: float | None) -> list[Channel]:
    """All the channels, numbered on from file to file, with the given rate where they lack one."""
    channels: list[Channel] = []
    for file in files:
        before = max((channel.column for channel in channels), default=0)
        for channel in file.channels:
            own_hz = rate_hz if channel.rate_hz is None else channel.rate_hz
            if own_hz is not None:
                check_length(file.path, len(channel.samples), own_hz)
            channels.append(attrs.evolve(channel, column=before + channel.column, rate_hz=own_hz))
    return channels


def _named_apart(owners: Sequence[Contents], channels: Sequence[Channel]) -> list[Channel]:
    """A name that several files use is put after the name of its file."""
    files_using = Counter(
        name for name, _ in {(c.name, f) for f, c in zip(owners, channels, strict=True)}
    )
    return [
        attrs.evolve(c, name=f"{names.stem(file.path)} {c.name}") if files_using[c.name] > 1 else c
        for file, c in zip(owners, channels, strict=True)
    ]


def _overruled_rate(used: Sequence[_Entry], given_hz: float | None) -> list[Problem]:
    rates_hz = [entry.channel.rate_hz or 0.0 for entry in used]
    if not given_hz or not used or any(math.isclose(r, given_hz, rel_tol=0.01) for r in rates_hz):
        return []
    message = (
        f"{quoted(used[0].file.path)} has its own rate of {rates_hz[0]:g} Hz, which was used and "
        f"not the {given_hz:g} Hz given with rate_hz= (--rate)."
    )
    return [Problem("rate_ignored", message)]


def _needs(files: Sequence[Contents], entries: Sequence[_Entry]) -> tuple[Problem, ...]:
    used = [entry for entry in entries if entry.kind]
    needs = [] if used else [choosing.unclear_channels(files, [e.channel for e in entries])]
    for file in files:
        own = [entry.channel for entry in used or entries if entry.file is file]
        if unclocked := [channel for channel in own if channel.rate_hz is None]:
            needs.append(choosing.unclear_rate(file, unclocked))
    return tuple(needs)


def _recording(understood: _Understanding, subject: Subject | None) -> Recording:
    if understood.needs:
        everything = " ".join(need.message for need in understood.needs)
        raise Refusal(attrs.evolve(understood.needs[0], message=everything))
    ecg, pcg, scg, gcg = (
        [_signal(entry) for entry in understood.entries if entry.kind == kind] for kind in KINDS
    )
    return Recording(
        ecg=ecg,
        pcg=pcg,
        scg=scg,
        gcg=gcg,
        name=understood.name,
        subject=subject,
        warnings=understood.warnings,
    )


def _held(entry: _Entry) -> Samples:
    with decoding(entry.file.path, "in its samples"):
        return held_if_short(entry.channel.samples, len(entry.file.channels))


def _signal(entry: _Entry) -> Signal:
    channel = entry.channel
    assert channel.rate_hz is not None
    return Signal(_held(entry), channel.rate_hz, channel.name, channel.start_s)


def _description(understood: _Understanding) -> Description:
    return Description(
        name=understood.name,
        channels=tuple(map(_channel_description, understood.entries)),
        warnings=understood.warnings,
        needs=understood.needs,
    )


def _channel_description(entry: _Entry) -> ChannelDescription:
    channel, rate_hz = entry.channel, entry.channel.rate_hz
    gaps_s = channel.start_s + _gap_edges(_held(entry)) / rate_hz if rate_hz else np.empty(0)
    return ChannelDescription(
        file=entry.file.path,
        number=channel.column,
        name=channel.name,
        kind=entry.kind,
        sample_count=len(channel.samples),
        rate_hz=rate_hz,
        start_s=channel.start_s,
        duration_s=len(channel.samples) / rate_hz if rate_hz else None,
        gaps_s=tuple(zip(gaps_s[::2].tolist(), gaps_s[1::2].tolist(), strict=True)),
    )


def _gap_edges(samples: Samples) -> Integers:
    """The first index of each gap and the index after it, in turn."""
    if isinstance(samples, np.ndarray):
        return np.flatnonzero(np.diff(np.isnan(samples), prepend=False, append=False))
    if isinstance(samples, WithGaps):
        return np.column_stack(samples.spans()).ravel()[1:-1]
    return np.empty(0, np.int64)
