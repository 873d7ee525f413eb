import math
import pickle

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal as sps

import systolia as sy

QUIET = {"snr_db": math.inf, "wander": 0.0}
STEADY = {"breathing": 0.0, "variability": 0.0}


def power(samples):
    return np.mean(np.square(samples))


def test_a_seed_gives_one_recording():
    first = sy.simulate(3, duration_s=6)
    assert first == sy.simulate(3, duration_s=6) == pickle.loads(pickle.dumps(first))
    assert first != sy.simulate(4, duration_s=6, name=first.recording.name)


def test_the_default_is_an_ecg_and_two_sounds():
    recording = sy.simulate(duration_s=6).recording
    found = [(s.name, s.rate_hz, s.duration_s) for s in recording.signals]
    assert found == [("II", 500, 6), ("apex", 2000, 6), ("sternum", 2000, 6)]


def test_the_truth_has_the_intervals_asked_for():
    truth = sy.simulate(heart_rate_bpm=80, pep_ms=120, lvet_ms=260, ivct_ms=45, **STEADY).truth
    assert_allclose(truth["rr_ms"][1:], 750)
    assert truth["rr_ms"][0] is None
    assert_allclose(truth["ao_s"] - truth["q_s"], 0.120)
    assert_allclose(truth["ao_s"] - truth["mc_s"], 0.045)
    assert_allclose(truth["ac_s"] - truth["ao_s"], 0.260)
    assert_allclose(truth.select("pep_ms", "lvet_ms", "qs2_ms").row(5), (120, 260, 380))


@pytest.mark.parametrize("rate_bpm", [20, 30, 70, 130, 200, 240])
@pytest.mark.parametrize(
    "options", [{}, {"rhythm": "fibrillation"}, {"ectopic_share": 0.5}], ids=str
)
def test_events_keep_their_order_at_any_rate(rate_bpm, options):
    truth = sy.simulate(duration_s=300, heart_rate_bpm=rate_bpm, ecg=0, pcg=0, **options).truth
    events_s = truth.select("q_s", "mc_s", "ao_s", "ac_s").to_numpy().ravel()
    assert truth["s2_s"].equals(truth["ac_s"])
    assert (np.diff(events_s) > 0).all()
    assert events_s[-1] < 300
    assert 60_000 / truth["rr_ms"].mean() == pytest.approx(rate_bpm, rel=0.05)


def test_the_ecg_starts_at_q_and_peaks_at_r():
    simulation = sy.simulate(2, duration_s=6, rate_hz=10_000, pcg=0, **QUIET)
    (lead,) = simulation.recording.ecg
    for q_s, r_s in simulation.truth.select("q_s", "r_s").rows():
        qrs = lead.between(q_s - 0.03, q_s + 0.1)
        assert qrs.times_s[np.flatnonzero(qrs.samples)[0]] == pytest.approx(q_s, abs=2e-4)
        assert qrs.times_s[qrs.samples.argmax()] == pytest.approx(r_s, abs=1e-4)


