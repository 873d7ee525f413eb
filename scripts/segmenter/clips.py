"""An endless supply of clips, each a waveform that was altered afresh and then split into bands."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from segmenter import devices, diseases, imitations, rhythms
from segmenter.augment import Clip
from segmenter.corpus import EXERCISE_SET, PATIENT_SET, Labelled
from segmenter.waves import NO_HEARTBEAT, RATE_HZ, SAMPLES, Take, log_uniform
from systolia._kernels import segmenter as kernels
from systolia._kernels.signal import resample
from systolia.sensors.segmenter.tracking import FRAME_S, SOUND, Model
from systolia.values.arrays import Floats

PLAIN_SHARE = 0.08  # of the hearts; the rest are real recordings
TEST_SIGNAL_SHARE = 0.03  # as plain, and through no device
REPACED_SHARE = 0.2
BURIED_SHARE = 0.06
DISEASED_SHARE = 0.42
DEVICE_SHARE = 0.7
LEAST_EXPLAINED = 0.06  # of some band's variance, by the states; chance gives about 0.02
MOTION_SETS = (EXERCISE_SET, PATIENT_SET)


def hearts(recordings: Sequence[Labelled], sensor: Model, rng: Generator) -> Iterator[Clip]:
    ladder = np.cumsum(_odds(recordings, sensor))[:-1]
    while True:
        take = _excerpt(recordings[int(ladder.searchsorted(rng.random()))].take, sensor, rng)
        if sensor == SOUND and rng.random() < TEST_SIGNAL_SHARE:
            clip = _bands(imitations.plain_heartbeat(1.0, rng), sensor)._replace(keeps_rhythm=True)
        elif sensor == SOUND and rng.random() < BURIED_SHARE:
            # In an uneven rhythm a murmur alone would be a whisper.
            clip = _clip(diseases.buried(take, rng), sensor, rng)._replace(keeps_rhythm=True)
        else:
            clip = _clip(_varied(take, sensor, rng), sensor, rng)
        if _is_audible(clip):
            yield clip


def _varied(take: Take, sensor: Model, rng: Generator) -> Take:
    if rng.random() < PLAIN_SHARE:
        take = imitations.plain_heartbeat(sensor.rate_hz / SOUND.rate_hz, rng)
    elif rng.random() < REPACED_SHARE:
        take = rhythms.repaced(take, 0.02 * sensor.rate_hz, rng)
    is_diseased = sensor == SOUND and rng.random() < DISEASED_SHARE
    return diseases.diseased(take, rng) if is_diseased else take


def _is_audible(clip: Clip) -> bool:
    """A heart that was altered out of existence would teach that noise is a heart."""
    is_labelled = clip.states[:-1] < NO_HEARTBEAT
    if np.count_nonzero(is_labelled) < 50:
        return False
    levels = kernels.relative_levels(clip.energies)[1:][is_labelled]  # the bands lag a frame
    levels = np.column_stack([levels, levels.mean(axis=1)])
    levels -= levels.mean(axis=0)
    in_state = clip.states[:-1][is_labelled] == np.arange(NO_HEARTBEAT)[:, None]
    explained = (1 / np.maximum(in_state.sum(axis=1), 1)) @ (in_state @ levels) ** 2
    return bool((explained > LEAST_EXPLAINED * (levels**2).sum(axis=0)).any())


def others(sensor: Model, rng: Generator) -> Iterator[Clip]:
    """What is no heart goes through the same devices, so that no device tells of a heart."""
    make = imitations.other_sound if sensor == SOUND else imitations.other_motion
    while True:
        yield _clip(Take(make(rng), np.full(SAMPLES, NO_HEARTBEAT, np.int8)), sensor, rng)


def _odds(recordings: Sequence[Labelled], sensor: Model) -> Floats:
    """Square roots, so that neither a long recording nor a large set drowns the others."""
    sizes = Counter(recording.source for recording in recordings)
    odds = np.sqrt([len(each.take.states) / sizes[each.source] for each in recordings])
    if sensor != SOUND:
        for source in MOTION_SETS:
            odds[[each.source == source for each in recordings]] *= (
                3 if source == EXERCISE_SET else 1.5
            )
    return np.asarray(odds / odds.sum())


def _excerpt(take: Take, sensor: Model, rng: Generator) -> Take:
    """Playing a recording faster or slower moves its pitch and its pace together."""
    speed = log_uniform(rng, 0.72, 1.45 if sensor == SOUND else 1.3) if rng.random() < 0.8 else 1.0
    spare = len(take.samples) - 2 - speed * SAMPLES
    places = rng.uniform(0, max(spare, 0)) + speed * np.arange(SAMPLES + min(int(spare / speed), 0))
    before = places.astype(np.intp)
    samples = take.samples[before]
    samples += (places - before) * (take.samples[before + 1] - samples)
    return Take(samples, take.states[before])


def _clip(take: Take, sensor: Model, rng: Generator) -> Clip:
    samples = take.samples
    if sensor != SOUND:
        samples = devices.through_a_motion_sensor(samples, rng)
    elif rng.random() < DEVICE_SHARE:
        samples = devices.through_a_device(samples, rng)
    return _bands(Take(samples, take.states), sensor)


def _bands(take: Take, sensor: Model) -> Clip:
    energies = kernels.band_energies(resample(take.samples, RATE_HZ, sensor.rate_hz), sensor.hop)
    states = take.states[:: round(FRAME_S * RATE_HZ)][: len(energies)]
    return Clip(energies, states.astype(np.int64))
