"""Section III.B of the paper: the posteriors of AV closure and aortic opening; and then S2."""

import numpy as np
from attrs import frozen

from systolia import dsp, kernels
from systolia._kernels.rhythm import usual_lvet_ms
from systolia.methods import sound_on_ecg
from systolia.methods.paiva.channels import RATE_HZ, SEGMENT
from systolia.sensors import choosing, sampling
from systolia.sensors.sound import audibility
from systolia.settings.paiva import Paiva
from systolia.values.arrays import Flags, Floats
from systolia.values.channel_scores import ChannelScores
from systolia.values.intervals import Intervals
from systolia.values.reason import Reason

_S1_GRID_MS = np.arange(SEGMENT) * 1000.0 / RATE_HZ
_S2_GRID_MS = np.arange(0.0, 760.0, 2.0)
_OPENING_BEATS = 31
_S2_RISE_MS = 20.0
_S2_PRIOR_SD_MS = 60.0
_S2_STEP_SD_MS = 60.0
_S2_SHARPNESS = 4.0  # the power of the envelope that counts as evidence
_SD_PER_MAD = 1.4826


@frozen(eq=False)
class _Track:
    """An event's time after Q in each beat, and the posterior's width."""

    ms: Floats
    sd_ms: Floats


@frozen(kw_only=True)
class _Gaussians:
    first_av_ms: float
    first_pep_ms: float
    delay_ms: float
    av_step_sd_ms: float
    pep_step_sd_ms: float
    delay_sd_ms: float


def time_valves(scores: ChannelScores, method: Paiva) -> Intervals:
    beats, channels = scores.beats, scores.envelopes.channels
    q_s, cycle_ms = beats.q_s, 1000.0 * sampling.cycles_s(beats)
    cycles = audibility.cycles_of([c.curve("smooth") for c in channels], scores.chosen, beats)
    av, pep = _time_s1(scores, cycle_ms, method)
    s2, cut_off = _time_s2(cycles, pep.ms, cycle_ms)

    mc_s, s2_peak_s = q_s + av.ms / 1000.0, q_s + s2.ms / 1000.0
    reason = audibility.reasons(cycles, mc_s, s2_peak_s, cut_off | (scores.chosen < 0))
    has_s1 = np.isin(reason, (0, Reason.NO_S2))
    s2_s = np.where(reason == 0, audibility.onsets_s(cycles, s2_peak_s), np.nan)
    return Intervals(
        channel_scores=scores,
        s1_s=np.where(has_s1, audibility.onsets_s(cycles, mc_s), np.nan),
        s2_s=s2_s,
        mc_s=mc_s,
        ao_s=q_s + pep.ms / 1000.0,
        ac_s=s2_s,
        pep_sd_ms=pep.sd_ms,
        lvet_sd_ms=np.hypot(pep.sd_ms, s2.sd_ms),
        quality=choosing.of_chosen(scores.quality, scores.chosen),
        reason=reason,
    )


def _time_s1(scores: ChannelScores, cycle_ms: Floats, method: Paiva) -> tuple[_Track, _Track]:
    beats = scores.beats
    amplitudes = [channel.curve("amplitude") for channel in scores.envelopes.channels]
    times_s = beats.q_s[:, None] + _S1_GRID_MS / 1000.0
    log_amplitude = _log(sampling.from_chosen(amplitudes, scores.chosen, times_s))
    # At a fast rate the segment reaches S2. A barred beat must not lead the next one astray.
    log_amplitude[(cycle_ms[:, None] / 2 < _S1_GRID_MS) | (beats.reason != 0)[:, None]] = np.nan
    closing = log_amplitude + _log(_prominences(scores))
    opening = log_amplitude
    if not method.amplitude_in_pep:
        opening = np.where(np.isfinite(log_amplitude), 0.0, np.nan)

    first_av_ms = _start_ms(closing, _S1_GRID_MS, (np.zeros(beats.count), np.inf))
    gaussians = _Gaussians(
        first_av_ms=first_av_ms,
        first_pep_ms=first_av_ms + method.opening_delay_ms,
        delay_ms=method.opening_delay_ms,
        av_step_sd_ms=method.prior_sd_ms,
        pep_step_sd_ms=method.prior_sd_ms,
        delay_sd_ms=method.prior_sd_ms,
    )
    av, pep = _one_pass(closing, opening, gaussians, method)
    if method.passes == 1 or np.isnan(pep.ms).all():
        return av, pep
    return _one_pass(closing, opening, _fitted(av.ms, pep.ms, method), method)


