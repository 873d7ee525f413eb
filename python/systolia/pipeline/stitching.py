"""The pieces of a long recording, joined into one set of stage values."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from systolia.settings.config import Config
from systolia.values.arrays import Floats, Integers, missing, sealed
from systolia.values.beats import Beats
from systolia.values.channel_scores import NO_CHANNEL, ChannelScores
from systolia.values.envelopes import Envelope, Envelopes
from systolia.values.estimate import EventEstimate, ValveEstimate, untimed
from systolia.values.intervals import Intervals, SharedErrors
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import KINDS, SENSOR_NAMES, Kind, Recording
from systolia.values.signal import Signal

_OVERVIEW_HZ = 10.0

_PerBeat = dict[str, NDArray[Any]]
_Value = TypeVar("_Value", SharedErrors, ValveEstimate, EventEstimate)


@frozen(kw_only=True, eq=False)
class Piece:
    """What is kept of a piece: its own beats' rows and a coarse curve, but no samples."""

    config: Config
    source: Kind
    of_beats: _PerBeat
    of_scores: _PerBeat
    of_intervals: _PerBeat
    shared: SharedErrors
    estimates: dict[Kind, ValveEstimate]
    channels: tuple[Envelope, ...]
    warnings: tuple[Problem, ...]


def keep(intervals: Intervals, start_s: float, end_s: float) -> Piece:
    """The beats from `start_s` up to `end_s`."""
    beats, scores = intervals.beats, intervals.channel_scores
    own = (beats.time_s >= start_s) & (beats.time_s < end_s)

    def rows(value: Beats | ChannelScores | Intervals) -> _PerBeat:
        held = attrs.asdict(value, recurse=False)
        return {name: array[own] for name, array in held.items() if isinstance(array, np.ndarray)}

    since = f"From {beats.recording.start_s:.0f} s: "
    return Piece(
        config=beats.config,
        source=beats.source,
        of_beats=rows(beats),
        of_scores=rows(scores),
        of_intervals=rows(intervals),
        shared=_merged([intervals.shared or _unstated(beats.count)], lambda parts: parts[0][own]),
        estimates={e.kind: _merged([e], lambda parts: parts[0][own]) for e in intervals.estimates},
        channels=tuple(map(_overview, scores.envelopes.channels)),
        warnings=tuple(
            Problem(warning.code, since + warning.message)
            for warning in beats.warnings + scores.envelopes.warnings + intervals.warnings
        ),
    )


def _overview(channel: Envelope) -> Envelope:
    """The first curve's highest value in each tenth of a second."""
    curve = channel.curves[0]
    first = math.ceil(curve.start_s * _OVERVIEW_HZ)
    ticks_s = np.arange(first, math.floor(curve.end_s * _OVERVIEW_HZ)) / _OVERVIEW_HZ
    starts = ((ticks_s - curve.start_s) * curve.rate_hz).astype(np.int64)
    tops = np.maximum.reduceat(curve.samples, starts) if len(starts) else np.empty(0)
    coarse = Signal(tops, _OVERVIEW_HZ, curve.name, first / _OVERVIEW_HZ)
    nothing = Signal(np.empty(0), channel.waveform.rate_hz, channel.name)
    return Envelope(kind=channel.kind, waveform=nothing, curves=(coarse,))


