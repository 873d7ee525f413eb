"""Sharma, Saha and Kumari: rhythm from the spacing of the Shannon-energy envelope's peaks.

The sound is normalised and squared, turned into an envelope and standardised. A binary search
finds a peak in each window. A threshold on the histogram of the gaps between peaks tells
systole from diastole. The paper's statistics are in `verdict.rhythm.phases`, its type of
arrhythmia in `verdict.rhythm.arrhythmia`, and the rest in `Analysis.rate_by_second` and
`Analysis.histograms`.

As in the paper, `s1_s` and `s2_s` are the envelope's peaks, not the sounds' onsets.

Departures:
- The sound is resampled to 2 kHz and its mean is removed; the paper gives no rate, and takes
  sound without an offset. Gaps are in milliseconds, not samples.
- The paper gives no averaging width, search window or peak threshold, and no figure for an
  "isolated" peak. They are settings. The threshold is a quantile of the envelope, so that one
  knock cannot raise it. A window whose search ends on a slope has no peak.
- The histogram's threshold is not defined. It is Otsu's, over gaps of up to twice the median.
- Of two short gaps in a row, the one that starts at the taller peak is the systole, since the
  paper finds S1 the taller sound. A peak outside every systole is dropped.
- The paper would find peaks in any noise, and has one channel. The default segmenter decides
  whether there is a heartbeat at all, and which channel is the clearest.
- The paper gives no threshold for "arrhythmic"; the finding is that of every other method.
  Nor has it a rule for the type, which here is the phase that gives the cycle its variance.
"""

from typing import NamedTuple

import numpy as np
from returns.result import Failure, Result, Success

from systolia import dsp, kernels
from systolia.sensors import choosing, sampling
from systolia.sensors.segmenter import vetting
from systolia.sensors.sound.beats import NO_HEARTBEAT_HEARD, clarity, sound_channels
from systolia.settings.config import Config
from systolia.settings.sharma import ENVELOPE_NAMES, EnvelopeName, Sharma
from systolia.values.arrays import Flags, Floats, Integers
from systolia.values.beats import Beats
from systolia.values.channel_scores import ChannelScores
from systolia.values.envelopes import Envelope, EnvelopeForm, Envelopes
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Recording
from systolia.values.signal import Signal

RATE_HZ = 2000.0
HISTOGRAM_BINS = 64

_S1_FROM_BEAT_S = (-0.1, 0.25)  # a beat may be marked at its QRS, or at S1 on another channel

_NO_SOUND_PAIRS = Problem(
    "no_sound_pairs",
    "The envelope's peaks do not fall into systoles and diastoles, as happens with a faint "
    "S2 or a fast heart; change Sharma's loud_share or use the default method.",
)


class _Systoles(NamedTuple):
    """The peaks of S1 and S2, and whether each S1 is the very next peak after the last S2."""

    s1_s: Floats
    s2_s: Floats
    follows: Flags


def form(method: Sharma) -> EnvelopeForm:
    return EnvelopeForm(curves=(method.envelope,), curve_hz=RATE_HZ)


def find_beats(recording: Recording, config: Config, method: Sharma) -> Result[Beats, Problem]:
    return (
        sound_channels(recording)
        .bind(_clearest)
        .bind(lambda channel: _beats(recording, config, method, channel))
    )


def trace_envelopes(beats: Beats, method: Sharma) -> Envelopes:
    names = sorted(ENVELOPE_NAMES, key=lambda name: name != method.envelope)
    channels = [
        Envelope(kind="pcg", waveform=sound, curves=tuple(_curve(sound, n, method) for n in names))
        for sound in map(_normalised, beats.recording.pcg)
    ]
    return Envelopes(beats=beats, channels=tuple(channels))


def score_channels(envelopes: Envelopes, method: Sharma) -> ChannelScores:
    """The contrast is the standardised envelope at S1. One channel serves every beat."""
    beats = envelopes.beats
    curves = [channel.curve(method.envelope) for channel in envelopes.channels]
    contrast = sampling.by_channel([_heights(curve, beats.time_s) for curve in curves], beats)
    clearest = len(curves) - 1
    if len(curves) > 1:
        clearest = int(np.argmax([clarity(channel.waveform) for channel in envelopes.channels]))
    return ChannelScores(
        envelopes=envelopes,
        contrast=contrast,
        quality=_quality(contrast),
        chosen=np.full(beats.count, clearest),
    )


def time_valves(scores: ChannelScores, method: Sharma) -> Intervals:
    """Each beat takes the systole that starts nearest to it on its chosen channel."""
    beats = scores.beats
    s1_s, s2_s = np.full((2, beats.count), np.nan)
    for column in np.unique(scores.chosen[scores.chosen >= 0]):
        found = _systoles(scores.envelopes.channels[column].curve(method.envelope), method)
        if len(found.s1_s):
            nearest = np.searchsorted((found.s1_s[1:] + found.s1_s[:-1]) / 2, beats.time_s)
            since_s = found.s1_s[nearest] - beats.time_s
            own = (since_s > _S1_FROM_BEAT_S[0]) & (since_s < _S1_FROM_BEAT_S[1])
            own &= scores.chosen == column
            s1_s[own], s2_s[own] = found.s1_s[nearest[own]], found.s2_s[nearest[own]]
    return Intervals(
        channel_scores=scores,
        s1_s=s1_s,
        s2_s=s2_s,
        quality=choosing.of_chosen(scores.quality, scores.chosen),
        reason=np.full(beats.count, Reason.NO_ECG),
    )


