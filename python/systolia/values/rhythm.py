"""The pace and regularity of the beats."""

from typing import Literal, TypeAlias

from attrs import frozen

RhythmFinding: TypeAlias = Literal["regular", "irregular", "indeterminate"]


@frozen(kw_only=True)
class Rhythm:
    """The rhythm, from whichever sensor gave the beats. None marks what was not measured."""

    finding: RhythmFinding
    reason: str | None = None
    heart_rate_bpm: float | None = None
    slow: bool = False
    fast: bool = False
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
