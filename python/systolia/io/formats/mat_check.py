"""A check of a MATLAB 5 file's structure. SciPy trusts it, and a wrong tag crashes the process."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from systolia.io.limits import check_loadable, check_unpacked

_HEADER_BYTES = 128
_BLOCK_BYTES = 1 << 24
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_IS_COMPLEX = 0x800


def check_classic_mat(path: Path) -> None:
    """Raises ValueError for a damaged file. Version 4 has no tags, and passes."""
    check_loadable(path, path.stat().st_size // 8)
    content = memoryview(path.read_bytes())
    if 0 in content[:4]:
        return
    order = "<" if bytes(content[126:_HEADER_BYTES]) == b"IM" else ">"
    unpacked_bytes = 0
    for kind, body in _elements(content[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            inner = _unpacked(path, body, unpacked_bytes)
            unpacked_bytes += len(inner)
            kind, body = next(_elements(inner, order), (0, inner))
        _require(kind == _MATRIX)
        _check_matrix(body, order)


def _require(is_sound: bool) -> None:
    if not is_sound:
        raise ValueError("a variable is damaged or cut short")


def _unpacked(path: Path, packed: memoryview, bytes_before: int) -> memoryview:
    unpacker = zlib.decompressobj()
    whole = bytearray(unpacker.decompress(packed, _BLOCK_BYTES))
    while unpacker.unconsumed_tail and not unpacker.eof:
        check_unpacked(path, bytes_before + len(whole))
        check_loadable(path, (bytes_before + len(whole)) // 8)
        whole += unpacker.decompress(unpacker.unconsumed_tail, _BLOCK_BYTES)
    whole += unpacker.flush()
    check_unpacked(path, bytes_before + len(whole))
    return memoryview(whole)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if short_size := kind >> 16:  # up to four bytes share a word with their tag
            yield kind & 0xFFFF, content[at + 4 : at + 4 + min(short_size, 4)]
            at += 8
            continue
        _require(at + 8 + size <= len(content))
        yield kind, content[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(body: memoryview, order: str) -> None:
    if not body:
        return
    parts = list(_elements(body, order))
    plain = [part for kind, part in parts if kind in _PLAIN_TYPES]
    nested = [part for kind, part in parts[len(plain) :] if kind == _MATRIX]
    _require(len(plain) >= 3 and len(plain[0]) == 8 and len(plain) + len(nested) == len(parts))
    (flags,) = struct.unpack_from(f"{order}I", plain[0])
    count = math.prod(struct.unpack_from(f"{order}{len(plain[1]) // 4}I", plain[1]))
    _require((len(plain), len(nested)) == _expected_parts(flags, count, plain, order))
    # Nothing but a sparse matrix has many more elements than bytes.
    _require(flags & 0xFF in (_SPARSE, _OPAQUE) or count <= len(body))
    _require(flags & 0xFF == _OPAQUE or len(plain[1]) >= 8)
    for part in nested:
        _check_matrix(part, order)


def _expected_parts(flags: int, count: int, plain: list[memoryview], order: str) -> tuple[int, int]:
    """How many plain elements, and how many matrices after them, a matrix of this class has."""
    kind, is_complex = flags & 0xFF, bool(flags & _IS_COMPLEX)
    if kind in (_STRUCT, _OBJECT):
        (name_bytes,) = struct.unpack_from(f"{order}I", plain[-2])
        return 5 + (kind == _OBJECT), count * (len(plain[-1]) // max(name_bytes, 1))
    return {
        _CELL: (3, count),
        _CHAR: (4, 0),
        _SPARSE: (6 + is_complex, 0),
        _FUNCTION: (3, 1),
        _OPAQUE: (4, 1),
    }.get(kind, (4 + is_complex, 0))
