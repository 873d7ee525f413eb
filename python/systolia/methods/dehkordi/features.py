"""From a motion axis to 18 features a beat."""

import numpy as np

from systolia import dsp
from systolia._kernels import dehkordi as kernels
from systolia._kernels.signal import moving_median, savitzky_golay
from systolia.settings.lasso import FEATURES, ONSET_TIMES_MS
from systolia.values.arrays import Codes, Flags, Floats
from systolia.values.beats import Beats
from systolia.values.envelopes import EnvelopeForm
from systolia.values.reason import Reason
from systolia.values.signal import Signal

# Saved models depend on these five: a change needs a new format version.
_RATE_HZ = 1000.0  # the paper's, at which a sample is a millisecond
_BASELINE_REACH_MS = 150
_FRAME_MS, _ORDER = 15, 3
_SYSTOLE_MS = (0, 150)
_DIASTOLE_MS = (250, 450)

FORM = EnvelopeForm(waveform_hz=_RATE_HZ)

_IS_TIME = tuple(name.endswith("_ms") for name in FEATURES)
_BEYOND_MS = (440, 540)
_ATRIAL_WAVES_MS = 150  # before the next Q
_CLEARLY_HIGHER = 1.5
_NEIGHBOURS = 8
_USUAL_REACH_BEATS = 15
_LEAST_CORRELATION = 0.4
_LEAST_USUAL_CORRELATION = 0.5
_LEAST_AXIS_CORRELATION = 0.3  # of the usual beat; in noise it is near zero


def conditioned(axis: Signal) -> Signal:
    """The axis at 1 kHz, less its moving median, and smoothed."""
    # The resampler's ripple grows with gravity's offset, and would give a flat axis extrema.
    even = dsp.resampled(dsp.without_offset(dsp.bridged(axis)), _RATE_HZ)
    samples = dsp.as_floats(even)
    with np.errstate(over="ignore", invalid="ignore"):
        samples = samples - moving_median(samples, _BASELINE_REACH_MS)
    return dsp.with_samples(even, savitzky_golay(samples, _FRAME_MS, _ORDER))


def features(waveform: Signal, beats: Beats) -> Floats:
    """A row for each beat and a column for each of `FEATURES`.

    A long systole closes after the paper's window. The window's own extrema then say nothing of
    the closure, and are NaN. That is judged by the usual beat, since one beat's waves are noisy.
    """
    samples, q = dsp.as_floats(waveform), _positions(waveform, beats.q_s)
    rows, beyond = (
        kernels.beat_features(samples, q, _SYSTOLE_MS, span) for span in (_DIASTOLE_MS, _BEYOND_MS)
    )
    first = FEATURES.index("diastolic_max_ms")
    own_beat = beyond[:, first] < np.append(beats.rr_ms[1:], beats.rr_ms[-1:]) - _ATRIAL_WAVES_MS
    is_late = usual(_late_size(beyond)) > _CLEARLY_HIGHER * usual(_late_size(rows))
    rows[own_beat & is_late, first:] = np.nan
    return rows


def _late_size(rows: Floats) -> Floats:
    """The size of diastole's largest wave, whichever way up the axis is."""
    top, bottom = (FEATURES.index(f"diastolic_{name}_amplitude") for name in ("max", "min1"))
    return np.fmax(rows[:, top], -rows[:, bottom])


def onsets(waveform: Signal, beats: Beats) -> Floats:
    """A row for each beat and a column for each of `ONSET_TIMES_MS`."""
    at = np.add.outer(_positions(waveform, beats.q_s), ONSET_TIMES_MS)
    samples = dsp.as_floats(waveform)
    return np.interp(at, np.arange(len(samples)), samples, left=np.nan, right=np.nan)


def peak_to_peak(rows: Floats) -> Floats:
    """From the deepest minimum of systole to its highest maximum."""
    top, bottom = (FEATURES.index(name) for name in ("max1_amplitude", "min1_amplitude"))
    return rows[:, top] - rows[:, bottom]


def relative(rows: Floats) -> Floats:
    """Amplitudes, heights and slopes as shares of the usual swing, which takes out the unit."""
    swing = usual(peak_to_peak(rows))[:, None]
    return np.where(_IS_TIME, rows, rows / np.where(swing > 0, swing, np.nan))


def correlations(waveform: Signal, beats: Beats) -> Floats:
    """How well each beat repeats its neighbours, from -1 to 1; NaN where it is not whole."""
    q = _positions(waveform, np.where(beats.reason == 0, beats.q_s, np.nan))
    return kernels.beat_correlations(dsp.as_floats(waveform), q, _DIASTOLE_MS[1], _NEIGHBOURS)


def usual(per_beat: Floats) -> Floats:
    """The median over the beats around each one, so that a change midway is followed."""
    known = np.isfinite(per_beat)
    medians = np.full(len(per_beat), np.nan)
    medians[known] = moving_median(per_beat[known], _USUAL_REACH_BEATS)
    return medians


def shows_heart(best_correlation: Floats) -> Flags:
    """Whether each beat repeats clearly on its best axis. On real chests few do so on all six."""
    is_usual = usual(best_correlation) >= _LEAST_USUAL_CORRELATION
    return is_usual & (best_correlation >= _LEAST_CORRELATION)


def unusable(rows: Floats, correlation: Floats) -> Codes:
    """The `Reason` why each beat's features on one axis say nothing of the heart, or 0."""
    repeats = (correlation > 0) & (usual(correlation) >= _LEAST_AXIS_CORRELATION)
    return np.select(
        [np.isnan(correlation), ~repeats, ~np.isfinite(rows).all(axis=1)],
        [Reason.SIGNAL_GAP, Reason.NO_MOTION_PATTERN, Reason.MISSING_FEATURES],
    ).astype(np.uint8)


def _positions(waveform: Signal, times_s: Floats) -> Floats:
    return (times_s - waveform.start_s) * waveform.rate_hz
