"""Who is in a cohort."""

import polars as pl
from attrs import field, frozen

from systolia.values.problem import Problem
from systolia.values.recording import Subject


@frozen
class Member:
    """One recording: `read(*paths, name=record, subject=subject)`.

    `problem` is a fault in its row of the manifest. It stops this recording and no other.
    """

    record: str
    paths: tuple[str, ...]
    subject: Subject | None = None
    problem: Problem | None = None


@frozen
class Roster:
    """The members in order, and a row for each with its `record` and the user's own columns."""

    members: tuple[Member, ...]
    carried: pl.DataFrame = field(eq=False)
