"""The four measuring stages, each dispatched on the method."""

from typing import assert_never

from returns.result import Failure, Result, Success

from systolia.methods import dehkordi, ensemble, fiducial, paiva, sharma, shokouhmand
from systolia.settings.config import Config
from systolia.settings.dehkordi import Dehkordi
from systolia.settings.ensemble import Ensemble
from systolia.settings.fiducial import Fiducial
from systolia.settings.paiva import Paiva
from systolia.settings.sharma import Sharma
from systolia.settings.shokouhmand import Shokouhmand
from systolia.stages.admission import admit
from systolia.stages.plausibility import vetted
from systolia.values.beats import Beats
from systolia.values.channel_scores import ChannelScores
from systolia.values.envelopes import Envelopes
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.recording import Recording


def find_beats(recording: Recording, config: Config | None = None) -> Result[Beats, Problem]:
    """Find when each beat happens. The beats carry `config` on to the later stages."""
    settings = Config() if config is None else config
    return admit(recording, settings).bind(lambda usable: find_admitted_beats(usable, settings))


def find_admitted_beats(recording: Recording, config: Config) -> Result[Beats, Problem]:
    match method := config.method:
        case Ensemble():
            return ensemble.find_beats(recording, config, method)
        case Fiducial():
            return fiducial.find_beats(recording, config, method)
        case Paiva():
            return paiva.find_beats(recording, config, method)
        case Shokouhmand():
            return shokouhmand.find_beats(recording, config, method)
        case Sharma():
            return sharma.find_beats(recording, config, method)
        case Dehkordi():
            return dehkordi.find_beats(recording, config, method)
        case _:
            assert_never(method)


def trace_envelopes(beats: Beats) -> Result[Envelopes, Problem]:
    """Condition each chest channel and trace its amplitude curves."""
    match method := beats.config.method:
        case Ensemble():
            return Success(ensemble.trace_envelopes(beats, method))
        case Fiducial():
            return Success(fiducial.trace_envelopes(beats, method))
        case Paiva():
            return Success(paiva.trace_envelopes(beats, method))
        case Shokouhmand():
            return Success(shokouhmand.trace_envelopes(beats, method))
        case Sharma():
            return Success(sharma.trace_envelopes(beats, method))
        case Dehkordi():
            return Success(dehkordi.trace_envelopes(beats, method))
        case _:
            assert_never(method)


def score_channels(envelopes: Envelopes) -> Result[ChannelScores, Problem]:
    """Score every channel on every beat, and choose one for each beat."""
    if envelopes.overview:
        return Failure(_OVERVIEW_ONLY)
    match method := envelopes.beats.config.method:
        case Ensemble():
            return Success(ensemble.score_channels(envelopes, method))
        case Fiducial():
            return Success(fiducial.score_channels(envelopes, method))
        case Paiva():
            return Success(paiva.score_channels(envelopes, method))
        case Shokouhmand():
            return Success(shokouhmand.score_channels(envelopes, method))
        case Sharma():
            return Success(sharma.score_channels(envelopes, method))
        case Dehkordi():
            return Success(dehkordi.score_channels(envelopes, method))
        case _:
            assert_never(method)


def time_valves(scores: ChannelScores) -> Result[Intervals, Problem]:
    """Time the valve events of each beat, or give the reason there are none."""
    if scores.envelopes.overview:
        return Failure(_OVERVIEW_ONLY)
    return Success(vetted(_time_by_method(scores)))


def _time_by_method(scores: ChannelScores) -> Intervals:
    match method := scores.beats.config.method:
        case Ensemble():
            return ensemble.time_valves(scores, method)
        case Fiducial():
            return fiducial.time_valves(scores, method)
        case Paiva():
            return paiva.time_valves(scores, method)
        case Shokouhmand():
            return shokouhmand.time_valves(scores, method)
        case Sharma():
            return sharma.time_valves(scores, method)
        case Dehkordi():
            return dehkordi.time_valves(scores, method)
        case _:
            assert_never(method)


_OVERVIEW_ONLY = Problem(
    "overview_only",
    "The analysis of a long recording keeps only an overview of its envelopes; "
    "run the stages on recording.between(start_s, end_s).",
)
