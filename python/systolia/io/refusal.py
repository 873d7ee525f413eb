"""How a reader gives up. A `Refusal` never leaves this package: it becomes a `Failure`."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias, TypeVar

from polars.exceptions import PanicException
from returns.result import Failure, Result, Success

from systolia.extras import missing_extra
from systolia.values import summary_text
from systolia.values.problem import Problem

PathLike: TypeAlias = str | os.PathLike[str]
_Value = TypeVar("_Value")


class Refusal(Exception):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem


def attempt(work: Callable[[], _Value]) -> Result[_Value, Problem]:
    try:
        return Success(work())
    except Refusal as refusal:
        return Failure(refusal.problem)


def printable(text: str, longest: int = 160) -> str:
    """Text from a file as one short line, with no control character for a terminal to obey."""
    line = summary_text.printable(text[:longest])
    return line + "..." if len(text) > longest else line


def quoted(text: str | Path) -> str:
    return f"'{printable(text.name if isinstance(text, Path) else text, 80)}'"


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    if problem := missing_extra(extra, purpose, *modules):
        raise Refusal(problem)


def unreadable(path: Path, cause: str) -> Refusal:
    message = f"{quoted(path)} cannot be read: {cause}; copy or export it again."
    return Refusal(Problem("unreadable_file", message))


def no_samples(path: Path, cause: str) -> Refusal:
    message = f"{quoted(path)} holds no samples: {cause}; check that it is the right file."
    return Refusal(Problem("no_samples", message))


def truncated(path: Path, sign: str) -> Problem:
    message = f"{quoted(path)} is cut short ({sign}) and was read as far as it goes."
    return Problem("truncated_file", message)


@contextmanager
def decoding(path: Path, format_name: str) -> Iterator[None]:
    """Refuse the file when a library fails on it; on damaged bytes they raise every type."""
    try:
        yield
    except Refusal:
        raise
    except PermissionError as error:
        message = f"{quoted(path)} may not be opened; check its permissions."
        raise Refusal(Problem("unreadable_file", message)) from error
    except (Exception, PanicException) as error:
        detail = printable(str(error).strip().partition("\n")[0] or type(error).__name__)
        raise unreadable(path, f"it is not intact {format_name} ({detail.rstrip('.')})") from error


# Unlike Path's methods, these say no to a name too long or a folder that may not be entered.
exists, is_file, is_folder = os.path.exists, os.path.isfile, os.path.isdir


def local_file(path: PathLike) -> Path:
    """The path of a regular file with something in it; absolute, so never taken for a URL."""
    given = os.fspath(path)
    file = Path(given).absolute()
    if is_folder(file):
        message = f"'{printable(given)}' is a folder; name a file in it, or use `systolia batch`."
        raise Refusal(Problem("not_a_file", message))
    if not exists(file):
        remedy = "only local files are read, so download it" if "://" in given else "check the path"
        raise Refusal(Problem("file_not_found", f"No file '{printable(given, 400)}'; {remedy}."))
    if not file.is_file():
        message = f"'{printable(given)}' is a pipe or a device; save its contents to a file."
        raise Refusal(Problem("not_a_file", message))
    if file.stat().st_size == 0:
        raise no_samples(file, "it is empty")
    return file
