"""The Dehkordi method: a fitted linear model on the features of each motion axis."""

from systolia.methods.dehkordi.features import FORM
from systolia.methods.dehkordi.stages import (
    NO_MODEL,
    find_beats,
    score_channels,
    time_valves,
    trace_envelopes,
)

__all__ = ["FORM", "NO_MODEL", "find_beats", "score_channels", "time_valves", "trace_envelopes"]