def stitch(
    recording: Recording, pieces: Sequence[Piece], warnings: tuple[Problem, ...]
) -> Intervals:
    source = min((piece.source for piece in pieces), key=KINDS.index)
    first_of_each = {w.code: w for piece in reversed(pieces) for w in piece.warnings}
    if others := {piece.source for piece in pieces} - {source}:
        sensors = " and the ".join(sorted(SENSOR_NAMES[kind] for kind in others))
        message = f"Where there is no {SENSOR_NAMES[source]}, the beats come from the {sensors}."
        first_of_each.setdefault("fallback_sensor", Problem("fallback_sensor", message))
    beats = Beats(
        recording=recording,
        config=pieces[0].config,
        source=source,
        warnings=(*first_of_each.values(), *warnings),
        **_joined(_beat_rows(piece, source) for piece in pieces),
    )
    seen = {channel.name for piece in pieces for channel in piece.channels}
    names = [signal.name for signal in recording.signals if signal.name in seen]
    channels = tuple(_joined_overview(pieces, name) for name in names)
    scores = ChannelScores(
        envelopes=Envelopes(beats=beats, channels=channels, overview=True),
        **_joined(_score_rows(piece, names) for piece in pieces),
    )
    rows: dict[str, Any] = _joined(piece.of_intervals for piece in pieces)
    if channels:  # the recording has a chest sensor, though a piece may have had none
        absent = rows["reason"] == Reason.NO_CHEST_SENSOR
        rows["reason"] = np.where(absent, Reason.SIGNAL_GAP, rows["reason"])
    shared = _merged([piece.shared for piece in pieces], np.concatenate)
    kinds = [kind for kind in KINDS if any(kind in piece.estimates for piece in pieces)]
    estimates = tuple(
        _merged([_estimate(p, kind) for p in pieces], np.concatenate) for kind in kinds
    )
    return Intervals(channel_scores=scores, shared=shared, estimates=estimates, **rows)


def _merged(
    values: Sequence[_Value], merge: Callable[[list[NDArray[Any]]], NDArray[Any]]
) -> _Value:
    """The first value, with each of its arrays merged from those of all."""
    changes: dict[str, Any] = {}
    for name, held in attrs.asdict(values[0], recurse=False).items():
        parts = [getattr(value, name) for value in values]
        if isinstance(held, np.ndarray):
            changes[name] = sealed(merge(parts))
        elif isinstance(held, EventEstimate):
            changes[name] = _merged(parts, merge)
    return attrs.evolve(values[0], **changes)


def _unstated(count: int) -> SharedErrors:
    return SharedErrors(pep_ms=missing(count), lvet_ms=missing(count), qs2_ms=missing(count))


def _estimate(piece: Piece, kind: Kind) -> ValveEstimate:
    return piece.estimates.get(kind) or untimed(
        kind, len(piece.of_beats["time_s"]), Reason.SIGNAL_GAP
    )


def _joined(parts: Iterable[Mapping[str, NDArray[Any]]]) -> _PerBeat:
    held = list(parts)
    return {name: sealed(np.concatenate([part[name] for part in held])) for name in held[0]}


def _beat_rows(piece: Piece, source: Kind) -> _PerBeat:
    if source == "ecg" and piece.source != "ecg":
        return piece.of_beats | {"reason": np.full_like(piece.of_beats["reason"], Reason.NO_ECG)}
    return piece.of_beats


def _score_rows(piece: Piece, names: Sequence[str]) -> _PerBeat:
    """The piece's scores in the whole recording's columns; a short channel may be absent."""
    columns = [names.index(channel.name) for channel in piece.channels]
    shape = (len(piece.of_scores["chosen"]), len(names))
    contrast: Floats = np.full(shape, np.nan)
    quality: Floats = np.zeros(shape)
    contrast[:, columns] = piece.of_scores["contrast"]
    quality[:, columns] = piece.of_scores["quality"]
    chosen: Integers = np.array([*columns, NO_CHANNEL])[piece.of_scores["chosen"]]
    return {"contrast": contrast, "quality": quality, "chosen": chosen}


def _joined_overview(pieces: Sequence[Piece], name: str) -> Envelope:
    parts = [channel for piece in pieces for channel in piece.channels if channel.name == name]
    first, last = parts[0].curves[0], parts[-1].curves[0]
    tops = np.full(round((last.end_s - first.start_s) * _OVERVIEW_HZ), np.nan)
    for part in parts:
        at = round((part.curves[0].start_s - first.start_s) * _OVERVIEW_HZ)
        tops[at : at + part.curves[0].sample_count] = part.curves[0].samples
    curve = Signal(sealed(tops), _OVERVIEW_HZ, first.name, first.start_s)
    return attrs.evolve(parts[0], curves=(curve,))
