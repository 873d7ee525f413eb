"""Valve events from the fiducial points of chest motion.

On the averaged beat of one axis, mitral closure and aortic opening are the crests on each side of
the trough of isovolumic movement, and aortic closure is where the wave that ends systole sets off.
The axis's sign is found from its shape, so a flipped sensor gives the same times.
"""

from collections.abc import Sequence

import numpy as np

from systolia import dsp
from systolia._kernels import motion as kernels
from systolia.sensors import ensemble
from systolia.sensors.ensemble import CURVE_RATE_HZ, Scored
from systolia.values.beats import Beats
from systolia.values.envelopes import Envelope, EnvelopeForm
from systolia.values.estimate import EventEstimate, ValveEstimate, untimed
from systolia.values.reason import Reason
from systolia.values.recording import Kind
from systolia.values.signal import Signal

FORM = EnvelopeForm(curve_hz=CURVE_RATE_HZ, waveform_hz=CURVE_RATE_HZ)

_BAND_HZ = (9.0, 45.0)
_LEAST_MARGIN = 0.25  # of one way up over the other, in log score
_AGREEING_MS = 15.0

# Against echo, the crest lags aortic opening, and every point scatters (Sørensen 2018).
_OPENING_LAG_S = 0.003
_CLOSURE_LEAD_S = 0.005  # of the closing wave's foot over the onset of S2
_POINT_SD_MS = 11.0


def condition(kind: Kind, axis: Signal) -> Envelope:
    waveform = dsp.band_passed(dsp.resampled(dsp.bridged(axis), CURVE_RATE_HZ), *_BAND_HZ)
    return Envelope(kind=kind, waveform=waveform, curves=(dsp.instantaneous_amplitude(waveform),))


def best_axis(axes: Sequence[Scored], beats: Beats) -> int:
    """One axis for all beats, as axes differ in timing.

    Axes vote for the time of aortic opening, each by its clarity and its pattern's fit. Of those
    that name the winning time, the best is taken.
    """
    if len(axes) < 2:
        return 0
    found = [kernels.orient(_channel(axis, beats), ensemble.onsets_s(beats)) for axis in axes]
    fit, margin, opening_ms = np.array([(f.fit, f.margin, f.opening_ms) for f in found]).T
    clarity, fits = np.nansum([axis.quality for axis in axes], axis=1), margin >= _LEAST_MARGIN
    if not fits.any():
        return int(clarity.argmax())
    merit = np.where(fits, clarity * np.exp(fit) * np.minimum(margin, 1.0), 0.0)
    agree = np.abs(opening_ms[:, None] - opening_ms) <= _AGREEING_MS
    return int((merit * agree[(agree @ merit).argmax()]).argmax())


def _channel(axis: Scored, beats: Beats) -> ensemble.Channel:
    return ensemble.channel(axis.envelope.waveform, np.nan_to_num(axis.quality), beats)


def estimate(axis: Scored, beats: Beats) -> ValveEstimate:
    """The fiducial points of every beat, on one axis."""
    kind, no_pattern = axis.envelope.kind, Reason.NO_MOTION_PATTERN
    onsets_s = ensemble.onsets_s(beats)
    channel = _channel(axis, beats)
    orientation = kernels.orient(channel, onsets_s)
    if not orientation.margin >= _LEAST_MARGIN:
        return untimed(kind, beats.count, no_pattern)
    found = kernels.time_points(channel, orientation.is_upright, onsets_s)
    opening, closure = (ensemble.event(timing, beats) for timing in (found.opening, found.closure))
    shared_ms = np.full(beats.count, _POINT_SD_MS)
    return ValveEstimate(
        kind=kind,
        opening=EventEstimate(
            time_s=opening.time_s - _OPENING_LAG_S,
            scatter_ms=found.opening.lag_sd_ms,
            shared_ms=shared_ms,
        ),
        closure=EventEstimate(
            time_s=closure.time_s + _CLOSURE_LEAD_S,
            scatter_ms=found.closure.lag_sd_ms,
            shared_ms=shared_ms,
        ),
        mc_s=opening.beside(found.mitral_closure_ms),
        reason=ensemble.reasons([axis], opening, closure, no_pattern, no_pattern),
    )
