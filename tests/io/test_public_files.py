import numpy as np
import polars as pl
import pytest
from scipy.interpolate import CubicSpline

import systolia as sy
from systolia.io import describe, find_recordings
from tests.io.support import names, refusal


@pytest.mark.parametrize(
    ("file", "counts", "rate_hz", "duration_s"),
    [
        ("formats/biosppy-pcg-ecg.txt", (1, 1, 0), 2000, 5),
        ("formats/ephnogram.mat", (1, 1, 0), 8000, 30),
        ("formats/biopac.acq", (1, 0, 0), 1000, 61.893),
        ("formats/opensignals.txt", (1, 0, 0), 1000, 60),
        ("formats/opensignals.edf", (1, 0, 0), 1000, 60),
        ("formats/phone-scg.csv", (0, 0, 3), 99.383, 100.61),
        ("cinc-ecg-pcg/a0002.hea", (1, 1, 0), 2000, 20.8285),
        ("ludb/1.hea", (12, 0, 0), 500, 10),
    ],
)
def test_device_files_need_no_option(data_dir, file, counts, rate_hz, duration_s):
    recording = sy.read(data_dir / file).unwrap()
    assert (len(recording.ecg), len(recording.pcg), len(recording.scg)) == counts
    assert recording.signals[0].rate_hz == pytest.approx(rate_hz, abs=0.001)
    assert recording.duration_s == pytest.approx(duration_s, abs=0.001)
    assert recording.warnings == ()


def test_labchart_without_a_cardiac_channel_lists_what_it_has(data_dir):
    path = data_dir / "formats/labchart.txt"
    assert "2 'Flow', 3 'Volume'" in refusal(path).message
    gap_ends_s = [end_s for _, end_s in describe(path).unwrap().channels[0].gaps_s]
    assert gap_ends_s == pytest.approx([776.27, 1225.72], abs=0.006)


def test_the_two_opensignals_files_give_the_same_beats(data_dir):
    text, edf = (
        sy.read(data_dir / f"formats/opensignals.{ending}").bind(sy.analyze).unwrap().to_polars()
        for ending in ("txt", "edf")
    )
    assert len(text) > 50
    np.testing.assert_allclose(text["r_s"], edf["r_s"], rtol=0, atol=1e-4)


def test_each_sensor_keeps_its_own_clock_and_samples(data_dir):
    paths = sorted((data_dir / "senssmarttech").glob("11_18-48-54_*"))
    recording = sy.read(*paths).unwrap()
    assert (recording.name, names(recording.scg)) == ("11_18-48-54", ["az"])
    for path, signal in zip(paths, (*recording.scg, recording.ecg[0], *recording.pcg), strict=True):
        table = pl.read_csv(path)
        assert 1000 * signal.start_s == pytest.approx(table["t"][0], abs=0.06)
        if signal in recording.ecg:  # its clock changes rate, and strays 1.2 ms from an even one
            stamped = CubicSpline(table["t"], table[:, 1])(1000 * signal.times_s)
            left_alone = np.std(table[:, 1].to_numpy() - stamped)
            assert np.std(signal.samples - stamped) < left_alone / 5
        else:
            np.testing.assert_allclose(1000 * signal.times_s, table["t"], rtol=0, atol=0.06)
            np.testing.assert_array_equal(signal.samples, table[:, 1])


@pytest.mark.parametrize(
    ("folder", "count"), [("cinc-ecg-pcg", 212), ("mitdb", 10), ("formats", 7)]
)
def test_folders_are_counted_by_recording(data_dir, folder, count):
    assert len(find_recordings(data_dir / folder).unwrap()) == count
