"""The Shokouhmand method. `settings.shokouhmand.Shokouhmand` lists its departures."""

from functools import partial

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
_REPAIRED_THRESHOLD_SHARE = 0.25  # at the apex, S2 is often a tenth as tall as S1
_SYSTOLE_S = np.arange(0.0, 0.55, 0.01)


def find_beats(recording: Recording, config: Config, method: Shokouhmand) -> Result[Beats, Problem]:
    detect = partial(pan_tompkins_beats, confirmed=method.repairs)
    return sound_on_ecg.find_beats(recording, config, detect)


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
    s1 = np.where(since_s < _latest_s1_s(cycle_s)[:, None], levels, 0.0)
    earliest_s2_s = _SYSTOLE_S[s1.argmax(axis=1)] + _shortest_lvet_s(cycle_s)
    s2 = np.where(since_s > earliest_s2_s[:, None], levels, 0.0)
    fainter = np.minimum(s1.max(axis=1), s2.max(axis=1))
    contrast = fainter / audibility.channel_cycles(envelope, beats).floor
    return np.where(np.isnan(levels).any(axis=1), np.nan, contrast)


def _latest_s1_s(cycle_s: Floats) -> Floats:
    return np.minimum(_LATEST_S1_S, cycle_s / 2)


def _shortest_lvet_s(cycle_s: Floats) -> Floats:
    return sound_on_ecg.SHORTEST_LVET_SHARE * usual_lvet_ms(1000.0 * cycle_s) / 1000.0


def time_valves(scores: ChannelScores, method: Shokouhmand) -> Intervals:
    beats, chosen = scores.beats, scores.chosen
    curves = [channel.curve("homomorphic") for channel in scores.envelopes.channels]
    peaks_s = np.full((2, beats.count), np.nan)
    for column in np.unique(chosen[chosen >= 0]):
        sounds_s, heights = _sounds(curves[column], method)
        paired_s = (
            _tallest_in_windows(sounds_s, heights, beats)
            if method.repairs
            else _labelled_by_gaps(sounds_s, beats)
        )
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


def _sounds(envelope: Signal, method: Shokouhmand) -> tuple[Floats, Floats]:
    """The times and heights of the peaks that pass the paper's rule."""
    samples = dsp.as_floats(envelope)
    stretch = int(_KNOCK_STRETCH_S * envelope.rate_hz)
    maxima = np.fmax.reduceat(samples, np.arange(0, len(samples), stretch))
    # Silent stretches must not make every heart sound look like a knock.
    maxima = maxima[maxima > 0.01 * np.fmax.reduce(maxima, initial=0.0)]
    if method.repairs and len(maxima):
        maxima = maxima[maxima <= _KNOCK_RISE * np.median(maxima)]
    threshold = method.threshold * maxima.max(initial=0.0)
    if method.repairs:
        threshold *= _REPAIRED_THRESHOLD_SHARE
    spacing = round(method.spacing_ms / 1000.0 * envelope.rate_hz)
    peaks = sound_peaks(samples, threshold, spacing)
    return envelope.start_s + peaks / envelope.rate_hz, samples[peaks]


def _tallest_in_windows(sounds_s: Floats, heights: Floats, beats: Beats) -> Floats:
    """The peaks of S1 and of S2 in each beat, as two rows. The ECG says where each can lie."""

    def tallest_s(from_s: Floats, to_s: Floats) -> Floats:
        first, beyond = np.searchsorted(sounds_s, (from_s, to_s))
        places = first[:, None] + np.arange((beyond - first).max(initial=1))
        places = np.where(places < beyond[:, None], places, len(sounds_s))  # there, no sound
        best = places[np.arange(len(places)), np.append(heights, -np.inf)[places].argmax(axis=1)]
        found_s: Floats = np.append(sounds_s, np.nan)[best]
        return found_s

    cycle_s = sampling.cycles_s(beats)
    s1_s = tallest_s(beats.q_s, beats.q_s + _latest_s1_s(cycle_s))
    longest_s = (usual_lvet_ms(1000.0 * cycle_s) + sound_on_ecg.S2_LATE_MS) / 1000.0
    latest_s2_s = np.minimum(s1_s + longest_s, beats.q_s + cycle_s)
    return np.array([s1_s, tallest_s(s1_s + _shortest_lvet_s(cycle_s), latest_s2_s)])


def _labelled_by_gaps(sounds_s: Floats, beats: Beats) -> Floats:
    """The same two rows by the paper's rule, that diastole is the longer gap."""
    labels = kernels.label_sounds(sounds_s)
    # An S1 that never comes ends every search.
    is_s1, is_s2 = np.append(labels.is_s1, (True, False)), np.append(labels.is_s2, (False, False))
    times_s = np.append(sounds_s, (np.inf, np.inf))
    cycle_s = sampling.cycles_s(beats)
    end_s = beats.q_s + cycle_s
    first, beyond = np.searchsorted(sounds_s, (beats.q_s, end_s))
    s1_places = np.flatnonzero(is_s1)
    s1 = s1_places[np.searchsorted(s1_places, first)]
    latest_s = np.minimum(beats.q_s + _LATEST_S1_S, end_s)
    # Without its S2 an S1 is labelled by chance; what such a beat lacks is the S2.
    s1 = np.where(times_s[s1] >= latest_s, first, s1)
    has_s1 = times_s[s1] < latest_s
    labelled = is_s1[s1] & is_s2[s1 + 1]
    has_s2 = has_s1 & labelled & (s1 + 1 < beyond)
    has_s2 &= times_s[s1 + 1] > times_s[s1] + _shortest_lvet_s(cycle_s)
    return np.where((has_s1, has_s2), (times_s[s1], times_s[s1 + 1]), np.nan)
