import datetime

import edfio
import numpy as np
import pytest
import soundfile

import systolia as sy
from tests.io.support import UNIX_S, clocks, codes, columns, noise, table
from tests.io.writers import save_mat

ECG_S, ACC_S = np.arange(1300) / 130, 1.3 + np.arange(1800) / 200
RIGHT = [(130, 0, 1300), (200, 1.3, 1800)]


def local(times_s):
    moments = np.datetime64(UNIX_S, "s") + np.rint(1000 * times_s).astype("timedelta64[ms]")
    return moments.astype(str)


def strap(path, times_s, name, epoch_s=599_616_050, late_s=0.0):
    own_ns = epoch_s * 10**9 + np.rint(1e9 * times_s).astype(np.int64)
    stamps = {"Phone timestamp": local(times_s + late_s), "sensor timestamp [ns]": own_ns}
    stamps["timestamp [ms]"] = 1000 * (times_s - times_s[0])
    return columns(path, **stamps, **{name: noise(len(times_s))[0]})


def delays_s(count, size):
    return np.repeat(np.random.default_rng(size).uniform(0, 0.03, count // size), size)


def test_the_sensors_own_clock_aligns_two_of_its_files(tmp_path):
    ecg = strap(tmp_path / "a.txt", ECG_S, "ecg", late_s=delays_s(1300, 65))
    acc = strap(tmp_path / "b.txt", ACC_S, "Z [mg]", late_s=delays_s(1800, 36))
    recording = sy.read(ecg, acc).unwrap()
    assert (clocks(recording), recording.warnings) == (RIGHT, ())


def test_the_phones_clock_aligns_two_sensors_whose_epochs_are_alike_by_chance(tmp_path):
    ecg, acc = (
        strap(tmp_path / "a.txt", ECG_S, "ecg"),
        strap(tmp_path / "b.txt", ACC_S, "az", 599_616_052),
    )
    assert sy.read(ecg, acc).unwrap().scg[0].start_s == pytest.approx(1.3, abs=0.001)


@pytest.mark.parametrize("zone_h", [0, 1, -5, 5.5])
def test_a_local_time_meets_a_unix_time(zone_h, tmp_path):
    ecg = strap(tmp_path / "a.txt", ECG_S, "ecg")
    acc = table(tmp_path / "b.txt", UNIX_S - 3600 * zone_h + ACC_S, noise(1800)[0], name="az")
    recording = sy.read(ecg, acc).unwrap()
    assert recording.scg[0].start_s == pytest.approx(1.3, abs=0.001)
    assert codes(recording) == ["time_zone_assumed"] * bool(zone_h)


def packets(folder, end):
    def stamped(times_s, size):
        return UNIX_S + np.repeat(times_s[0 if end == "first" else size - 1 :: size], size)

    return (
        table(folder / "a.tsv", stamped(ECG_S, 10), noise(1300)[0]),
        table(folder / "b.tsv", stamped(ACC_S, 4), noise(1800)[0], name="az"),
    )


@pytest.mark.parametrize("end", ["first", "last"])
def test_whose_time_a_packet_bears_is_in_doubt_until_it_is_stated(end, tmp_path):
    (warning,) = sy.read(*packets(tmp_path, end)).unwrap().warnings
    assert warning.code == "clocks_approximate"
    assert "within 84 ms" in warning.message
    assert "packet_stamp=" in warning.message
    stated = sy.read(*packets(tmp_path, end), packet_stamp=end).unwrap()
    assert (clocks(stated), stated.warnings) == (RIGHT, ())


def edf(folder, name, start):
    signal = edfio.EdfSignal(noise(3000)[0], 500, label=name)
    edfio.Edf([signal], starttime=start, annotations=()).write(folder / f"{name}.edf")
    return folder / f"{name}.edf"


def test_starts_in_whole_seconds_align_files_to_a_second(tmp_path):
    paths = [edf(tmp_path, name, datetime.time(10)) for name in ("ECG", "PCG")]
    assert "within 1000 ms" in sy.read(*paths).unwrap().warnings[0].message
    assert sy.read(*paths, alignment_ms=0).unwrap().warnings == ()
    paths = [edf(tmp_path, name, datetime.time(10, 0, 0, 30_000)) for name in ("ECG", "PCG")]
    assert sy.read(*paths).unwrap().warnings == ()


@pytest.mark.parametrize(
    ("origin_s", "count", "told"),
    [(0, 40_000, []), (0, 41_000, ["clocks_not_shared"]), (81.2, 40_000, ["clocks_not_shared"])],
)
def test_a_sound_file_starts_with_the_rest_and_its_length_tests_that(
    origin_s, count, told, tmp_path
):
    soundfile.write(tmp_path / "b.wav", noise(count)[0] / 9, 4000)
    paths = table(tmp_path / "a.tsv", origin_s + ECG_S, noise(1300)[0]), tmp_path / "b.wav"
    recording = sy.read(*paths).unwrap()
    assert ([s.start_s for s in recording.signals], codes(recording)) == ([0, 0], told)
    assert sy.read(*paths, alignment_ms=2).unwrap().warnings == ()


def test_one_rate_for_channels_of_unequal_length_is_reported(tmp_path):
    ecg, pcg = noise(3000)[0], noise(6000)[1]
    variables = save_mat(tmp_path / "x.mat", ecg=ecg, pcg=pcg, fs=500)
    pasted = columns(tmp_path / "x.tsv", "fs=500\n", ecg=[*ecg.tolist(), *[""] * 3000], pcg=pcg)
    for path in (variables, pasted):
        assert codes(sy.read(path).unwrap()) == ["unequal_lengths"]
        assert sy.read(path, rate_hz={"pcg": 1000}).unwrap().warnings == ()


def test_each_signal_carries_the_error_of_its_clock(tmp_path):
    def error_ms(*paths, **options):
        first, second = sy.read(*paths, **options).unwrap().signals
        return first.clock.error_against_ms(second.clock)

    files = [edf(tmp_path, name, datetime.time(10)) for name in ("ECG", "PCG")]
    assert (error_ms(*files), error_ms(*files, alignment_ms=4)) == (1000, 4)
    assert error_ms(*packets(tmp_path, "last")) == pytest.approx(9000 / 130 + 3000 / 200)
    stamps_s, (ecg, pcg) = np.repeat(ECG_S[::10], 10), noise(1300)
    assert error_ms(columns(tmp_path / "x.tsv", t=stamps_s, ecg=ecg, pcg=pcg)) == 0


def test_wrong_options_raise(tmp_path):
    for options in ({"packet_stamp": "middle"}, {"alignment_ms": -1}, {"rate_hz": {"ecg": 0}}):
        with pytest.raises(ValueError, match=next(iter(options))):
            sy.read(tmp_path / "x.csv", **options)
