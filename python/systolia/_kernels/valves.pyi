"""Valve events by ensemble averaging. Curves are at RATE_HZ, and beats are cut at `onsets_s`.

A timing has a column for each beat. Its rows are the marks, in ms since the beat's onset; the
spread in ms of the last mark on the averaged beat; the uncertainty in ms of the beat's lag
behind that average; and the log odds that the beat itself holds the event. NaN is not found.
"""

from collections.abc import Sequence
from typing import TypeAlias

from systolia.values.arrays import Floats

__all__ = [
    "RATE_HZ",
    "clipped_share",
    "halved_envelope",
    "orient",
    "score_beats",
    "smooth_posteriors",
    "time_motion",
    "time_sounds",
    "without_hum",
]

_Channel: TypeAlias = tuple[Floats, float, Floats]  # a curve, its start_s, the beats' weights

RATE_HZ: float

def halved_envelope(x: Floats) -> Floats:
    """The instantaneous amplitude at every second sample, by a short Hilbert transformer."""

def without_hum(x: Floats, rate_hz: float, mains_hz: Sequence[float]) -> Floats | None:
    """The sound less the mains hum and two harmonics; None if it has none that matters."""

def clipped_share(x: Floats) -> float:
    """The share of the samples at the highest or the lowest value; 0 if all are equal."""

def score_beats(
    amplitude: Floats, start_s: float, onsets_s: Floats, typical: Floats
) -> tuple[Floats, Floats]:
    """Each beat's contrast in dB and its quality. Beats with `typical` > 0 shape the pattern."""

def smooth_posteriors(log_odds: Floats, lags: int, drift: float) -> Floats:
    """Forward-backward smoothing of flattened rows of `lags` values; each row then sums to 1."""

def time_sounds(channels: Sequence[_Channel], onsets_s: Floats) -> tuple[Floats, Floats]:
    """The timings of (S1's onset, mitral closure, aortic opening) and of (S2's onset)."""

def orient(axis: _Channel, onsets_s: Floats) -> tuple[float, float, float, float]:
    """The sign that turns an axis upright; its pattern's fit then, the lead of that fit over the
    other way up, and roughly where it has aortic opening, in ms.
    """

def time_motion(axis: _Channel, sign: float, onsets_s: Floats) -> tuple[Floats, Floats]:
    """The timings of (mitral closure, aortic opening) and of (aortic closure)."""
