"""A recording's summary."""

from typing import Literal, TypeAlias

from attrs import frozen

from systolia.values.problem import Problem
from systolia.values.rhythm import Rhythm

Finding: TypeAlias = Literal["below", "within", "above", "indeterminate"]


@frozen
class Estimate:
    """A median over beats, with its 95% confidence interval.

    The interval covers scatter between beats, not a bias that all of them share.
    """

    median: float
    low: float
    high: float


@frozen(kw_only=True)
class WeisslerIndices:
    """The intervals carried to a heart rate of zero along Weissler's lines for the sex."""

    pep_ms: float
    lvet_ms: float
    qs2_ms: float


@frozen(kw_only=True)
class Verdict:
    """What was measured, never a diagnosis. None marks what was not measured.

    Attributes:
        finding: Where PEP/LVET lies against `band`.
        reason: Why the finding is indeterminate.
        within_band_share: The share of measured beats whose own ratio lies in the band.
    """

    beats_found: int
    beats_measured: int
    pep_ms: Estimate | None
    lvet_ms: Estimate | None
    qs2_ms: Estimate | None
    pep_lvet: Estimate | None
    qrs_ms: float | None
    weissler: WeisslerIndices | None
    band: tuple[float, float]
    within_band_share: float | None
    finding: Finding
    reason: Problem | None
    rhythm: Rhythm
    warnings: tuple[Problem, ...]

    @property
    def heart_rate_bpm(self) -> float | None:
        return self.rhythm.heart_rate_bpm

    def describe(self) -> str:
        """The finding in one plain sentence."""
        if self.pep_lvet is None:
            return f"PEP/LVET was not measured: {self.reason}"
        ratio, (low, high) = self.pep_lvet, self.band
        measured = f"PEP/LVET measured {ratio.median:.3f} ({ratio.low:.3f} to {ratio.high:.3f})"
        band = f"the reference band of {low:.2f} to {high:.2f}"
        if self.finding == "indeterminate":
            return f"{measured}; its place against {band} is indeterminate: {self.reason}"
        return f"{measured}, {self.finding} {band}."
