"""From a heart sound to the amplitude of its valves' sounds."""

import numpy as np

from systolia import dsp
from systolia._kernels import sound as kernels
from systolia.sensors import ensemble
from systolia.sensors.ecg.leads import mains_choices
from systolia.sensors.ensemble import CURVE_RATE_HZ
from systolia.values.beats import Beats
from systolia.values.envelopes import Envelope, EnvelopeForm
from systolia.values.recording import Kind
from systolia.values.signal import Signal

FORM = EnvelopeForm(curve_hz=CURVE_RATE_HZ, waveform_hz=2 * CURVE_RATE_HZ)

# Below this band stethoscopes differ most and the chest rings longest; above it lie murmurs.
_BAND_HZ = (35.0, 250.0)
# A murmur within it is shut out by a lower edge. Each costs sharpness, so it must earn its place.
_LOWER_EDGES_HZ = (130.0, 85.0, 60.0)
_HARMLESS_MURMUR = 0.3  # against the fainter of S1 and S2
_WORTHWHILE = 0.85  # the murmur's share under a lower edge, over that under the last
_ORDER = 3


def condition(kind: Kind, sound: Signal, beats: Beats) -> Envelope:
    wide = dsp.band_passed(dsp.resampled(dsp.bridged(sound), 2 * CURVE_RATE_HZ), *_BAND_HZ)
    quiet = kernels.without_hum(wide.samples, wide.rate_hz, mains_choices(beats.config.mains_hz))
    if quiet is not None:
        wide = dsp.with_samples(wide, quiet)
    best = _envelope(kind, wide)
    least = _murmur_share(best, beats) if beats.source == "ecg" else 0.0
    for edge_hz in _LOWER_EDGES_HZ:
        if not least > _HARMLESS_MURMUR:
            break
        narrow = _envelope(kind, dsp.band_passed(wide, None, edge_hz, order=_ORDER))
        if (share := _murmur_share(narrow, beats)) < _WORTHWHILE * least:
            best, least = narrow, share
    return best


def _envelope(kind: Kind, waveform: Signal) -> Envelope:
    return Envelope(kind=kind, waveform=waveform, curves=(dsp.halved_amplitude(waveform),))


def _murmur_share(envelope: Envelope, beats: Beats) -> float:
    amplitude = ensemble.channel(envelope.curves[0], np.ones(beats.count), beats)
    return kernels.murmur_share(amplitude, ensemble.onsets_s(beats))
