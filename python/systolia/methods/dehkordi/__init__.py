"""The Dehkordi method: a fitted linear model on the features of each motion axis."""

from systolia.methods.dehkordi.stages import (
    find_beats,
    score_channels,
    time_valves,
    trace_envelopes,
)

__all__ = ["find_beats", "score_channels", "time_valves", "trace_envelopes"]
