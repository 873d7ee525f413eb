from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from systolia.cohort import run
from systolia.cohort.dispatch import Workers
from systolia.cohort.tasks import analyze_jobs
from tests.cohort.support import set_trap


@pytest.fixture
def trap(tmp_path, monkeypatch):
    return set_trap(tmp_path / "trap", monkeypatch)


@pytest.fixture
def on_threads(monkeypatch):
    """Spares the start of a process in tests that are not about processes."""

    @contextmanager
    def threads(count, settings):
        with ThreadPoolExecutor(count) as pool:
            yield Workers(
                lambda chunk: pool.submit(analyze_jobs, chunk, settings),
                lambda future: future.result(),
                lambda: count,
            )

    monkeypatch.setattr(run, "local_workers", threads)
