"""PEP and LVET from ECG and one accelerometer axis, against those from the heart sound."""

from collections.abc import Iterator

import polars as pl

import systolia as sy
from benches.checks.common import Row, beat_table, recordings, score
from benches.checks.probes import delay_pass_percent

_CHECKS = (
    ("records_percent", "`senssmarttech`: records measured, %", "≥ 85"),
    ("sensors_pep_mae_ms", "Record medians against the sound's: PEP, mean ms apart", "≤ 15"),
    ("sensors_qs2_mae_ms", "Record medians against the sound's: QS2, mean ms apart", "≤ 15"),
    ("far_apart", "Records whose PEP or QS2 is over 30 ms from the sound's, %", ""),
    ("pep_shortens_with_exercise_percent", "PEP shortens with exercise, % of people", "≥ 80"),
    ("rest_pep_repeat_sd_ms", "Resting PEP repeatability, SD in ms", ""),
    ("delay", "A delay of the motion is recovered within 2 ms, % of cases", "≥ 95"),
)


def _far_apart_percent(*tables: pl.DataFrame) -> float:
    first, second = (
        table.drop_nulls("pep_ms")
        .filter(pl.len().over("record") >= 10)
        .group_by("record")
        .agg(pl.col("pep_ms", "qs2_ms").median())
        for table in tables
    )
    both = first.join(second, on="record")
    pep, qs2 = ((both[name] - both[f"{name}_right"]).abs() > 30 for name in ("pep_ms", "qs2_ms"))
    return 100 * float((pep | qs2).to_numpy().mean())


def rows() -> Iterator[Row]:
    everything = list(recordings("senssmarttech"))
    motion = [sy.Recording(ecg=r.ecg, scg=r.scg, name=r.name) for r in everything]
    sound = [sy.Recording(ecg=r.ecg, pcg=r.pcg, name=r.name) for r in everything]
    tables = beat_table(motion), beat_table(sound)
    figures = score("intervals", "senssmarttech", *tables)
    figures["far_apart"] = _far_apart_percent(*tables)
    figures["delay"] = delay_pass_percent(motion, sy.Config(), "scg")
    for key, check, target in _CHECKS:
        yield Row(check, target, {"default": f"{figures[key]:.1f}"})
