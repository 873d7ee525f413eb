import socket
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, KilledWorker

import systolia as sy
from systolia.cohort import cluster, dispatch, run
from tests.cohort.support import CONFIG, same_tables, stalled_id, write_cohort


@pytest.fixture
def start_node(tmp_path, trap):
    with ExitStack() as stack:

        def start(*address):
            script = Path(__file__).with_name("dask_node.py")
            command = [sys.executable, "-P", script, tmp_path, *address]
            node = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            stack.callback(node.kill)
            return node

        yield start


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_a_cluster_that_loses_a_worker(tmp_path, trap, start_node, on_threads, monkeypatch):
    folder = write_cohort(tmp_path / "in", *"abcdef", "g-stall", *"hijklmnopqrst")
    (folder / "k.npz").write_bytes(b"")
    scheduler = start_node()
    address = scheduler.stdout.readline().strip()
    workers = {worker.pid: worker for worker in (start_node(address), start_node(address))}
    for worker in workers.values():
        assert worker.stdout.readline().startswith("tcp://127.0.0.1:")
    for pid in (scheduler.pid, *workers):
        assert {c.laddr.ip for c in psutil.Process(pid).net_connections()} == {"127.0.0.1"}

    with ThreadPoolExecutor(1) as killer:
        killed = killer.submit(lambda: workers[stalled_id(trap)].kill())
        sy.analyze_cohort(folder, tmp_path / "dask", CONFIG, scheduler=address).unwrap()
        killed.result()
    sy.analyze_cohort(folder, tmp_path / "local", CONFIG).unwrap()
    assert same_tables(tmp_path / "dask", tmp_path / "local")

    with Client(address, set_as_default=False) as client:
        sy.analyze_cohort(folder, tmp_path / "client", CONFIG, scheduler=client).unwrap()
        assert same_tables(tmp_path / "client", tmp_path / "local")
        assert len(client.nthreads()) == 1

        monkeypatch.setattr(run, "Settings", partial(run.Settings, version="0.0.0"))
        refusal = sy.analyze_cohort(folder, tmp_path / "old", CONFIG, scheduler=client).failure()
        assert refusal.code == "cluster_failed"
        assert "0.0.0" in refusal.message


def test_a_task_that_dask_gives_up_on_counts_as_a_dead_worker():
    future = Future()
    future.set_exception(KilledWorker("task", None, 3))
    assert cluster._outcome(future) is None


def test_a_scheduler_that_does_not_answer(tmp_path):
    folder = write_cohort(tmp_path / "in", "a")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = sy.analyze_cohort(folder, tmp_path / "out", CONFIG, scheduler=address)
    assert result.failure().code == "scheduler_unreachable"


@pytest.mark.parametrize("address", ["", "inproc://x"])
def test_dask_is_never_left_to_choose_an_address(tmp_path, monkeypatch, address):
    monkeypatch.setattr("distributed.Client", lambda *_, **__: pytest.fail("a client was made"))
    result = sy.analyze_cohort(write_cohort(tmp_path / "in", "a"), tmp_path, scheduler=address)
    assert result.failure().code == "scheduler_unreachable"


def test_a_cluster_without_workers_is_not_waited_for_for_ever(monkeypatch):
    monkeypatch.setattr(dispatch, "_PATIENCE_S", 0.0)
    deserted = dispatch.Workers(lambda chunk: Future(), Future.result, lambda: 0)
    with pytest.raises(dispatch.WorkersFailedError) as caught:
        list(dispatch.dispatch([dispatch.Job(None, b"", 0)], 1, deserted))
    assert caught.value.args[0].code == "no_workers"
