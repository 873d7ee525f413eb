"""Valve events from the heart sound, on beats that the ECG gave."""

from collections.abc import Sequence

import numpy as np

from systolia import dsp
from systolia._kernels import sound as kernels
from systolia.sensors import ensemble
from systolia.sensors.ecg.leads import mains_choices
from systolia.sensors.ensemble import CURVE_RATE_HZ, Scored
from systolia.settings.config import Config
from systolia.settings.ensemble import Ensemble
from systolia.values.beats import Beats
from systolia.values.envelopes import Envelope, EnvelopeForm
from systolia.values.estimate import EventEstimate, ValveEstimate
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Kind, Recording
from systolia.values.signal import Signal

FORM = EnvelopeForm(curve_hz=CURVE_RATE_HZ)

# Below this band stethoscopes differ most and the chest rings longest; above it lie murmurs.
_BAND_HZ = (35.0, 250.0)

# Errors that all beats share, sized on simulated people: of the lag from a valve's opening to its
# strike, and of that from its closing to its sound.
_STRIKE_SD_MS = 3.0
_CLOSURE_LEAD_SD_MS = 2.0

_MOST_CLIPPED = 0.02  # of the samples
_CLIPPING_PROBES = 5000


def condition(kind: Kind, sound: Signal, config: Config) -> Envelope:
    waveform = dsp.band_passed(dsp.resampled(dsp.bridged(sound), 2 * CURVE_RATE_HZ), *_BAND_HZ)
    quiet = kernels.without_hum(waveform.samples, waveform.rate_hz, mains_choices(config.mains_hz))
    if quiet is not None:
        waveform = dsp.with_samples(waveform, quiet)
    return Envelope(kind=kind, waveform=waveform, curves=(dsp.halved_amplitude(waveform),))


def estimate(sounds: Sequence[Scored], beats: Beats, method: Ensemble) -> ValveEstimate:
    """Time S1 and S2 in all the sound channels together."""
    channels = [ensemble.channel(s.envelope.curves[0], s.quality**2, beats) for s in sounds]
    found = kernels.time_sounds(channels, ensemble.onsets_s(beats))
    first, second = (ensemble.event(timing, beats) for timing in (found.opening, found.s2))
    return ValveEstimate(
        kind="pcg",
        opening=EventEstimate(
            time_s=first.time_s,
            scatter_ms=found.opening.lag_sd_ms,
            # The opening's posterior spreads over a strike's width, which its mean does not err by.
            shared_ms=np.hypot(0.5 * found.opening.mark_sd_ms, _STRIKE_SD_MS),
        ),
        closure=EventEstimate(
            time_s=second.time_s - method.closure_lead_ms / 1000.0,
            scatter_ms=found.s2.lag_sd_ms,
            shared_ms=np.hypot(found.s2.mark_sd_ms, _CLOSURE_LEAD_SD_MS),
        ),
        mc_s=first.beside(found.mitral_closure_ms),
        s1_s=first.beside(found.s1_ms),
        s2_s=second.time_s,
        reason=ensemble.reasons(sounds, first, second, Reason.NO_S1, Reason.NO_S2),
        warnings=_clipping(beats.recording, {sound.envelope.name for sound in sounds}),
    )


def _clipping(recording: Recording, used: set[str]) -> tuple[Problem, ...]:
    """Clipping evens out the loudness of S1's parts, which the opening is weighed by."""
    shares = {sound.name: _clipped_share(sound) for sound in recording.pcg if sound.name in used}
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
