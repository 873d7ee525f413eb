"""Which format a file has. Its first bytes count for more than its suffix."""

import re
import zipfile
from pathlib import Path
from typing import Literal, TypeAlias

from systolia.io.names import suffix
from systolia.io.refusal import decoding, unknown_format

Format: TypeAlias = Literal[
    "wfdb",
    "sound",
    "edf",
    "acq",
    "mat",
    "hdf5",
    "npy",
    "npz",
    "xdf",
    "brainvision",
    "parquet",
    "workbook",
    "zip",
    "text",
]

_SUFFIXES: dict[Format, str] = {
    "wfdb": ".hea",
    "sound": ".wav .flac .aif .aiff .w64 .rf64 .caf .mp3 .ogg .opus",
    "edf": ".edf .bdf",
    "acq": ".acq",
    "mat": ".mat",
    "hdf5": ".h5 .hdf5",
    "npy": ".npy",
    "npz": ".npz",
    "xdf": ".xdf .xdfz",
    "brainvision": ".vhdr",
    "zip": ".zip",
    "parquet": ".parquet",
    "workbook": ".xlsx .xlsm .xls",
    "text": ".csv .tsv .txt .lvm",
}
_BY_SUFFIX = {ending: form for form, endings in _SUFFIXES.items() for ending in endings.split()}
_SIGNATURES: dict[Format, bytes] = {
    "sound": rb"(?:RIF[FX]|RF64)....WAVE|riff\x2e\x91|fLaC|FORM....AIF|caff\0|OggS\0|ID3[\x02-\x04]"
    rb"|\.snd|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]",
    "edf": rb"(?:0[ \0]{7}|\xffBIOSEMI)[^\n]{176}",
    "mat": rb"MATLAB \d\.\d MAT-file",
    "hdf5": rb"\x89HDF\r\n",
    "npy": rb"\x93NUMPY",
    "xdf": rb"XDF:",
    "parquet": rb"PAR1\x15",
    "zip": rb"PK\x03\x04",
}
_AS_WAV = "convert it to WAV, as with `ffmpeg -i FILE sound.wav`"
# What is known but not read: its suffixes, its signature, what it is, and the way out.
_OTHERS = (
    (".m4a .mp4 .aac .mov .3gp", rb"....ftyp|\xff[\xf1\xf9]", "m4a or AAC sound", _AS_WAV),
    (".webm .amr .wma", rb"\x1a\x45\xdf\xa3|#!AMR", "WebM, AMR or WMA sound", _AS_WAV),
    (".smr .smrx", rb"..\(C\) CED", "Spike2's own file", "export it from Spike2 as .mat or text"),
    (".adicht .adidat", b"", "LabChart's own file", "export it from LabChart as .mat or text"),
    (".tdms", rb"TDSm", "a LabVIEW TDMS file", "save it as .lvm, CSV or HDF5"),
    (".fif .gdf", rb"GDF \d", "a FIF or GDF file", "export it as EDF, as MNE can"),
    (".dcm", rb".{128}DICM", "a DICOM file", "export its waveforms as EDF or CSV"),
    (".pdf", rb"%PDF-", "a PDF, which holds only a picture", "export the samples as CSV or EDF"),
    (".pkl .pickle", b"", "a pickle, which is never opened", "save it as .npz or Parquet"),
    (".7z .rar .tar", rb"7z\xbc\xaf|Rar!\x1a", "an archive that is no zip", "unpack it first"),
)
TABLE_SUFFIXES = tuple(
    s for s, form in _BY_SUFFIX.items() if form in ("text", "workbook", "parquet")
)
# A phone's voice memo is listed, so that a cohort says why it was not analysed.
RECORDING_SUFFIXES = (*_BY_SUFFIX, ".m4a")


def format_of(file: Path) -> Format:
    ending = suffix(file)
    named = _BY_SUFFIX.get(ending)
    with decoding(file, "data"), file.open("rb") as stream:
        start = stream.read(184)
    if start.startswith(b"\x1f\x8b") and named not in (None, "text", "xdf"):
        raise unknown_format(file, "gzipped, which only text and XDF may be", "unpack it first")
    signed = next((f for f, mark in _SIGNATURES.items() if re.match(mark, start, re.S)), None)
    if signed == "zip":
        return _zipped(file, named)
    if signed:
        return signed
    for endings, mark, what, remedy in _OTHERS:
        if ending in endings.split() or (mark and re.match(mark, start, re.S)):
            raise unknown_format(file, what, remedy)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    # Loggers call their text .xls, so that a spreadsheet opens it.
    return "text" if named is None or ending == ".xls" else named


def _zipped(file: Path, named: Format | None) -> Format:
    if named in ("npz", "workbook"):
        return named
    with decoding(file, "a zip archive"), zipfile.ZipFile(file) as archive:
        members = archive.namelist()
    if "[Content_Types].xml" in members or "content.xml" in members:
        return "workbook"
    return "npz" if named != "zip" and all(name.endswith(".npy") for name in members) else "zip"
