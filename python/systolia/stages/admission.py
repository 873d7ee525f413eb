"""What a recording must be before any method looks at it."""

import attrs
from returns.result import Failure, Result, Success

from systolia.settings.config import Config
from systolia.values.problem import Problem
from systolia.values.recording import KINDS, Kind, Recording
from systolia.values.signal import Signal

SHORTEST_S = 4.9  # five seconds, less what a device's buffer may drop
LONGEST_S = 72 * 3600.0
SLOWEST_HZ = 50.0
FASTEST_HZ = 400_000.0


def admit(recording: Recording, config: Config) -> Result[Recording, Problem]:
    """Name every channel apart, take out stated latencies, and set unusable channels aside."""
    if not isinstance(recording, Recording):
        raise TypeError(f"expected a Recording, not {type(recording).__name__}")
    if not isinstance(config, Config):
        raise TypeError(f"expected a Config, such as Config(Paiva()), not {type(config).__name__}")
    if not recording.signals:
        return Failure(
            Problem("no_signals", "The recording has no signals; give it ecg, pcg, scg or gcg.")
        )
    kept: dict[Kind, list[Signal]] = {kind: [] for kind in KINDS}
    faults: list[Problem] = []
    for kind, signal in _named_and_on_time(recording, config):
        if fault := _fault(signal):
            faults.append(fault)
        else:
            kept[kind].append(signal)
    ecg, pcg, scg, gcg = kept.values()
    warnings = (*recording.warnings, *faults)
    usable = attrs.evolve(recording, ecg=ecg, pcg=pcg, scg=scg, gcg=gcg, warnings=warnings)
    if not usable.signals:
        return Failure(faults[0])
    if usable.duration_s > LONGEST_S:
        return Failure(
            Problem(
                "too_long",
                f"The signals span {usable.duration_s / 3600:.0f} h, past the limit of "
                f"{LONGEST_S / 3600:.0f} h; check each rate_hz and start_s, or analyse a part.",
            )
        )
    return Success(usable)


def _named_and_on_time(recording: Recording, config: Config) -> list[tuple[Kind, Signal]]:
    taken: set[str] = set()
    signals = []
    for kind in KINDS:
        late_s = getattr(config.latency, f"{kind}_ms") / 1000.0
        for signal in recording.of_kind(kind):
            name, number = signal.name or kind, 1
            while name in taken:
                number += 1
                name = f"{signal.name or kind}_{number}"
            taken.add(name)
            if late_s or name != signal.name:
                signal = attrs.evolve(signal, name=name, start_s=signal.start_s - late_s)
            signals.append((kind, signal))
    return signals


def _fault(signal: Signal) -> Problem | None:
    if not SLOWEST_HZ <= signal.rate_hz <= FASTEST_HZ:
        return Problem(
            "unusable_rate",
            f"Channel {signal.name!r} is sampled at {signal.rate_hz:g} Hz, outside "
            f"{SLOWEST_HZ:g} to {FASTEST_HZ:g} Hz; check that the rate is in hertz.",
        )
    if signal.duration_s < SHORTEST_S:
        return Problem(
            "too_short",
            f"Channel {signal.name!r} lasts {signal.duration_s:.1f} s, which is too short; "
            "record at least 5 s.",
        )
    return None
