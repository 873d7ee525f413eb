"""`systolia analyze`."""

from pathlib import Path

from attrs import evolve
from returns.result import Failure, Result, Success

import systolia.pipeline.analyze as pipeline
from systolia.cli import options
from systolia.cli.saving import save, save_tables, unfit_folder, unfit_report
from systolia.cli.terminal import say, say_json, say_written
from systolia.io import Description, describe, read
from systolia.values.analysis import Analysis
from systolia.values.problem import Problem
from systolia.values.recording import KINDS


def analyze(
    files: list[Path],
    /,
    *,
    out: Path | None = None,
    json: bool = False,
    report: Path | None = None,
    channels: options.ChannelOptions = options.NO_CHANNELS,
    subject: options.SubjectOptions = options.NO_SUBJECT,
    analysis: options.MethodOptions = options.DEFAULT_METHOD,
    fitted: options.FittedOptions = options.NOTHING_FITTED,
) -> Result[None, Problem]:
    """Time the beats of one recording.

    Args:
        files: The files of one recording. For many recordings, use 'systolia batch'.
        out: A folder for beats.parquet, beats.csv and summary.json.
        json: Print the summary as JSON.
        report: Write a self-contained HTML page with the plots.
    """
    if problem := unfit_report(report) or unfit_folder(out, files):
        return Failure(problem)
    return Result.do(
        analysed
        for config in options.configured(analysis, fitted)
        for doubts in _doubts_about_joining(files, channels)
        for recording in read(*files, subject=subject.subject(), **channels.keywords())
        for analysed in pipeline.analyze(
            evolve(recording, warnings=recording.warnings + doubts), config
        )
    ).map(lambda analysed: _present(analysed, out, report, json=json))


def _doubts_about_joining(
    files: list[Path], channels: options.ChannelOptions
) -> Result[tuple[Problem, ...], Problem]:
    """`analyze *.wav` looks as if it took each file in turn, and would mix people instead."""
    if len(files) == 1:
        return Success(())
    return describe(*files, **channels.keywords()).bind(_doubts)


def _doubts(found: Description) -> Result[tuple[Problem, ...], Problem]:
    holding = {kind: {c.file for c in found.channels if c.kind == kind} for kind in KINDS}
    complete = holding["ecg"] & (holding["pcg"] | holding["scg"] | holding["gcg"])
    remedy = "for separate recordings use 'systolia batch'"
    if len(complete) > 1:
        cause = f"{len(complete)} files each hold an ECG and a chest sensor"
        return Failure(Problem("several_recordings", f"{cause}; {remedy}."))
    if any(len(files) > 1 for files in holding.values()):
        cause = "Files with the same kind of signal were taken as recorded together"
        return Success((Problem("files_joined", f"{cause}; {remedy}."),))
    return Success(())


def _present(analysis: Analysis, out: Path | None, report: Path | None, *, json: bool) -> None:
    written = save_tables(analysis, out) if out else []
    if report:
        from systolia.report import report_html

        written.append(save(report, report_html(analysis)))
    if json:
        say_json(analysis.to_dict())
    else:
        say(repr(analysis))
        say_written(written)
