"""A median's total uncertainty: the scatter of its beats, and the error that they share."""

import math
from typing import NamedTuple

import numpy as np

from systolia._kernels.signal import median
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.verdict import Estimate, Finding, Probabilities, Totals

_Z_95 = 1.96
_SURE = 0.9  # a finding outside the band alarms, so it needs this probability
_LIKELY = 0.5


class Shared(NamedTuple):
    """The standard uncertainty of each interval that a usual beat shares with the others."""

    pep_ms: float
    lvet_ms: float
    qs2_ms: float

    def with_offset(self, sd_ms: float) -> "Shared":
        """With an error between the ECG's clock and the chest's, which spares LVET."""
        return Shared(math.hypot(self.pep_ms, sd_ms), self.lvet_ms, math.hypot(self.qs2_ms, sd_ms))

    def of_ratio(self, ratio: float, lvet_ms: float) -> float:
        """At a true `ratio`. A late opening both lengthens PEP and shortens LVET."""
        twice_covariance = self.qs2_ms**2 - self.pep_ms**2 - self.lvet_ms**2
        variance = self.pep_ms**2 + (ratio * self.lvet_ms) ** 2 - ratio * twice_covariance
        return math.sqrt(max(variance, 0.0)) / lvet_ms


NOT_STATED = Shared(0.0, 0.0, 0.0)


def shared_error(intervals: Intervals) -> Shared | None:
    """None if the intervals state no uncertainty."""
    pep_ms, lvet_ms = median(intervals.pep_sd_ms), median(intervals.lvet_sd_ms)
    if math.isnan(pep_ms):
        return None
    if own := intervals.shared:
        timed = intervals.reason == 0
        has_pep = np.isfinite(intervals.pep_ms)
        shared = Shared(
            median(own.pep_ms[has_pep]), median(own.lvet_ms[timed]), median(own.qs2_ms[timed])
        )
        if math.isfinite(shared.pep_ms) and (math.isfinite(shared.lvet_ms) or not timed.any()):
            return shared
    lvet_ms = pep_ms if math.isnan(lvet_ms) else lvet_ms
    return Shared(pep_ms, lvet_ms, math.sqrt(abs(lvet_ms**2 - pep_ms**2)))


def totals(
    shared: Shared,
    pep: Estimate,
    lvet: Estimate | None,
    qs2: Estimate | None,
    ratio: Estimate | None,
) -> Totals:
    return Totals(
        pep_ms=_widened(pep, shared.pep_ms),
        lvet_ms=lvet and _widened(lvet, shared.lvet_ms),
        qs2_ms=qs2 and _widened(qs2, shared.qs2_ms),
        pep_lvet=_widened_ratio(ratio, lvet.median, shared) if ratio and lvet else None,
    )


def _scatter(estimate: Estimate) -> float:
    return (estimate.high - estimate.low) / (2 * _Z_95)


def _widened(estimate: Estimate, shared: float) -> Estimate:
    reach = _Z_95 * math.hypot(_scatter(estimate), shared)
    return Estimate(estimate.median, estimate.median - reach, estimate.median + reach)


def _widened_ratio(ratio: Estimate, lvet_ms: float, shared: Shared) -> Estimate:
    """Each end has the uncertainty of a ratio that lies there, as the probabilities have."""
    ends = []
    for side in (-_Z_95, _Z_95):
        end = ratio.median
        for _ in range(3):
            end = ratio.median + side * math.hypot(_scatter(ratio), shared.of_ratio(end, lvet_ms))
        ends.append(end)
    return Estimate(ratio.median, *ends)


def probabilities(
    ratio: Estimate, lvet_ms: float, shared: Shared, band: tuple[float, float]
) -> Probabilities:
    def under(limit: float) -> float:
        sd = math.hypot(_scatter(ratio), shared.of_ratio(limit, lvet_ms))
        return (
            math.erfc((ratio.median - limit) / (sd * math.sqrt(2))) / 2
            if sd
            else float(ratio.median < limit)
        )

    below, above = under(band[0]), 1.0 - under(band[1])
    return Probabilities(below=below, within=max(1.0 - below - above, 0.0), above=above)


def place(chances: Probabilities) -> tuple[Finding, Problem | None]:
    if chances.below >= _SURE:
        return "below", None
    if chances.above >= _SURE:
        return "above", None
    if chances.within >= _LIKELY:
        return "within", None
    odds = f"{chances.below:.0%} below, {chances.within:.0%} within and {chances.above:.0%} above"
    return "indeterminate", Problem("straddles_limit", f"it is {odds}.")
