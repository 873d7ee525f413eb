"""What a format's reader finds in one file, before any option is applied."""

from pathlib import Path
from typing import Any, Literal, TypeAlias

from attrs import frozen
from numpy.typing import NDArray

from systolia.values.problem import Problem
from systolia.values.signal import SampleSource

Samples: TypeAlias = NDArray[Any] | SampleSource

# What a time counts from: the recording's own zero, some midnight, or 1970.
Epoch: TypeAlias = Literal["relative", "midnight", "unix"]
DAY_S = 86_400.0


@frozen(eq=False)
class Channel:
    """Evenly spaced samples. `column` counts from 1, and the first sample is at `start_s`."""

    name: str
    column: int
    samples: Samples
    rate_hz: float | None
    start_s: float = 0.0
    epoch: Epoch = "relative"


@frozen(eq=False)
class Contents:
    path: Path
    channels: tuple[Channel, ...]
    warnings: tuple[Problem, ...] = ()
    is_sound: bool = False
