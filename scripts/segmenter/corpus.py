"""The labelled recordings, as waveforms with a state for each sample."""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import soundfile
from scipy.signal import find_peaks

import systolia as sy
from segmenter.waves import RATE_HZ, S1, S2, UNLABELLED, Take
from systolia import dsp
from systolia.sensors.ecg import beats_from_ecg
from systolia.sensors.segmenter.tracking import SOUND, Model
from systolia.values.arrays import Floats, Integers

EXERCISE_SET, PATIENT_SET = "senssmarttech", "valve-patients"
FAST_BPM = 110
SETS = ("cinc-ecg-pcg", "cinc-pcg", "circor", "circor-murmurs")

_FIRST_S, _SECOND_S = 0.12, 0.09  # the usual lengths of the labels
_DROWNED = 3.0  # a second with this many times the usual motion hides its beats


class Labelled(NamedTuple):
    name: str
    source: str
    take: Take


def is_held_out(recording: Labelled, sensor: Model) -> bool:
    """A third of the subjects, all of CinC set d, and all of SensSmartTech's sound."""
    if recording.source == "d" or (recording.source == EXERCISE_SET and sensor == SOUND):
        return True
    subject = recording.name.split("_")[0]  # a CinC name has to stand in for its subject
    return zlib.crc32(subject.encode()) % 3 == 0


def labelled_recordings(data: Path, sensor: Model) -> Iterator[Labelled]:
    """The low end of heart sound is chest motion too, and adds many subjects to its few."""
    yield from _exercise_recordings(data, sensor)
    if sensor != SOUND:
        yield from _patient_recordings(data)
    for folder in SETS:
        table = pl.read_parquet(data / "labels" / f"{folder}.parquet").sort("record", "start_s")
        for (name,), labels in table.group_by("record", maintain_order=True):
            sound = sy.Signal(*soundfile.read(data / folder / f"{name}.wav"))
            yield Labelled(name, name[0] if "cinc" in folder else folder, _take(sound, labels))


def _exercise_recordings(data: Path, sensor: Model) -> Iterator[Labelled]:
    """Model-labelled: the first burst from the ECG's R peak, the second from Weissler's line.

    Of the sound only the fast hearts are taken, which the sets with better labels lack.
    """
    cohort = pl.read_csv(data / "labels" / f"{EXERCISE_SET}.csv")
    if sensor == SOUND:
        cohort = cohort.filter(pl.col("heart_rate_bpm") > FAST_BPM)
    kinds = ("ecg", "pcg" if sensor == SOUND else "acc")
    for name in cohort["record"]:
        files = [data / EXERCISE_SET / f"{name}_{kind}.csv.gz" for kind in kinds]
        recording = sy.read(*files).unwrap()
        r_s = beats_from_ecg(recording, sy.Config()).unwrap().time_s
        labels = _labels(r_s, r_s + _second_after_r_s(r_s))
        yield Labelled(name, EXERCISE_SET, _take(recording.signals[-1], labels))


def _patient_recordings(data: Path) -> Iterator[Labelled]:
    """Model-labelled: each burst at its usual delay from the R peak in that patient."""
    for path in sorted((data / PATIENT_SET).glob("*.hea")):
        recording = sy.read(path).unwrap()
        r_s = beats_from_ecg(recording, sy.Config()).unwrap().time_s
        axes = [dsp.band_passed(axis, 15, 90) for axis in recording.scg + recording.gcg]
        first_s = _burst_after_r_s(axes, r_s, 0.07) - _FIRST_S / 2
        second_s = _burst_after_r_s(axes, r_s, _second_after_r_s(r_s) + 0.05) - _SECOND_S / 2
        labels = _labels(r_s + first_s, r_s + second_s)
        for axis in recording.scg + recording.gcg:
            yield Labelled(recording.name, PATIENT_SET, _unless_drowned(_take(axis, labels)))


def _second_after_r_s(r_s: Floats) -> float:
    return max(0.49 - 0.002 * 60 / float(np.median(np.diff(r_s))), 0.2)


def _burst_after_r_s(axes: Sequence[sy.Signal], r_s: Floats, expected_s: float) -> float:
    """The highest peak of the median beat's energy near the expected delay."""
    delays_s, energy = expected_s + np.linspace(-0.09, 0.09, 37), np.zeros(37)
    for axis in axes:
        power = np.convolve(dsp.as_floats(axis) ** 2, np.hanning(int(0.06 * axis.rate_hz)), "same")
        beats = np.interp(r_s[:, None] + delays_s, axis.times_s, power)
        energy += np.nanmedian(beats, axis=0) / np.nanmedian(power)
    peaks = find_peaks(energy)[0]
    return float(delays_s[peaks[energy[peaks].argmax()]]) if len(peaks) else expected_s


def _unless_drowned(take: Take) -> Take:
    second = int(RATE_HZ)
    slopes = np.diff(take.samples[: len(take.samples) // second * second], prepend=take.samples[0])
    sizes = slopes.reshape(-1, second).std(axis=1)
    take.states[: len(slopes)][(sizes > _DROWNED * np.median(sizes)).repeat(second)] = UNLABELLED
    return take


def _labels(first_s: Floats, second_s: Floats) -> pl.DataFrame:
    spans = {
        "scored": (first_s[:1], first_s[-1:]),
        "S1": (first_s, first_s + _FIRST_S),
        "S2": (second_s, second_s + _SECOND_S),
    }
    return pl.concat(
        pl.DataFrame({"label": label, "start_s": start_s, "end_s": end_s})
        for label, (start_s, end_s) in spans.items()
    ).sort("start_s")


def _states_at(times_s: Floats, labels: pl.DataFrame) -> Integers:
    sounds = labels.filter(pl.col("label") != "scored")
    latest = np.searchsorted(sounds["start_s"].to_numpy(), times_s, side="right") - 1
    states = np.where(sounds["label"].to_numpy() == "S1", S1, S2)[latest]
    states += times_s >= sounds["end_s"].to_numpy()[latest]
    known = np.zeros(len(times_s), bool)
    for start_s, end_s in labels.filter(label="scored").select("start_s", "end_s").rows():
        known |= (times_s >= start_s) & (times_s <= end_s)
    return np.where(known & (latest >= 0), states, UNLABELLED)


def _take(signal: sy.Signal, labels: pl.DataFrame) -> Take:
    """The labelled part, with half a second on each side."""
    signal = dsp.resampled(dsp.bridged(signal), RATE_HZ)
    states = _states_at(signal.times_s, labels).astype(np.int8)
    samples = dsp.as_floats(signal)
    states[np.isnan(samples)] = UNLABELLED
    first, last = np.flatnonzero(states != UNLABELLED)[[0, -1]]
    kept = slice(max(first - int(RATE_HZ / 2), 0), last + int(RATE_HZ / 2))
    return Take(np.nan_to_num(samples - np.nanmean(samples))[kept], states[kept])
