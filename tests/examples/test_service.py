import json
import socket
import threading

import httpx
import pytest
import uvicorn

import systolia as sy
from examples import service
from tests.cohort.support import simulated, write_recording

HEADER = b"r 2 1000 8000\ne.dat 16 1000 16 0 0 0 0 ECG\np.dat 16 1000 16 0 0 0 0 PCG\n"


@pytest.fixture(scope="module")
def post():
    server = uvicorn.Server(uvicorn.Config(service.app, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/analyze"
        with httpx.Client(trust_env=False, timeout=120) as client:
            yield lambda files, **query: client.post(
                url, files=[("files", file) for file in files.items()], params=query
            )
        server.should_exit = True
        thread.join()


def test_an_upload_becomes_the_librarys_json(post, tmp_path):
    path = write_recording(tmp_path / "r.npz", 2)
    answer = post({"r.npz": path.read_bytes()}, beats=True)
    analysis = sy.read(path).bind(sy.analyze).unwrap()
    expected = analysis.to_dict() | {"beats": analysis.to_polars().to_dicts()}
    assert (answer.status_code, answer.json()) == (200, json.loads(json.dumps(expected)))


def test_a_header_and_its_files_are_one_recording(post):
    ecg, pcg = ((s.samples * 1000).astype("<i2").tobytes() for s in simulated(0).signals)
    answer = post({"e.dat": ecg, "r.hea": HEADER, "p.dat": pcg}).json()
    assert answer["record"] == "r"
    assert answer["beats_measured"] >= 6


def test_a_problem_becomes_a_422(post, tmp_path):
    (tmp_path / "r.wav").write_bytes(b"not a sound")
    answer, problem = post({"r.wav": b"not a sound"}), sy.read(tmp_path / "r.wav").failure()
    assert (answer.status_code, answer.json()["code"]) == (422, problem.code)
    assert "'r.wav'" in answer.json()["message"]


@pytest.mark.parametrize(
    ("files", "code"),
    [
        ({"folder/r.wav": b"x"}, "bad_file_name"),
        ({"r.hea": HEADER, "e.dat": b"x"}, "missing_file"),
        ({"r.wav": b"x" * 1001}, "too_large"),
    ],
)
def test_uploads_that_are_refused(post, monkeypatch, files, code):
    monkeypatch.setattr(service, "LARGEST_UPLOAD_BYTES", 1000)
    answer = post(files)
    assert (answer.status_code, answer.json()["code"]) == (422, code)
