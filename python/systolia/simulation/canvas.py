"""Samples to draw waves on. A wave is drawn for all beats at once, at its exact time."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from attrs import frozen

from systolia.values.arrays import Floats

PerBeat: TypeAlias = Floats | float
Knot: TypeAlias = tuple[Floats, PerBeat]

_BLOCK = 1 << 18  # samples worked on at once, so that a long recording needs no spare copies


@frozen(eq=False)
class Canvas:
    samples: Floats
    rate_hz: float

    def add_curve(self, knots: Sequence[Knot]) -> None:
        """Join (time, height) knots by half cosines, so that each turns exactly at its time."""
        for (start_s, first), (end_s, last) in pairwise(knots):
            self._add(start_s, end_s, _half_cosine, end_s - start_s, first, last)

    def add_ring(
        self,
        start_s: Floats,
        height: PerBeat,
        rise_s: PerBeat,
        pitch_hz: PerBeat,
        phase: PerBeat,
    ) -> None:
        """A struck membrane: silent until `start_s`, loudest `rise_s` later, falling in pitch."""
        self._add(start_s, start_s + 8.0 * rise_s, _ring, height, rise_s, pitch_hz, phase)

    def add_hiss(
        self, start_s: Floats, end_s: Floats, height: PerBeat, random: np.random.Generator
    ) -> None:
        """Turbulence of about 100 to 300 Hz, which swells and fades between two times."""

        def hiss(age_s: Floats, length_s: Floats, height: Floats) -> Floats:
            tones = random.uniform((100.0, 0.0), (300.0, 2 * np.pi), (12, len(age_s), 1, 2))
            flow = sum(np.sin(2 * np.pi * t[..., 0] * age_s + t[..., 1]) for t in tones) / 6.0
            sound: Floats = height * np.sin(np.pi * age_s / length_s) ** 2 * flow
            return sound

        self._add(start_s, end_s, hiss, end_s - start_s, height)

    def add_drift(self, curve: Callable[[Floats], Floats]) -> None:
        """Add a function of time."""
        for block, times_s in self._blocks():
            block += curve(times_s)

    def add_noise(self, sd: float, band_hz: float, random: np.random.Generator) -> None:
        """Half the power is white, and half lies below about `band_hz`, among the waves."""
        for block, times_s in self._blocks():
            position = (times_s - times_s[0]) * 2.0 * band_hz
            knots = random.normal(size=int(position[-1]) + 2)
            slow = np.sqrt(1.5) * np.interp(position, np.arange(len(knots)), knots)
            block += sd * np.sqrt(0.5) * (slow + random.normal(size=len(block)))

    def _blocks(self) -> Iterator[tuple[Floats, Floats]]:
        for at in range(0, len(self.samples), _BLOCK):
            block = self.samples[at : at + _BLOCK]
            yield block, (at + np.arange(len(block), dtype=np.float64)) / self.rate_hz

    def _add(
        self, start_s: Floats, end_s: Floats, shape: Callable[..., Floats], *values: PerBeat
    ) -> None:
        """Add `shape(age_s, *values)`, which gets a row for each beat."""
        width = int((end_s - start_s).max(initial=0.0) * self.rate_hz) + 2
        columns = [c[:, None] for c in np.broadcast_arrays(start_s, end_s, *values)]
        step = max(1, _BLOCK // width)
        for at in range(0, len(start_s), step):
            start, end, *rest = (column[at : at + step] for column in columns)
            index = np.ceil(start * self.rate_hz).astype(np.int64) + np.arange(width)
            age_s = index / self.rate_hz - start
            inside = (index >= 0) & (index < np.minimum(end * self.rate_hz, len(self.samples)))
            np.add.at(self.samples, index[inside], shape(age_s, *rest)[inside])


def _half_cosine(age_s: Floats, length_s: Floats, first: Floats, last: Floats) -> Floats:
    return first + (last - first) * (0.5 - 0.5 * np.cos(np.pi * age_s / length_s))


def _ring(age_s: Floats, height: Floats, rise_s: Floats, pitch_hz: Floats, phase: Floats) -> Floats:
    age = np.abs(age_s) / rise_s
    cycles = pitch_hz * age_s * (1.05 - 0.03 * age)
    ring: Floats = height * (age * np.exp(1.0 - age)) ** 1.5 * np.sin(2 * np.pi * cycles + phase)
    return ring
