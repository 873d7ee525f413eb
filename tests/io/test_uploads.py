import io
import tempfile
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import systolia as sy
from systolia.io import describe, read_table
from tests.io.support import codes, names, noise, refusal
from tests.io.writers import lines

TEXT = "t\tvalue\n" + lines(np.arange(500) / 250, noise(500)[0])


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield
    assert list(tmp_path.iterdir()) == []


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return "visit.zip", content


@pytest.mark.parametrize(
    "source",
    [
        ("a_ecg.csv", TEXT.encode()),
        ("a_ecg.csv", io.StringIO(TEXT)),
        ("../../a_ecg.csv", memoryview(TEXT.encode())),
        ("C:\\fakepath\\a_ecg.csv", io.BytesIO(TEXT.encode())),
        SimpleNamespace(filename="a_ecg.csv", file=io.BytesIO(TEXT.encode())),
    ],
    ids=["bytes", "text", "folders", "Windows", "upload"],
)
def test_a_name_speaks_for_its_bytes_and_leads_to_no_folder(source):
    recording = sy.read(source).unwrap()
    assert (recording.name, names(recording.ecg)) == ("a_ecg", ["value"])
    assert describe(source).unwrap().channels[0].file == Path("a_ecg.csv")
    assert read_table(source).unwrap().cells.shape == (500, 2)


def test_what_cannot_be_read_from_memory():
    assert refusal(b"").code == "no_samples"
    assert refusal(("x.hea", b"x 1 500 9\nx.dat 16\n")).code == "file_not_found"
    assert "'rb'" in refusal(io.TextIOWrapper(io.BytesIO(b"RIFF\xff\xfe"), "utf-8")).message
    with pytest.raises(TypeError, match="bytes or an open file"):
        sy.read(np.zeros(9))


def test_a_zip_of_one_export_is_one_recording():
    members = {"a/ecg.csv": TEXT, "../acc.csv": TEXT, "Metadata.csv": "a,b\n1,2\n", "Tags.csv": ""}
    recording = sy.read(zipped(members)).unwrap()
    assert (recording.name, len(recording.ecg), len(recording.scg)) == ("visit", 1, 1)
    assert recording.warnings == ()
    assert codes(sy.read(zipped(members | {"Microphone.m4a": "?"})).unwrap()) == ["file_left_out"]


def test_a_zip_of_many_recordings_or_of_none_is_refused():
    assert refusal(zipped({"a_ecg.csv": TEXT, "b_ecg.csv": TEXT})).code == "several_recordings"
    assert refusal(zipped({"README.txt": "Hello"})).code == "no_samples"
