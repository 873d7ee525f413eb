"""WAV, FLAC and the other sound files of libsndfile."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from systolia.io import sources
from systolia.io.contents import Channel, Contents, Samples
from systolia.io.limits import check_channel_count, check_length
from systolia.io.refusal import decoding, no_samples, require_extra, truncated
from systolia.io.sources import FileState, unchanged

_BLOCK_SAMPLES = 1 << 21
_SHORT_DATA_CHUNK = re.compile(r"(?m)^\s*(?:data|SSND) : (\d+) \(should be (\d+)\)")
_STREAMED_SIZES = (0x7FFFFFFF, 0xFFFFFFFF)  # written by recorders that cannot know the length


@frozen
class _SoundChannel:
    file: FileState
    index: int
    count: int
    dtype: str

    def __len__(self) -> int:
        return self.count

    def read_samples(self, start: int, stop: int) -> NDArray[Any]:
        import soundfile

        samples = np.empty(stop - start, self.dtype)
        with (
            unchanged([self.file]),
            self.file.path.open("rb") as file,
            soundfile.SoundFile(file.fileno(), closefd=False) as sound,
        ):
            sound.seek(start)
            step = _BLOCK_SAMPLES // sound.channels
            for at in range(0, len(samples), step):
                wanted = min(step, len(samples) - at)
                frames = sound.read(wanted, self.dtype, always_2d=True)
                samples[at : at + wanted] = frames[:, self.index].reshape(wanted)
        return samples


def read_sound(path: Path) -> Contents:
    require_extra("files", "Reading sound files", "soundfile")
    import soundfile

    with (
        decoding(path, "sound"),
        path.open("rb") as file,
        soundfile.SoundFile(file.fileno(), closefd=False) as sound,
    ):
        check_channel_count(path, sound.channels)
        check_length(path, sound.frames, sound.samplerate)
        if not sound.frames:
            raise no_samples(path, "it ends after its header")
        channels = tuple(
            Channel(f"channel {index + 1}", index + 1, samples, float(sound.samplerate))
            for index, samples in enumerate(_samples(path, sound))
        )
        cut = _SHORT_DATA_CHUNK.search(sound.extra_info)
    warnings = []
    if cut and int(cut[1]) > int(cut[2]) and int(cut[1]) not in _STREAMED_SIZES:
        warnings.append(truncated(path, f"{cut[2]} of {cut[1]} bytes"))
    return Contents(path, channels, tuple(warnings), is_sound=True)


def _samples(path: Path, sound: Any) -> list[Samples]:
    dtype = "float64" if sound.subtype in ("PCM_32", "DOUBLE") else "float32"
    if sound.frames * sound.channels <= sources.MOST_SAMPLES_HELD:
        frames = sound.read(sound.frames, dtype, always_2d=True)
        return [np.ascontiguousarray(channel) for channel in frames.T]
    state = FileState.of(path)
    channels = [_SoundChannel(state, n, sound.frames, dtype) for n in range(sound.channels)]
    channels[0].read_samples(sound.frames - 1, sound.frames)  # fails now if the length is untrue
    return list(channels)
