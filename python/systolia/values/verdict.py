"""A recording's summary."""

from typing import Literal, TypeAlias

from attrs import frozen

from systolia.values.problem import Problem
from systolia.values.rhythm import Rhythm

Finding: TypeAlias = Literal["below", "within", "above", "indeterminate"]


@frozen
class Estimate:
    """A median over beats, with its 95% confidence interval.

    Outside `Totals`, the interval covers only the scatter between beats. That is the one to compare
    conditions by, since an error that all beats share cancels there.
    """

    median: float
    low: float
    high: float


@frozen(kw_only=True)
class Totals:
    """The medians again, with intervals that also hold the error that all the beats share."""

    pep_ms: Estimate
    lvet_ms: Estimate | None
    qs2_ms: Estimate | None
    pep_lvet: Estimate | None


@frozen(kw_only=True)
class Probabilities:
    """That the true PEP/LVET lies below, within or above the band, by the total uncertainty."""

    below: float
    within: float
    above: float


@frozen(kw_only=True)
class WeisslerIndices:
    """The intervals carried to a heart rate of zero along Weissler's lines for the sex."""

    pep_ms: float
    lvet_ms: float
    qs2_ms: float


@frozen(kw_only=True)
class Classification:
    """Shokouhmand et al.'s sign of an abnormal ejection fraction: a ratio outside the band.

    `label` is the call of most beats. It is the paper's bare rule, and no diagnosis.
    """

    label: Literal["normal", "abnormal"]
    normal_beats: int
    abnormal_beats: int

    def describe(self) -> str:
        return (
            f"{self.label}, with {self.normal_beats} beats in the band and {self.abnormal_beats} "
            "outside; this is the paper's bare rule, which can call healthy people abnormal"
        )


@frozen(kw_only=True)
class Verdict:
    """What was measured, never a diagnosis. None marks what was not measured.

    Attributes:
        finding: Where PEP/LVET lies against `band`.
        reason: Why the finding is indeterminate.
        within_band_share: The share of measured beats whose own ratio lies in the band.
        total: None if the method states no uncertainty.
        classification: Under the Shokouhmand method only.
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
    total: Totals | None = None
    probabilities: Probabilities | None = None
    classification: Classification | None = None

    @property
    def heart_rate_bpm(self) -> float | None:
        return self.rhythm.heart_rate_bpm

    def describe(self) -> str:
        """The finding in one plain sentence."""
        if self.pep_lvet is None:
            return f"PEP/LVET was not measured: {self.reason}"
        ratio, (low, high) = (self.total and self.total.pep_lvet) or self.pep_lvet, self.band
        kind = "95% interval" if self.total else "scatter alone"
        measured = (
            f"PEP/LVET measured {ratio.median:.2f} ({kind} {ratio.low:.2f} to {ratio.high:.2f})"
        )
        band = f"the reference band of {low:.2f} to {high:.2f}"
        if self.finding == "indeterminate":
            return f"{measured}; its place against {band} is indeterminate: {self.reason}"
        if not (self.total and self.probabilities):
            return f"{measured}, {self.finding} {band}."
        chance = min(getattr(self.probabilities, self.finding), 0.99)
        return f"{measured}, {self.finding} {band} with a probability of {chance:.0%}."
