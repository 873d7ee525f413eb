"""Which reader a file goes to."""

from pathlib import Path

from systolia.io.contents import Contents
from systolia.io.formats.arrays import read_mat, read_npz
from systolia.io.formats.biopac import read_acq
from systolia.io.formats.edf import read_edf
from systolia.io.formats.physionet import files_named, read_wfdb
from systolia.io.formats.sheets import SHEET_SUFFIXES, read_parquet, read_workbook
from systolia.io.formats.sound import read_sound
from systolia.io.formats.text import read_text
from systolia.io.limits import check_channel_count
from systolia.io.names import suffix
from systolia.io.refusal import (
    PathLike,
    Refusal,
    decoding,
    exists,
    is_file,
    local_file,
    no_samples,
    quoted,
)
from systolia.values.problem import Problem

_SOUND_SUFFIXES = (".wav", ".flac", ".aif", ".aiff", ".w64", ".rf64")
_EDF_SUFFIXES = (".edf", ".bdf")
_BINARY_SUFFIXES = (*_SOUND_SUFFIXES, *_EDF_SUFFIXES, ".acq", ".mat", ".npz", ".parquet")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *SHEET_SUFFIXES)
RECORDING_SUFFIXES = tuple(dict.fromkeys((".hea", *_BINARY_SUFFIXES, *TABLE_SUFFIXES)))
_SUFFIX_BY_SIGNATURE = {
    b"RIFF": ".wav",
    b"RF64": ".wav",
    b"fLaC": ".flac",
    b"0       ": ".edf",
    b"\xffBIOSEMI": ".bdf",
    b"MATLAB ": ".mat",
    b"PAR1": ".parquet",
}


def entry_point(path: PathLike) -> Path:
    """The header, for a WFDB record given by its bare name or its signal file; else the path."""
    file = Path(path)
    if not exists(file) and is_file(header := Path(f"{file}.hea")):
        return header
    if file.suffix in (".dat", ".mat") and is_file(beside := file.with_suffix(".hea")):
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


def _format(file: Path) -> str:
    """The suffix, or for one that says nothing (an upload, perhaps), the signature's."""
    ending = suffix(file)
    if ending in (".hea", *_BINARY_SUFFIXES, *SHEET_SUFFIXES) and ending != file.suffix.lower():
        message = f"{quoted(file)} is gzipped, which only text may be; unpack it first."
        raise Refusal(Problem("unknown_format", message))
    if ending in RECORDING_SUFFIXES:
        return ending
    with decoding(file, "data"), file.open("rb") as stream:
        start = stream.read(184)
    signed = (own for mark, own in _SUFFIX_BY_SIGNATURE.items() if start.startswith(mark))
    found = next(signed, ending)
    return ending if found == ".edf" and b"\n" in start else found


def _contents(file: Path, given_hz: float | None) -> Contents:
    match _format(file):
        case ".hea":
            return read_wfdb(file)
        case ending if ending in _SOUND_SUFFIXES:
            return read_sound(file)
        case ending if ending in _EDF_SUFFIXES:
            return read_edf(file)
        case ".acq":
            return read_acq(file)
        case ".mat":
            return read_mat(file, given_hz)
        case ".npz":
            return read_npz(file, given_hz)
        case ".parquet":
            return read_parquet(file, given_hz)
        case ending if ending in SHEET_SUFFIXES:
            return read_workbook(file, given_hz)
        case _:
            return read_text(file, given_hz)
