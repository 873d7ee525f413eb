import gzip
import os
import zipfile

import h5py
import numpy as np
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from returns.result import Success

import systolia as sy
from systolia.io import decoding, describe, read_table
from systolia.io.frames import Frames
from tests.io import writers
from tests.io.support import noise, refusal
from tests.io.writers import WRITERS, lines, saved


def test_paths_that_are_no_local_file(tmp_path):
    assert refusal(tmp_path / "absent.wav").code == refusal("x" * 5000).code == "file_not_found"
    assert "only local files" in refusal("file:///absent/x.csv").message
    assert refusal(tmp_path).code == "not_a_file"
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe.csv")
        assert refusal(tmp_path / "pipe.csv").code == "not_a_file"


def test_wfdb_gets_no_path_that_it_could_take_for_a_url(tmp_path):
    path = writers.write_wfdb(tmp_path, *noise(500), 500, form="516")
    assert "'::'" in refusal(path.rename(tmp_path / "x::memory.hea")).message


def test_a_header_names_the_signal_file_that_is_missing(tmp_path):
    path = writers.write_wfdb(tmp_path, *noise(500), 500)
    (tmp_path / "x.dat").unlink()
    assert (refusal(path).code, "'x.dat'" in refusal(path).message) == ("file_not_found", True)


