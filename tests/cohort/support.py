"""Small cohorts on disk, and a way to make a worker die or stall on a chosen file."""

import os
import time
from functools import cache

import numpy as np
import polars as pl

import systolia as sy

CONFIG = sy.Config(sy.Paiva())

# Runs in each new interpreter. Opening `*fatal*` kills it; `*once*` does so the first time only;
# `*stall*` holds it, with its id in the file `stalled`, until that file is removed.
_TRAP = """
import os, pathlib, signal, sys, time

here = pathlib.Path(__file__).parent

def on_open(event, arguments):
    name = os.path.basename(str(arguments[0])) if event == "open" else ""
    if not name.endswith(".npz"):
        return
    first = ("once" in name or "stall" in name) and not (here / "sprung").exists()
    if first:
        (here / "sprung").touch()
    if "fatal" in name or ("once" in name and first):
        os.kill(os.getpid(), signal.SIGKILL)
    if "stall" in name and first:
        (here / "draft").write_text(str(os.getpid()))
        (here / "draft").rename(here / "stalled")
        while (here / "stalled").exists():
            time.sleep(0.05)

sys.addaudithook(on_open)
"""


@cache
def simulated(seed):
    return sy.simulate(seed, duration_s=8 + seed % 3, pcg=1, rate_hz=1000).recording


def write_recording(path, seed):
    recording = simulated(seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, ecg=recording.ecg[0].samples, pcg=recording.pcg[0].samples, fs=1000.0)
    return path


def write_cohort(folder, *names):
    for seed, name in enumerate(names):
        write_recording(folder / f"{name}.npz", seed % 5)
    return folder


def tables(out):
    return [pl.read_parquet(out / f"{name}.parquet") for name in ("beats", "summary", "problems")]


def same_tables(first, second):
    return all(a.equals(b) for a, b in zip(tables(first), tables(second), strict=True))


def set_trap(folder, monkeypatch):
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(_TRAP)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    return folder


def eventually(condition):
    """The limit only keeps a broken test from hanging."""
    for _ in range(2400):
        if value := condition():
            return value
        time.sleep(0.05)
    raise AssertionError("the condition never held")


def stalled_id(trap):
    eventually((trap / "stalled").exists)
    return int((trap / "stalled").read_text())
