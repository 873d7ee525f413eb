"""The steps of the Paiva and Shokouhmand methods.

A window is the `length` samples from an index in `starts`. One that holds a gap, leaves the
signal or has a NaN start gives NaN.
"""

from collections.abc import Sequence

from systolia.values.arrays import Codes, Floats, Integers

__all__ = [
    "contrasts",
    "grid_posteriors",
    "half_hann_contour",
    "homomorphic_envelope",
    "label_sounds",
    "prominences",
    "sound_peaks",
]

def half_hann_contour(x: Floats, taps: int) -> Floats:
    """The mean of |x| under half a Hann window that peaks at each sample and falls ahead of it."""

def contrasts(x: Floats, starts: Floats, length: int, count: int) -> Floats:
    """The mean of each window's `count` highest samples, less the mean of its `count` lowest."""

def prominences(x: Floats, starts: Floats, length: int) -> Floats:
    """A row for each window: the prominence at each of its peaks and valleys, and 0 elsewhere."""

def grid_posteriors(
    log_evidence: Floats, centres: Floats, centre_sd: float, first: float, step_sd: float
) -> tuple[Floats, Floats, Floats]:
    """The posteriors, modes and standard deviations of a row of evidence for each beat.

    Each row is multiplied by a Gaussian about its centre and one about the last mode (`first`
    to begin with), all in grid steps. A cell that is not finite is impossible; a beat with no
    possible cell or no centre gives NaN.
    """

def homomorphic_envelope(x: Floats, sections: Sequence[Sequence[float]], pad: int) -> Floats:
    """The instantaneous amplitude, smoothed in logarithms by a zero-phase low-pass filter."""

def sound_peaks(envelope: Floats, threshold: float, distance: int) -> Integers:
    """The local maxima above `threshold`; of two less than `distance` apart, the taller."""

def label_sounds(times: Floats) -> Codes:
    """2 where the next gap is longer than the last, otherwise 1; 0 for fewer than three sounds."""
