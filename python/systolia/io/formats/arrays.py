"""MATLAB, HDF5 and NumPy files, read into named arrays. Nothing in them is ever unpickled."""

import math
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from systolia.io.contents import Contents
from systolia.io.formats.mat_check import check_classic_mat
from systolia.io.formats.variables import (
    DEEPEST_NESTING,
    MOST_CELLS,
    flattened,
    variables_contents,
)
from systolia.io.limits import check_loadable, check_unpacked
from systolia.io.refusal import decoding, require_extra

_HDF5_MAT = b"MATLAB 7.3"


def _contents(path: Path, saved: Any) -> Contents:
    return variables_contents(path, list(flattened("", saved, depth=-1)))


def read_npy(path: Path) -> Contents:
    with decoding(path, "a NumPy array"), path.open("rb") as file:
        check_loadable(path, path.stat().st_size // 8)
        return _contents(path, _npy(file, path.stat().st_size))


def read_npz(path: Path) -> Contents:
    with decoding(path, "a NumPy archive"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_unpacked(path, sum(member.file_size for member in members))
        check_loadable(path, sum(member.file_size for member in members) // 8)
        saved = {}
        for member in members:
            with archive.open(member) as file:
                saved[member.filename[:-4]] = _npy(file, member.file_size)
        return _contents(path, saved)


def _npy(file: IO[bytes], size: int) -> Any:
    """None for Python objects, which only unpickling could read."""
    formats = np.lib.format
    is_first_version = formats.read_magic(file) == (1, 0)
    header = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    shape, _, dtype = header(file)
    if dtype.hasobject or not dtype.itemsize:
        return None
    if math.prod(shape) * dtype.itemsize > size:
        raise ValueError("an array is shorter than its header says")
    file.seek(0)
    return formats.read_array(file, allow_pickle=False)


def read_mat(path: Path) -> Contents:
    with decoding(path, "MATLAB data"):
        with path.open("rb") as file:
            is_hdf5 = file.read(len(_HDF5_MAT)) == _HDF5_MAT
        return _contents(path, _hdf5_variables(path) if is_hdf5 else _classic_variables(path))


def read_hdf5(path: Path) -> Contents:
    with decoding(path, "HDF5"):
        return _contents(path, _hdf5_variables(path))


def _classic_variables(path: Path) -> dict[str, Any]:
    require_extra("files", "Reading MATLAB files", "scipy")
    from scipy.io import loadmat

    check_classic_mat(path)
    saved = loadmat(str(path), appendmat=False, simplify_cells=True)
    return {name: value for name, value in saved.items() if not name.startswith("__")}


def _hdf5_variables(path: Path) -> dict[str, Any]:
    require_extra("files", "Reading HDF5 and MATLAB 7.3 files", "h5py")
    import h5py

    sample_count = 0

    def members(group: Any, depth: int) -> dict[str, Any]:
        # A link may lead to another file, and reading one path touches no other.
        own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
        found = {name: value(group[name], depth) for name in own if not name.startswith("#")}
        noted = {
            f"{name}.{key}": note for name in found for key, note in _notes(group[name]).items()
        }
        return noted | found

    def value(node: Any, depth: int) -> Any:
        nonlocal sample_count
        sample_count += MOST_CELLS + (getattr(node, "size", 0) or 0)
        check_loadable(path, sample_count)
        check_unpacked(path, sample_count)
        if depth > DEEPEST_NESTING:
            return None
        if isinstance(node, h5py.Group):
            return members(node, depth + 1)
        if not isinstance(node, h5py.Dataset) or node.shape is None:
            return None
        if node.is_virtual or node.external or node.attrs.get("MATLAB_empty"):
            return None
        if h5py.check_ref_dtype(node.dtype):
            return [value(file[cell], depth + 1) for cell in np.ravel(node[()])[:MOST_CELLS]]
        array = np.asarray(node[()]).T  # HDF5 has MATLAB's axes the other way round
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
        return None if "MATLAB_object_decode" in node.attrs else array

    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        return _notes(file) | members(file, 0)


def _notes(node: Any) -> dict[str, Any]:
    """The attributes, where a rate or a label often is."""
    notes = {}
    for key in (key for key in node.attrs if not key.startswith(("MATLAB_", "H5PATH"))):
        with suppress(OSError, TypeError):  # of a type that NumPy lacks
            notes[key] = node.attrs[key]
    return notes