def envelope_of(x: Floats, name: EnvelopeName) -> Floats:
    """One of the four envelopes of samples between -1 and 1, with 0 log 0 = 0."""
    size = np.abs(x) if name in ("absolute", "shannon_entropy") else x * x
    if name in ("absolute", "square"):
        return size
    return -size * np.log(np.where(size > 0, size, 1.0))


def histogram_threshold(gaps: Floats) -> float:
    """The value that best splits the gaps into short and long; NaN if they are all alike."""
    counts, edges = np.histogram(gaps[gaps <= 2 * np.median(gaps)], HISTOGRAM_BINS)
    below, moment = np.cumsum(counts), np.cumsum(counts * edges[:-1])
    sizes = below * (below[-1] - below)
    between = (moment[-1] * below - moment * below[-1]) ** 2 / np.maximum(sizes, 1)
    best = np.flatnonzero((between == between.max()) & (sizes > 0))
    return float(edges[best + 1].mean()) if len(best) else np.nan


def _clearest(channels: list[Signal]) -> Result[Signal, Problem]:
    clarities = [clarity(channel) for channel in channels]
    best = int(np.argmax(clarities))
    return Success(channels[best]) if clarities[best] else Failure(NO_HEARTBEAT_HEARD)


def _normalised(channel: Signal) -> Signal:
    sound = dsp.resampled(dsp.bridged(channel), RATE_HZ)
    samples = dsp.as_floats(sound)
    heard = np.isfinite(samples)
    peak = np.abs(samples[heard]).max(initial=0.0)
    scaled = np.where(heard, samples, np.nan) / (peak or 1.0)
    if peak:
        scaled -= scaled[heard].mean()
        scaled /= np.abs(scaled[heard]).max() or 1.0
    return dsp.with_samples(sound, scaled)


def _curve(sound: Signal, name: EnvelopeName, method: Sharma) -> Signal:
    """The averaged and standardised envelope."""
    x = dsp.as_floats(sound)
    energy = envelope_of(x * x if method.square_first else x, name)
    weights = np.hanning(2 * _samples(method.smoothing_ms) + 1)
    average = np.convolve(energy, weights / weights.sum())[len(weights) // 2 :][: len(x)]
    if len(heard := average[np.isfinite(average)]):
        average = (average - heard.mean()) / (heard.std() or 1.0)
    return dsp.with_samples(sound, average, name)


def _samples(duration_ms: float) -> int:
    return round(duration_ms / 1000.0 * RATE_HZ)


def _systole_starts(peaks: Integers, heights: Floats) -> Integers:
    """The places among the peaks at which a systole starts."""
    gaps = np.diff(peaks).astype(np.float64)
    if not len(gaps):
        return peaks[:0]
    claim = np.where(gaps < histogram_threshold(gaps), heights[:-1], -np.inf)
    rivals = np.pad(claim, 1, constant_values=-np.inf)
    return np.flatnonzero((claim > rivals[:-2]) & (claim >= rivals[2:]))


def _systoles(curve: Signal, method: Sharma) -> _Systoles:
    heights = dsp.as_floats(curve)
    window, spacing = _samples(method.window_ms), _samples(method.spacing_ms)
    heard = heights[np.isfinite(heights)]
    threshold = float(np.quantile(heard, 1 - method.loud_share)) if len(heard) else np.inf
    peaks = kernels.binary_peaks(heights, window, threshold, spacing)
    firsts = _systole_starts(peaks, heights[peaks])
    lost_before = np.cumsum(np.isnan(heights))[peaks]
    firsts = firsts[lost_before[firsts] == lost_before[firsts + 1]]
    follows = np.diff(firsts, prepend=-3) == 2
    follows &= np.diff(lost_before[firsts], prepend=0) == 0
    s1_s, s2_s = (curve.start_s + peaks[at] / RATE_HZ for at in (firsts, firsts + 1))
    return _Systoles(s1_s, s2_s, follows)


def _beats(
    recording: Recording, config: Config, method: Sharma, channel: Signal
) -> Result[Beats, Problem]:
    """The paper has no other detector: a beat is where a systole starts."""
    curve = _curve(_normalised(channel), method.envelope, method)
    s1_s, s2_s, follows = _systoles(curve, method)
    if np.count_nonzero(follows) < vetting.FEWEST_INTERVALS:
        return Failure(_NO_SOUND_PAIRS)
    return Success(
        Beats(
            recording=recording,
            config=config,
            source="pcg",
            time_s=s1_s,
            rr_ms=vetting.rr_ms(s1_s, follows),
            s1_s=s1_s,
            s2_s=s2_s,
            quality=_quality(_heights(curve, s1_s)),
        )
    )


def _heights(curve: Signal, times_s: Floats) -> Floats:
    return np.interp(times_s, curve.times_s, dsp.as_floats(curve), left=np.nan, right=np.nan)


def _quality(heights: Floats) -> Floats:
    """One half for a peak that stands a standard deviation above the mean."""
    above = np.fmax(heights, 0.0)
    return above / (above + 1.0)
