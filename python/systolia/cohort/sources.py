"""From whatever names a cohort to its members."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path, PurePath, PurePosixPath
from typing import TypeAlias

import attrs
import polars as pl
from returns.result import Failure, Result, Success

from systolia.cohort.manifest import read_manifest
from systolia.cohort.members import Member, Roster
from systolia.cohort.outputs import TABLE_FILES
from systolia.cohort.results import storable
from systolia.cohort.subjects import filled_in
from systolia.cohort.writing import would_overwrite
from systolia.io import RecordingFile, files_behind, find_recordings, names
from systolia.sensors.kinds import CHEST
from systolia.values.problem import Problem
from systolia.values.recording import Subject

_Place: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = _Place | Sequence[_Place] | pl.DataFrame

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")
_CHEST_ENDINGS = tuple(case(word) for case in (str.lower, str.upper) for word in (*CHEST, "acc"))


def gather(source: Source, out: Path, subject: Subject | None) -> Result[Roster, Problem]:
    """The cohort's members, with `subject` filling in what is not said of each."""
    return _listed(source, out).map(lambda roster: _with_subject(roster, subject))


def _listed(source: Source, out: Path) -> Result[Roster, Problem]:
    if isinstance(source, pl.DataFrame):
        return read_manifest(source)
    if isinstance(source, str | os.PathLike):
        given = os.path.expanduser(source)  # noqa: PTH111
        if os.path.isfile(given) and names.suffix(Path(given)) in _TABLE_SUFFIXES:  # noqa: PTH113
            problem = would_overwrite([Path(given)], [out / name for name in TABLE_FILES])
            return Failure(problem) if problem else read_manifest(given)
        return find_recordings(given).bind(lambda found: _roster(_outside(out, found, given)))
    if not isinstance(source, Sequence):
        raise TypeError(f"source must be a path, a list or a polars DataFrame, not {type(source)}")
    return _roster(_among([Path(place).expanduser().absolute() for place in source], out))


def _outside(out: Path, found: Sequence[RecordingFile], given: str) -> Sequence[RecordingFile]:
    """Without what lies in the output folder, unless the search itself began in there."""
    real = out.resolve()
    if Path(given).resolve().is_relative_to(real):
        return found
    folders = {recording.path.parent for recording in found}
    ours = {folder for folder in folders if folder.resolve().is_relative_to(real)}
    return [recording for recording in found if recording.path.parent not in ours]


def _among(places: Sequence[Path], out: Path) -> list[RecordingFile]:
    """The recordings among the files that a shell made of a glob. A missing one stays listed."""
    paths: dict[Path, None] = {}
    for place in places:
        found = find_recordings(place).value_or(())
        paths |= dict.fromkeys(r.path for r in _outside(out, found, str(place)))
        if not found and not os.path.exists(place):  # noqa: PTH110
            paths[place] = None
    claimed = {part for path in paths for part in files_behind(path)[1:] if part != path}
    kept = [path for path in paths if path not in claimed]
    whole = _from_shared_folder(kept)
    short = [(path.parent / names.stem(Path(path))).as_posix() for path in whole]
    taken = Counter([*short, *(path.as_posix() for path in whole if path.suffix)])
    return [
        RecordingFile(storable(name if taken[name] == 1 else relative.as_posix()), path)
        for name, relative, path in zip(short, whole, kept, strict=True)
    ]


def _from_shared_folder(paths: Sequence[PurePath]) -> list[PurePath]:
    """Paths on several Windows drives share no folder, and start with their drive's letter."""
    rows = [(re.sub(r"\W+", "_", path.anchor).strip("_"), *path.parts[1:]) for path in paths]
    levels = zip(*(row[:-1] for row in rows), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    return [PurePosixPath(*row[shared:]) for row in rows]


def _roster(found: Sequence[RecordingFile]) -> Result[Roster, Problem]:
    if not found:
        cause = "No recording was found outside the output folder; check the paths."
        return Failure(Problem("no_recordings", cause))
    here = Path.cwd()
    members = tuple(Member(one.name, (os.path.join(here, one.path),)) for one in found)  # noqa: PTH118
    records = [one.name for one in found]
    return Success(Roster(members, pl.DataFrame({"record": records}), _not_joined(records)))


def _not_joined(records: Sequence[str]) -> tuple[Problem, ...]:
    """Files such as x_ecg and x_pcg may be one recording, but that is the user's to say."""
    known = set(records)
    for ecg in (record for record in records if record.lower().endswith("ecg")):
        for other in (ecg[:-3] + ending for ending in _CHEST_ENDINGS):
            if other in known:
                advice = "if they are one recording, list them in one row of a manifest"
                message = f"{ecg!r} and {other!r} were analysed apart; {advice}."
                return (Problem("files_not_joined", message),)
    return ()


def _with_subject(roster: Roster, usual: Subject | None) -> Roster:
    if usual is None:
        return roster
    members = (attrs.evolve(m, subject=filled_in(m.subject, usual)) for m in roster.members)
    return attrs.evolve(roster, members=tuple(members))
