"""Chest channels that are sampled too slowly to time the valves by."""

from collections.abc import Sequence

import attrs

from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.recording import SENSOR_NAMES, Kind, Recording
from systolia.values.signal import Signal

# Below these, S1 is little but the chest wall's later recoil, and the motion's waves merge.
_SLOWEST_HZ: dict[Kind, float] = {"pcg": 200.0, "scg": 90.0, "gcg": 90.0}


def fast_enough(recording: Recording, kind: Kind) -> list[Signal]:
    return [signal for signal in recording.of_kind(kind) if signal.rate_hz >= _SLOWEST_HZ[kind]]


def warned_of_slow_channels(beats: Beats, kinds: Sequence[Kind]) -> Beats:
    """The beats of an ECG, with a warning for each channel that is left out of their timing."""
    warnings = [
        Problem(
            "channel_too_slow",
            f"Channel {signal.name!r} is left out: {signal.rate_hz:g} Hz cannot show the valves; "
            f"record the {SENSOR_NAMES[kind]} at {_SLOWEST_HZ[kind]:g} Hz or more.",
        )
        for kind in kinds
        for signal in beats.recording.of_kind(kind)
        if signal.rate_hz < _SLOWEST_HZ[kind] and beats.source == "ecg"
    ]
    return attrs.evolve(beats, warnings=(*beats.warnings, *warnings)) if warnings else beats
