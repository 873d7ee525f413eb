"""The Paiva method. `settings.paiva.Paiva` lists its departures from the paper."""

from systolia.methods.paiva.channels import FORM, find_beats, score_channels, trace_envelopes
from systolia.methods.paiva.timing import time_valves

__all__ = ["FORM", "find_beats", "score_channels", "time_valves", "trace_envelopes"]
