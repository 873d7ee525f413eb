"""What the alignment of two devices' clocks leaves of a finding."""

from systolia.stages.total_error import Shared, place
from systolia.values.problem import Problem
from systolia.values.recording import Recording
from systolia.values.verdict import Probabilities

# The error may well be the whole of its bound, as when a packet's stamp is read the wrong way.
# So the bound is put at the 90% point, where by itself it cannot make a finding sure.
_BOUND_IN_SDS = 1.28
_DOMINANT_MS = 20.0  # more than the methods' own error


def alignment_error_ms(recording: Recording) -> float:
    """The most by which a chest sensor's clock may be off an ECG's. It moves PEP and QS2 alike."""
    leads = {lead.clock for lead in recording.ecg}
    clocks = {signal.clock for signal in recording.signals}
    return max((lead.error_against_ms(clock) for lead in leads for clock in clocks), default=0.0)


def with_alignment(shared: Shared, error_ms: float) -> Shared:
    return shared.with_offset(error_ms / _BOUND_IN_SDS)


def too_loosely_aligned(
    error_ms: float, if_aligned: Probabilities, chances: Probabilities
) -> Problem | None:
    """Why there is no finding, if the alignment is to blame."""
    _, doubt = place(chances)
    _, own_doubt = place(if_aligned)
    if doubt is None or (own_doubt and error_ms < _DOMINANT_MS):
        return None
    return Problem(
        "uncertain_alignment",
        f"the sensors' clocks agree only to within {round(error_ms, 1):g} ms, so {doubt}",
    )
