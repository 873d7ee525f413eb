"""Signal processing that every method shares. Nothing here shifts an event in time."""

from collections.abc import Sequence
from typing import final

from systolia.values.arrays import Floats

__all__ = [
    "MedianInterval",
    "analytic_envelope",
    "bridge_gaps",
    "butterworth",
    "halved_envelope",
    "median",
    "median_interval",
    "moving_median",
    "notch",
    "resample",
    "savitzky_golay",
    "short_envelope",
    "zero_phase",
]

def butterworth(
    order: int, low_hz: float | None, high_hz: float | None, rate_hz: float
) -> list[list[float]]:
    """The sections (b0, b1, b2, a1, a2) that pass from low_hz to high_hz; None is open."""

def notch(centre_hz: float, quality: float, rate_hz: float) -> list[list[float]]:
    """The one section of a notch that is centre_hz / quality wide."""

def zero_phase(x: Floats, sections: Sequence[Sequence[float]], pad: int) -> Floats:
    """Filter each finite run forwards and backwards, continued by `pad` reflected samples."""

def resample(x: Floats, from_hz: float, to_hz: float) -> Floats:
    """The band-limited signal at another rate. The first sample keeps its time."""

def analytic_envelope(x: Floats) -> Floats:
    """The instantaneous amplitude. Gaps count as silence and stay NaN."""

def bridge_gaps(x: Floats, longest: int) -> Floats | None:
    """Draw a line over each inner gap of up to `longest` samples; None if there is no gap."""

def median(x: Floats) -> float:
    """The median of the finite values; NaN if there is none."""

def halved_envelope(x: Floats) -> Floats:
    """The instantaneous amplitude at every second sample, by a short Hilbert transformer."""

def short_envelope(x: Floats) -> Floats:
    """The same at every sample."""

def moving_median(x: Floats, reach: int) -> Floats:
    """The median within `reach` of each sample; the window shortens at ends and gaps."""

def savitzky_golay(x: Floats, frame: int, order: int) -> Floats:
    """Smooth each finite run by local polynomials. A run shorter than `frame` becomes NaN."""

@final
class MedianInterval:
    """A median and the ends of its 95% interval."""

    median: float
    low: float
    high: float

def median_interval(x: Floats) -> MedianInterval:
    """The median of a series, with an interval that allows for like neighbours."""
