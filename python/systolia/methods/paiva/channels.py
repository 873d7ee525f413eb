"""Section III.A of the paper: contour, contrast and the choice of a channel."""

import numpy as np
from returns.result import Result

from systolia import dsp, kernels
from systolia.methods import sound_on_ecg
from systolia.sensors import choosing, sampling
from systolia.sensors.ecg import q_peak_beats_from_ecg
from systolia.sensors.sound.audibility import channel_cycles
from systolia.settings.config import Config
from systolia.settings.paiva import Paiva
from systolia.values.arrays import Floats
from systolia.values.beats import Beats
from systolia.values.channel_scores import ChannelScores
from systolia.values.envelopes import Envelope, EnvelopeForm, Envelopes
from systolia.values.problem import Problem
from systolia.values.recording import Recording
from systolia.values.signal import Signal

RATE_HZ = 2000.0
SEGMENT = 420  # 210 ms from the Q peak
CONTOUR_TAPS = 100  # half of a 100 ms Hann window
EXTREMES = 84  # the highest and lowest 20% of a segment

FORM = EnvelopeForm(
    curves=("amplitude", "contour", "smooth"), curve_hz=RATE_HZ, waveform_hz=RATE_HZ
)

_HIGH_PASS_HZ = 20.0
_SMOOTHING_HZ = 30.0
_SILENCE = 1e-4  # of the loudest; below it, a filter's dying ring would have the best ratio


def find_beats(recording: Recording, config: Config, method: Paiva) -> Result[Beats, Problem]:
    return sound_on_ecg.find_beats(recording, config, q_peak_beats_from_ecg)


def trace_envelopes(beats: Beats, method: Paiva) -> Envelopes:
    return sound_on_ecg.trace_envelopes(beats, _trace)


def _trace(sound: Signal) -> Envelope:
    waveform = dsp.band_passed(dsp.resampled(sound, RATE_HZ), _HIGH_PASS_HZ, None)
    amplitude = dsp.instantaneous_amplitude(waveform)
    smooth = dsp.band_passed(amplitude, None, _SMOOTHING_HZ, order=1)
    contour = kernels.half_hann_contour(dsp.as_floats(waveform), CONTOUR_TAPS)
    curves = (
        amplitude,
        dsp.with_samples(waveform, contour, "contour"),
        dsp.with_samples(waveform, dsp.as_floats(smooth), "smooth"),
    )
    return Envelope(kind="pcg", waveform=waveform, curves=curves)


def score_channels(envelopes: Envelopes, method: Paiva) -> ChannelScores:
    """The paper's contrast is in the sound's own unit, so the louder channel wins, noisy or not."""
    beats, channels = envelopes.beats, envelopes.channels
    measure = _contrast if method.contrast == "difference" else _log_contrast
    contrast = sampling.by_channel([measure(c.curve("contour"), beats) for c in channels], beats)
    quality = sampling.by_channel(
        [channel_cycles(c.curve("smooth"), beats).quality for c in channels], beats
    )
    choose = (
        choosing.best_of_most_beats
        if method.selection == "complete"
        else choosing.best_of_each_beat
    )
    return ChannelScores(
        envelopes=envelopes, contrast=contrast, quality=quality, chosen=choose(contrast)
    )


def _contrast(contour: Signal, beats: Beats) -> Floats:
    starts = sampling.nearest_index(contour, beats.q_s)
    return kernels.contrasts(dsp.as_floats(contour), starts, SEGMENT, EXTREMES)


def _log_contrast(contour: Signal, beats: Beats) -> Floats:
    """0 for a flat segment, and NaN for one with a gap."""
    segments = sampling.sampled(contour, beats.q_s[:, None] + np.arange(SEGMENT) / RATE_HZ)
    parted = np.partition(segments, (EXTREMES - 1, SEGMENT - EXTREMES), axis=1)
    silence = _SILENCE * np.fmax.reduce(segments, axis=None, initial=0.0) or 1.0
    peak, valley = (
        np.maximum(part.mean(axis=1), silence)
        for part in (parted[:, -EXTREMES:], parted[:, :EXTREMES])
    )
    contrast: Floats = np.log(peak / valley)
    return contrast
