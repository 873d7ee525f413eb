"""The rules that every method's intervals pass before anyone sees them."""

import attrs
import numpy as np

from systolia.values.arrays import sealed
from systolia.values.intervals import Intervals
from systolia.values.reason import Reason

# Wide on purpose: these reject the impossible, and must not pull results towards the normal.
PEP_LIMITS_MS = (10.0, 280.0)
LVET_LIMITS_MS = (80.0, 550.0)
_SHORTEST_LVET_SHARE = (
    0.45  # of the usual for the rate: an earlier "closure" is a click or a murmur
)


def vetted(intervals: Intervals) -> Intervals:
    """Apply the calibration, and leave each beat with either both intervals or a reason."""
    beats = intervals.beats
    ao_s, ac_s = intervals.ao_s, intervals.ac_s
    if calibration := beats.config.calibration:
        ao_s = ao_s + calibration.pep_offset_ms / 1000.0
        ac_s = ac_s + calibration.qs2_offset_ms / 1000.0
    pep_ms, lvet_ms = (ao_s - beats.q_s) * 1000.0, (ac_s - ao_s) * 1000.0
    possible = (pep_ms >= PEP_LIMITS_MS[0]) & (pep_ms <= PEP_LIMITS_MS[1])
    usual_lvet_ms = np.minimum(413.0 - (1.7 * 60_000.0) / np.maximum(beats.rr_ms, 1.0), 310.0)
    shortest_ms = np.fmax(_SHORTEST_LVET_SHARE * usual_lvet_ms, LVET_LIMITS_MS[0])
    possible &= (lvet_ms >= shortest_ms) & (lvet_ms <= LVET_LIMITS_MS[1])

    # Later lines name an earlier cause, and win.
    reason = intervals.reason.copy()
    reason[~possible & (reason == 0)] = Reason.IMPLAUSIBLE.value
    reason[np.isnan(beats.q_s)] = Reason.NO_QRS_ONSET.value
    if not intervals.channel_scores.envelopes.channels:
        reason[:] = Reason.NO_CHEST_SENSOR.value
    np.copyto(reason, beats.reason, where=beats.reason != 0)
    if beats.source != "ecg":
        reason[:] = Reason.NO_ECG.value

    rows = (intervals.mc_s, ao_s, ac_s, intervals.pep_sd_ms, intervals.lvet_sd_ms)
    mc_s, ao_s, ac_s, pep_sd_ms, lvet_sd_ms = sealed(np.where(reason, np.nan, rows))
    return attrs.evolve(
        intervals,
        mc_s=mc_s,
        ao_s=ao_s,
        ac_s=ac_s,
        pep_sd_ms=pep_sd_ms,
        lvet_sd_ms=lvet_sd_ms,
        reason=sealed(reason),
    )
