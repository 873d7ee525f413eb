"""The most that a file may hold or claim. Each is checked before the memory is spent."""

import math
from pathlib import Path

from systolia.io.refusal import Refusal, quoted, unreadable
from systolia.stages.admission import LONGEST_S
from systolia.values.problem import Problem

MOST_CHANNELS = 512
MOST_SAMPLES_LOADED = 2_000_000_000  # 48 h of five columns at 2 kHz
MOST_TEXT_BYTES = 32 << 30
LONGEST_LINE = 1 << 28  # a line may hold a whole channel
_MOST_SAMPLES_OF_A_CHANNEL = 1 << 37  # above 72 h at the fastest rate that is analysed
_FREELY_UNPACKED_BYTES = 64 << 20
_HIGHEST_PACKING_RATIO = 200  # signals pack 2 to 20 times


def too_large(path: Path, excess: str) -> Refusal:
    return Refusal(Problem("too_large", f"{quoted(path)} {excess}; export a part of it."))


def line_too_long(path: Path) -> Refusal:
    message = f"{quoted(path)} has a line of over 256 MB; export it with one row for each sample."
    return Refusal(Problem("too_large", message))


def check_channel_count(path: Path, count: int) -> None:
    if count > MOST_CHANNELS:
        raise Refusal(
            Problem(
                "too_many_channels",
                f"{quoted(path)} has {count} channels, past the limit of {MOST_CHANNELS}; "
                "export only those of the heart, one column each.",
            )
        )


def check_column_count(path: Path, count: int) -> None:
    """Each channel of a table may have a time column of its own."""
    if count > 2 * MOST_CHANNELS:
        check_channel_count(path, count)


def check_duration(path: Path, duration_s: float) -> None:
    if not duration_s <= LONGEST_S:
        raise Refusal(
            Problem(
                "too_long",
                f"{quoted(path)} spans {duration_s / 3600:.4g} h, past the limit of "
                f"{LONGEST_S / 3600:.0f} h; check its rate and times, or export a part.",
            )
        )


def check_length(path: Path, sample_count: float, rate_hz: float) -> None:
    if not (math.isfinite(rate_hz) and rate_hz > 0):
        raise unreadable(path, f"it states a rate of {rate_hz:g} Hz")
    check_duration(path, sample_count / rate_hz)
    if sample_count > _MOST_SAMPLES_OF_A_CHANNEL:
        raise too_large(path, f"claims {sample_count:.3g} samples in one channel")


def check_loadable(path: Path, sample_count: int) -> None:
    if sample_count > MOST_SAMPLES_LOADED:
        raise too_large(path, f"has more than the {MOST_SAMPLES_LOADED:,} samples that are loaded")


def check_unpacked(path: Path, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(_FREELY_UNPACKED_BYTES, _HIGHEST_PACKING_RATIO * path.stat().st_size):
        raise too_large(path, f"unpacks to over {_HIGHEST_PACKING_RATIO} times its size")
