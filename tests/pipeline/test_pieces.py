import attrs
import numpy as np
import pytest

import systolia as sy


@pytest.fixture(scope="module")
def person():
    ramps = {"heart_rate_bpm": (60, 130), "pep_ms": (120, 70)}
    return sy.simulate(4, duration_s=900, rate_hz={"ecg": 250, "pcg": 1000}, **ramps)


def silenced(signal, start_s, end_s, level=np.nan):
    inside = (signal.times_s >= start_s) & (signal.times_s < end_s)
    return attrs.evolve(signal, samples=np.where(inside, level, signal.samples))


def test_no_beat_is_lost_or_doubled_and_the_average_moves_with_the_heart(person):
    beats = sy.analyze(person.recording).unwrap().to_polars()
    assert beats["r_s"].to_numpy() == pytest.approx(person.truth["r_s"].to_numpy(), abs=0.005)
    assert beats["rr_ms"].null_count() == 1
    error_ms = (beats["pep_ms"] - person.truth["pep_ms"]).drop_nulls()
    assert len(error_ms) > 0.99 * len(beats)
    assert error_ms.std() < 3


def test_pieces_agree_with_the_whole(person):
    whole = sy.find_beats(person.recording).bind(sy.trace_envelopes).bind(sy.score_channels)
    pieces = sy.analyze(person.recording).unwrap().intervals
    assert (
        np.nanquantile(np.abs(pieces.ao_s - whole.bind(sy.time_valves).unwrap().ao_s), 0.99) < 0.002
    )


def test_only_an_overview_is_kept_and_the_stages_refuse_it(person):
    analysis = sy.analyze(person.recording).unwrap()
    curve = analysis.envelopes.channels[0].curves[0]
    assert curve.sample_count == pytest.approx(9000, abs=2)
    assert np.isfinite(curve.samples).all()
    assert sy.score_channels(analysis.envelopes).failure().code == "overview_only"
    assert sy.time_valves(analysis.channel_scores).failure().code == "overview_only"


def test_a_dead_part_is_a_warning_with_no_rr_across_it(person):
    broken = person.recording.map_signals(lambda _, signal: silenced(signal, 200, 480, 0.0))
    analysis = sy.analyze(broken).unwrap()
    beats = analysis.to_polars()
    assert "part_without_beats" in [warning.code for warning in analysis.verdict.warnings]
    assert not beats["time_s"].is_between(201, 479).any()
    assert beats["rr_ms"].max() < 1200
    assert len(beats) == pytest.approx((~person.truth["r_s"].is_between(200, 480)).sum(), abs=3)


def test_a_part_without_ecg_takes_its_beats_from_the_sound(person):
    ecg = [silenced(person.recording.ecg[0], 200, 480)]
    beats = sy.analyze(attrs.evolve(person.recording, ecg=ecg)).unwrap().to_polars()
    middle = beats.filter(beats["time_s"].is_between(240, 440))
    assert len(middle) == pytest.approx(person.truth["s1_s"].is_between(240, 440).sum(), abs=1)
    assert set(middle["reason"]) == {"no_ecg"}
    assert middle["r_s"].null_count() == len(middle)


def test_a_channel_that_ends_early_keeps_its_column(person):
    apex, sternum = person.recording.pcg
    recording = attrs.evolve(person.recording, pcg=[apex.between(0, 100), sternum])
    scores = sy.analyze(recording).unwrap().channel_scores
    assert scores.names == ("apex", "sternum")
    assert set(scores.chosen[scores.beats.time_s > 101].tolist()) == {1}


def test_beats_after_the_only_sound_has_ended_are_in_a_gap(person):
    recording = attrs.evolve(person.recording, pcg=[person.recording.pcg[0].between(0, 100)])
    beats = sy.analyze(recording).unwrap().to_polars()
    assert set(beats["reason"].filter(beats["time_s"] > 101)) == {"signal_gap"}


@attrs.frozen
class VanishedFile:
    def __len__(self):
        return 500_000

    def read_samples(self, start, stop):
        raise OSError("gone")


def test_samples_that_can_no_longer_be_read_are_a_problem():
    recording = sy.Recording(ecg=[sy.Signal(VanishedFile(), 500)])
    assert sy.analyze(recording).failure().code == "unreadable_samples"


def test_a_short_faint_heart_is_heard_within_minutes_of_noise():
    sound = sy.simulate(1, duration_s=20, ecg=0, pcg=1, snr_db=0).recording.pcg[0]
    samples = np.random.default_rng(0).normal(0, 0.6 * sound.samples.std(), 2000 * 200)
    assert (
        sy.analyze(sy.Recording(pcg=[sy.Signal(samples, 2000)])).failure().code
        == "no_heartbeat_heard"
    )
    samples[200_000:240_000] = sound.samples
    beats = sy.analyze(sy.Recording(pcg=[sy.Signal(samples, 2000)])).unwrap().beats
    assert beats.count == pytest.approx(23, abs=3)
