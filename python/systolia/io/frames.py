"""Samples in a binary file of equal frames, read on demand."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from systolia.io.sources import FileState, unchanged
from systolia.values.arrays import Floats
from systolia.values.signal import SampleSource

_BLOCK_BYTES = 1 << 19  # stays in the processor's cache while it is taken apart
_MOST_KEPT_BYTES = 1 << 28


class LastRead:
    """The frames that one signal last asked for, taken apart, since its fellows ask next."""

    def __init__(self) -> None:
        self.kept: tuple[tuple[FileState, int, int], NDArray[Any]] | None = None

    def __reduce__(self) -> tuple[type["LastRead"], tuple[()]]:
        return LastRead, ()


@frozen
class Frames:
    """`count` frames of `width` numbers each. A `dtype` of V3 stands for 24 bits."""

    file: FileState
    first_byte: int
    width: int
    count: int
    dtype: str
    _last: LastRead = field(factory=LastRead, eq=False, repr=False)

    def places(self, at: int, size: int, first: int, last: int) -> NDArray[Any]:
        """Places `at` to `at + size` of the frames from `first` up to `last`, a row a frame."""
        item_bytes = np.dtype(self.dtype).itemsize
        is_narrow = size * item_bytes < 64 and self.width > 4 * size
        with unchanged([self.file]):
            if not is_narrow or (last - first) * self.width * item_bytes > _MOST_KEPT_BYTES:
                own = np.empty((last - first, size), self.dtype)
                for row, block in self._blocks(first, last, at, size):
                    own[row : row + len(block)] = block
                return own
            if (kept := self._last.kept) is None or kept[0] != (self.file, first, last):
                apart = np.empty((self.width, last - first), self.dtype)
                for row, block in self._blocks(first, last, 0, self.width):
                    apart[:, row : row + len(block)] = block.T
                kept = self._last.kept = ((self.file, first, last), apart)
            return kept[1][at : at + size].T

    def _blocks(
        self, first: int, last: int, at: int, size: int
    ) -> Iterator[tuple[int, NDArray[Any]]]:
        item_bytes = np.dtype(self.dtype).itemsize
        frame_bytes = self.width * item_bytes
        step = max(1, _BLOCK_BYTES // frame_bytes)
        with self.file.path.open("rb") as file:
            for frame in range(first, last, step):
                shape = (min(step, last - frame), size)
                file.seek(self.first_byte + frame * frame_bytes + at * item_bytes)
                content = file.read((shape[0] - 1) * frame_bytes + size * item_bytes)
                strides = (frame_bytes, item_bytes)
                yield frame - first, np.ndarray(shape, self.dtype, content, 0, strides)


@frozen
class Interleaved:
    """The signal that has `per_frame` numbers of each frame, from place `at` and frame `skew`."""

    frames: Frames
    at: int
    per_frame: int = 1
    skew: int = 0

    def __len__(self) -> int:
        return max(0, self.frames.count - self.skew) * self.per_frame

    def read_samples(self, start: int, stop: int) -> NDArray[Any]:
        first, last = start // self.per_frame, -(-stop // self.per_frame)
        rows = self.frames.places(self.at, self.per_frame, first + self.skew, last + self.skew)
        own = rows.flatten()[start - first * self.per_frame :][: stop - start]
        if own.dtype.kind == "V":  # least significant byte first
            padded = np.pad(own.view(np.uint8).reshape(-1, 3), ((0, 0), (1, 0)))
            own = padded.view("<i4")[:, 0] >> 8
        return own


@frozen
class Scaled:
    """Stored numbers less `offset`, over `gain`. `missing` is the number that marks a gap."""

    stored: SampleSource
    gain: float
    offset: float = 0.0
    missing: int | None = None

    def __len__(self) -> int:
        return len(self.stored)

    def read_samples(self, start: int, stop: int) -> Floats:
        stored = self.stored.read_samples(start, stop)
        samples: Floats = stored.astype(np.float64)
        samples -= self.offset
        samples /= self.gain
        if self.missing is not None:
            samples[stored == self.missing] = np.nan
        return samples
