"""Bytes, open files and the members of archives, put on disk for as long as they are read."""

import io
import os
import re
import shutil
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, TypeAlias

from systolia.io.limits import check_unpacked, too_large
from systolia.io.refusal import PathLike, Refusal, decoding, quoted, unknown_format
from systolia.values.problem import Problem

_Data: TypeAlias = bytes | bytearray | memoryview | IO[bytes] | IO[str]
Source: TypeAlias = PathLike | _Data | tuple[str, _Data]

_MOST_MEMBERS = 1000
_RESERVED = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)(?:\..*)?", re.I)  # devices, on Windows


class Scratch:
    """A private folder that is made on first use and removed with the stack."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._root: Path | None = None

    def place(self, name: str) -> Path:
        """A path that is still free, whatever the name holds."""
        if self._root is None:
            folder = TemporaryDirectory(prefix="systolia-", ignore_cleanup_errors=True)
            self._root = Path(self._stack.enter_context(folder)).absolute()
        root, level = self._root, 0
        while (path := root / str(level) / _plain(name)).exists():
            level += 1
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def holds(self, path: Path) -> bool:
        return self._root is not None and path.is_relative_to(self._root)

    def shown(self, path: Path) -> Path:
        return Path(path.name) if self.holds(path) else path


def _plain(name: str) -> str:
    plain = re.sub(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]', "_", name).rstrip(". ")
    while len(plain.encode()) > 200:
        plain = plain[1:]
    return f"_{plain}" if _RESERVED.fullmatch(plain) else plain or "recording"


@contextmanager
def on_disk(sources: Sequence[Source]) -> Iterator[tuple[list[PathLike], Scratch]]:
    """A path for each source. Those that were none lie side by side, as a header's files must."""
    with ExitStack() as stack:
        scratch = Scratch(stack)
        paths = [s if isinstance(s, str | os.PathLike) else _saved(s, scratch) for s in sources]
        yield paths, scratch


def _saved(source: Any, scratch: Scratch) -> Path:
    name, data = source if isinstance(source, tuple) and len(source) == 2 else (None, source)
    # Web frameworks wrap a file, and keep the sender's name for it in `filename`.
    stated = (name, getattr(data, "filename", None), getattr(data, "name", None))
    name = next((os.fspath(n) for n in stated if n and isinstance(n, str | os.PathLike)), "")
    is_bytes = isinstance(data, bytes | bytearray | memoryview)
    file: Any = io.BytesIO(data) if is_bytes else getattr(data, "file", data)
    if not hasattr(file, "read"):
        raise TypeError(f"give a path, bytes or an open file, not {type(source).__name__}")
    name = re.split(r"[/\\]", name)[-1]
    with _writing(name), (path := scratch.place(name)).open("wb") as copy:
        with suppress(AttributeError, OSError):  # from its start, wherever a check has left it
            file.seek(0)
        while block := file.read(1 << 20):
            copy.write(
                block.encode("utf-8", "surrogateescape") if isinstance(block, str) else block
            )
    return path


@contextmanager
def _writing(name: str) -> Iterator[None]:
    try:
        yield
    except UnicodeError as error:
        message = f"{quoted(name)} was opened as text of another encoding; open it with 'rb'."
        raise Refusal(Problem("unreadable_file", message)) from error
    except OSError as error:
        message = (
            f"{quoted(name)} cannot be copied to the temporary folder "
            f"({error.strerror or type(error).__name__}); check that it is open for reading, "
            "and that the folder has room."
        )
        raise Refusal(Problem("unreadable_file", message)) from error


def unzipped(path: Path, scratch: Scratch) -> Path:
    """A folder with the archive's files."""
    folder = scratch.place("unpacked archive")
    with decoding(path, "a zip archive"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) > _MOST_MEMBERS:
            raise too_large(path, f"holds over {_MOST_MEMBERS:,} files")
        check_unpacked(path, sum(member.file_size for member in members))
        if any(member.flag_bits & 1 for member in members):
            raise unknown_format(path, "a zip with a password", "unpack it first")
        folder.mkdir()
        for member in members:
            parts = [part for part in re.split(r"[/\\]", member.filename) if part.strip(".")]
            target = folder.joinpath(*map(_plain, parts or [""]))
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("wb") as copy:
                shutil.copyfileobj(packed, copy)
    return folder
