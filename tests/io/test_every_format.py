import pickle
from contextlib import ExitStack

import numpy as np
import pytest

import systolia as sy
from systolia.io import describe, files_behind, sources
from tests.io.support import codes, noise
from tests.io.writers import WRITERS, options_for

RATE_HZ = 1000
SIGNED = [
    *("wav", "flac", "edf", "bdf", "mat", "mat-7.3", "npz", "hdf5", "xdf", "json"),
    "parquet",
    "xlsx",
    "csv",
]
ON_DEMAND = [
    "brainvision",
    "wfdb",
    "wfdb-212",
    "wfdb-flac",
    "wfdb-on-wav",
    "wav",
    "flac",
    "edf",
    "edf+",
    "bdf",
]


@pytest.fixture(scope="module")
def original():
    recording = sy.simulate(3, duration_s=15, pcg=1, rate_hz=RATE_HZ).recording
    return recording, sy.analyze(recording).unwrap().to_polars()


@pytest.mark.parametrize("form", WRITERS)
def test_one_recording_gives_the_same_intervals_in_every_format(form, original, tmp_path):
    recording, expected = original
    path = WRITERS[form](tmp_path, recording.ecg[0].samples, recording.pcg[0].samples, RATE_HZ)
    again = sy.read(path, **options_for(form)).unwrap()
    assert (again.name, again.warnings) == ("x", ())
    assert [(s.rate_hz, s.start_s, s.sample_count) for s in again.signals] == [
        (RATE_HZ, 0.0, 15 * RATE_HZ)
    ] * 2
    table = sy.analyze(again).unwrap().to_polars()
    assert expected["lvet_ms"].count() >= 12
    for column, one_ms in {"r_s": 0.001, "pep_ms": 1, "lvet_ms": 1}.items():
        np.testing.assert_allclose(table[column], expected[column], rtol=0, atol=one_ms)


@pytest.mark.parametrize("form", ON_DEMAND)
def test_a_long_file_is_read_by_range_and_notices_a_change(form, tmp_path, monkeypatch):
    path = WRITERS[form](tmp_path, *noise(7 * RATE_HZ), RATE_HZ)
    loaded = sy.read(path, **options_for(form)).unwrap()
    monkeypatch.setattr(sources, "MOST_SAMPLES_HELD", 100)
    packed = pickle.dumps(sy.read(path, **options_for(form)).unwrap())
    assert len(packed) < 5000
    on_demand = pickle.loads(packed)
    for span_s in [(0, 7), (0.001, 0.002), (0.9995, 5.003), (3, 4), (6.999, 9), (8, 9)]:
        assert on_demand.between(*span_s) == loaded.between(*span_s)
    changed = files_behind(path)[form == "brainvision"]
    changed.write_bytes(changed.read_bytes()[:-1])
    with pytest.raises(OSError, match="has changed"):
        on_demand.between(0, 1)


@pytest.mark.parametrize("form", WRITERS)
def test_a_truncated_file_is_read_with_a_warning_or_refused_by_name(form, tmp_path, capfd):
    path = WRITERS[form](tmp_path, *noise(6 * RATE_HZ), RATE_HZ)
    whole = sy.read(path, **options_for(form)).unwrap()
    cut = files_behind(path)[path.suffix in (".hea", ".vhdr")]
    kept = cut.read_bytes()[: cut.stat().st_size // 2 + (form == "brainvision")]
    if cut.suffix in (".csv", ".txt", ".lvm"):
        kept = kept[: kept.rindex(b"\n", 0, -4) + (4 if form == "csv-european" else 2)]
    cut.write_bytes(kept)
    result = sy.read(path, **options_for(form))
    if (part := result.value_or(None)) is None:
        assert result.failure().code == "unreadable_file"
        assert path.name in result.failure().message
    else:
        assert codes(part) == ["truncated_file"]
        assert 1.9 < part.duration_s < 3.1
        for own, full in zip(part.signals, whole.signals, strict=True):
            assert own == full.between(0, own.duration_s)
            assert own.duration_s > part.duration_s - 0.11 * (form == "xdf") - 1e-9
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("form", ["wfdb", "wav", "edf", "acq", "mat", "parquet", "xlsx", "csv"])
def test_a_path_is_never_a_pattern(form, tmp_path):
    for folder, count in (("a[1] *?", 1000), ("a1 xy", 2000)):
        (tmp_path / folder).mkdir()
        path = WRITERS[form](tmp_path, *noise(count), RATE_HZ)
        for file in tmp_path.glob("x.*"):
            file.rename(tmp_path / folder / file.name)
    channels = describe(tmp_path / "a[1] *?" / path.name).unwrap().channels
    assert [channel.sample_count for channel in channels] == [1000, 1000]


@pytest.mark.parametrize("form", SIGNED)
def test_a_file_without_a_suffix_is_known_by_its_contents(form, tmp_path):
    path = WRITERS[form](tmp_path, *noise(1000), RATE_HZ)
    expected = sy.read(path, **options_for(form)).unwrap()
    assert sy.read(path.rename(tmp_path / "x"), **options_for(form)).unwrap() == expected


@pytest.mark.parametrize("form", WRITERS)
def test_open_files_read_like_their_paths(form, tmp_path, monkeypatch):
    path = WRITERS[form](tmp_path, *noise(1000), RATE_HZ)
    expected = sy.read(path, **options_for(form)).unwrap()
    monkeypatch.setattr(sources, "MOST_SAMPLES_HELD", 100)  # nothing may stay in the copies
    with ExitStack() as stack:
        files = [stack.enter_context(file.open("rb")) for file in files_behind(path)[::-1]]
        assert sy.read(*files, **options_for(form)).unwrap() == expected


@pytest.mark.parametrize("form", SIGNED)
def test_bytes_need_no_name(form, tmp_path):
    path = WRITERS[form](tmp_path, *noise(1000), RATE_HZ)
    expected = sy.read(path, **options_for(form)).unwrap()
    assert sy.read(path.read_bytes(), name="x", **options_for(form)).unwrap() == expected
