"""What a long-lived process relies on. Each script runs in a fresh interpreter."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import systolia as sy

posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, signals and /proc")


def run(script, **environment):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=120, env=os.environ | environment
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_threads_get_identical_results():
    recordings = [sy.simulate(seed, duration_s=15).recording for seed in range(4)] * 4
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(sy.analyze, recordings)) == list(map(sy.analyze, recordings))


@posix_only
def test_import_is_silent_and_starts_no_thread():
    script = """
import os, numpy, polars
before = len(os.listdir("/proc/self/task"))
import systolia
assert len(os.listdir("/proc/self/task")) == before
"""
    assert run(script) == ""


def test_the_core_works_without_any_extra_and_prints_nothing():
    script = """
import sys
for name in "scipy sklearn matplotlib wfdb soundfile cyclopts rich jinja2 pandas".split():
    sys.modules[name] = None
import systolia as sy
assert sy.analyze(sy.simulate(duration_s=15).recording).unwrap().to_polars()["pep_ms"].count() > 10
"""
    assert run(script) == ""


@posix_only
def test_a_forked_child_works_after_its_parent_has():
    script = """
import os, signal, warnings, systolia as sy
recording = sy.simulate(duration_s=15).recording
def work():
    analysis = sy.analyze(recording).unwrap()
    return analysis, analysis.to_polars().rows(), analysis.summary().rows()
expected = work()
warnings.simplefilter("ignore")
if (child := os.fork()) == 0:
    signal.alarm(60)
    os._exit(0 if work() == expected else 1)
print(os.waitpid(child, 0)[1])
"""
    assert run(script) == "0\n"


@posix_only
def test_an_interrupt_stops_a_long_analysis_at_the_piece_it_arrives_in():
    script = """
import os, signal, numpy as np, systolia as sy
ecg, reads = sy.simulate(duration_s=300, pcg=0).recording.ecg[0].samples, []
class Day:
    def __len__(self):
        return 500 * 86_400
    def read_samples(self, start, stop):
        reads.append(start)
        if len(reads) == 3:
            os.kill(os.getpid(), signal.SIGINT)
        return ecg[: stop - start].copy()
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    sy.analyze(sy.Recording(ecg=[sy.Signal(Day(), 500)]))
except KeyboardInterrupt:
    print(len(reads))
"""
    assert run(script) == "3\n"


def test_the_portable_path_gives_the_same_bits():
    script = """
import systolia as sy
from systolia import _kernels
print(_kernels.PORTABLE)
recording = sy.simulate(duration_s=15, scg=1, rate_hz={"pcg": 4410}).recording
for method in (sy.Ensemble(), sy.Fiducial(), sy.Paiva(), sy.Shokouhmand(), sy.Sharma()):
    print(sy.analyze(recording, sy.Config(method)).unwrap().to_polars().rows())
print(sy.analyze(sy.Recording(pcg=recording.pcg)).unwrap().to_polars().rows())
"""
    portable, *tables = run(script, SYSTOLIA_SIMD="off").splitlines()
    assert portable == "True"
    assert tables == run(script, SYSTOLIA_SIMD="on").splitlines()[1:]
