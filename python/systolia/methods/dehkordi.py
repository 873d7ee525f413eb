"""The Dehkordi method."""

from returns.result import Result

from systolia.settings.config import Config
from systolia.settings.dehkordi import Dehkordi
from systolia.values.beats import Beats
from systolia.values.channel_scores import ChannelScores
from systolia.values.envelopes import Envelopes
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.recording import Recording


def find_beats(recording: Recording, config: Config, method: Dehkordi) -> Result[Beats, Problem]:
    raise NotImplementedError


def trace_envelopes(beats: Beats, method: Dehkordi) -> Envelopes:
    raise NotImplementedError


def score_channels(envelopes: Envelopes, method: Dehkordi) -> ChannelScores:
    raise NotImplementedError


def time_valves(scores: ChannelScores, method: Dehkordi) -> Intervals:
    raise NotImplementedError
