"""Chest channels that are sampled too slowly to time the valves by."""

from collections.abc import Iterable

from systolia.sensors.kinds import CHEST
from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.recording import SENSOR_NAMES, Kind, Recording
from systolia.values.signal import Signal


def fast_enough(recording: Recording, kind: Kind) -> list[Signal]:
    return [s for s in recording.of_kind(kind) if s.rate_hz >= CHEST[kind].slowest_hz]


def slow_channel_warnings(beats: Beats, kinds: Iterable[Kind]) -> tuple[Problem, ...]:
    """A warning for each channel that is left out of the timing of an ECG's beats."""
    return tuple(
        Problem(
            "channel_too_slow",
            f"Channel {signal.name!r} is left out: {signal.rate_hz:g} Hz cannot show the valves; "
            f"record the {SENSOR_NAMES[kind]} at {CHEST[kind].slowest_hz:g} Hz or more.",
        )
        for kind in kinds
        for signal in beats.recording.of_kind(kind)
        if signal.rate_hz < CHEST[kind].slowest_hz and beats.source == "ecg"
    )
