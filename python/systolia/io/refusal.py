"""How a reader gives up. A `Refusal` never leaves this package: it becomes a `Failure`."""

import logging
import os
import threading
from collections.abc import Callable, Iterator, Sequence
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


_OUT_OF_MEMORY = Problem(
    "out_of_memory",
    "There is not enough memory to read this recording; close other programs, export a part, "
    "or save it as WAV, EDF or WFDB, which are read piece by piece.",
)


class Refusal(Exception):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem


def attempt(work: Callable[[], _Value]) -> Result[_Value, Problem]:
    try:
        return Success(work())
    except Refusal as refusal:
        return Failure(refusal.problem)
    except MemoryError:
        return Failure(_OUT_OF_MEMORY)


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


def unknown_format(path: Path, what: str, remedy: str) -> Refusal:
    return Refusal(Problem("unknown_format", f"{quoted(path)} is {what}; {remedy}."))


def no_samples(path: Path, cause: str) -> Refusal:
    message = f"{quoted(path)} holds no samples: {cause}; check that it is the right file."
    return Refusal(Problem("no_samples", message))


def truncated(path: Path, sign: str) -> Problem:
    message = f"{quoted(path)} is cut short ({sign}) and was read as far as it goes."
    return Problem("truncated_file", message)


def segments_joined(path: Path, joins_s: Sequence[float]) -> tuple[Problem, ...]:
    if not joins_s:
        return ()
    message = (
        f"{quoted(path)} is {len(joins_s) + 1} appended segments without their pauses, first "
        f"joined at {joins_s[0]:.1f} s; a beat across a join is not a true beat."
    )
    return (Problem("segments_joined", message),)


@contextmanager
def complaints(library: str) -> Iterator[list[logging.LogRecord]]:
    """What a library logs in this thread, kept from the terminal to reach the user as a Problem."""
    records: list[logging.LogRecord] = []
    thread = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            records.append(record)
        return record.thread != thread

    logging.getLogger(library).addFilter(keep)
    try:
        yield records
    finally:
        logging.getLogger(library).removeFilter(keep)


@contextmanager
def decoding(path: Path, format_name: str) -> Iterator[None]:
    """Refuse the file when a library fails on it; on damaged bytes they raise every type."""
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except PermissionError as error:
        message = f"{quoted(path)} may not be opened; check its permissions."
        raise Refusal(Problem("unreadable_file", message)) from error
    except (Exception, PanicException) as error:
        detail = printable(str(error).strip().partition("\n")[0] or type(error).__name__)
        message = (
            f"{quoted(path)} cannot be read as {format_name} ({detail.rstrip('.')}); "
            "copy it again, or export it with other settings or in another format."
        )
        raise Refusal(Problem("unreadable_file", message)) from error


# Unlike Path's methods, these say no to a name too long or a folder that may not be entered.
exists, is_file, is_folder = os.path.exists, os.path.isfile, os.path.isdir


def missing_part(header: Path, file: Path) -> None:
    if not is_file(file):
        message = (
            f"{quoted(header)} names {quoted(file)}, which is not in its folder; "
            "keep a header and its signal files together."
        )
        raise Refusal(Problem("file_not_found", message))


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
