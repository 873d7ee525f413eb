"""Checks with a known answer: a real recording changed in a known way, or a simulated one."""

from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np
import polars as pl

import systolia as sy
from systolia.dsp import band_passed
from systolia.values.arrays import Floats
from systolia.values.recording import Kind

DELAYS_MS = (-10, 10, 20, 40)
SNRS_DB = (30, 20, 10, 5, 0, -5)


def _measured(
    given: Iterable[sy.Recording], config: sy.Config
) -> Iterator[tuple[sy.Recording, sy.Analysis]]:
    for recording in given:
        analysis = sy.analyze(recording, config).value_or(None)
        if analysis and analysis.verdict.beats_measured >= 10:
            yield recording, analysis


def _medians_ms(analysis: sy.Analysis | None) -> Floats:
    if analysis and (pep := analysis.verdict.pep_ms) and (lvet := analysis.verdict.lvet_ms):
        return np.array([pep.median, lvet.median])
    return np.full(2, np.nan)


def _delayed(recording: sy.Recording, kinds: Sequence[Kind], delay_ms: float) -> sy.Recording:
    def later(own_kind: Kind, signal: sy.Signal) -> sy.Signal:
        return attrs.evolve(signal, start_s=signal.start_s + (own_kind in kinds) * delay_ms / 1000)

    return recording.map_signals(later)


def delay_pass_percent(
    given: Iterable[sy.Recording], config: sy.Config, *kinds: Kind, within_ms: float = 2
) -> float:
    """How often PEP moves by the delay and LVET stays. Losing the measurement is a failure."""
    passed = []
    for recording, analysis in _measured(given, config):
        for delay_ms in DELAYS_MS:
            moved = sy.analyze(_delayed(recording, kinds, delay_ms), config).value_or(None)
            change_ms = _medians_ms(moved) - _medians_ms(analysis)
            passed.append(bool((np.abs(change_ms - (delay_ms, 0)) <= within_ms).all()))
    return 100 * float(np.mean(passed))


def _noise_like(sound: sy.Signal, random: np.random.Generator) -> Floats:
    """White noise as strong as the audible part of the sound."""
    level = np.nanstd(band_passed(sound, 25, None).samples)
    return random.normal(0.0, float(level), sound.sample_count)


def clean_choice_percent(given: Iterable[sy.Recording], config: sy.Config) -> float:
    """A channel beside a copy with as much noise as sound, made ten times louder."""
    random, chosen = np.random.default_rng(1), []
    for recording, _ in _measured(given, config):
        sound = recording.pcg[0]
        loud = 10 * (sound.samples + _noise_like(sound, random))
        pair = [attrs.evolve(sound, samples=loud, name="loud"), attrs.evolve(sound, name="clean")]
        beats = sy.analyze(attrs.evolve(recording, pcg=pair), config).unwrap().to_polars()
        chosen += (beats["channel"].drop_nulls() == "clean").to_list()
    return 100 * float(np.mean(chosen))


def fusion_gain_percent(given: Iterable[sy.Recording], config: sy.Config) -> float:
    """Four copies, each under noise 20 dB above it for another quarter of the time.

    The error is the mean distance of a beat's PEP from that of the clean channel. A beat that
    is lost takes the median of those that are not, which is the best a user could do.
    """
    random, together_ms, alone_ms = np.random.default_rng(2), [], []
    for recording, analysis in _measured(given, config):
        sound, clean_ms = recording.pcg[0], analysis.intervals.pep_ms
        quarter = 4 * np.arange(sound.sample_count) // sound.sample_count
        copies = [
            attrs.evolve(sound, samples=sound.samples + 10 * _noise_like(sound, random) * drowned)
            for drowned in (quarter == index for index in range(4))
        ]
        errors_ms = [
            _error_ms(sy.analyze(attrs.evolve(recording, pcg=sounds), config).unwrap(), clean_ms)
            for sounds in (copies, *([copy] for copy in copies))
        ]
        if np.isfinite(errors_ms[1:]).any():
            together_ms.append(errors_ms[0] if np.isfinite(errors_ms[0]) else max(errors_ms[1:]))
            alone_ms.append(min(errors_ms[1:]))
    return 100 * (1 - float(np.mean(together_ms) / np.mean(alone_ms)))


