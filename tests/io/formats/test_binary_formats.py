import datetime
import pickle

import edfio
import h5py
import numpy as np
import pytest
import soundfile
import wfdb

import systolia as sy
from systolia.io import describe, files_behind, sources
from tests.io import writers
from tests.io.support import codes, names, noise, refusal
from tests.io.writers import save_mat, save_mat_7_3, save_npz, saved

ECG, PCG = noise(3000)


@pytest.mark.parametrize("most_held", [100, 1 << 23])
def test_wfdb_channels_keep_their_own_rates(most_held, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MOST_SAMPLES_HELD", most_held)
    frames = np.arange(5000, dtype="<i2").reshape(1000, 5)
    frames.tofile(tmp_path / "x.dat")
    signals = "x.dat 16 1 16 0 0 0 0 II\nx.dat 16x4 1 16 0 0 0 0 PCG\n"
    saved(tmp_path / "x.hea", f"x 2 500 1000\n{signals}")
    for name in ("x.hea", "x.dat", "x"):
        ecg, pcg = sy.read(tmp_path / name).unwrap().signals
        assert (ecg.rate_hz, pcg.rate_hz) == (500, 2000)
        np.testing.assert_array_equal(ecg.samples, frames[:, 0])
        assert pcg.between(0.0015, 0.0035).samples.tolist() == [4, 6, 7, 8]


@pytest.mark.parametrize("most_held", [100, 1 << 23])
def test_wfdb_segments_with_a_gap(most_held, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MOST_SAMPLES_HELD", most_held)
    for name, samples in (("a", ECG), ("b", PCG)):
        wfdb.wrsamp(name, 500, ["mV"], ["II"], samples[:, None], fmt=["16"], write_dir=tmp_path)
    saved(tmp_path / "layout.hea", "layout 1 500 0\n~ 0 1/mV 16 0 0 0 0 II\n")
    path = saved(tmp_path / "x.hea", "x/4 1 500 6500\nlayout 0\na 3000\n~ 500\nb 3000\n")
    signal = sy.read(path).unwrap().ecg[0]
    expected = np.concatenate([ECG, np.full(500, np.nan), PCG])
    np.testing.assert_allclose(signal.samples, expected, atol=1e-3)
    assert np.isnan(signal.between(6.2, 6.4).samples).all()
    assert len(files_behind(path)) == 6


def test_wfdb_of_unstated_length(tmp_path):
    np.arange(900, dtype="<i2").tofile(tmp_path / "x.dat")
    path = saved(tmp_path / "x.hea", "x 1 360\nx.dat 16 1 16 0 0 0 0 MLII\n")
    assert sy.read(path).unwrap().ecg[0].samples.tolist() == list(range(900))


def test_a_clipped_sample_in_a_wav_behind_a_header_is_no_gap(tmp_path):
    path = writers.write_wfdb_on_wav(tmp_path, ECG, PCG, 500)
    soundfile.write(tmp_path / "x.wav", np.full(3000, -32768, np.int16), 500)
    assert set(sy.read(path).unwrap().pcg[0].samples) == {-32768}


def interrupted_edf(folder, onsets_s, wave):
    """Records of one second with an ECG at 100 Hz and a sound at 400 Hz."""
    signals = [
        edfio.EdfSignal(wave(np.add.outer(onsets_s, np.arange(n) / n).ravel()), n, label=label)
        for label, n in (("ECG", 100), ("PCG", 400))
    ]
    room = [edfio.EdfAnnotation(0, None, "room for longer onsets")]
    data = bytearray(edfio.Edf(signals, annotations=room).to_bytes().replace(b"EDF+C", b"EDF+D"))
    size = (len(data) - 1024) // len(onsets_s)
    for n, onset_s in enumerate(onsets_s):
        note = f"+{onset_s}\x14\x14".encode().ljust(size - 1000, b"\0")
        data[1024 + n * size + 1000 : 1024 + (n + 1) * size] = note
    (folder / "x.edf").write_bytes(data)
    return folder / "x.edf"


def test_edf_gaps_stay_gaps_and_shift_no_channel(tmp_path):
    def wave(times_s):
        return np.sin(2 * np.pi * 3 * times_s)

    path = interrupted_edf(tmp_path, [0, 1, 2, 10.004, 11.004], wave)
    for signal in sy.read(path).unwrap().signals:
        assert np.isnan(signal.between(3, 10).samples).all()
        for part in (signal.between(0, 3), signal.between(10.02, 11.98)):
            np.testing.assert_allclose(part.samples, wave(part.times_s), atol=0.002)
    assert describe(path).unwrap().channels[0].gaps_s == ((3, 10),)
    assert refusal(interrupted_edf(tmp_path, [0, 1, 0.5], wave)).code == "time_runs_backwards"


@pytest.mark.parametrize("write", [writers.write_edf, writers.write_bdf])
def test_edf_samples_are_in_physical_units(write, tmp_path):
    recording = sy.read(write(tmp_path, ECG + 7, PCG, 500)).unwrap()
    np.testing.assert_allclose([s.samples for s in recording.signals], [ECG + 7, PCG], atol=2e-4)


def test_edf_files_are_aligned_by_their_start_times(tmp_path):
    paths = []
    for name, start in (("a", datetime.time(9, 0, 1, 250_000)), ("b", datetime.time(9))):
        path = writers.write_edf(tmp_path, ECG, PCG, 500, starttime=start, annotations=())
        paths.append(path.rename(tmp_path / f"{name}.edf"))
    assert [s.start_s for s in sy.read(*paths, ecg=[1, 3]).unwrap().ecg] == [1.25, 0]


BOTH = np.column_stack([ECG, PCG])
TIMES_S = np.arange(3000) / 500
LAYOUTS = {
    "rate for each": ({"ecg": ECG, "pcg": PCG, "fs_ecg": 500, "pcgFs": 2000.0}, 2000),
    "structures": ({"ecg": {"x": ECG, "Fs": 500}, "pcg": {"x": PCG, "Fs": 2000}}, 2000),
    "settings apart": ({"ecg": ECG, "pcg": PCG, "info": {"sampleRate": 500, "age": 40}}, 500),
    "times": ({"t": TIMES_S, "ecg": ECG, "pcg": PCG, "fs": 499}, 500),
    "times for each": ({"t_ecg": TIMES_S, "t_pcg": TIMES_S / 4, "ecg": ECG, "pcg": PCG}, 2000),
    "cell of labels": ({"data": BOTH.T, "labels": ["II", "apex"], "srate": 500}, 500),
    "acqknowledge": ({"data": BOTH, "labels": ["ECG", "PCG"], "isi": 2, "isi_units": "ms"}, 500),
    "labchart": (
        {
            "data": BOTH.T.ravel(),
            "titles": ["ECG", "Heart sound"],
            "datastart": np.array([1, 3001]),
            "dataend": np.array([3000, 6000]),
            "samplerate": np.array([500, 2000]),
        },
        2000,
    ),
}


@pytest.mark.parametrize("save", [save_mat, save_mat_7_3])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_matlab_layouts(layout, save, tmp_path):
    variables, sound_hz = LAYOUTS[layout]
    recording = sy.read(save(tmp_path / "x.mat", **variables)).unwrap()
    assert [signal.rate_hz for signal in recording.signals] == [500, sound_hz]
    np.testing.assert_array_equal([recording.ecg[0].samples, recording.pcg[0].samples], BOTH.T)


def test_arrays_without_names_or_a_rate_of_their_own_ask(tmp_path):
    path = save_npz(tmp_path / "x.npz", data=BOTH, fs=500)
    assert "1 'data 1', 2 'data 2'" in refusal(path).message
    path = save_npz(path, ecg=ECG, pcg=PCG, fs_ecg=500, heart_rate=72)
    assert refusal(path).code == "unclear_rate"
    assert [s.rate_hz for s in sy.read(path, rate_hz=2000).unwrap().signals] == [500, 2000]


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    path = save_npz(tmp_path / "x.npz", ecg=ECG, fs=500, pcg=PCG.astype(object))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    assert names(sy.read(path).unwrap().signals) == ["ecg"]


def test_a_link_to_another_file_is_not_followed(tmp_path):
    other = save_mat_7_3(tmp_path / "other.mat", pcg=PCG)
    path = save_mat_7_3(tmp_path / "x.mat", ecg=ECG, fs=500)
    with h5py.File(path, "a") as file:
        file["pcg"] = h5py.ExternalLink(other, "pcg")
    assert names(sy.read(path).unwrap().signals) == ["ecg"]


def test_appended_acqknowledge_segments_are_reported(tmp_path, monkeypatch):
    from bioread.biopac import EventMarker
    from bioread.marker_reader import MarkerReader

    markers = [
        EventMarker(
            sample_index=at, time_index=at / 500, text="", channel_number=None, type_code="apnd"
        )
        for at in (0, 1000)
    ]
    for reader in MarkerReader.__subclasses__():
        monkeypatch.setattr(reader, "read_markers", lambda *_: markers)
    recording = sy.read(writers.write_acq(tmp_path, ECG, PCG, 500)).unwrap()
    assert codes(recording) == ["segments_joined"]
    assert "2.0 s" in recording.warnings[0].message
