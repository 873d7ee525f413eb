"""A cohort of files, from its source to its three tables."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl
from returns.result import Failure, Result

from systolia.cohort.cluster import cluster_workers
from systolia.cohort.dispatch import Workers, WorkersFailedError, dispatch
from systolia.cohort.journal import STATE_FOLDER, Journal, open_journal
from systolia.cohort.members import Member, Roster
from systolia.cohort.outputs import publish
from systolia.cohort.processes import local_workers, usable_cores
from systolia.cohort.progress import Progress, reporting
from systolia.cohort.results import Cohort, problem_table
from systolia.cohort.sources import Source, gather
from systolia.cohort.tasks import Job, Settings
from systolia.cohort.writing import provenance
from systolia.extras import missing_extra
from systolia.io import files_behind
from systolia.io.options import Choice, PacketStamp, Rates, ReadOptions
from systolia.settings.config import Config
from systolia.values.problem import Problem
from systolia.values.recording import Subject

if TYPE_CHECKING:
    from distributed import Client


def analyze_cohort(
    source: Source,
    out: str | os.PathLike[str],
    config: Config | None = None,
    *,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    csv: bool = False,
    progress: bool | Progress = False,
    subject: Subject | None = None,
    ecg: Choice = None,
    pcg: Choice = None,
    scg: Choice = None,
    gcg: Choice = None,
    rate_hz: Rates = None,
    packet_stamp: PacketStamp | None = None,
    alignment_ms: float | None = None,
) -> Result[Cohort, Problem]:
    """Analyse many recordings into `beats.parquet`, `summary.parquet` and `problems.parquet`.

    A recording that fails is a row of `problems`; a `Failure` means that the run itself could not
    go on. Running again into the same folder analyses only what is missing or has changed.

    Args:
        source: A folder, a glob, a list of files, or a manifest as a file or a DataFrame.
        out: The folder for the tables.
        workers: The number of local processes; one for each core unless given.
        scheduler: A Dask scheduler's address or a `distributed.Client`, to use in their place.
        csv: Also write the tables as CSV.
        progress: True for a bar, or a function to call with the recordings done and their total.
        subject: What holds for everyone, where the manifest does not say.
        ecg: As for `read`, for every recording; so are the options after it.
    """
    reading = ReadOptions.among(locals())
    settings = Settings(config=Config() if config is None else config, reading=reading)
    pool = _pool(workers, scheduler, settings)
    folder = Path(out).expanduser().absolute()

    def run(roster: Roster, journal: Journal) -> Cohort:
        with closing(journal), pool as running, reporting(progress) as report:
            metadata = provenance(settings.to_dict())
            # Once asked for, the CSV files are kept in step, or they would go stale unseen.
            notes = journal.note(metadata | ({"csv": "yes"} if csv else {}))
            problems, reused = _analyse(roster, settings, journal, running, report)
            table = problem_table(problems, roster.carried)
            summary = publish(
                folder, journal.tables(), table, roster.carried, metadata, csv="csv" in notes
            )
            journal.forget_unwanted()
        beats = pl.scan_parquet(folder / "beats.parquet", glob=False)
        return Cohort(beats, summary, table, settings.config, reused, roster.warnings)

    if absent := _missing_extra(scheduler, progress):
        return Failure(absent)
    try:
        return gather(source, folder, subject).bind(
            lambda roster: open_journal(folder).map(lambda journal: run(roster, journal))
        )
    except WorkersFailedError as error:
        return Failure(error.args[0])
    except (OSError, sqlite3.Error) as error:
        return Failure(_unwritable(folder, error))


def _missing_extra(scheduler: object, progress: object) -> Problem | None:
    if scheduler is not None and (absent := missing_extra("dask", "A cluster", "distributed")):
        return absent
    return missing_extra("cli", "The progress bar", "rich") if progress is True else None


def _pool(
    count: int | None, scheduler: "str | Client | None", settings: Settings
) -> AbstractContextManager[Workers]:
    if count is not None and (count < 1 or scheduler is not None):
        raise ValueError("workers must be at least 1, and cannot be given with a scheduler")
    if scheduler is None:
        return local_workers(count or usable_cores(), settings)
    return cluster_workers(scheduler, settings)


def _analyse(
    roster: Roster, settings: Settings, journal: Journal, workers: Workers, report: Progress
) -> tuple[dict[str, Problem], int]:
    """Bring the journal up to date. Returns the problems, and how many results were reused."""
    problems = {member.record: member.problem for member in roster.members if member.problem}
    shared = hashlib.blake2b(json.dumps(provenance(settings.to_dict())).encode()).digest()
    total, done, reused = len(roster.members), len(problems), 0

    def outstanding() -> Iterator[Job]:
        nonlocal reused
        for job in (_job(member, shared) for member in roster.members if not member.problem):
            if journal.want(job.key):
                reused += 1
            else:
                yield job

    report(done, total)
    for jobs, part in dispatch(outstanding(), total, workers):
        journal.keep(jobs, part)
        for job, outcome in zip(jobs, part.outcomes, strict=True):
            if isinstance(outcome, Problem):
                problems[job.member.record] = outcome
        done += len(jobs)
        report(done + reused, total)
    report(total, total)
    return problems, reused


def _job(member: Member, shared: bytes) -> Job:
    files = [file for path in member.paths for file in files_behind(Path(path))]
    stamps = [_stamp(file) for file in files]
    described = repr((member, [str(file) for file in files], stamps)).encode()
    key = hashlib.blake2b(described, key=shared, digest_size=16).digest()
    return Job(member, key, sum(size for size, *_ in stamps))


def _stamp(file: Path) -> tuple[int, int, int]:
    """The time of the last change of status shows an edit that kept the size and the date."""
    try:
        status = file.stat()
    except (OSError, ValueError):
        return 0, 0, 0
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _unwritable(folder: Path, error: Exception) -> Problem:
    if type(error) is sqlite3.DatabaseError:
        return Problem(
            "damaged_journal",
            f"The record of earlier runs is damaged ({error}); "
            f"delete {str(folder / STATE_FOLDER)!r} to start afresh.",
        )
    return Problem(
        "cannot_write",
        f"Cannot write to {str(folder)!r} ({getattr(error, 'strerror', None) or error}); "
        "choose a folder that you may write to, on a disk with room.",
    )
