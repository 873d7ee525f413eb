"""The files of an output folder."""

import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import polars as pl

from systolia.cohort.journal import STATE_FOLDER
from systolia.cohort.results import empty_tables, in_order_with
from systolia.cohort.tasks import Tables
from systolia.cohort.writing import replacing, write_csv, write_parquet, writing_to

TABLE_FILES = tuple(
    f"{table}.{form}" for table in ("beats", "summary", "problems") for form in ("parquet", "csv")
)
_ROWS_HELD = 1 << 15


def publish(
    out: Path,
    stretches: Iterable[Tables],
    problems: pl.DataFrame,
    carried: pl.DataFrame,
    metadata: dict[str, str],
    *,
    csv: bool,
) -> pl.DataFrame:
    """Write every table as a draft, then move them all into place. Returns the summary."""
    drafts = out / STATE_FOLDER / "drafts"
    shutil.rmtree(drafts, ignore_errors=True)  # a killed run may have left some
    drafts.mkdir()
    with writing_to(out), ExitStack() as stack:
        stack.callback(shutil.rmtree, drafts, ignore_errors=True)
        beats, summary = _spooled(stretches, drafts)
        summary = in_order_with(summary, carried)
        tables = {"beats": beats, "summary": summary.lazy(), "problems": problems.lazy()}
        for name, table in tables.items():
            draft = stack.enter_context(replacing(out / f"{name}.parquet", drafts))
            write_parquet(table, draft, metadata)
            if csv:
                write_csv(table, stack.enter_context(replacing(out / f"{name}.csv", drafts)))
    return summary


def _spooled(stretches: Iterable[Tables], folder: Path) -> tuple[pl.LazyFrame, pl.DataFrame]:
    """The beats go to disk in batches, so that a cohort's beats are never in memory together."""
    no_beats, no_summary = empty_tables()
    files: list[Path] = []
    held, summary = no_beats.clone(), no_summary
    for beats, rows in stretches:
        held.vstack(beats, in_place=True)
        summary.extend(rows)
        if held.height >= _ROWS_HELD:
            files.append(folder / f"{len(files)}.arrow")
            held.rechunk().write_ipc(files[-1], compression="lz4")
            held = no_beats.clone()
    spooled = [pl.scan_ipc(files, glob=False, hive_partitioning=False)] if files else []
    return pl.concat([*spooled, held.lazy()]), summary
