"""Which reader a file goes to."""

import os
from pathlib import Path

from systolia.io.contents import Contents
from systolia.io.formats.physionet import files_named, read_wfdb
from systolia.io.formats.sound import read_sound
from systolia.io.formats.text import read_text
from systolia.io.limits import check_channel_count
from systolia.io.names import suffix
from systolia.io.refusal import PathLike, local_file, no_samples

SOUND_SUFFIXES = (".wav", ".flac", ".aif", ".aiff", ".w64", ".rf64")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
RECORDING_SUFFIXES = (".hea", *SOUND_SUFFIXES, *TEXT_SUFFIXES)


def entry_point(path: PathLike) -> Path:
    """The header, for a WFDB record given by its bare name or its signal file; else the path."""
    file = Path(path)
    if not os.path.exists(file) and os.path.isfile(header := f"{file}.hea"):
        return Path(header)
    if file.suffix in (".dat", ".mat") and os.path.isfile(beside := file.with_suffix(".hea")):
        return beside if file in files_named(beside) else file
    return file


def open_file(path: PathLike, given_hz: float | None) -> Contents:
    entry = entry_point(path)
    file = local_file(path if entry == Path(path) else entry)
    contents = _contents(file, given_hz)
    if not any(len(channel.samples) for channel in contents.channels):
        raise no_samples(file, "it has no signal in it")
    check_channel_count(file, len(contents.channels))
    return contents


def _contents(file: Path, given_hz: float | None) -> Contents:
    match suffix(file):
        case ".hea":
            return read_wfdb(file)
        case ending if ending in SOUND_SUFFIXES:
            return read_sound(file)
        case _:
            return read_text(file, given_hz)
