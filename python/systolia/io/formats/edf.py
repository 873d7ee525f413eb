"""EDF, EDF+ and BDF. edfio reads only the header, since it would map or load all the samples."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from systolia.io.contents import Channel, Contents, Epoch, Samples
from systolia.io.limits import check_channel_count, check_duration, check_length
from systolia.io.refusal import Refusal, decoding, no_samples, quoted, require_extra, truncated
from systolia.io.sources import FileState, WithGaps, unchanged
from systolia.values.arrays import Floats
from systolia.values.problem import Problem

_BLOCK_BYTES = 1 << 22
_FIXED_BYTES = 256  # of the header, and again for each signal
_START, _VARIANT, _RECORD_COUNT = slice(168, 184), slice(192, 197), slice(236, 244)
_HEADER_SIZE, _RECORD_DURATION, _SIGNAL_COUNT = slice(184, 192), slice(244, 252), slice(252, 256)
_BYTES_BEFORE_SAMPLE_COUNTS = 216  # for each signal
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_ONSET = re.compile(rb"[-+]\d+(?:\.\d*)?(?=\x14)")
_ONSET_BYTES = 40
_WITHHELD_DATE = datetime(1985, 1, 1, tzinfo=UTC)


@frozen
class _Slot:
    """The bytes that one signal has in each data record."""

    file: FileState
    first_byte: int
    size: int
    record_size: int
    record_count: int

    def read(self, start: int, stop: int) -> NDArray[np.uint8]:
        """Bytes `start` to `stop` of this signal's slots laid end to end."""
        pieces = [np.empty(0, np.uint8)]
        with self.file.path.open("rb") as file:
            while start < stop:
                record, within = divmod(start, self.size)
                file.seek(self.first_byte + record * self.record_size + within)
                count = min((stop - start) // self.size, _BLOCK_BYTES // self.record_size)
                if within or count < 2:
                    size = min(self.size - within, stop - start)
                    pieces.append(np.frombuffer(file.read(size), np.uint8, size))
                else:
                    block = file.read(count * self.record_size)
                    own = np.ndarray((count, self.size), np.uint8, block, 0, (self.record_size, 1))
                    pieces.append(own.flatten())
                start += len(pieces[-1])
        return np.concatenate(pieces)


@frozen
class _EdfChannel:
    slot: _Slot
    sample_bytes: int
    gain: float
    offset: float

    def __len__(self) -> int:
        return self.slot.record_count * self.slot.size // self.sample_bytes

    def read_samples(self, start: int, stop: int) -> Floats:
        with unchanged([self.slot.file]):
            packed = self.slot.read(start * self.sample_bytes, stop * self.sample_bytes)
        if self.sample_bytes == 2:
            digital: NDArray[Any] = packed.view("<i2")
        else:
            digital = np.pad(packed.reshape(-1, 3), ((0, 0), (1, 0))).view("<i4")[:, 0] >> 8
        samples: Floats = digital * self.gain
        samples += self.offset
        return samples


def read_edf(path: Path) -> Contents:
    require_extra("files", "Reading EDF and BDF files", "edfio")
    with decoding(path, "EDF or BDF"):
        header = _header(path)
        sample_bytes = 3 if header.startswith(b"\xff") else 2
        slots, notes, warnings = _slots(path, header, sample_bytes)
        record_s = float(header[_RECORD_DURATION])
        is_interrupted = header[_VARIANT].endswith(b"+D")
        onsets_s = _onsets_s(notes[0], is_interrupted) if notes else np.zeros(1)
        start_s, epoch = _start(header)
        channels = []
        for n, (signal, slot) in enumerate(zip(_signals(header), slots, strict=True), start=1):
            if slot.size:
                rate_hz = float(signal.sampling_frequency)
                stored = _EdfChannel(slot, sample_bytes, *_calibration(signal))
                check_length(path, len(stored), rate_hz)
                samples = _laid_out(path, stored, onsets_s, record_s, rate_hz)
                name = signal.label.strip() or f"signal {n}"
                channels.append(Channel(name, n, samples, rate_hz, start_s + onsets_s[0], epoch))
    return Contents(path, tuple(channels), warnings)


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        fixed = file.read(_FIXED_BYTES)
        if (count := int(fixed[_SIGNAL_COUNT])) < 1:
            raise no_samples(path, "it lists no signals")
        check_channel_count(path, count)
        return fixed + file.read(_FIXED_BYTES * count)


def _signals(header: bytes) -> tuple[Any, ...]:
    import edfio

    recordless = bytearray(header)
    recordless[_RECORD_COUNT] = b"0".ljust(8)
    recordless[_HEADER_SIZE] = b"%-8d" % len(header)
    read_header = edfio.read_bdf if header.startswith(b"\xff") else edfio.read_edf
    return tuple(read_header(bytes(recordless), header_encoding="latin-1").signals)


def _slots(
    path: Path, header: bytes, sample_bytes: int
) -> tuple[list[_Slot], list[_Slot], tuple[Problem, ...]]:
    """The slots of the signals and of the annotations, over the records that are really there."""
    count, state = int(header[_SIGNAL_COUNT]), FileState.of(path)
    at = _FIXED_BYTES + _BYTES_BEFORE_SAMPLE_COUNTS * count
    sizes = [sample_bytes * int(header[at + 8 * n :][:8]) for n in range(count)]
    if min(sizes) < 0 or not sum(sizes):
        raise ValueError("its data records have no size")
    claimed, present = int(header[_RECORD_COUNT]), (state.size - len(header)) // sum(sizes)
    check_duration(path, claimed * float(header[_RECORD_DURATION]))
    records = min(claimed, present) if claimed > 0 else present
    if not records:
        raise no_samples(path, "it ends before its first data record does")
    signals: list[_Slot] = []
    notes: list[_Slot] = []
    for n, size in enumerate(sizes):
        is_note = header[_FIXED_BYTES + 16 * n :].startswith(_ANNOTATIONS)
        slot = _Slot(state, len(header) + sum(sizes[:n]), size, sum(sizes), records)
        (notes if is_note else signals).append(slot)
    sign = f"{present} of {claimed} data records"
    return signals, notes, (truncated(path, sign),) if present < claimed else ()


def _calibration(signal: Any) -> tuple[float, float]:
    """Gain and offset. A signal with no usable range stays in the units of its converter."""
    span = signal.digital_max - signal.digital_min
    gain = (signal.physical_max - signal.physical_min) / span if span else 0.0
    if not 0 < abs(gain) < 1e30:
        return 1.0, 0.0
    return gain, signal.physical_min - gain * signal.digital_min


def _onsets_s(notes: _Slot, is_interrupted: bool) -> Floats:
    """When each data record starts; of a continuous file, only the first."""
    size = min(notes.size, _ONSET_BYTES)
    count = notes.record_count if is_interrupted else 1
    starts = _Slot(notes.file, notes.first_byte, size, notes.record_size, count)
    text = starts.read(0, size * count).tobytes()
    onsets = [_ONSET.match(text, at, at + size) for at in range(0, len(text), size or 1)]
    if onsets and all(onsets):
        return np.array([float(onset[0]) for onset in onsets if onset])
    if is_interrupted:
        raise ValueError("a data record does not say when it starts")
    return np.zeros(1)


def _laid_out(
    path: Path, stored: _EdfChannel, onsets_s: Floats, record_s: float, rate_hz: float
) -> Samples:
    """Records that follow one another within a tenth of a sample form a run."""
    elapsed_s = onsets_s - onsets_s[0]
    lateness = np.rint((elapsed_s - record_s * np.arange(len(onsets_s))) * rate_hz * 10)
    if (falls := np.flatnonzero(np.diff(lateness) < -5)).size:
        message = (
            f"Time runs backwards at data record {falls[0] + 2} of {quoted(path)}; "
            "export each recording to a file of its own."
        )
        raise Refusal(Problem("time_runs_backwards", message))
    firsts = np.flatnonzero(np.diff(lateness, prepend=-1.0))
    if len(firsts) == 1:
        return stored
    check_length(path, elapsed_s[-1] * rate_hz, rate_hz)
    edges = np.append(firsts * (stored.slot.size // stored.sample_bytes), len(stored))
    return WithGaps(stored, edges, elapsed_s[firsts] * rate_hz)


def _start(header: bytes) -> tuple[float, Epoch]:
    try:
        start = datetime.strptime(header[_START].decode(), "%d.%m.%y%H.%M.%S").replace(tzinfo=UTC)
    except ValueError:
        return 0.0, "relative"
    if start == _WITHHELD_DATE:
        return 0.0, "relative"
    return start.timestamp(), "midnight" if start.date() == _WITHHELD_DATE.date() else "unix"
