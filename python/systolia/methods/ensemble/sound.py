"""Valve events from the heart sound, on beats that the ECG gave."""

import numpy as np

from systolia import dsp
from systolia._kernels import valves as kernels
from systolia.detection.ecg.leads import mains_choices
from systolia.methods import choosing, following
from systolia.methods.following import CURVE_RATE_HZ
from systolia.settings.ensemble import Ensemble
from systolia.values.channel_scores import ChannelScores
from systolia.values.envelopes import Envelope
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.signal import Signal

# Below this band stethoscopes differ most and the chest rings longest; above it lie murmurs.
_BAND_HZ = (35.0, 250.0)

# Errors that all beats share, sized on simulated people: of the QRS onset, of the lag from a
# valve's opening to its strike, and of that from its closing to its sound.
_QRS_ONSET_SD_MS = 5.5
_STRIKE_SD_MS = 3.0
_CLOSURE_LEAD_SD_MS = 2.0

_MOST_CLIPPED = 0.02  # of the samples
_CLIPPING_PROBES = 5000


def sound_envelope(sound: Signal, mains_hz: float | None = None) -> Envelope:
    waveform = dsp.band_passed(dsp.resampled(dsp.bridged(sound), 2 * CURVE_RATE_HZ), *_BAND_HZ)
    quiet = kernels.without_hum(waveform.samples, waveform.rate_hz, mains_choices(mains_hz))
    if quiet is not None:
        waveform = dsp.with_samples(waveform, quiet)
    return Envelope(kind="pcg", waveform=waveform, curves=(following.amplitude_of(waveform),))


def time_sounds(scores: ChannelScores, method: Ensemble) -> Intervals:
    """Time S1 and S2 in all the sound channels together."""
    beats = scores.beats
    channels = [
        (dsp.as_floats(c.curves[0]), c.curves[0].start_s, following.weights(beats, quality))
        for c, quality in zip(scores.envelopes.channels, scores.quality.T, strict=True)
        if c.kind == "pcg"
    ]
    timings = kernels.time_sounds(channels, following.onsets_s(beats))
    first, second = following.events(timings, beats)
    s1_s, mc_s, ao_s = first.marks_s
    (s2_s,) = second.marks_s
    # The opening's posterior spreads over a strike's width, which its mean does not err by.
    opening_ms2 = (0.5 * first.mark_sd_ms) ** 2 + first.lag_sd_ms**2
    closing_ms2 = second.mark_sd_ms**2 + second.lag_sd_ms**2 + _CLOSURE_LEAD_SD_MS**2
    opening_ms2 += _STRIKE_SD_MS**2
    return Intervals(
        channel_scores=scores,
        s1_s=s1_s,
        s2_s=s2_s,
        mc_s=mc_s,
        ao_s=ao_s,
        ac_s=s2_s - method.closure_lead_ms / 1000.0,
        pep_sd_ms=np.sqrt(opening_ms2 + _QRS_ONSET_SD_MS**2),
        lvet_sd_ms=np.sqrt(opening_ms2 + closing_ms2),
        quality=choosing.of_chosen(scores.quality, scores.chosen),
        reason=following.reasons(scores, first, second, Reason.NO_S1, Reason.NO_S2),
        warnings=_clipping(scores),
    )


def _clipping(scores: ChannelScores) -> tuple[Problem, ...]:
    """Clipping evens out the loudness of S1's parts, which the opening is weighed by."""
    sounds = (sound for sound in scores.beats.recording.pcg if sound.name in scores.names)
    shares = {sound.name: _clipped_share(sound) for sound in sounds}
    return tuple(
        Problem(
            "clipped_sound",
            f"{share:.0%} of the samples of {name!r} are at a limit, which can move PEP by 20 ms; "
            "record with less gain.",
        )
        for name, share in shares.items()
        if share > _MOST_CLIPPED
    )


def _clipped_share(sound: Signal) -> float:
    probes = sound.samples[:: sound.sample_count // _CLIPPING_PROBES + 1]
    return kernels.clipped_share(probes.astype(np.float64))
