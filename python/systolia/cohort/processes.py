"""Workers as local processes.

`multiprocessing` does not fit. A fork is unsafe once polars has run, a spawn runs the caller's
script again, one death breaks its whole pool, and its workers outlive a killed parent. These
workers are plain child interpreters that talk over their standard streams.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import IO, cast

import polars as pl

from systolia.cohort.dispatch import Chunk, Workers, WorkersFailedError
from systolia.cohort.tasks import Part, Settings
from systolia.values.problem import Problem

# Ctrl-C is the parent's to handle, and a worker finds its modules where the parent does.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from systolia.cohort.worker import serve; serve()"
)
_THREAD_LIMITS = (
    "POLARS_MAX_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_STARTS_TRIED = 3


def usable_cores() -> int:
    """The cores that this process may use; polars knows of affinity and container quotas."""
    return (os.cpu_count() or 1) if "POLARS_MAX_THREADS" in os.environ else pl.thread_pool_size()


@contextmanager
def local_workers(count: int, settings: Settings) -> Iterator[Workers]:
    """Up to `count` processes, started when there is work and ended on the way out."""
    children = _Children(settings)
    threads = ThreadPoolExecutor(count)
    try:
        yield Workers(lambda chunk: threads.submit(children.run, chunk), _outcome, lambda: count)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        children.kill()
        threads.shutdown()
        children.reap()


class _DiedError(Exception):
    pass


def _outcome(future: Future[Part]) -> Part | None:
    try:
        return future.result()
    except _DiedError:
        return None


class _Children:
    """One child process for each thread that asks. The threads only wait on pipes."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._by_thread: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def run(self, chunk: Chunk) -> Part:
        child = self._by_thread.get(threading.get_ident()) or self._ready_child()
        return cast(Part, self._ask(child, chunk))

    def kill(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._by_thread.values():
                child.kill()

    def reap(self) -> None:
        for child in self._by_thread.values():
            _end(child)

    def _ready_child(self) -> subprocess.Popen[bytes]:
        for _ in range(_STARTS_TRIED):
            with suppress(_DiedError, OSError):
                self._ask(child := self._spawn(), self._settings)
                return child
        raise WorkersFailedError(
            Problem(
                "workers_failed",
                f"A worker process would not start; check that {sys.executable!r} can import "
                "systolia, and that there is memory for it.",
            )
        )

    def _spawn(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise _DiedError
            child = self._by_thread[threading.get_ident()] = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1"),
            )
        return child

    def _ask(self, child: subprocess.Popen[bytes], question: object) -> object:
        questions, answers = cast(IO[bytes], child.stdin), cast(IO[bytes], child.stdout)
        try:
            pickle.dump(question, questions)
            questions.flush()
            return pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                del self._by_thread[threading.get_ident()]
            _end(child)
            raise _DiedError from None


def _end(child: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), child:
        child.kill()
