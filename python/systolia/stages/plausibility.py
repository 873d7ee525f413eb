"""The rules that every method's intervals pass before anyone sees them."""

import attrs
import numpy as np

from systolia.values.arrays import Floats, sealed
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
    usual_lvet_ms = np.minimum(413.0 - 1.7 * 60_000.0 / np.maximum(beats.rr_ms, 1.0), 310.0)
    shortest_ms = np.fmax(_SHORTEST_LVET_SHARE * usual_lvet_ms, LVET_LIMITS_MS[0])
    possible &= (lvet_ms >= shortest_ms) & (lvet_ms <= LVET_LIMITS_MS[1])

    # Later lines name an earlier cause, and win.
    reason = np.where(possible, np.uint8(0), np.uint8(Reason.IMPLAUSIBLE))
    reason = np.where(intervals.reason != 0, intervals.reason, reason)
    reason[np.isnan(beats.q_s)] = Reason.NO_QRS_ONSET
    if not intervals.channel_scores.envelopes.channels:
        reason[:] = Reason.NO_CHEST_SENSOR
    reason = np.where(beats.reason != 0, beats.reason, reason)
    if beats.source != "ecg":
        reason[:] = Reason.NO_ECG
    timed = reason == 0

    def where_timed(values: Floats) -> Floats:
        return sealed(np.where(timed, values, np.nan))

    return attrs.evolve(
        intervals,
        mc_s=where_timed(intervals.mc_s),
        ao_s=where_timed(ao_s),
        ac_s=where_timed(ac_s),
        pep_sd_ms=where_timed(intervals.pep_sd_ms),
        lvet_sd_ms=where_timed(intervals.lvet_sd_ms),
        reason=sealed(reason),
    )
