"""Speed on one core against other libraries, on real recordings that are already in memory.

python -m benches.speed
"""

import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import median

import neurokit2
import numpy as np
from biosppy.signals import pcg as biosppy_pcg
from sleepecg.heartbeats import detect_heartbeats

import systolia as sy
from benches import kernel_speed
from benches.checks.common import recordings
from benches.timing import Result, kernel_clock, medians_s, print_table, seconds

Task = Callable[[sy.Recording], object]


def whole_analysis(recording: sy.Recording) -> object:
    return sy.analyze(recording).unwrap().to_polars()


def sleepecg_peaks(recording: sy.Recording) -> object:
    return detect_heartbeats(recording.ecg[0].samples, recording.ecg[0].rate_hz)


def neurokit_process(recording: sy.Recording) -> object:
    return neurokit2.ecg_process(recording.ecg[0].samples, int(recording.ecg[0].rate_hz))


def biosppy_sounds(recording: sy.Recording) -> object:
    return biosppy_pcg.pcg(recording.pcg[0].samples, recording.pcg[0].rate_hz, show=False)


def biosppy_copes(recording: sy.Recording) -> bool:
    try:
        biosppy_sounds(recording)
    except ValueError:
        return False
    return True


def race(
    given: Sequence[sy.Recording], ours: Task, theirs: Task, repeats: int
) -> tuple[float, str]:
    """The median over the recordings of their time over ours."""
    times_s = np.array([medians_s([partial(ours, r), partial(theirs, r)], repeats) for r in given])
    ours_ms, theirs_ms = 1000 * np.median(times_s, axis=0)
    detail = f"{ours_ms:.2f} ms against {theirs_ms:.2f} ms; {len(given)} records"
    return float(np.median(times_s[:, 1] / times_s[:, 0])), detail


def profile_ms(given: Sequence[sy.Recording], task: Task) -> tuple[float, dict[str, float]]:
    """The mean time of the task, and that of each kernel within it."""
    calls = [recording for recording in given for _ in range(5)]
    total_s = seconds(lambda: [task(recording) and None for recording in calls])
    with kernel_clock() as spent_s:
        for recording in calls:
            task(recording)
    return 1000 * total_s / len(calls), {k: 1000 * s / len(calls) for k, s in spent_s.items()}


def outside_kernels(given: Sequence[sy.Recording], task: Task) -> tuple[str, str]:
    profiles = [profile_ms([recording], task) for recording in given]
    share = median(1 - sum(kernels.values()) / total_ms for total_ms, kernels in profiles)
    return f"{100 * share:.0f}%", f"of {median(total for total, _ in profiles):.2f} ms"


def importing(modules: str) -> Callable[[], object]:
    return partial(subprocess.run, [sys.executable, "-c", f"import {modules}"], check=True)


def results(cinc: Sequence[sy.Recording]) -> Iterator[Result]:
    ratio, detail = race(cinc, whole_analysis, sleepecg_peaks, 7)
    check = "Whole analysis and table, against"
    yield Result(f"{check} sleepecg's R peaks", "≤ 3 times as long", f"{1 / ratio:.2f}", detail)
    ratio, detail = race(cinc[::20], whole_analysis, neurokit_process, 3)
    yield Result(
        f"{check} NeuroKit2's `ecg_process`", "≥ 100 times as fast", f"{ratio:.0f}", detail
    )
    first_leads = [sy.Recording(ecg=recording.ecg[:1]) for recording in recordings("mitdb")]
    ratio, detail = race(first_leads, sy.find_beats, sleepecg_peaks, 7)
    yield Result("Beats on `mitdb`, against sleepecg", "≥ 1 times as fast", f"{ratio:.2f}", detail)
    sounds = [sy.Recording(pcg=recording.pcg) for recording in cinc[::20]]
    ratio, detail = race(list(filter(biosppy_copes, sounds)), sy.find_beats, biosppy_sounds, 3)
    yield Result(
        "Sound alone, against BioSPPy's `pcg`", "≥ 100 times as fast", f"{ratio:.0f}", detail
    )
    for kernel, pairs in kernel_speed.timings_s().items():
        ours_us, theirs_us = 1e6 * np.median(pairs, axis=0)
        yield Result(
            f"Paiva's {kernel}, against NumPy and SciPy",
            "≥ 5 times as fast",
            f"{median(theirs / ours for ours, theirs in pairs):.1f}",
            f"{ours_us:.0f} µs against {theirs_us:.0f} µs",
        )
    half_minutes = [recording.between(0, 30) for recording in cinc if recording.duration_s >= 30]
    check = "Time outside the kernels in a 30 s analysis"
    yield Result(check, "< 25%", *outside_kernels(half_minutes, sy.analyze))
    with_table = outside_kernels(half_minutes, lambda r: len(sy.analyze(r).unwrap().to_polars()))
    yield Result("The same with its table", "", *with_table)
    ours_s, theirs_s = medians_s([importing("systolia"), importing("polars, numpy")], 15)
    yield Result(
        "`import systolia`, against `import polars, numpy`",
        "≤ 1.5 times as long",
        f"{ours_s / theirs_s:.2f}",
        f"{1000 * ours_s:.0f} ms against {1000 * theirs_s:.0f} ms",
    )


def main() -> None:
    warnings.simplefilter("ignore")  # the peers warn freely
    # The peers refuse or misread an ECG that holds NaN.
    cinc = [r for r in recordings("cinc-ecg-pcg") if np.isfinite(r.ecg[0].samples).all()]
    print_table(results(cinc))
    total_ms, kernels_ms = profile_ms(cinc, sy.analyze)
    print(f"\nThe mean analysis takes {total_ms:.2f} ms. In kernels, ms:\n")
    longest = sorted(kernels_ms, key=kernels_ms.__getitem__, reverse=True)[:12]
    print(", ".join(f"`{name}` {kernels_ms[name]:.2f}" for name in longest))


if __name__ == "__main__":
    main()
