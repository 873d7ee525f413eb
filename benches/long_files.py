"""Peak memory and CPU time to analyse a day of ECG and two sound channels at 2 kHz from a file.

    python -m benches.long_files [HOURS]

Each file is one simulated minute repeated, and takes 1 GB of temporary disk for a day.
"""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import edfio
import numpy as np
import soundfile
from numpy.typing import NDArray

import systolia as sy

RATE_HZ = 2000
NAMES = ("ECG", "apex", "PCG")
Frames = NDArray[np.int16]


def write_wav(folder: Path, minute: Frames, minutes: int) -> Path:
    with soundfile.SoundFile(folder / "day.wav", "w", RATE_HZ, len(NAMES), "PCM_16") as file:
        for _ in range(minutes):
            file.write(minute)
    return folder / "day.wav"


def write_edf(folder: Path, minute: Frames, minutes: int) -> Path:
    signals = [
        edfio.EdfSignal(samples.astype(np.float64), RATE_HZ, label=name)
        for name, samples in zip(NAMES, minute.T, strict=True)
    ]
    edf = edfio.Edf(signals)
    content, header_bytes = edf.to_bytes(), edf.bytes_in_header_record
    with (folder / "day.edf").open("wb") as file:
        file.write(content[:236] + f"{60 * minutes:<8}".encode() + content[244:header_bytes])
        file.writelines([content[header_bytes:]] * minutes)
    return folder / "day.edf"


def write_wfdb(folder: Path, minute: Frames, minutes: int) -> Path:
    with (folder / "day.dat").open("wb") as file:
        file.writelines([minute.astype("<i2").tobytes()] * minutes)
    signals = "".join(f"day.dat 16 1000 16 0 0 0 0 {name}\n" for name in NAMES)
    (folder / "day.hea").write_text(f"day 3 {RATE_HZ} {len(minute) * minutes}\n{signals}")
    return folder / "day.hea"


WRITERS: dict[str, Callable[[Path, Frames, int], Path]] = {
    "WAV": write_wav,
    "EDF": write_edf,
    "WFDB": write_wfdb,
}


def measure(path: str) -> str:
    """Run in a process of its own, so that the peak is that of this analysis."""
    table = sy.read(path, ecg=1, pcg=[2, 3]).bind(sy.analyze).unwrap().to_polars()
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    cpu_s = usage.ru_utime + usage.ru_stime
    return f"{len(table)} | {table['pep_ms'].count()} | {peak_mb:.0f} MB | {cpu_s:.0f} s"


def main(hours: float) -> None:
    signals = sy.simulate(duration_s=60, rate_hz=RATE_HZ).recording.signals
    scaled = [30_000 * s.samples / np.abs(s.samples).max() for s in signals]
    minute = np.column_stack(scaled).astype(np.int16)
    program = "import sys; from benches.long_files import measure; print(measure(sys.argv[1]))"
    print("| File | Beats | With a PEP | Peak memory | CPU time |\n|---|---|---|---|---|")
    for form, write in WRITERS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = write(Path(folder), minute, round(60 * hours))
            figures = subprocess.check_output([sys.executable, "-c", program, path], text=True)
        print(f"| {form} | {figures.strip()} |", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 24.0)
