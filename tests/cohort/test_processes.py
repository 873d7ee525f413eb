import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

import systolia as sy
from tests.cohort.support import CONFIG, eventually, same_tables, stalled_id, write_cohort

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_any_number_of_workers_gives_the_same_tables(tmp_path):
    folder = write_cohort(tmp_path / "in", *(f"r{n:02}" for n in range(30)))
    (folder / "r07.npz").write_bytes(b"")
    before = psutil.Process().children()
    for count in (1, 3):
        cohort = sy.analyze_cohort(folder, tmp_path / str(count), CONFIG, workers=count).unwrap()
        assert (cohort.summary.height, cohort.problems.height) == (29, 1)
    assert same_tables(tmp_path / "1", tmp_path / "3")
    assert psutil.Process().children() == before


@pytest.mark.usefixtures("trap")
def test_only_the_recording_that_kills_its_worker_is_blamed(tmp_path):
    names = ["a", "b-fatal", "c", "d-once", *"efghijkl"]
    folder = write_cohort(tmp_path / "in", *names)
    cohort = sy.analyze_cohort(folder, tmp_path / "out", CONFIG, workers=1).unwrap()
    assert cohort.problems.select("record", "code").rows() == [("b-fatal", "worker_died")]
    assert cohort.summary["record"].to_list() == [name for name in names if name != "b-fatal"]


def test_workers_that_cannot_start_blame_no_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    result = sy.analyze_cohort(write_cohort(tmp_path / "in", "a"), tmp_path / "out", CONFIG)
    assert result.failure().code == "workers_failed"


@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_an_ended_run_leaves_no_worker_and_resumes(tmp_path, trap, on_threads, ending):
    folder, out = write_cohort(tmp_path / "in", *"abcdefgh", "i-stall", "j"), tmp_path / "out"
    command = ["batch", folder, "--out", out, "--method", "paiva", "--workers", "1"]
    with subprocess.Popen(
        [sys.executable, "-m", "systolia", *command],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as batch:
        try:
            worker = psutil.Process(stalled_id(trap))
            assert sy.analyze_cohort(folder, out, CONFIG).failure().code == "output_in_use"
            os.kill(batch.pid, getattr(signal, ending))
            eventually(lambda: has_ended(worker))
            errors = batch.stderr.read()
            batch.wait()
        finally:
            batch.kill()
    if ending == "SIGINT":
        assert (batch.returncode, errors) == (130, "systolia: Interrupted. [interrupted]\n")
    assert not list(out.glob("*.parquet"))
    assert 0 < sy.analyze_cohort(folder, out, CONFIG).unwrap().reused < 10
    sy.analyze_cohort(folder, tmp_path / "whole", CONFIG).unwrap()
    assert same_tables(out, tmp_path / "whole")


def test_a_script_needs_no_main_guard(tmp_path):
    write_cohort(tmp_path / "in", "a")
    (tmp_path / "script.py").write_text(
        "import systolia as sy\n"
        "print(sy.analyze_cohort('in', 'out', sy.Config(sy.Paiva())).unwrap())"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("Cohort(1 analysed, 0 with a problem)\n", "")
