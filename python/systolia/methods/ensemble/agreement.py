"""Whether the ECG and the sound tell of the same beats."""

import attrs
import numpy as np

from systolia.detection.ecg import beats_from_ecg
from systolia.detection.sound import beats_from_sound
from systolia.methods import following
from systolia.methods.ensemble.sound import sound_envelope, time_sounds
from systolia.settings.config import Config
from systolia.settings.ensemble import Ensemble
from systolia.values.arrays import Floats
from systolia.values.beats import Beats
from systolia.values.envelopes import Envelopes
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Recording

_EXCERPT_S = 30.0
_GLANCE_S = 6.0
_S1_AFTER_R_S = (-0.07, 0.16)
_FEWEST_BEATS = 5
_SHIFTS = np.array(sorted(range(-6, 7), key=abs))  # in beats, none first
_CLEAR_BEAT = 0.5  # quality

_SWAPPED = Problem(
    "swapped_channels",
    "The channel given as heart sound is an ECG, and the one given as ECG is a heart sound; "
    "exchange them.",
)


def cross_checked(intervals: Intervals) -> Intervals:
    """The same intervals if the two sensors agree; otherwise none, and a warning."""
    beats = intervals.beats
    if not intervals.channel_scores.names or beats.reason.all():
        return intervals
    timed_share = _timed_share(intervals)
    if timed_share < 0.5 and _work_exchanged(beats.recording, beats.config):
        return _withheld(intervals, Reason.SWAPPED_CHANNELS, _SWAPPED)
    if how := _whole_beats_apart(intervals) or _out_of_step(beats, timed_share):
        message = f"The heart sound and the ECG are not in step: {how}. Check each start_s, "
        warning = Problem("unsynchronised", message + "rate and latency.")
        return _withheld(intervals, Reason.UNSYNCHRONISED, warning)
    return intervals


def beats_if_swapped(recording: Recording, config: Config) -> Beats | None:
    """The true ECG's beats, none of them to be timed, if ECG and sound have changed places."""
    if not (recording.ecg and recording.pcg and _work_exchanged(recording, config)):
        return None
    beats = beats_from_ecg(_exchanged(recording), config).value_or(None)
    if beats is None:
        return None
    barred = np.full(beats.count, Reason.SWAPPED_CHANNELS)
    return attrs.evolve(beats, reason=barred, warnings=(*beats.warnings, _SWAPPED))


def _exchanged(recording: Recording) -> Recording:
    return attrs.evolve(recording, ecg=recording.pcg, pcg=recording.ecg, scg=(), gcg=())


def _work_exchanged(recording: Recording, config: Config) -> bool:
    excerpt = _exchanged(recording).between(recording.start_s, recording.start_s + _EXCERPT_S)
    beats = beats_from_ecg(excerpt, config).value_or(None)
    if beats is None:
        return False
    envelopes = Envelopes(beats=beats, channels=tuple(map(sound_envelope, excerpt.pcg)))
    contrast_db, quality = following.contrast_and_quality(envelopes)
    scores = following.scores_among(envelopes, contrast_db, quality, range(len(excerpt.pcg)))
    return _timed_share(time_sounds(scores, Ensemble())) >= 0.5


def _timed_share(intervals: Intervals) -> float:
    typical = intervals.beats.reason == 0
    timed = typical & (intervals.reason == 0)
    return int(np.count_nonzero(timed)) / max(int(np.count_nonzero(typical)), 1)


def _whole_beats_apart(intervals: Intervals) -> str | None:
    """A sound that is a whole beat late lines up on average, but keeps another beat's rhythm."""
    times_s, s1_s = intervals.beats.time_s, intervals.s1_s
    rr_s, heard_s = times_s[1:] - times_s[:-1], s1_s[1:] - s1_s[:-1]
    (known,) = np.isfinite(heard_s).nonzero()
    if len(known) < 2 * _FEWEST_BEATS:
        return None
    others_s = rr_s.take(known - _SHIFTS[:, None], mode="wrap")
    misfits_s = np.sort(np.abs(heard_s[known] - others_s))[:, len(known) // 2]
    best = int(misfits_s.argmin())
    if misfits_s[0] <= 0.004 or misfits_s[best] >= 0.4 * misfits_s[0]:
        return None
    shift = int(_SHIFTS[best])
    return f"the sound runs {'late' if shift > 0 else 'early'} by about {abs(shift)} of its beats"


def _out_of_step(beats: Beats, timed_share: float) -> str | None:
    """Ask the sound alone where S1 is: at a glance, then at length if that raises a doubt.

    The fewer beats could be timed from the ECG, the less benefit of the doubt they get.
    """
    start_s = float(beats.time_s[beats.reason.argmin()]) - 0.3
    mostly_timed = timed_share >= 0.7
    for length_s in (_GLANCE_S, _EXCERPT_S) if mostly_timed else (_EXCERPT_S,):
        delays_s = _s1_delays_s(beats, start_s, start_s + length_s)
        in_step = (delays_s > _S1_AFTER_R_S[0]) & (delays_s < _S1_AFTER_R_S[1])
        share = np.count_nonzero(in_step) / max(len(in_step), 1)
        if share >= (0.6 if mostly_timed else 0.85):
            return None
    if len(delays_s) < _FEWEST_BEATS or (share > 0.2 and timed_share >= 0.4):
        return None
    low_s, middle_s, high_s = np.quantile(delays_s, (0.25, 0.5, 0.75))
    if high_s - low_s > 0.08:
        return "S1 keeps no steady place after the QRS"
    return f"S1 comes {abs(middle_s) * 1000:.0f} ms {'after' if middle_s > 0 else 'before'} R"


def _s1_delays_s(beats: Beats, start_s: float, end_s: float) -> Floats:
    """From the nearest R peak to each clear S1, where the ECG is readable."""
    sounds = Recording(pcg=[sound.between(start_s, end_s) for sound in beats.recording.pcg])
    heard = beats_from_sound(sounds, beats.config).value_or(None)
    if heard is None or beats.count < 2:
        return np.empty(0)
    s1_s = heard.time_s[heard.quality >= _CLEAR_BEAT]
    after = beats.time_s[1:-1].searchsorted(s1_s) + 1
    since_s, until_s = s1_s - beats.time_s[after - 1], s1_s - beats.time_s[after]
    readable = np.isfinite(beats.rr_ms[after]) & (since_s >= 0) & (until_s <= 0)
    delays_s: Floats = np.where(since_s - 0.1 < -until_s, since_s, until_s)[readable]
    return delays_s


def _withheld(intervals: Intervals, reason: Reason, warning: Problem) -> Intervals:
    return Intervals(
        channel_scores=intervals.channel_scores,
        quality=np.zeros(intervals.beats.count),
        reason=np.full(intervals.beats.count, reason),
        warnings=(*intervals.warnings, warning),
    )
