"""MATLAB and NumPy files, read into named arrays. Nothing in them is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from systolia.io.contents import Contents
from systolia.io.formats.mat_check import check_classic_mat
from systolia.io.formats.variables import Variable, variables_contents
from systolia.io.limits import check_loadable, check_unpacked
from systolia.io.refusal import decoding, require_extra

_DEEPEST_NESTING = 6
_MOST_CELLS = 4096
_HDF5_MAT = b"MATLAB 7.3"


def read_npz(path: Path, given_hz: float | None) -> Contents:
    with decoding(path, "as a NumPy archive"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_unpacked(path, sum(member.file_size for member in members))
        check_loadable(path, sum(member.file_size for member in members) // 8)
        variables = [
            variable
            for member in members
            for variable in _flattened(member.filename[:-4], _npy(archive, member))
        ]
        return variables_contents(path, variables, given_hz)


def _npy(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Any:
    """None for Python objects, which only unpickling could read."""
    with archive.open(member) as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        formats = np.lib.format
        header = (
            formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        )
        shape, _, dtype = header(file)
        if dtype.hasobject or not dtype.itemsize:
            return None
        if math.prod(shape) * dtype.itemsize > member.file_size:
            raise ValueError(f"{member.filename} is shorter than its header says")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def read_mat(path: Path, given_hz: float | None) -> Contents:
    with decoding(path, "MATLAB data"):
        with path.open("rb") as file:
            is_hdf5 = file.read(len(_HDF5_MAT)) == _HDF5_MAT
        saved = _hdf5_variables(path) if is_hdf5 else _classic_variables(path)
        variables = [v for name, value in saved.items() for v in _flattened(name, value)]
        return variables_contents(path, variables, given_hz)


def _classic_variables(path: Path) -> dict[str, Any]:
    require_extra("files", "Reading MATLAB files", "scipy")
    from scipy.io import loadmat

    check_classic_mat(path)
    saved = loadmat(str(path), appendmat=False, simplify_cells=True)
    return {name: value for name, value in saved.items() if not name.startswith("__")}


def _hdf5_variables(path: Path) -> dict[str, Any]:
    require_extra("files", "Reading MATLAB 7.3 files", "h5py")
    import h5py

    sample_count = 0

    def members(group: Any, depth: int) -> dict[str, Any]:
        # A link may lead to another file, and reading one path touches no other.
        own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
        return {name: value(group[name], depth) for name in own if not name.startswith("#")}

    def value(node: Any, depth: int) -> Any:
        nonlocal sample_count
        sample_count += _MOST_CELLS + (getattr(node, "size", 0) or 0)
        check_loadable(path, sample_count)
        check_unpacked(path, sample_count)
        if depth > _DEEPEST_NESTING:
            return None
        if isinstance(node, h5py.Group):
            return members(node, depth + 1)
        if node.is_virtual or node.external or node.attrs.get("MATLAB_empty"):
            return None
        if h5py.check_ref_dtype(node.dtype):
            return [value(file[cell], depth + 1) for cell in node[()].ravel()[:_MOST_CELLS]]
        array = np.asarray(node[()]).T  # HDF5 has MATLAB's axes the other way round
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
        return None if "MATLAB_object_decode" in node.attrs else array

    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        return members(file, 0)


def _flattened(name: str, value: Any, depth: int = 0) -> Iterator[Variable]:
    """Fields of structures as `data.ecg`, cells as `data.1`, and cells of text as one array."""
    if depth > _DEEPEST_NESTING or value is None:
        return
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel()[:_MOST_CELLS])
    if isinstance(value, list):
        texts = [np.ravel(cell) for cell in value if isinstance(cell, str | np.ndarray)]
        if len(texts) == len(value) and all(t.dtype.kind == "U" and t.size < 2 for t in texts):
            value = np.array(["".join(text) for text in texts], dtype=str)
        else:
            value = {str(n): cell for n, cell in enumerate(value, start=1)}
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flattened(f"{name}.{field}", inner, depth + 1)
    elif (array := np.squeeze(np.asarray(value))).dtype.kind in "iufUSMm" and array.size:
        yield Variable(name, array)
