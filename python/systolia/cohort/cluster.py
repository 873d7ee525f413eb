"""Workers on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from systolia.cohort.dispatch import Chunk, Workers, WorkersFailedError
from systolia.cohort.tasks import Part, Settings, analyze_jobs
from systolia.values.problem import Problem

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def cluster_workers(scheduler: "str | Client", settings: Settings) -> Iterator[Workers]:
    """A client that is passed in stays open, and one made for an address is closed."""
    with ExitStack() as stack:
        client: Any = (
            stack.enter_context(_joined(scheduler)) if isinstance(scheduler, str) else scheduler
        )
        executor = client.get_executor(pure=False)
        stack.callback(_cancel, executor)

        def submit(chunk: Chunk) -> Future[Part]:
            with _failing_as_one():
                future: Future[Part] = executor.submit(partial(analyze_jobs, chunk, settings))
            return future

        def count() -> int:
            with _failing_as_one():
                return int(sum(client.nthreads().values()))

        yield Workers(submit, _outcome, count)


def _joined(address: str) -> Any:
    from distributed import Client

    # Without an address Dask would start a cluster, and for `inproc` it would probe the network.
    if not address.strip() or address.startswith("inproc"):
        raise WorkersFailedError(_unreachable(address, "not a network address"))
    try:
        return Client(address, set_as_default=False, direct_to_workers=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise WorkersFailedError(_unreachable(address, str(error))) from error


def _unreachable(address: str, cause: str) -> Problem:
    return Problem(
        "scheduler_unreachable",
        f"No Dask scheduler answers at {address!r} ({' '.join(cause.split())}); "
        "start one, and give its address as tcp://HOST:PORT.",
    )


def _outcome(future: Future[Part]) -> Part | None:
    from distributed import KilledWorker

    with _failing_as_one():
        return None if isinstance(future.exception(), KilledWorker) else future.result()


def _cancel(executor: Any) -> None:
    with suppress(Exception):  # the scheduler may be what failed
        executor.shutdown(wait=False)


@contextmanager
def _failing_as_one() -> Iterator[None]:
    """A recording's own faults come back as values, so any exception is the cluster's."""
    try:
        yield
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise WorkersFailedError(
            Problem(
                "cluster_failed",
                f"The cluster failed ({cause}); check that the scheduler is up and that each "
                "worker has this version of systolia, then run again to resume.",
            )
        ) from error
