"""Programs written against the last release, and the files that they stored, still work."""

import subprocess
import sys


def test_the_released_program_passes(released_dir):
    command = [sys.executable, released_dir / "program.py", released_dir / "stored"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