@pytest.mark.parametrize(
    ("name", "content", "code"),
    [
        ("x.wav", b"", "no_samples"),
        ("x.csv", b"time,ecg\n", "no_samples"),
        ("x.csv", b"time\n0.1\n0.2\n", "no_samples"),
        ("x.bin", bytes(range(256)), "unknown_format"),
        ("x.edf.gz", gzip.compress(b"0"), "unknown_format"),
        ("x.csv", b"1," * 600 + b"\n", "too_many_channels"),
        *[
            (f"x.{ending}", b"<html>Not found</html>", "unreadable_file")
            for ending in ("hea", "wav", "flac", "edf", "acq", "mat", "npz", "parquet", "xlsx")
        ],
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_hold_no_recording(name, content, code, tmp_path, capfd):
    (tmp_path / name).write_bytes(content)
    problem = refusal(tmp_path / name)
    assert (problem.code, name in problem.message) == (code, True)
    assert capfd.readouterr() == ("", "")


def test_a_line_without_end_is_not_gathered_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "LONGEST_LINE", 1 << 20)
    assert refusal(saved(tmp_path / "x.csv", "1," * 3_000_000)).code == "too_large"


@pytest.mark.parametrize(
    ("name", "content", "told"),
    [
        ("memo.m4a", b"\0\0\0\x1cftypM4A " + bytes(99), "m4a or AAC sound; convert it to WAV"),
        ("memo.wav", b"\0\0\0\x1cftypM4A " + bytes(99), "m4a or AAC sound; convert it to WAV"),
        ("x.smrx", b"S64" + bytes(99), "export it from Spike2"),
        ("x.adicht", bytes(99), "export it from LabChart"),
        ("upload", b"TDSm" + bytes(99), "LabVIEW TDMS"),
        ("ecg.pdf", b"%PDF-1.4\n1 0 obj\n", "only a picture"),
        ("x.json", b'{"age": 40}', "JSON without a list of samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_intact_file_that_is_not_read_is_named_with_the_way_out(name, content, told, tmp_path):
    (tmp_path / name).write_bytes(content)
    problem = refusal(tmp_path / name)
    assert (problem.code, told in problem.message) == ("unknown_format", True)


def test_a_lack_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    path = writers.write_edf(tmp_path, *noise(500), 500)
    monkeypatch.setattr(Frames, "_blocks", fail)
    assert refusal(path).code == "out_of_memory"


def test_time_columns_are_not_counted_among_the_channels(tmp_path):
    def wide(count):
        titles = "t," + ",".join(f"ecg{n}" for n in range(count))
        rows = lines(np.arange(9) / 500, *noise(9, count), separator=",")
        return saved(tmp_path / "x.csv", f"{titles}\n{rows}")

    assert len(sy.read(wide(512)).unwrap().ecg) == 512
    assert refusal(wide(513)).code == "too_many_channels"


def test_small_headers_that_claim_a_huge_length(tmp_path):
    header = writers.write_wfdb(tmp_path, *noise(500), 500)
    saved(header, header.read_text().replace("500 500", "500 99999999999"))
    edf = writers.write_edf(tmp_path, *noise(500), 500)
    edf.write_bytes(edf.read_bytes()[:236] + b"99999999" + edf.read_bytes()[244:])
    assert refusal(header).code == refusal(edf).code == "too_long"

    flac = writers.write_sound(tmp_path / "x.flac", *noise(500), 48_000)
    flac.write_bytes(flac.read_bytes()[:22] + b"\xff" * 4 + flac.read_bytes()[26:])
    with zipfile.ZipFile(tmp_path / "x.npz", "w") as archive, archive.open("ecg.npy", "w") as file:
        claim = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        np.lib.format.write_array_header_1_0(file, claim)
    assert refusal(flac).code == refusal(tmp_path / "x.npz").code == "unreadable_file"

    with h5py.File(mat := writers.save_mat_7_3(tmp_path / "x.mat", fs=500), "a") as file:
        file.create_dataset("ecg", (10**9, 1), "f8", chunks=True)
    assert refusal(mat).code == "too_large"


def test_text_that_unpacks_out_of_all_proportion(tmp_path):
    row = b"0.0" + b" " * 1020 + b"\n"
    (tmp_path / "x.csv.gz").write_bytes(gzip.compress(row * 8192) * 10)
    assert refusal(tmp_path / "x.csv.gz").code == "too_large"


def test_small_tables_that_would_be_padded_to_a_huge_rectangle(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "x.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_column("A1", ["ecg", 1, 2])
        sheet.write("XFD1048576", "stray")
    assert "column 16384, row 1048576" in refusal(tmp_path / "x.xlsx").message
    ragged = saved(tmp_path / "x.csv", ("1," * 400 + "\n") * 1000 + "1\n" * 500_000)
    assert "lack the 401 columns" in refusal(ragged).message


@pytest.mark.parametrize(("at", "byte"), [(145, 0x08), (176, 0x0E), (177, 0xFF), (163, 0x7F)])
def test_a_wrong_matlab_tag_does_not_reach_scipy(at, byte, tmp_path):
    path = writers.save_mat(tmp_path / "x.mat", ecg=noise(200)[0], fs=100)
    path.write_bytes(path.read_bytes()[:at] + bytes([byte]) + path.read_bytes()[at + 1 :])
    assert "a variable is damaged" in refusal(path).message


def survives(path):
    """Whatever the bytes: a one-line Problem, or signals of a sane size."""
    for result in (describe(path), read_table(path), sy.read(path, ecg=2, rate_hz=500)):
        if not isinstance(result, Success):
            assert result.failure().message.isprintable()
        elif isinstance(value := result.unwrap(), sy.Recording):
            assert all(s.between(s.start_s, s.start_s + 1e-3).rate_hz > 0 for s in value.signals)
        else:
            assert str(value)


_NUMBERS = st.one_of(st.floats().map(repr), st.integers().map(str), st.integers(0, 9).map(str))
_WORDS = st.sampled_from(
    [
        *["t", "time", "ms", "ecg", "pcg", "x", '"', '""', "#", "#*", ",", ";", "-", "e", "sep=;"],
        *["1,5", "1.000", "1e308", "5e-324", "nan", "12:00:00.5"],
        *["", " ", "\0", "\r", "\ufeff", "Interval=", "ChannelTitle=", "ExcelDateTime=", "1 s"],
        *["# Labels:=", "fs=0", "fs=1e99", "2024-13-45 99:99:99", '# {"sampling rate": 1}'],
    ]
)
_ROWS = st.lists(st.lists(_NUMBERS | _WORDS | st.text(max_size=3), max_size=4), max_size=30)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("hostile")


@given(content=st.binary(max_size=400), start=st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b"]))
def test_hostile_bytes(content, start, folder):
    (folder / "x.csv").write_bytes(start + content)
    survives(folder / "x.csv")


@given(rows=_ROWS, separator=st.sampled_from("\t,; "), header=st.booleans())
def test_hostile_tables(rows, separator, header, folder):
    text = "\n".join(map(separator.join, [["t", "ecg"]] * header + rows))
    survives(saved(folder / "x.csv", text))


@given(
    steps=st.lists(st.floats() | st.sampled_from([0, 0.002, 0.1, 1e-6, 1, -0.002]), min_size=1),
    repeats=st.integers(1, 40),
    cycles=st.sampled_from([1, 1, 3, 12]),
    title=st.sampled_from(["t", "time_s", "ns"]),
)
def test_hostile_stamps(steps, repeats, cycles, title, folder):
    with np.errstate(all="ignore"):
        stamps = np.cumsum(np.tile(np.repeat(steps, repeats), cycles))
    path = saved(folder / "x.tsv", f"{title}\tecg\n" + lines(stamps, noise(len(stamps))[0]))
    survives(path)
    assert (
        sy.read(path).map(lambda _: "").lash(lambda p: Success(p.code)).unwrap()
        != "unreadable_file"
    )


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    paths = {
        f: write(tmp_path_factory.mktemp("x"), *noise(200), 100) for f, write in WRITERS.items()
    }
    return {form: (path, path.read_bytes()) for form, path in paths.items()}


@given(
    form=st.sampled_from(list(WRITERS)),
    edits=st.lists(st.tuples(st.integers(0, 900) | st.integers(0, 9000), st.binary(max_size=4))),
    digits=st.lists(
        st.tuples(st.integers(0, 900), st.sampled_from([b"9999", b"-1", b"0", b"1e9"]))
    ),
    kept=st.none() | st.integers(0, 3000),
)
def test_hostile_damage_to_every_format(form, edits, digits, kept, samples):
    path, content = samples[form]
    damaged = bytearray(content)
    for at, patch in edits + digits:
        damaged[at % len(content) : at % len(content) + len(patch)] = patch
    path.write_bytes(damaged[:kept])
    survives(path)
