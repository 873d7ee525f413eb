"""PEP and LVET error against echo on HeartCycle (PhysioNet), from its stethoscope and ECG.

    python benches/heartcycle.py FOLDER [--plot FILE.png]

Written from the data set's README and tested on files made in that layout; it has not met the
real files. A subject is taken to be a file's name up to its first underscore.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np
import polars as pl
from returns.result import Failure

import systolia as sy
from systolia.evaluation import evaluate, plot_bland_altman
from systolia.evaluation.reference import POSSIBLE_MS
from systolia.values.arrays import Floats
from systolia.values.summary_text import printable

ECG, SOUND, R_PEAKS, OPENING, PEP, CLOSING, LVET = (
    f"_{group:03}" for group in (60, 61, 92, 93, 94, 95, 96)
)
METHODS: tuple[sy.Method, ...] = (sy.Ensemble(), sy.Paiva(), sy.Shokouhmand())

_SLOWEST_HZ = 100.0
_LONGEST_SYSTOLE_S = 0.6


def values(file: h5py.File, group: str, part: str = "data") -> Floats:
    """A group's `data` or `time`, flat; empty if the file has none."""
    path = f"measure/value/{group}/value/{part}/value"
    return np.ravel(np.asarray(file[path], dtype=np.float64)) if path in file else np.empty(0)


def signal(file: h5py.File, group: str, name: str) -> sy.Signal:
    samples, times = values(file, group), values(file, group, "time")
    if len(samples) < 2 or len(times) != len(samples) or not times[-1] > times[0]:
        raise ValueError(f"no stethoscope {name} with its times in group {group}")
    rate = (len(times) - 1) / (times[-1] - times[0])
    # The README gives the times as seconds in one place and as milliseconds in another.
    per_second = 1.0 if rate >= _SLOWEST_HZ else 1000.0
    return sy.Signal(samples, rate * per_second, name, times[0] / per_second)


def instants_s(file: h5py.File, group: str, end_s: float) -> Floats:
    """An event's times: its values where they rise, or else its time axis."""
    times = values(file, group)
    if not len(times) or (np.diff(times[np.isfinite(times)]) <= 0).any():
        times = values(file, group, "time")
    return times / 1000.0 if (times > 2 * end_s).any() else times


def by_beat(r_s: Floats, event_s: Floats, interval_ms: Floats) -> Floats:
    """Each interval under the R peak that its event follows, since echo may skip a beat."""
    if len(event_s) != len(interval_ms):
        raise ValueError("echo's intervals and valve events differ in number")
    beat = np.searchsorted(r_s, event_s) - 1
    known = (beat >= 0) & (event_s - r_s[beat] < _LONGEST_SYSTOLE_S) & (interval_ms > 0)
    placed = np.full(len(r_s), np.nan)
    placed[beat[known]] = interval_ms[known]
    return placed


def echo(file: h5py.File, end_s: float) -> pl.DataFrame:
    """A row for each beat that echo timed."""
    r_s, ao_s, ac_s = (instants_s(file, group, end_s) for group in (R_PEAKS, OPENING, CLOSING))
    r_s = r_s[np.isfinite(r_s)]
    if not len(r_s):
        raise ValueError(f"no echo R peaks in group {R_PEAKS}")
    columns = {
        "r_s": r_s,
        "pep_ms": by_beat(r_s, ao_s, values(file, PEP)),
        "lvet_ms": by_beat(r_s, ac_s, values(file, LVET)),
        "opening_s": by_beat(r_s, ao_s, ao_s),
    }
    timed = pl.col("pep_ms").is_not_null() | pl.col("lvet_ms").is_not_null()
    return pl.DataFrame(columns, nan_to_null=True).filter(timed)


def load(path: Path, record: str) -> tuple[sy.Recording, pl.DataFrame]:
    with h5py.File(path, "r") as file:
        ecg, sound = signal(file, ECG, "ECG"), signal(file, SOUND, "sound")
        reference = echo(file, ecg.end_s)
    whose = {"record": pl.lit(record), "subject": pl.lit(path.stem.split("_")[0])}
    return sy.Recording(ecg=[ecg], pcg=[sound], name=record), reference.with_columns(**whose)


def possible(reference: pl.DataFrame) -> pl.DataFrame:
    """Without the beats whose echo timings no heart has, since one would stop the evaluation."""
    whole = reference.with_columns(qs2_ms=pl.col("pep_ms") + pl.col("lvet_ms"))
    inside = (
        pl.col(f"{n}_ms").is_between(*ends).fill_null(True) for n, ends in POSSIBLE_MS.items()
    )
    kept = whole.filter(inside)
    if len(kept) < len(whole):
        print(f"Left out {len(whole) - len(kept)} beats with impossible echo timings.")
    return kept


def counts_from_r(reference: pl.DataFrame) -> bool:
    """Whether echo's PEP starts at the R peak, and so lacks the time from QRS onset to R."""
    from_r_ms = (pl.col("opening_s") - pl.col("r_s")) * 1000.0
    return bool(reference.select((pl.col("pep_ms") - from_r_ms).abs().median() < 3.0).item())


def analysed(folder: Path) -> tuple[dict[str, list[pl.DataFrame]], list[pl.DataFrame]]:
    """Each method's beat tables, and the echo tables. What is passed over goes to stderr."""
    beats: dict[str, list[pl.DataFrame]] = {method.name: [] for method in METHODS}
    references = []
    for path in sorted(p for p in folder.rglob("*") if p.suffix.lower() in (".h5", ".hdf5")):
        record = path.relative_to(folder).with_suffix("").as_posix()
        try:
            recording, reference = load(path, record)
        except (OSError, ValueError, TypeError) as error:
            print(printable(f"Skipped {record}: {error}"), file=sys.stderr)
            continue
        references.append(reference)
        for method in METHODS:
            analysis = sy.analyze(recording, sy.Config(method))
            if isinstance(analysis, Failure):
                print(printable(f"{method.name}, {record}: {analysis.failure()}"), file=sys.stderr)
            else:
                beats[method.name].append(analysis.unwrap().to_polars())
    return beats, references


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plot", type=Path, help="the default method's Bland–Altman plot")
    options = parser.parse_args(arguments)
    beats, references = analysed(options.folder)
    if not references:
        print(f"No .h5 file under {options.folder} has both stethoscope and echo.", file=sys.stderr)
        return 1
    reference, evaluated = possible(pl.concat(references)), 0
    from_r = counts_from_r(reference)
    print(f"Echo's PEP starts at {'the R peak, and so does ours here' if from_r else 'Q'}.")
    for name, tables in beats.items():
        table = pl.concat(tables) if tables else pl.DataFrame()
        if from_r and tables:
            pep_ms = (pl.col("ao_s") - pl.col("r_s")) * 1000.0
            table = table.with_columns(pep_ms=pep_ms, qs2_ms=pep_ms + pl.col("lvet_ms"))
        result = evaluate(table, reference)
        print(f"\n== {name} ==")
        if isinstance(result, Failure):
            print(printable(str(result.failure())))
            continue
        print(result.unwrap())
        evaluated += 1
        if options.plot and name == METHODS[0].name:
            plot_bland_altman(result.unwrap().pairs).unwrap().savefig(options.plot)
    return 0 if evaluated else 1


if __name__ == "__main__":
    sys.exit(main())
