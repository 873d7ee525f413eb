"""Stamps that are not each sample's own time. A channel of true times shows where rows went."""

import numpy as np
import pytest

import systolia as sy
from systolia.io import describe
from tests.io.support import UNIX_S, codes, wave
from tests.io.writers import save_npz

PACKET = 50


def of_packet(values):
    return np.repeat(values, PACKET)


def packet_ends(times_s, rng, jitter_s=0.03):
    ends_s = times_s[PACKET - 1 :: PACKET]
    return of_packet(ends_s + rng.uniform(0, jitter_s, len(ends_s)))


def in_a_loop(times_s, rng):
    return packet_ends(times_s, rng) + 3e-6 * (np.arange(len(times_s)) % PACKET)


def stalled(times_s, rng, stall_s=0.03):
    arrived_s = times_s + rng.exponential(2e-4, len(times_s))
    for start_s in np.arange(0.3, times_s[-1] - 1, 0.7):
        arrived_s[(arrived_s > start_s) & (arrived_s < start_s + stall_s)] = start_s + stall_s
    spent_s = 2e-6 * np.arange(len(times_s))
    return np.maximum.accumulate(arrived_s - spent_s) + spent_s


LATE = {
    "stalls": stalled,
    "long stalls": lambda times_s, rng: stalled(times_s, rng, 0.2),
    "stalls, to the millisecond": lambda times_s, rng: stalled(times_s, rng).round(3),
    "a packet's arrival": packet_ends,
    "a loop over each packet": in_a_loop,
    "a loop, to the millisecond": lambda times_s, rng: in_a_loop(times_s, rng).round(3),
    "noise": lambda times_s, rng: times_s + rng.normal(0, 0.002, len(times_s)),
}
UNBROKEN = {
    "dated back from arrival": lambda t, rng: t + of_packet(rng.uniform(0, 0.02, len(t) // PACKET)),
    "Windows' clock": lambda times_s, rng: np.floor(stalled(times_s, rng) * 64) / 64,
    "a clock nearly as slow as the samples": lambda t, _: np.floor(t * 400) / 400,
    "whole seconds": lambda times_s, _: np.floor(times_s + 0.4),
}


def placed(folder, stamps_s, times_s, kept=slice(None), options=None, **more):
    """The true time of each sample that was read, and where it was put."""
    arrays = {"time": UNIX_S + stamps_s, "ecg": wave(times_s, 7), "pcg": times_s, **more}
    path = save_npz(folder / "x.npz", **{name: values[kept] for name, values in arrays.items()})
    recording = sy.read(path, **options or {}).unwrap()
    assert recording.warnings == ()
    return recording.pcg[0]


def spread_ms(signal):
    errors_ms = 1000 * (signal.samples - signal.times_s)
    return np.nanmax(errors_ms) - np.nanmin(errors_ms)


@pytest.mark.parametrize("rate_hz", [130, 333, 1000])
@pytest.mark.parametrize("way", LATE | UNBROKEN)
def test_late_stamps_invent_no_gap_and_no_rate(way, rate_hz, tmp_path):
    times_s = np.arange(500 * (rate_hz // 20)) / rate_hz
    signal = placed(tmp_path, (LATE | UNBROKEN)[way](times_s, np.random.default_rng(1)), times_s)
    np.testing.assert_array_equal(signal.samples, times_s)
    assert spread_ms(signal) < 5


@pytest.mark.parametrize("way", LATE)
def test_a_lost_packet_is_told_from_a_stall(way, tmp_path):
    times_s = np.arange(10_000) / 250
    is_lost = np.isin(np.arange(10_000) // PACKET, [41, 97, 98, 160])
    stamps_s = LATE[way](times_s, np.random.default_rng(2))
    signal = placed(tmp_path, stamps_s, times_s, ~is_lost)
    assert signal.sample_count == 10_000
    assert np.count_nonzero(np.isnan(signal.samples) != is_lost) <= 10  # a stall hides where it was
    assert signal.rate_hz == pytest.approx(250, abs=0.02)


@pytest.mark.parametrize("period", [256, 10**6])
def test_a_counter_tells_a_single_loss_and_denies_a_longer_delay(period, tmp_path):
    times_s, rows = np.arange(10_000) / 500, np.arange(10_000)
    stamps_s = stalled(times_s, np.random.default_rng(3)) + 0.08 * (rows > 6000)
    signal = placed(tmp_path, stamps_s, times_s, rows != 777, sample=rows % period)
    assert np.flatnonzero(np.isnan(signal.samples)).tolist() == [777]
    assert signal.rate_hz == 500


def test_stamps_show_a_loss_of_a_counters_whole_turn(tmp_path):
    times_s, rows = np.arange(10_000) / 500, np.arange(10_000)
    is_lost = (rows >= 4000) & (rows < 4000 + 256 + 3)
    stamps_s = stalled(times_s, np.random.default_rng(3))
    signal = placed(tmp_path, stamps_s, times_s, ~is_lost, counter=rows % 256)
    np.testing.assert_array_equal(np.isnan(signal.samples), is_lost)


@pytest.mark.parametrize("fault", ["garbled", "reset"])
def test_a_faulty_counter_invents_no_loss(fault, tmp_path):
    times_s, counts = np.arange(10_000) / 500, np.arange(10_000)
    counts[7000:] -= 6000 * (fault == "reset")
    counts[300] += 70_000 * (fault == "garbled")
    stamps_s = stalled(times_s, np.random.default_rng(3))
    np.testing.assert_array_equal(placed(tmp_path, stamps_s, times_s, seq=counts).samples, times_s)


def test_stamps_that_no_steady_clock_explains_are_reported(tmp_path):
    sizes = np.rint(250 + 60 * np.sin(np.arange(60) / 3)).astype(int)
    stamps_s = np.repeat(UNIX_S + np.arange(60), sizes)
    path = save_npz(tmp_path / "x.npz", time=stamps_s, ecg=wave(np.arange(sizes.sum()) / 250))
    assert codes(sy.read(path).unwrap()) == ["stamps_stray"]


def test_a_counter_of_packets_shows_those_that_were_lost(tmp_path):
    rows = np.arange(5000)
    kept = rows // 20 != 77
    path = save_npz(
        tmp_path / "x.npz", ecg=wave(rows / 500)[kept], packet=(rows // 20)[kept], fs=500
    )
    np.testing.assert_array_equal(np.isnan(sy.read(path).unwrap().ecg[0].samples), ~kept)


def test_a_device_whose_clock_drifts_follows_the_computers(tmp_path):
    even_s = np.arange(60_000) / 200
    times_s = even_s + 0.03 * np.sin(even_s / 50)
    assert spread_ms(placed(tmp_path, stalled(times_s, np.random.default_rng(4)), times_s)) < 6


def test_samples_that_were_really_taken_late_stay_where_they_are_stamped(tmp_path):
    times_s = stalled(np.arange(10_000) / 500, np.random.default_rng(5), 0.002)
    assert spread_ms(placed(tmp_path, times_s, times_s)) < 0.1


def test_short_runs_between_long_pauses_are_no_packets(tmp_path):
    times_s = np.add.outer(60.0 * np.arange(8), np.arange(1500) / 250).ravel()
    signal = placed(tmp_path, times_s, times_s)
    assert (signal.rate_hz, spread_ms(signal) < 0.01) == (250, True)


def test_packets_of_unequal_sizes_show_whose_stamp_they_bear(tmp_path):
    sizes = np.random.default_rng(6).integers(10, 30, 200)
    times_s = np.arange(sizes.sum()) / 250
    for end, rows in (("first", np.cumsum(sizes) - sizes), ("last", np.cumsum(sizes) - 1)):
        stamps_s = np.repeat(times_s[rows], sizes)
        path = save_npz(tmp_path / "x.npz", t=stamps_s, ecg=wave(times_s))
        (found,) = describe(path).unwrap().channels
        assert (found.rate_hz, found.start_s, found.clock_error_ms) == (250, 0, 0)
        assert f"its {end} sample" in found.clock
