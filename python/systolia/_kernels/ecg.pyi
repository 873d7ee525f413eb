"""Beats from the ECG. No result depends on a lead's polarity or scale."""

from collections.abc import Sequence

from systolia.values.arrays import Flags, Floats, Integers

__all__ = [
    "condition",
    "delimit",
    "delimit_each",
    "find_beats",
    "mean_beat",
    "outline",
    "pan_tompkins",
    "premature",
    "slow_share",
]

def condition(
    x: Floats, rate_hz: float, start_s: float, grid: tuple[float, int], mains_hz: Sequence[float]
) -> tuple[Floats, float, float | None, float]:
    """A lead on a grid (rate, size) that starts at zero, less the strongest hum of mains_hz.

    Gives the lead divided by its typical swing, that swing, and the hum's nominal frequency and
    amplitude. Gaps, flat stretches and times outside the lead are NaN.
    """

def outline(lead: Floats, rate_hz: float, step: int) -> Floats:
    """Every `step`th sample of a lead, from about 4 to 20 Hz."""

def find_beats(
    outlines: Sequence[Floats], rate_hz: float
) -> tuple[Floats, Integers, Floats, Floats, Flags]:
    """Each beat's time, shape, likeness to that shape, contrast, and whether it follows a break.

    Shape 0 is the conducted beat's, and -1 one that does not recur. Noise yields no beats.
    """

def mean_beat(lead: Floats, positions: Floats, reach: int) -> tuple[Floats, Floats]:
    """The robust mean of the samples within `reach` of each position, and its noise alone."""

def slow_share(wave: Floats, rate_hz: float) -> float:
    """The share of a mean beat's energy below about 4 Hz: high for an ECG, low for a sound."""

def delimit(means: Sequence[tuple[Floats, Floats]], rate_hz: float) -> list[float]:
    """The QRS onset, Q peak, R peak and end, in seconds from the middle; then 1 if paced."""

def delimit_each(leads: Sequence[Floats], positions: Floats, reach: int, rate_hz: float) -> Floats:
    """A row as from `delimit` for the single beat at each position."""

def premature(rr: Floats) -> Flags:
    """Whether each beat comes clearly early, given the interval before each."""

def pan_tompkins(lead: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """The times of the R peaks, and of the opposite extreme in the 50 ms before each."""
