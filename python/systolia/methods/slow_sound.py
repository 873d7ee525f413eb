"""Sound that is sampled too slowly to time the valves by."""

from systolia.values.problem import Problem
from systolia.values.recording import Recording
from systolia.values.signal import Signal

_SLOWEST_HZ = 200.0  # below this, little is left of S1 but the chest wall's later recoil


def fast_enough_sounds(recording: Recording) -> list[Signal]:
    return [sound for sound in recording.pcg if sound.rate_hz >= _SLOWEST_HZ]


def slow_sound_warnings(recording: Recording) -> list[Problem]:
    return [
        Problem(
            "sound_too_slow",
            f"Channel {sound.name!r} is left out: at {sound.rate_hz:g} Hz it cannot hold the "
            f"sounds of the valves; record sound at {_SLOWEST_HZ:g} Hz or more.",
        )
        for sound in recording.pcg
        if sound.rate_hz < _SLOWEST_HZ
    ]
