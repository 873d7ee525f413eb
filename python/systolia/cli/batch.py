"""`systolia batch`."""

import sys
from collections import Counter
from pathlib import Path

import polars as pl
from cyclopts.types import PositiveInt
from returns.result import Failure, Result, Success

from systolia.cli import options
from systolia.cli.saving import save, unfit_report
from systolia.cli.terminal import say, say_written
from systolia.cohort import Cohort, analyze_cohort
from systolia.values.problem import Problem
from systolia.values.summary_text import printable

_PROBLEMS_SHOWN = 5


def batch(
    source: list[str],
    /,
    *,
    out: Path,
    csv: bool = False,
    report: Path | None = None,
    workers: PositiveInt | None = None,
    scheduler: str | None = None,
    channels: options.ChannelOptions = options.NO_CHANNELS,
    subject: options.SubjectOptions = options.NO_SUBJECT,
    analysis: options.MethodOptions = options.DEFAULT_METHOD,
    fitted: options.FittedOptions = options.NOTHING_FITTED,
) -> Result[None, Problem]:
    """Analyse a folder, a glob or a manifest of recordings.

    Run it again to resume: only what is missing or has changed is analysed.

    Args:
        source: A folder, a glob, several files, or a manifest with a 'paths' column.
        out: The folder for beats.parquet, summary.parquet and problems.parquet.
        csv: Also write the tables as CSV.
        report: Write an overview of the cohort as one HTML page.
        workers: The number of processes; one for each core unless given.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
    """
    if workers and scheduler is not None:
        conflict = "--workers counts local processes; drop it or --scheduler."
        return Failure(Problem("conflicting_options", conflict))
    if problem := unfit_report(report):
        return Failure(problem)
    return Result.do(
        shown
        for config in options.configured(analysis, fitted)
        for cohort in analyze_cohort(
            source[0] if len(source) == 1 else source,
            out,
            config,
            workers=workers,
            scheduler=scheduler,
            csv=csv,
            progress=sys.stderr.isatty(),
            subject=subject.subject(),
            **channels.keywords(),
        )
        for shown in _present(cohort, out, report)
    )


def _present(cohort: Cohort, out: Path, report: Path | None) -> Result[None, Problem]:
    summary, problems = cohort.summary, cohort.problems
    reused = f" ({cohort.reused} from an earlier run)" if cohort.reused else ""
    say(f"Analysed  {summary.height} of {summary.height + problems.height} recordings{reused}")
    if summary.height:
        found, measured = summary.select("beats_found", "beats_measured").sum().row(0)
        say(f"Beats     {found}, {measured} with PEP and LVET")
        say(f"PEP/LVET  {_tally(summary['finding'])}")
        say(f"Rhythm    {_tally(summary['rhythm'])}")
    codes = problems.group_by("code", maintain_order=True).agg(
        pl.len(), pl.first("record", "message")
    )
    for code, count, record, message in codes.head(_PROBLEMS_SHOWN).rows():
        say(printable(f"Problem   {count} {code}, such as {record}: {message}"))
    for warning in cohort.warnings:
        say(printable(f"Warning   {warning}"))
    written = [out / f"{table}.parquet" for table in ("beats", "summary", "problems")]
    if report:
        from systolia.report import cohort_html

        written.append(save(report, cohort_html(cohort)))
    say_written(written)
    if summary.is_empty():
        cause = f"No recording could be analysed; {str(written[2])!r} says why."
        return Failure(Problem("nothing_analysed", cause))
    return Success(None)


def _tally(findings: pl.Series) -> str:
    return ", ".join(f"{count} {word}" for word, count in Counter(findings).most_common())
