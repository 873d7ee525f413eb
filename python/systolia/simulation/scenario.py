"""What the caller asked of the simulated heart, checked."""

import zlib
from collections.abc import Callable
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from attrs import Attribute, field, frozen, validators

from systolia.settings.checks import one_of, positive, within
from systolia.values.arrays import Floats

Level: TypeAlias = float | tuple[float, float]
RhythmKind: TypeAlias = Literal["sinus", "fibrillation"]
EcgShape: TypeAlias = Literal["normal", "tall_t", "no_q", "wide_qrs"]


def _level(low: float, high: float) -> Callable[[object, "Attribute[Any]", Level | None], None]:
    def check(_: object, attribute: "Attribute[Any]", level: Level | None) -> None:
        if level is None:
            return
        if np.shape(level) not in ((), (2,)):
            raise ValueError(f"{attribute.name} must be a number or a pair (first, last)")
        for value in np.ravel(level):
            within(low, high)(_, attribute, value)

    return check


@frozen(kw_only=True)
class Scenario:
    seed: int = field(validator=validators.ge(0))
    duration_s: float = field(validator=positive)
    heart_rate_bpm: Level = field(validator=_level(20, 240))
    pep_ms: Level | None = field(validator=_level(30, 250))
    lvet_ms: Level | None = field(validator=_level(100, 500))
    ivct_ms: Level | None = field(validator=_level(10, 150))
    rhythm: RhythmKind = field(validator=one_of(*get_args(RhythmKind)))
    ectopic_share: float = field(validator=within(0, 0.5))
    breathing: float = field(validator=within(0, 3))
    variability: float = field(validator=within(0, 3))
    murmur: float = field(validator=within(0, 10))
    ecg_shape: EcgShape = field(validator=one_of(*get_args(EcgShape)))
    mains_hz: float | None = field(validator=validators.optional(positive))
    wander: float = field(validator=within(0, 100))

    def random(self, topic: str) -> np.random.Generator:
        """A stream for each topic, so that changing one option redraws nothing else."""
        return np.random.default_rng([self.seed, zlib.crc32(topic.encode())])

    def ramp(self, level: Level, times_s: Floats) -> Floats:
        values: Floats = np.interp(times_s, (0.0, self.duration_s), np.broadcast_to(level, 2))
        return values

    def breath(self, times_s: Floats) -> Floats:
        """Lung volume: `breathing` at the top of a breath and its negative at the bottom."""
        rate_hz, phase, drift = self.random("breath").uniform((0.2, 0, 0), (0.3, 1, 1))
        cycles = rate_hz * times_s + phase + 0.15 * np.sin(2 * np.pi * (times_s / 23.0 + drift))
        volume: Floats = self.breathing * np.sin(2 * np.pi * cycles)
        return volume
