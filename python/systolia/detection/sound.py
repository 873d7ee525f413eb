"""Beats from sound."""

from returns.result import Result

from systolia.settings.config import Config
from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.recording import Recording


def beats_from_sound(recording: Recording, config: Config) -> Result[Beats, Problem]:
    raise NotImplementedError
