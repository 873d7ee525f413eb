"""A long recording, measured a few minutes at a time."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from returns.pipeline import is_successful
from returns.result import Failure, Result, Success

from systolia.pipeline.stitching import Piece, keep, stitch
from systolia.stages.admission import SHORTEST_S
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.recording import KINDS, Recording, with_signals

_WHOLE_UP_TO_S = 600.0
_PIECE_S = 240.0
_MARGIN_S = 10.0  # seen but not kept on each side, so that no kept beat is near an edge
_SEAM_REACH_S = 3.0


def in_pieces(
    measure: Callable[[Recording], Result[Intervals, Problem]], recording: Recording
) -> Result[Intervals, Problem]:
    """`measure` the recording: whole if it is short, otherwise piece by piece."""
    try:
        if recording.duration_s <= _WHOLE_UP_TO_S:
            return measure(recording)
        return _piece_by_piece(measure, recording)
    except OSError as error:  # a long file's samples are read only now
        message = f"The samples of {recording.name!r} could no longer be read ({error}); "
        return Failure(Problem("unreadable_samples", message + "read the file again."))


def _piece_by_piece(
    measure: Callable[[Recording], Result[Intervals, Problem]], recording: Recording
) -> Result[Intervals, Problem]:
    count = math.ceil(recording.duration_s / _PIECE_S)
    edges_s = np.linspace(recording.start_s, recording.end_s, count + 1).tolist()
    pieces: list[Piece] = []
    failures: list[tuple[float, Problem]] = []
    seam_s = -math.inf
    for start_s, end_s in pairwise(edges_s):
        part = _part(recording, start_s - _MARGIN_S, end_s + _MARGIN_S)
        measured = measure(part) if part.signals else Failure(_NO_SIGNAL)
        if is_successful(measured):
            intervals = measured.unwrap()
            next_seam_s = math.inf if end_s == edges_s[-1] else _seam_s(intervals, end_s)
            pieces.append(keep(intervals, seam_s, next_seam_s))
            seam_s = next_seam_s
        else:
            failures.append((start_s, measured.failure()))
            seam_s = end_s - _MARGIN_S
    if not any(len(piece.of_beats["time_s"]) for piece in pieces):
        return Failure(failures[0][1] if failures else _NO_SIGNAL)
    return Success(stitch(recording, pieces, _lost_parts(failures, count)))


_NO_SIGNAL = Problem("no_signals", "No signal covers this part of the recording.")


def _part(recording: Recording, start_s: float, end_s: float) -> Recording:
    cut = recording.between(start_s, end_s)
    return with_signals(
        cut, {k: [s for s in cut.of_kind(k) if s.duration_s >= SHORTEST_S] for k in KINDS}
    )


def _seam_s(intervals: Intervals, edge_s: float) -> float:
    """Halfway across the widest gap between beats near the edge.

    The next piece may place a beat a little differently, but not on the other side of that.
    """
    times_s = intervals.beats.time_s
    near_s = times_s[np.abs(times_s - edge_s) < _SEAM_REACH_S]
    posts_s = np.concatenate(([edge_s - _SEAM_REACH_S], near_s, [edge_s + _SEAM_REACH_S]))
    widest = int(np.diff(posts_s).argmax())
    return float(posts_s[widest] + posts_s[widest + 1]) / 2


def _lost_parts(failures: list[tuple[float, Problem]], count: int) -> tuple[Problem, ...]:
    if not failures:
        return ()
    start_s, first = failures[0]
    lost = f"{len(failures)} of the recording's {count} parts gave no beats"
    return (Problem("part_without_beats", f"{lost}, the first from {start_s:.0f} s: {first}"),)
