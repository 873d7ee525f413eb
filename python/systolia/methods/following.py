"""What the two methods that follow beats against their average have in common."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from systolia._kernels import valves as kernels
from systolia.dsp import as_floats
from systolia.methods.choosing import best_of_each_beat
from systolia.values.arrays import Codes, Flags, Floats, sealed
from systolia.values.beats import Beats
from systolia.values.channel_scores import NO_CHANNEL, ChannelScores
from systolia.values.envelopes import Envelopes
from systolia.values.reason import Reason
from systolia.values.signal import Signal

CURVE_RATE_HZ = kernels.RATE_HZ

_USUAL_ONSET_TO_PEAK_S = 0.045
_LEAST_EVIDENCE = 1.0  # log odds
_WIDEST_LAG_SD_MS = 12.0
_HAS_OWN_SHAPE = sealed(np.isin(np.arange(256), (Reason.ECTOPIC, Reason.PACED)))


def amplitude_of(waveform: Signal) -> Signal:
    """The envelope of a waveform that is at twice `CURVE_RATE_HZ`."""
    samples = sealed(kernels.halved_envelope(as_floats(waveform)))
    return Signal(samples, CURVE_RATE_HZ, "amplitude", waveform.start_s)


def onsets_s(beats: Beats) -> Floats:
    """Where each beat is cut. One without a QRS onset is cut too, but gets no PEP."""
    if not np.count_nonzero(unknown := np.isnan(beats.q_s)):
        return beats.q_s
    return np.where(unknown, beats.time_s - _USUAL_ONSET_TO_PEAK_S, beats.q_s)


def contrast_and_quality(envelopes: Envelopes) -> tuple[Floats, Floats]:
    """A row for each beat and a column for each channel. Neither depends on a channel's gain."""
    beats = envelopes.beats
    cuts_s, typical = onsets_s(beats), (beats.reason == 0).astype(np.float64)
    contrast_db, quality = np.empty((2, beats.count, len(envelopes.channels)))
    for column, channel in enumerate(envelopes.channels):
        curve = channel.curves[0]
        contrast_db[:, column], quality[:, column] = kernels.score_beats(
            as_floats(curve), curve.start_s, cuts_s, typical
        )
    return sealed(contrast_db), sealed(quality)


def scores_among(
    envelopes: Envelopes, contrast_db: Floats, quality: Floats, columns: Sequence[int]
) -> ChannelScores:
    """Choose for each beat the best of `columns` that has a signal there."""
    merit = np.full(quality.shape, np.nan)
    for column in columns:
        merit[:, column] = np.where(np.isnan(contrast_db[:, column]), np.nan, quality[:, column])
    chosen = best_of_each_beat(merit)
    return ChannelScores(
        envelopes=envelopes, contrast=contrast_db, quality=quality, chosen=sealed(chosen)
    )


def weights(beats: Beats, quality: Floats) -> Floats:
    """How much each beat counts in one channel's average."""
    return np.where(beats.reason == 0, quality * quality, 0.0)


class Event(NamedTuple):
    """A kernel's timing of one event in every beat, kept only where the beat itself shows it."""

    marks_s: Floats
    mark_sd_ms: Floats
    lag_sd_ms: Floats
    present: Flags
    certain: Flags


def events(timings: tuple[Floats, Floats], beats: Beats) -> tuple[Event, Event]:
    """The opening and the closing of systole."""
    # The average of the other beats says nothing about one that was conducted differently.
    cuts_s = np.where(_HAS_OWN_SHAPE[beats.reason], np.nan, onsets_s(beats))

    def event(timing: Floats) -> Event:
        lag_sd_ms, present = timing[-2], timing[-1] >= _LEAST_EVIDENCE
        certain = present & (lag_sd_ms <= _WIDEST_LAG_SD_MS)
        marks_s = np.where(certain, cuts_s, np.nan) + timing[:-3] / 1000.0
        return Event(sealed(marks_s), timing[-3], lag_sd_ms, present, certain)

    return event(timings[0]), event(timings[1])


def reasons(
    scores: ChannelScores, opening: Event, closing: Event, no_opening: Reason, no_closing: Reason
) -> Codes:
    """The earliest cause that leaves each beat without its intervals."""
    reason = np.zeros(len(scores.chosen), np.uint8)
    reason[~(opening.certain & closing.certain)] = Reason.UNCERTAIN.value
    reason[~closing.present] = no_closing.value
    reason[~opening.present] = no_opening.value
    reason[scores.chosen == NO_CHANNEL] = Reason.SIGNAL_GAP.value
    return sealed(reason)
