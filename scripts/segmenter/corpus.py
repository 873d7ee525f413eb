"""The labelled recordings, as band energies with a state for each frame."""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import soundfile
from numpy.typing import NDArray

import systolia as sy
from systolia import dsp
from systolia._kernels import segmenter as kernels
from systolia.sensors.ecg import beats_from_ecg
from systolia.sensors.segmenter.tracking import FRAME_S, SOUND, Model
from systolia.values.arrays import Floats, Integers

S1, SYSTOLE, S2, DIASTOLE, NO_HEARTBEAT, UNLABELLED = range(6)
EXERCISE_SET = "senssmarttech"
FAST_BPM = 110
SETS = ("cinc-ecg-pcg", "cinc-pcg", "circor")
# Playing a recording faster or slower moves its pitch and its pace together.
SPEEDS = (1.0, 0.8, 0.9, 1.12, 1.25, 1.45)


class Clip(NamedTuple):
    energies: NDArray[np.float32]
    states: Integers


class Labelled(NamedTuple):
    name: str
    source: str
    signal: sy.Signal
    labels: pl.DataFrame


def is_held_out(recording: Labelled, sensor: Model) -> bool:
    """A third of the subjects, all of CinC set d, and all of SensSmartTech's sound."""
    if recording.source == "d" or (recording.source == EXERCISE_SET and sensor == SOUND):
        return True
    subject = recording.name.split("_")[0]  # a CinC name has to stand in for its subject
    return zlib.crc32(subject.encode()) % 3 == 0


def labelled_recordings(data: Path, sensor: Model) -> Iterator[Labelled]:
    """The low end of heart sound is chest motion too, and adds many subjects to its few."""
    yield from _exercise_recordings(data, sensor)
    for folder in SETS:
        table = pl.read_parquet(data / "labels" / f"{folder}.parquet").sort("record", "start_s")
        for (name,), labels in table.group_by("record", maintain_order=True):
            sound = sy.Signal(*soundfile.read(data / folder / f"{name}.wav"))
            yield Labelled(name, "circor" if folder == "circor" else name[0], sound, labels)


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
        cycle_s = float(np.median(np.diff(r_s)))
        second_s = r_s + max(0.49 - 0.002 * 60 / cycle_s, 0.2)
        spans = {
            "scored": (r_s[:1], r_s[-1:]),
            "S1": (r_s, r_s + 0.12),
            "S2": (second_s, second_s + 0.09),
        }
        labels = pl.concat(
            pl.DataFrame({"label": label, "start_s": start_s, "end_s": end_s})
            for label, (start_s, end_s) in spans.items()
        )
        yield Labelled(name, EXERCISE_SET, recording.signals[-1], labels.sort("start_s"))


def states_at(times_s: Floats, labels: pl.DataFrame) -> Integers:
    sounds = labels.filter(pl.col("label") != "scored")
    latest = np.searchsorted(sounds["start_s"].to_numpy(), times_s, side="right") - 1
    states = np.where(sounds["label"].to_numpy() == "S1", S1, S2)[latest]
    states += times_s >= sounds["end_s"].to_numpy()[latest]
    known = np.zeros(len(times_s), bool)
    for start_s, end_s in labels.filter(label="scored").select("start_s", "end_s").rows():
        known |= (times_s >= start_s) & (times_s <= end_s)
    return np.where(known & (latest >= 0), states, UNLABELLED)


def energies_of(signal: sy.Signal, sensor: Model, speed: float = 1.0) -> NDArray[np.float32]:
    samples = dsp.as_floats(dsp.resampled(signal, sensor.rate_hz / speed))
    return kernels.band_energies(samples, sensor.hop)


def slower(signal: sy.Signal, sensor: Model, rng: np.random.Generator) -> sy.Signal:
    """As a device with a low sampling rate would have caught it."""
    rates_hz = [100, 125, 200, 250, 500] if sensor == SOUND else [50, 50, 62.5, 100, 100, 125, 200]
    return dsp.resampled(signal, float(rng.choice(rates_hz)))


def _clip(signal: sy.Signal, labels: pl.DataFrame, sensor: Model, speed: float = 1.0) -> Clip:
    energies = energies_of(signal, sensor, speed)
    times_s = signal.start_s + np.arange(len(energies), dtype=np.float64) * FRAME_S * speed
    states = states_at(times_s, labels)
    first, last = np.flatnonzero(states != UNLABELLED)[[0, -1]]
    kept = slice(max(first - 50, 0), last + 50)
    return Clip(energies[kept], states[kept])


def versions(recording: Labelled, sensor: Model, rng: np.random.Generator) -> list[Clip]:
    """The recording at each speed, and as poorer devices would have caught it."""
    signal, labels = dsp.resampled(recording.signal, sensor.rate_hz), recording.labels
    if sensor != SOUND:
        whole = [_clip(signal, labels, sensor, speed) for speed in SPEEDS[:4]]
        return whole + [_clip(slower(signal, sensor, rng), labels, sensor, s) for s in SPEEDS]
    samples = dsp.as_floats(signal)
    beyond = rng.uniform(0.005, 0.07)
    poorer = [
        slower(signal, sensor, rng),
        dsp.band_passed(signal, rng.uniform(0.04, 0.12) * sensor.rate_hz, None, order=4),
        dsp.with_samples(signal, samples.clip(*np.quantile(samples, [beyond, 1 - beyond]))),
    ]
    clips = [_clip(signal, labels, sensor, speed) for speed in SPEEDS]
    return clips + [_clip(version, labels, sensor) for version in poorer]