def drowned_third(given: Iterable[sy.Recording], config: sy.Config) -> tuple[float, Floats]:
    """The sound under noise 20 dB above it for the middle third, beside the other sensors.

    Gives the share of the beats that are still timed, and each recording's step: how much further
    from the clean result PEP or QS2 lies inside that third than outside it.
    """
    random, timed, beats, steps_ms = np.random.default_rng(3), 0, 0, []
    for recording, clean in _measured(given, config):
        sound = recording.pcg[0]
        noise = (
            10
            * _noise_like(sound, random)
            * (3 * np.arange(sound.sample_count) // sound.sample_count == 1)
        )
        drowned = attrs.evolve(recording, pcg=[attrs.evolve(sound, samples=sound.samples + noise)])
        found = sy.analyze(drowned, config).unwrap().intervals
        timed, beats = timed + int(np.count_nonzero(found.reason == 0)), beats + found.beats.count
        moved_ms = np.array(
            [found.pep_ms - clean.intervals.pep_ms, found.qs2_ms - clean.intervals.qs2_ms]
        )
        inside = 3 * (found.beats.time_s - sound.start_s) // sound.duration_s == 1
        parts = [moved_ms[:, part & np.isfinite(moved_ms[0])] for part in (inside, ~inside)]
        if all(part.shape[1] >= 3 for part in parts):
            steps_ms.append(np.abs(np.median(parts[0], axis=1) - np.median(parts[1], axis=1)).max())
    return 100 * timed / beats, np.array(steps_ms)


def _error_ms(analysis: sy.Analysis, clean_ms: Floats) -> float:
    pep_ms = analysis.intervals.pep_ms
    if len(pep_ms) != len(clean_ms) or np.isnan(pep_ms).all():
        return np.inf
    filled_ms = np.where(np.isnan(pep_ms), np.nanmedian(pep_ms), pep_ms)
    return float(np.nanmean(np.abs(filled_ms - clean_ms)))


def against_truth(recording: sy.Recording, truth: pl.DataFrame, config: sy.Config) -> pl.DataFrame:
    """The measured beats, each beside the nearest true one, whose columns end in `_true`."""
    beats = sy.analyze(recording, config).unwrap().to_polars().drop_nulls("pep_ms")
    return beats.join_asof(truth, on="r_s", strategy="nearest", suffix="_true")


def pep_slope(config: sy.Config, seeds: Iterable[int]) -> float:
    """The slope of the measured PEP on the true one, within each simulated person."""
    truths_ms, slopes = (60, 85, 110, 135, 160), []
    for seed in seeds:
        people = (sy.simulate(seed, duration_s=15, pep_ms=truth_ms) for truth_ms in truths_ms)
        found = [_medians_ms(sy.analyze(p.recording, config).value_or(None))[0] for p in people]
        slopes.append(np.cov(truths_ms, found)[0, 1] / np.var(truths_ms, ddof=1))
    return float(np.nanmean(slopes))


def bias_ms(config: sy.Config, seeds: Iterable[int]) -> Floats:
    """The mean error of the median PEP and LVET over clean simulated people."""
    errors_ms = [
        _medians_ms(sy.analyze(person.recording, config).value_or(None))
        - person.truth.select("pep_ms", "lvet_ms").median().row(0)
        for person in map(sy.simulate, seeds)
    ]
    mean_ms: Floats = np.nanmean(errors_ms, axis=0)
    return mean_ms


def coverage_percent(config: sy.Config, seeds: Iterable[int]) -> tuple[float, float]:
    """How often 1.96 SD about a beat's PEP, and about its LVET, holds the truth."""
    people = (
        sy.simulate(seed, duration_s=20, snr_db={"pcg": SNRS_DB[seed % len(SNRS_DB)]})
        for seed in seeds
    )
    beats = pl.concat(against_truth(person.recording, person.truth, config) for person in people)
    pep, lvet = (
        (beats[f"{name}_ms"] - beats[f"{name}_ms_true"]).abs().to_numpy()
        / beats[f"{name}_sd_ms"].to_numpy()
        for name in ("pep", "lvet")
    )
    if np.isnan(pep).all():
        return np.nan, np.nan
    return 100 * float(np.mean(pep <= 1.96)), 100 * float(np.mean(lvet <= 1.96))