def _prominences(scores: ChannelScores) -> Floats:
    rows = np.full((scores.beats.count, SEGMENT), np.nan)
    for column, channel in enumerate(scores.envelopes.channels):
        own = scores.chosen == column
        starts = sampling.nearest_index(channel.waveform, scores.beats.q_s[own])
        rows[own] = kernels.prominences(dsp.as_floats(channel.waveform), starts, SEGMENT)
    return rows


def _one_pass(
    closing: Floats, opening: Floats, given: _Gaussians, method: Paiva
) -> tuple[_Track, _Track]:
    """Equations 5 and 6."""
    anywhere, by_mean = (np.zeros(len(closing)), np.inf), method.estimate == "mean"
    av = _track(
        closing, _S1_GRID_MS, anywhere, (given.first_av_ms, given.av_step_sd_ms), by_mean=by_mean
    )
    pep = _track(
        np.where(av.ms[:, None] < _S1_GRID_MS, opening, np.nan),
        _S1_GRID_MS,
        (av.ms + given.delay_ms, given.delay_sd_ms),
        (given.first_pep_ms, given.pep_step_sd_ms),
        by_mean=by_mean,
    )
    return av, pep


def _fitted(av_ms: Floats, pep_ms: Floats, method: Paiva) -> _Gaussians:
    timed, widest_ms = np.isfinite(pep_ms), method.prior_sd_ms
    av_ms, pep_ms = av_ms[timed], pep_ms[timed]

    def spread(values_ms: Floats) -> float:
        if len(values_ms) < 2:
            return widest_ms
        mad_ms = float(np.median(np.abs(values_ms - np.median(values_ms))))
        return min(max(_SD_PER_MAD * mad_ms, method.narrowest_sd_ms), widest_ms)

    return _Gaussians(
        first_av_ms=float(np.median(av_ms[:_OPENING_BEATS])),
        first_pep_ms=float(np.median(pep_ms[:_OPENING_BEATS])),
        delay_ms=float(np.median(pep_ms - av_ms)),
        av_step_sd_ms=spread(np.diff(av_ms)),
        pep_step_sd_ms=spread(np.diff(pep_ms)),
        delay_sd_ms=spread(pep_ms - av_ms),
    )


def _time_s2(cycles: audibility.Cycles, pep_ms: Floats, cycle_ms: Floats) -> tuple[_Track, Flags]:
    """The peak of S2, and the beats in which a gap may hide it."""
    usual_ms = usual_lvet_ms(cycle_ms)
    earliest_ms = pep_ms + sound_on_ecg.SHORTEST_LVET_SHARE * usual_ms
    latest_ms = np.minimum(pep_ms + usual_ms + sound_on_ecg.S2_LATE_MS, cycle_ms - 10.0)
    inside = (earliest_ms[:, None] <= _S2_GRID_MS) & (latest_ms[:, None] >= _S2_GRID_MS)
    times_s = cycles.q_s[:, None] + _S2_GRID_MS / 1000.0
    level = sampling.from_chosen(cycles.curves, cycles.chosen, times_s)
    cut_off = np.count_nonzero(np.isnan(level) & (latest_ms[:, None] >= _S2_GRID_MS), axis=1) > 0
    log_evidence = np.where(inside & ~cut_off[:, None], _S2_SHARPNESS * _log(level), np.nan)

    centre = (pep_ms + usual_ms + _S2_RISE_MS, _S2_PRIOR_SD_MS)
    first_ms = _start_ms(log_evidence, _S2_GRID_MS, centre)
    return _track(log_evidence, _S2_GRID_MS, centre, (first_ms, _S2_STEP_SD_MS)), cut_off


def _start_ms(log_evidence: Floats, grid_ms: Floats, centre: tuple[Floats, float]) -> float:
    """What the first beat follows: the median of the opening beats, each judged alone."""
    alone_ms = _track(log_evidence, grid_ms, centre, (0.0, np.inf)).ms
    found_ms = alone_ms[np.isfinite(alone_ms)][:_OPENING_BEATS]
    return float(np.median(found_ms)) if len(found_ms) else 0.0


def _track(
    log_evidence: Floats,
    grid_ms: Floats,
    centre: tuple[Floats, float],
    step: tuple[float, float],
    *,
    by_mean: bool = False,
) -> _Track:
    """`centre` is each beat's prior mean and their width; `step` the first time and its width."""
    cell_ms = float(grid_ms[1])
    found = kernels.grid_posteriors(
        log_evidence,
        centre[0] / cell_ms,
        centre[1] / cell_ms,
        step[0] / cell_ms,
        step[1] / cell_ms,
        follows_mean=by_mean,
    )
    return _Track((found.means if by_mean else found.modes) * cell_ms, found.sds * cell_ms)


def _log(values: Floats) -> Floats:
    """NaN, which the posteriors take as impossible, for anything that is not positive."""
    return np.log(np.where(values > 0, values, np.nan))
