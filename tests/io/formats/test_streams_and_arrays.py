import h5py
import numpy as np
import pytest

import systolia as sy
from systolia.io import describe
from tests.io.support import clocks, codes, names, noise, wave
from tests.io.writers import save_mat, save_mat_7_3, save_xdf

ECG, PCG = noise(3000)[0], noise(12_000)[1]
ECG_S, PCG_S = np.arange(3000) / 500, 0.25 + np.arange(12_000) / 2000
RIGHT = [(500, 0, 3000), (2000, 0.25, 12_000)]


def test_xdf_streams_from_two_computers_meet_on_the_recorders_clock(tmp_path):
    kept = np.r_[:1000, 1100:3000]
    ecg = ("Polar", "ECG", 500, 700 + ECG_S[kept], ECG[kept], 0.0)
    pcg = ("USB", "Audio", 2000, 9000 + PCG_S, PCG, -8300.0)
    recording = sy.read(save_xdf(tmp_path / "x.xdf", ecg, pcg)).unwrap()
    assert (clocks(recording), recording.warnings) == (RIGHT, ())
    assert np.flatnonzero(np.isnan(recording.ecg[0].samples)).tolist() == list(range(1000, 1100))


def test_xdf_chunks_that_were_stamped_on_arrival_leave_a_doubt(tmp_path):
    late_s = np.repeat(np.random.default_rng(0).uniform(0, 0.02, 120), 100)
    ecg = ("amplifier", "ECG", 500, 700 + ECG_S, [ECG, -ECG], 0.0)
    pcg = ("Microphone", "", 2000, 700 + PCG_S + late_s, wave(PCG_S), 0.0)
    recording = sy.read(save_xdf(tmp_path / "x.xdf", ecg, pcg)).unwrap()
    assert names(recording.signals) == ["ECG 1", "ECG 2", "Microphone"]
    np.testing.assert_allclose(recording.pcg[0].times_s, PCG_S, atol=0.002)
    assert codes(recording) == ["clocks_approximate"]


@pytest.mark.parametrize("save", [save_mat, save_mat_7_3])
def test_spike2_channels_have_titles_intervals_and_starts(save, tmp_path):
    def channel(title, values, times_s):
        interval = round(times_s[1] - times_s[0], 9)
        return {"title": title, "interval": interval, "start": times_s[0], "values": values}

    keys = {"title": "Keyboard", "resolution": 1e-5, "times": np.sort(np.abs(ECG[:99]))}
    channels = {"a_Ch1": channel("EKG", ECG, ECG_S), "a_Ch2": channel("Phono", PCG, PCG_S)}
    recording = sy.read(save(tmp_path / "x.mat", **channels, a_Ch31=keys)).unwrap()
    assert (names(recording.signals), clocks(recording)) == (["EKG", "Phono"], RIGHT)
    assert recording.warnings == ()


@pytest.mark.parametrize("save", [save_mat, save_mat_7_3])
def test_labchart_blocks_for_matlab_keep_their_pause_and_their_scale(save, tmp_path):
    parts = [ECG[:1000], PCG[:4000], ECG[:99], ECG[1000:] / 2, PCG[4000:]]
    ends = np.cumsum([len(part) for part in parts])
    firsts = ends - [len(part) for part in parts] + 1
    path = save(
        tmp_path / "x.mat",
        data=np.concatenate(parts),
        titles=["ECG", "PCG", "ECG Rate"],
        datastart=np.append(firsts, -1).reshape(2, 3).T,
        dataend=np.append(ends, -1).reshape(2, 3).T,
        samplerate=np.array([[500, 500], [2000, 2000], [50, 0]]),
        scaleunits=np.array([[1, 2], [1, 1], [1, 0]]),
        blocktimes=739316.5 + np.array([0, 60]) / 86400,
    )
    assert [c.gaps_s for c in describe(path).unwrap().channels] == [((2, 60),), ((2, 60),), ()]
    later = sy.read(path).unwrap().between(60, 99)
    np.testing.assert_array_equal(later.ecg[0].samples, ECG[1000:])
    np.testing.assert_array_equal(later.pcg[0].samples, PCG[4000:])


def test_hdf5_attributes_give_names_rates_and_starts(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["raw/channel_1"], file["Phono/data"], file["Phono/starting_time"] = ECG, PCG, 0.25
        file["raw/channel_1"].attrs.update({"sensor": np.bytes_("ECG"), "fs": 500})
        file["Phono/starting_time"].attrs["rate"] = 2000
    recording = sy.read(tmp_path / "x.h5").unwrap()
    assert (clocks(recording), recording.warnings) == (RIGHT, ())


def test_npy_plain_and_with_fields(tmp_path):
    np.save(tmp_path / "a_ecg.npy", ECG)
    assert clocks(sy.read(tmp_path / "a_ecg.npy", rate_hz=500).unwrap()) == RIGHT[:1]
    np.save(tmp_path / "b.npy", np.rec.fromarrays([ECG_S, ECG], names=["time", "II"]))
    assert clocks(sy.read(tmp_path / "b.npy").unwrap()) == RIGHT[:1]
