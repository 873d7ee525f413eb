"""What the Paiva and Shokouhmand methods share: their sensors, and reading their curves."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np
from returns.result import Failure, Result

from systolia import dsp
from systolia.methods.slow_channels import fast_enough, warned_of_slow_channels
from systolia.settings.config import Config
from systolia.values.arrays import Floats, Integers
from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.recording import Recording
from systolia.values.signal import Signal

SHORTEST_LVET_SHARE = 0.55  # of the usual; an earlier sound is the tail of S1, or a click

_LONE_BEAT_CYCLE_S = 1.0


def beats_for_sound(
    recording: Recording,
    config: Config,
    detect: Callable[[Recording, Config], Result[Beats, Problem]],
) -> Result[Beats, Problem]:
    """The ECG's beats, with a warning for chest sensors that go unused."""
    name = config.method.name.capitalize()
    if not recording.ecg:
        message = f"The {name} method needs an ECG and there is none; use the default method."
        return Failure(Problem("needs_ecg", message))
    warnings = []
    if not recording.pcg and (recording.scg or recording.gcg):
        message = f"The {name} method times heart sound, not chest motion; use the default method."
        warnings.append(Problem("needs_sound", message))
    return detect(recording, config).map(
        lambda beats: warned_of_slow_channels(
            attrs.evolve(beats, warnings=(*beats.warnings, *warnings)), ("pcg",)
        )
    )


def usable_sounds(beats: Beats) -> list[Signal]:
    return [dsp.levelled(dsp.bridged(sound)) for sound in fast_enough(beats.recording, "pcg")]


def cycles_s(beats: Beats) -> Floats:
    """The time to the next beat; where that is not known, the usual time."""
    known_s = beats.rr_ms[np.isfinite(beats.rr_ms)] / 1000.0
    usual_s = np.median(known_s) if len(known_s) else _LONE_BEAT_CYCLE_S
    next_s = np.append(beats.rr_ms, np.nan)[1:] / 1000.0
    return np.where(np.isfinite(next_s), next_s, usual_s)


def usual_lvet_s(cycle_s: Floats) -> Floats:
    """Weissler's line, held to its range. It says which sound is S2, and not when it comes."""
    return np.clip(0.413 - 0.0017 * 60.0 / cycle_s, 0.14, 0.34)


def nearest_index(signal: Signal, times_s: Floats) -> Floats:
    """Sample numbers as floats, so that a time that is NaN stays so."""
    return np.rint((times_s - signal.start_s) * signal.rate_hz)


def sampled(signal: Signal, times_s: Floats) -> Floats:
    """The nearest sample to each time; NaN outside the signal."""
    index = nearest_index(signal, times_s)
    inside = (index >= 0) & (index < signal.sample_count)
    if not inside.any():
        return np.full(index.shape, np.nan)
    return np.where(inside, signal.samples[np.where(inside, index, 0).astype(np.int64)], np.nan)


def from_chosen(curves: Sequence[Signal], chosen: Integers, times_s: Floats) -> Floats:
    """`sampled` for a row of times a beat, each from that beat's chosen channel."""
    rows = np.full(times_s.shape, np.nan)
    for column, curve in enumerate(curves):
        rows[chosen == column] = sampled(curve, times_s[chosen == column])
    return rows


def by_channel(columns: Sequence[Floats], beats: Beats) -> Floats:
    """A row for each beat and a column for each channel, of which there may be none."""
    return np.array(columns, dtype=np.float64).reshape(len(columns), beats.count).T
