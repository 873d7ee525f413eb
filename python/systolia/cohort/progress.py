"""Telling the user how far a cohort has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Progress: TypeAlias = Callable[[int, int], object]


@contextmanager
def reporting(progress: bool | Progress) -> Iterator[Progress]:
    """A function to call with the recordings done and their total."""
    if not isinstance(progress, bool):
        yield progress
    elif progress:
        with _bar() as show:
            yield show
    else:
        yield lambda done, total: None


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    console = Console(stderr=True)
    with progress.Progress(
        "Analysing", *columns, console=console, refresh_per_second=4, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
