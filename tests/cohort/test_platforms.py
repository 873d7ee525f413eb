"""What Windows needs, tested on any system."""

import pickle
import subprocess
import sys
from pathlib import PurePosixPath, PureWindowsPath

from systolia.cohort.sources import _from_shared_folder


def test_files_on_two_drives_get_names_of_their_own():
    def names(kind, *paths):
        return [path.as_posix() for path in _from_shared_folder(list(map(kind, paths)))]

    spread = names(PureWindowsPath, r"C:\data\a.wav", r"D:\data\a.wav", r"\\nas\lab\b.wav")
    assert spread == ["C/data/a.wav", "D/data/a.wav", "nas_lab/b.wav"]
    assert names(PureWindowsPath, r"C:\data\x\a.wav", r"C:\data\b.wav") == ["x/a.wav", "b.wav"]
    assert names(PurePosixPath, "/x/a.wav", "/y/a.wav") == ["x/a.wav", "y/a.wav"]


def test_no_thread_of_a_worker_waits_on_its_standard_input():
    program = (
        "import os; from systolia.cohort import worker;"
        "worker.analyze_jobs = lambda *_: os.path.samestat(os.fstat(0), os.stat(os.devnull));"
        "worker.serve()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as child:
        child.stdin.write(pickle.dumps("settings") + pickle.dumps("jobs"))
        child.stdin.flush()
        assert [pickle.load(child.stdout) for _ in range(2)] == [None, True]