def test_the_sounds_start_when_the_truth_says():
    simulation = sy.simulate(2, duration_s=6, rate_hz=10_000, ecg=0, pcg=4, **QUIET)
    for sound in simulation.recording.pcg:
        for onset_s in (*simulation.truth["s1_s"], *simulation.truth["s2_s"]):
            part = sound.between(onset_s - 0.05, onset_s + 0.05)
            assert part.times_s[np.flatnonzero(part.samples)[0]] == pytest.approx(onset_s, abs=2e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_clearest_motion_axes_peak_at_the_valve_events(seed):
    simulation = sy.simulate(seed, duration_s=6, scg=3, gcg=3, breathing=0, **QUIET)
    assert len({axis.name for axis in simulation.recording.scg + simulation.recording.gcg}) == 6
    for axis in simulation.recording.scg[0], simulation.recording.gcg[0]:
        peaks_s = axis.times_s[sps.find_peaks(axis.samples, prominence=0.2)[0]]
        truth = simulation.truth
        for event_s in (*truth["mc_s"], *truth["ao_s"], *(truth["s2_s"] + 0.006)):
            assert np.abs(peaks_s - event_s).min() < 0.008


def test_events_on_exact_samples_leave_no_spike():
    options = {"heart_rate_bpm": 60, "pep_ms": 100, "lvet_ms": 300, "rate_hz": 20_000}
    recording = sy.simulate(duration_s=8, scg=1, **options, **STEADY, **QUIET).recording
    assert all(np.abs(np.diff(signal.samples)).max() < 0.06 for signal in recording.signals)


def test_another_pep_is_the_same_person_with_later_sounds():
    early, late = (sy.simulate(5, duration_s=6, pep_ms=ms, **QUIET) for ms in (90, 130))
    assert_array_equal(early.truth["r_s"], late.truth["r_s"])
    assert_allclose(
        late.recording.pcg[0].samples[80:], early.recording.pcg[0].samples[:-80], atol=1e-9
    )


def test_more_sensors_leave_the_others_alone():
    few, many = sy.simulate(duration_s=6), sy.simulate(duration_s=6, ecg=6, pcg=4, scg=3)
    assert (few.recording.ecg, few.recording.pcg) == (
        many.recording.ecg[:1],
        many.recording.pcg[:2],
    )


def test_people_differ_in_isovolumic_time_and_in_the_loudest_part_of_s1():
    delays_ms, aortic_is_loudest = [], set()
    for seed in range(20):
        simulation = sy.simulate(seed, duration_s=2, ecg=0, **STEADY, **QUIET)
        mc_s, ao_s = simulation.truth.select("mc_s", "ao_s").row(0)
        s1 = simulation.recording.pcg[1].between(mc_s, ao_s + 0.1)
        delays_ms.append(1000 * (ao_s - mc_s))
        aortic_is_loudest.add(bool(s1.times_s[np.abs(s1.samples).argmax()] > ao_s))
    assert 25 <= min(delays_ms) < 30 < 45 < max(delays_ms) <= 50
    assert aortic_is_loudest == {False, True}


def test_noise_is_set_by_kind_and_by_channel():
    clean = sy.simulate(**QUIET).recording
    noisy = sy.simulate(snr_db={"pcg": 20, "apex": 0}, wander=0).recording
    pairs = zip(clean.signals, noisy.signals, strict=True)
    found_db = [10 * np.log10(power(a.samples) / power(b.samples - a.samples)) for a, b in pairs]
    assert_allclose(found_db, (30, 0, 20), atol=0.4)


def test_a_murmur_fills_ejection_and_nothing_else():
    plain, murmuring = (sy.simulate(duration_s=6, murmur=m, **QUIET) for m in (0, 1))
    added = murmuring.recording.pcg[0].samples - plain.recording.pcg[0].samples
    edges_s = plain.truth.select("ao_s", "ac_s").to_numpy().ravel()
    ejecting = np.searchsorted(edges_s, plain.recording.pcg[0].times_s) % 2 == 1
    assert not added[~ejecting].any()
    assert np.abs(added).max() > 0.3


def test_an_ectopic_beat_is_early_and_followed_by_a_full_pause():
    truth = sy.simulate(duration_s=100, heart_rate_bpm=60, ectopic_share=0.1, pcg=0, **STEADY).truth
    ectopic = truth.with_columns(pause_ms=pl.col("rr_ms").shift(-1)).filter("ectopic")
    assert ectopic.height == 10
    assert ectopic["rr_ms"].max() < 800
    assert_allclose(ectopic["rr_ms"] + ectopic["pause_ms"], 2000)


def test_exercise_ramps_rate_and_pep():
    truth = sy.simulate(duration_s=120, heart_rate_bpm=(60, 150), pep_ms=(110, 60), **STEADY).truth
    assert_allclose(truth["pep_ms"], 110 - 50 * truth["q_s"] / 120)
    assert_allclose(60_000 / truth["rr_ms"][1:], 60 + 90 * truth["q_s"][1:] / 120, rtol=0.01)
    assert truth["lvet_ms"][0] - truth["lvet_ms"][-1] > 100


def test_breathing_sways_the_rate_and_pep_together():
    truth = sy.simulate(duration_s=60, variability=0, pcg=0).truth[1:]
    assert 8 < truth["rr_ms"].std() < 40
    assert np.corrcoef(truth["rr_ms"], truth["pep_ms"])[0, 1] < -0.5


def test_fibrillation_is_irregular():
    assert sy.simulate(rhythm="fibrillation", pcg=0).truth["rr_ms"].diff().abs().median() > 80


def test_ecg_shapes_and_mains():
    def first_beat(**options):
        return sy.simulate(duration_s=1.1, pcg=0, **options, **QUIET).recording.ecg[0]

    normal = first_beat()
    assert normal.between(0.3, 0.33).samples.min() < -0.05
    assert first_beat(ecg_shape="no_q").between(0.3, 0.33).samples.min() >= 0
    assert normal.times_s[first_beat(ecg_shape="tall_t").samples.argmax()] > 0.5
    hum = first_beat(mains_hz=60).samples - normal.samples
    assert np.abs(np.fft.rfft(hum)).argmax() / 1.1 == pytest.approx(60)


def test_a_slow_channel_is_not_aliased_or_shifted():
    fast, slow = (sy.simulate(rate_hz=hz, pcg=1, **QUIET).recording for hz in (2000, 100))
    for a, b in zip(fast.signals, slow.signals, strict=True):
        full, kept = (np.fft.rfft(x.samples)[: 30 * 30] / x.rate_hz for x in (a, b))  # to 30 Hz
        assert np.abs(kept - full).max() < 0.03 * np.abs(full).max()


@pytest.mark.parametrize(
    "options",
    [
        {"seed": -1},
        {"duration_s": 0},
        {"heart_rate_bpm": (60, 500)},
        {"pep_ms": 0.1},
        {"pep_ms": (60, 80, 100)},
        {"lvet_ms": 400, "heart_rate_bpm": 150},
        {"ecg_shape": "odd"},
        {"scg": 4},
        {"rate_hz": 0},
        {"snr_db": math.nan},
        {"snr_db": {"elbow": 3}},
    ],
    ids=str,
)
def test_a_wrong_option_raises_and_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        sy.simulate(**options)
