"""The last test of a rate that nothing in the file confirms: whether it gives a likely heart.

A wrong rate stretches the beat and its QRS complex alike, which a change of heart rate does not.
"""

import numpy as np

from systolia.io.refusal import quoted
from systolia.stages.measure import find_beats
from systolia.values.problem import Problem
from systolia.values.recording import Recording
from systolia.values.signal import Signal

_TESTED_S = 30.0
# Heart rate in bpm and QRS width in ms. Few hearts are beyond both limits of either pair.
_STRETCHED, _SQUEEZED = (45.0, 110.0), (110.0, 60.0)


def unlikely_rate(lead: Signal) -> tuple[Problem, ...]:
    excerpt = Recording(ecg=[lead.between(lead.start_s, lead.start_s + _TESTED_S)])
    beats = find_beats(excerpt).value_or(None)
    if beats is None or np.isnan(beats.rr_ms).all() or np.isnan(beats.qrs_ms).all():
        return ()
    rate_bpm, qrs_ms = 60_000 / np.nanmedian(beats.rr_ms), np.nanmedian(beats.qrs_ms)
    if rate_bpm < _STRETCHED[0] and qrs_ms > _STRETCHED[1]:
        fault = "low"
    elif rate_bpm > _SQUEEZED[0] and qrs_ms < _SQUEEZED[1]:
        fault = "high"
    else:
        return ()
    message = (
        f"At the {lead.rate_hz:g} Hz that were given, {quoted(lead.name)} shows {rate_bpm:.0f} bpm "
        f"and a QRS of {qrs_ms:.0f} ms, as if that rate were too {fault}; check rate_hz= (--rate)."
    )
    return (Problem("unlikely_rate", message),)
