"""The Shokouhmand method. `settings.shokouhmand.Shokouhmand` lists its departures."""

import numpy as np
from returns.result import Result

from systolia import dsp
from systolia._kernels import papers as kernels
from systolia._kernels.signal import butterworth
from systolia.detection.ecg import pan_tompkins_beats
from systolia.methods import choosing
from systolia.methods import paper_evidence as evidence
from systolia.methods import paper_steps as steps
from systolia.settings.config import Config
from systolia.settings.shokouhmand import Shokouhmand
from systolia.values.arrays import Floats
from systolia.values.beats import Beats
from systolia.values.channel_scores import ChannelScores
from systolia.values.envelopes import Envelope, Envelopes
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Recording
from systolia.values.signal import Signal

_BAND_HZ = (10.0, 2000.0)
_SLOWEST_HZ, _FASTEST_HZ = 1000.0, 4000.0
_LATEST_S1_S = 0.25
_KNOCK_STRETCH_S = 2.0
_KNOCK_RISE = 2.0
_SYSTOLE_S = np.arange(0.0, 0.55, 0.01)


def find_beats(recording: Recording, config: Config, method: Shokouhmand) -> Result[Beats, Problem]:
    return steps.beats_for_sound(recording, config, pan_tompkins_beats)


def trace_envelopes(beats: Beats, method: Shokouhmand) -> Envelopes:
    channels = tuple(_trace(sound, method) for sound in steps.usable_sounds(beats))
    return Envelopes(beats=beats, channels=channels)


def _trace(sound: Signal, method: Shokouhmand) -> Envelope:
    rate_hz = min(max(sound.rate_hz, _SLOWEST_HZ), _FASTEST_HZ)
    waveform = dsp.resampled(dsp.band_passed(sound, *_BAND_HZ, order=3), rate_hz)
    low_pass = butterworth(1, None, method.envelope_hz, rate_hz)
    pad = int(rate_hz / method.envelope_hz)
    envelope = kernels.homomorphic_envelope(dsp.as_floats(waveform), low_pass, pad)
    curve = dsp.with_samples(waveform, envelope, "homomorphic")
    return Envelope(kind="pcg", waveform=waveform, curves=(curve,))


def score_channels(envelopes: Envelopes, method: Shokouhmand) -> ChannelScores:
    """Contrast is the fainter of S1 and S2 over the envelope's floor, so gain plays no part."""
    beats = envelopes.beats
    curves = [channel.curve("homomorphic") for channel in envelopes.channels]
    contrast = steps.by_channel([_contrast(curve, beats, method) for curve in curves], beats)
    return ChannelScores(
        envelopes=envelopes,
        contrast=contrast,
        quality=evidence.quality_of(contrast),
        chosen=choosing.best_of_most_beats(contrast),
    )


def _contrast(envelope: Signal, beats: Beats, method: Shokouhmand) -> Floats:
    """0 for a beat that lacks either sound, and NaN for one with a gap in its systole."""
    heights = steps.sampled(envelope, _paired(_sounds_s(envelope, method), beats, method))
    contrast = np.nan_to_num(heights.min(axis=0)) / evidence.channel_cycles(envelope, beats).floor
    systole_s = beats.q_s[:, None] + np.minimum(_SYSTOLE_S, steps.cycles_s(beats)[:, None])
    return np.where(np.isnan(steps.sampled(envelope, systole_s)).any(axis=1), np.nan, contrast)


def time_valves(scores: ChannelScores, method: Shokouhmand) -> Intervals:
    beats, chosen = scores.beats, scores.chosen
    curves = [channel.curve("homomorphic") for channel in scores.envelopes.channels]
    peaks_s = np.full((2, beats.count), np.nan)
    for column in np.unique(chosen[chosen >= 0]):
        paired_s = _paired(_sounds_s(curves[column], method), beats, method)
        peaks_s[:, chosen == column] = paired_s[:, chosen == column]
    s1_peak_s, s2_peak_s = peaks_s

    cycles = evidence.cycles_of(curves, chosen, beats)
    reason = evidence.reasons(cycles, s1_peak_s, s2_peak_s, chosen < 0)
    has_s1 = np.isin(reason, (0, Reason.NO_S2))
    return Intervals(
        channel_scores=scores,
        s1_s=np.where(has_s1, evidence.onsets_s(cycles, s1_peak_s), np.nan),
        s2_s=np.where(reason == 0, evidence.onsets_s(cycles, s2_peak_s), np.nan),
        ao_s=s1_peak_s,
        ac_s=s2_peak_s,
        quality=choosing.of_chosen(scores.quality, chosen),
        reason=reason,
    )


def _sounds_s(envelope: Signal, method: Shokouhmand) -> Floats:
    """The paper's peak rule."""
    samples = dsp.as_floats(envelope)
    stretch = int(_KNOCK_STRETCH_S * envelope.rate_hz)
    maxima = np.fmax.reduceat(samples, np.arange(0, len(samples), stretch))
    # Silent stretches must not make every heart sound look like a knock.
    maxima = maxima[maxima > 0.01 * np.fmax.reduce(maxima, initial=0.0)]
    if method.repairs and len(maxima):
        maxima = maxima[maxima <= _KNOCK_RISE * np.median(maxima)]
    threshold = method.threshold * maxima.max(initial=0.0)
    spacing = round(method.spacing_ms / 1000.0 * envelope.rate_hz)
    return envelope.start_s + kernels.sound_peaks(samples, threshold, spacing) / envelope.rate_hz


def _paired(sounds_s: Floats, beats: Beats, method: Shokouhmand) -> Floats:
    """The peaks of S1 and of S2 in each beat, as two rows."""
    labels = np.append(kernels.label_sounds(sounds_s), (1, 0))
    times_s = np.append(sounds_s, (np.inf, np.inf))
    cycle_s = steps.cycles_s(beats)
    end_s = beats.q_s + cycle_s
    first, beyond = np.searchsorted(sounds_s, (beats.q_s, end_s))
    s1_places = np.flatnonzero(labels == 1)
    s1 = s1_places[np.searchsorted(s1_places, first)]
    just_two = (beyond - first == 2) & method.repairs
    latest_s = np.minimum(beats.q_s + _LATEST_S1_S, end_s)
    # Without its S2 an S1 is labelled by chance; what such a beat lacks is the S2.
    s1 = np.where(just_two | (times_s[s1] >= latest_s), first, s1)
    has_s1 = times_s[s1] < latest_s
    labelled = (labels[s1] == 1) & (labels[s1 + 1] == 2)
    has_s2 = has_s1 & (just_two | labelled) & (s1 + 1 < beyond)
    has_s2 &= times_s[s1 + 1] > times_s[s1] + steps.SHORTEST_LVET_SHARE * steps.usual_lvet_s(
        cycle_s
    )
    return np.where((has_s1, has_s2), (times_s[s1], times_s[s1 + 1]), np.nan)
