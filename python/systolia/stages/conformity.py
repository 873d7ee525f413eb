"""Envelopes in the form that their method reads, whoever made them."""

import operator
from collections.abc import Mapping

import attrs
import numpy as np
from returns.result import Failure, Result, Success

from systolia import dsp
from systolia.stages.admission import FASTEST_HZ, unapplied_latency
from systolia.values.envelopes import Envelope, EnvelopeForm, Envelopes
from systolia.values.problem import Problem
from systolia.values.recording import SENSOR_NAMES, Kind

_SLOWEST_HZ = 100.0  # coarser than 10 ms, a curve cannot time a valve
_PROBES = 500
_MOST_NEGATIVE = 0.25  # of an amplitude's samples: a filter's ringing gives a few

_OVERVIEW_ONLY = Problem(
    "overview_only",
    "The analysis of a long recording keeps only an overview of its envelopes; "
    "run the stages on recording.between(start_s, end_s).",
)


def conformed(
    envelopes: Envelopes, forms: Mapping[Kind, EnvelopeForm]
) -> Result[Envelopes, Problem]:
    """The envelopes at the rates that `forms` ask for; the very same value if they have them."""
    method = envelopes.beats.config.method.name
    if envelopes.overview:
        return Failure(_OVERVIEW_ONLY)
    if problem := unapplied_latency(envelopes.beats):
        return Failure(problem)
    if envelopes.method not in (None, method):
        return Failure(_unusable(method, f"they were traced by the {envelopes.method} method"))
    for channel in envelopes.channels:
        if fault := _fault(channel, forms.get(channel.kind)):
            return Failure(_unusable(method, f"{channel.name!r} {fault}"))
    channels = tuple(_at_rate(channel, forms[channel.kind]) for channel in envelopes.channels)
    if all(map(operator.is_, channels, envelopes.channels)):
        return Success(envelopes)
    return Success(attrs.evolve(envelopes, channels=channels))


def _unusable(method: str, cause: str) -> Problem:
    return Problem(
        "unusable_envelopes",
        f"The {method} method cannot take these envelopes, as {cause}; trace_envelopes gives the "
        "form that it needs.",
    )


def _fault(channel: Envelope, form: EnvelopeForm | None) -> str | None:
    if form is None:
        return f"is from the {SENSOR_NAMES.get(channel.kind, channel.kind)}"
    if not channel.curves:
        return "has no curve"
    if absent := set(form.curves) - {curve.name for curve in channel.curves}:
        return f"has no curve named {min(absent)!r}"
    read = [channel.curve(name) for name in form.curves] or [channel.curves[0]]
    for signal in (*read, *([channel.waveform] if form.waveform_hz else [])):
        if not _SLOWEST_HZ <= signal.rate_hz <= FASTEST_HZ:
            return f"is at {signal.rate_hz:g} Hz, outside {_SLOWEST_HZ:g} to {FASTEST_HZ:g} Hz"
    probes = read[0].samples[:: read[0].sample_count // _PROBES + 1]
    if not form.curves and np.count_nonzero(probes < 0) > _MOST_NEGATIVE * len(probes):
        return "has a curve that is often negative, and so is no amplitude"
    return None


def _at_rate(channel: Envelope, form: EnvelopeForm) -> Envelope:
    read = form.curves or (channel.curves[0].name,)
    waveform = dsp.resampled(channel.waveform, form.waveform_hz or channel.waveform.rate_hz)
    curves = tuple(
        dsp.resampled(curve, form.curve_hz) if form.curve_hz and curve.name in read else curve
        for curve in channel.curves
    )
    if waveform is channel.waveform and all(map(operator.is_, curves, channel.curves)):
        return channel
    return attrs.evolve(channel, waveform=waveform, curves=curves)
