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
from systolia._kernels import sound as kernels
from systolia.detection.sound.tracking import HOP
from systolia.values.arrays import Floats, Integers

S1, SYSTOLE, S2, DIASTOLE, NO_HEARTBEAT, UNLABELLED = range(6)
RATE_HZ = 1000.0
FRAME_S = HOP / RATE_HZ
SETS = ("cinc-ecg-pcg", "cinc-pcg", "circor")
# Playing a recording faster or slower moves its pitch and its pace together.
SPEEDS = (1.0, 0.8, 0.9, 1.12, 1.25, 1.45)


class Clip(NamedTuple):
    energies: NDArray[np.float32]
    states: Integers


class Labelled(NamedTuple):
    name: str
    source: str
    sound: sy.Signal
    labels: pl.DataFrame


def is_held_out(name: str) -> bool:
    """A third of the subjects, and all of CinC set d. A CinC name stands in for its subject."""
    return name.startswith("d") or zlib.crc32(name.split("_")[0].encode()) % 3 == 0


def labelled_recordings(data: Path) -> Iterator[Labelled]:
    for folder in SETS:
        table = pl.read_parquet(data / "labels" / f"{folder}.parquet").sort("record", "start_s")
        for (name,), labels in table.group_by("record", maintain_order=True):
            sound = sy.Signal(*soundfile.read(data / folder / f"{name}.wav"))
            yield Labelled(name, "circor" if folder == "circor" else name[0], sound, labels)


def states_at(times_s: Floats, labels: pl.DataFrame) -> Integers:
    sounds = labels.filter(pl.col("label") != "scored")
    latest = np.searchsorted(sounds["start_s"].to_numpy(), times_s, side="right") - 1
    states = np.where(sounds["label"].to_numpy() == "S1", S1, S2)[latest]
    states += times_s >= sounds["end_s"].to_numpy()[latest]
    known = np.zeros(len(times_s), bool)
    for start_s, end_s in labels.filter(label="scored").select("start_s", "end_s").rows():
        known |= (times_s >= start_s) & (times_s <= end_s)
    return np.where(known & (latest >= 0), states, UNLABELLED)


def energies_of(samples: Floats) -> NDArray[np.float32]:
    return kernels.band_energies(samples, HOP)


def _clip(sound: sy.Signal, labels: pl.DataFrame, speed: float) -> Clip:
    energies = energies_of(dsp.as_floats(dsp.resampled(sound, RATE_HZ / speed)))
    states = states_at(np.arange(len(energies), dtype=np.float64) * FRAME_S * speed, labels)
    first, last = np.flatnonzero(states != UNLABELLED)[[0, -1]]
    kept = slice(max(first - 50, 0), last + 50)
    return Clip(energies[kept], states[kept])


def versions(recording: Labelled, rng: np.random.Generator) -> list[Clip]:
    """The recording at each speed, and as poorer devices would have caught it."""
    sound = dsp.resampled(recording.sound, RATE_HZ)
    samples = dsp.as_floats(sound)
    limit = np.quantile(np.abs(samples), rng.uniform(0.85, 0.99))
    poorer = [
        dsp.resampled(sound, float(rng.choice([100, 125, 200, 250, 500]))),
        dsp.band_passed(sound, rng.uniform(40, 120), None, order=4),
        sy.Signal(samples.clip(-limit, limit), RATE_HZ),
    ]
    clips = [_clip(sound, recording.labels, speed) for speed in SPEEDS]
    return clips + [_clip(signal, recording.labels, 1.0) for signal in poorer]
