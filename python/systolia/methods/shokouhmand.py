"""The Shokouhmand method. `settings.shokouhmand.Shokouhmand` lists its departures."""

import numpy as np
from returns.result import Result

from systolia import dsp
from systolia._kernels import shokouhmand as kernels
from systolia._kernels.rhythm import usual_lvet_ms
from systolia._kernels.signal import butterworth
from systolia.kernels import sound_peaks
from systolia.methods import sound_on_ecg
from systolia.sensors import choosing, sampling
from systolia.sensors.ecg import pan_tompkins_beats
from systolia.sensors.sound import audibility
from systolia.settings.config import Config
from systolia.settings.shokouhmand import Shokouhmand
from systolia.values.arrays import Floats
from systolia.values.beats import Beats
from systolia.values.channel_scores import ChannelScores
from systolia.values.envelopes import Envelope, EnvelopeForm, Envelopes
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Recording
from systolia.values.signal import Signal

FORM = EnvelopeForm(curves=("homomorphic",))

_BAND_HZ = (10.0, 2000.0)
_SLOWEST_HZ, _FASTEST_HZ = 1000.0, 4000.0
_LATEST_S1_S = 0.25
_KNOCK_STRETCH_S = 2.0
_KNOCK_RISE = 2.0
_SYSTOLE_S = np.arange(0.0, 0.55, 0.01)


def find_beats(recording: Recording, config: Config, method: Shokouhmand) -> Result[Beats, Problem]:
    return sound_on_ecg.find_beats(recording, config, pan_tompkins_beats)


def trace_envelopes(beats: Beats, method: Shokouhmand) -> Envelopes:
    return sound_on_ecg.trace_envelopes(beats, lambda sound: _trace(sound, method))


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
    contrast = sampling.by_channel([_contrast(curve, beats) for curve in curves], beats)
    return ChannelScores(
        envelopes=envelopes,
        contrast=contrast,
        quality=audibility.quality_of(contrast),
        chosen=choosing.best_of_most_beats(contrast),
    )


def _contrast(envelope: Signal, beats: Beats) -> Floats:
    """NaN for a beat with a gap in its systole."""
    cycle_s = sampling.cycles_s(beats)
    since_s = np.minimum(_SYSTOLE_S, cycle_s[:, None])
    levels = sampling.sampled(envelope, beats.q_s[:, None] + since_s)
    s1 = np.where(since_s < np.minimum(_LATEST_S1_S, cycle_s / 2)[:, None], levels, 0.0)
    earliest_s2_s = _SYSTOLE_S[s1.argmax(axis=1)] + _shortest_lvet_s(cycle_s)
    s2 = np.where(since_s > earliest_s2_s[:, None], levels, 0.0)
    fainter = np.minimum(s1.max(axis=1), s2.max(axis=1))
    contrast = fainter / audibility.channel_cycles(envelope, beats).floor
    return np.where(np.isnan(levels).any(axis=1), np.nan, contrast)


def _shortest_lvet_s(cycle_s: Floats) -> Floats:
    return sound_on_ecg.SHORTEST_LVET_SHARE * usual_lvet_ms(1000.0 * cycle_s) / 1000.0


def time_valves(scores: ChannelScores, method: Shokouhmand) -> Intervals:
    beats, chosen = scores.beats, scores.chosen
    curves = [channel.curve("homomorphic") for channel in scores.envelopes.channels]
    peaks_s = np.full((2, beats.count), np.nan)
    for column in np.unique(chosen[chosen >= 0]):
        paired_s = _paired(_sounds_s(curves[column], method), beats, method)
        peaks_s[:, chosen == column] = paired_s[:, chosen == column]
    s1_peak_s, s2_peak_s = peaks_s

    cycles = audibility.cycles_of(curves, chosen, beats)
    reason = audibility.reasons(cycles, s1_peak_s, s2_peak_s, chosen < 0)
    has_s1 = np.isin(reason, (0, Reason.NO_S2))
    return Intervals(
        channel_scores=scores,
        s1_s=np.where(has_s1, audibility.onsets_s(cycles, s1_peak_s), np.nan),
        s2_s=np.where(reason == 0, audibility.onsets_s(cycles, s2_peak_s), np.nan),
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
    return envelope.start_s + sound_peaks(samples, threshold, spacing) / envelope.rate_hz


def _paired(sounds_s: Floats, beats: Beats, method: Shokouhmand) -> Floats:
    """The peaks of S1 and of S2 in each beat, as two rows."""
    labels = kernels.label_sounds(sounds_s)
    # An S1 that never comes ends every search.
    is_s1, is_s2 = np.append(labels.is_s1, (True, False)), np.append(labels.is_s2, (False, False))
    times_s = np.append(sounds_s, (np.inf, np.inf))
    cycle_s = sampling.cycles_s(beats)
    end_s = beats.q_s + cycle_s
    first, beyond = np.searchsorted(sounds_s, (beats.q_s, end_s))
    s1_places = np.flatnonzero(is_s1)
    s1 = s1_places[np.searchsorted(s1_places, first)]
    just_two = (beyond - first == 2) & method.repairs
    latest_s = np.minimum(beats.q_s + _LATEST_S1_S, end_s)
    # Without its S2 an S1 is labelled by chance; what such a beat lacks is the S2.
    s1 = np.where(just_two | (times_s[s1] >= latest_s), first, s1)
    has_s1 = times_s[s1] < latest_s
    labelled = is_s1[s1] & is_s2[s1 + 1]
    has_s2 = has_s1 & (just_two | labelled) & (s1 + 1 < beyond)
    has_s2 &= times_s[s1 + 1] > times_s[s1] + _shortest_lvet_s(cycle_s)
    return np.where((has_s1, has_s2), (times_s[s1], times_s[s1 + 1]), np.nan)
