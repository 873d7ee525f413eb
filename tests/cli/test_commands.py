import json
import os
import re
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import systolia as sy
from systolia import evaluation, extras
from systolia.cli import main, options
from systolia.io import describe
from tests.cohort.support import write_cohort, write_recording


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SYSTOLIA_TRACEBACK", raising=False)
    write_recording(tmp_path / "r.npz", 2)

    def run(*arguments):
        return main(list(map(str, arguments))), *capsys.readouterr()

    return run


def without(monkeypatch, module):
    found = extras.find_spec
    monkeypatch.setattr(extras, "find_spec", lambda name: None if name == module else found(name))


def test_demo_shows_the_truth_beside_a_close_estimate(command, tmp_path):
    status, out, _ = command("demo")
    assert status == 0
    for name in ("PEP", "LVET"):
        row = re.search(rf"^{name} \(ms\)(.*)", out, re.M)[1]
        truth, estimate, error = map(float, row.split())
        assert abs(estimate - truth) < 15
        assert error == pytest.approx(estimate - truth, abs=0.11)
    assert (tmp_path / "systolia-demo/demo.png").read_bytes().startswith(b"\x89PNG")
    assert "simulated-0" in (tmp_path / "systolia-demo/report.html").read_text("utf-8")


def test_demo_without_matplotlib_names_the_extra(command, tmp_path, monkeypatch):
    without(monkeypatch, "matplotlib")
    status, out, _ = command("demo", "--out", "here")
    assert status == 0
    assert "systolia[report]" in out
    assert (tmp_path / "here/beats.csv").exists()


def test_analyze_prints_and_saves_what_the_library_gives(command, tmp_path):
    status, out, errors = command("analyze", "r.npz", "--out", "o", "--report", "o/r.html")
    analysis = sy.read("r.npz").bind(sy.analyze).unwrap()
    assert (status, errors) == (0, "")
    assert out.startswith(repr(analysis))
    assert pl.read_parquet("o/beats.parquet").equals(analysis.to_polars())
    assert pl.read_csv("o/beats.csv")["pep_ms"].equals(analysis.to_polars()["pep_ms"])
    saved = json.loads((tmp_path / "o/summary.json").read_text())
    assert saved == json.loads(json.dumps(analysis.to_dict()))
    assert sorted(os.listdir("o")) == ["beats.csv", "beats.parquet", "r.html", "summary.json"]  # noqa: PTH208


def test_options_reach_the_analysis(command):
    flags = "--method paiva --mains 60 --pcg-latency -4 --sex male --age 12 --ecg ecg --out o"
    status, out, _ = command("analyze", "r.npz", "--json", *flags.split())
    config = sy.Config(sy.Paiva(), mains_hz=60, latency=sy.Latency(pcg_ms=-4))
    recording = sy.read("r.npz", subject=sy.Subject(sex="male", age_years=12)).unwrap()
    expected = sy.analyze(recording, config).unwrap().to_dict()
    assert (status, json.loads(out)) == (0, json.loads(json.dumps(expected)))
    assert expected["weissler"]


def test_default_names_the_ensemble():
    named = options.MethodOptions(method="default")
    assert options.configured(named, options.NOTHING_FITTED).unwrap() == sy.Config()


def test_a_calibration_is_applied_to_its_own_method_only(command):
    calibration = sy.Calibration(method="paiva", pep_offset_ms=7)
    evaluation.save_calibration(calibration, "c.json").unwrap()
    plain, shifted = (
        json.loads(command("analyze", "r.npz", "--json", "--method", "paiva", *more)[1])
        for more in ((), ("--calibration", "c.json"))
    )
    assert shifted["pep_ms"]["median"] - plain["pep_ms"]["median"] == pytest.approx(7)
    assert "add --method paiva" in command("analyze", "r.npz", "--calibration", "c.json")[2]


def test_several_files_are_one_recording_unless_each_is_complete(command, tmp_path):
    def warnings(*files):
        return [w["code"] for w in json.loads(command("analyze", *files, "--json")[1])["warnings"]]

    with np.load("r.npz") as whole:
        for name, kind in (("ecg", "ecg"), ("left", "pcg"), ("right", "pcg")):
            np.savez(f"{name}.npz", fs=whole["fs"], **{kind: whole[kind]})
    assert warnings("ecg.npz", "left.npz") == []
    assert warnings("ecg.npz", "left.npz", "right.npz") == ["files_joined"]
    other = write_recording(tmp_path / "s.npz", 1)
    assert command("analyze", "r.npz", other)[2].endswith("[several_recordings]\n")


def test_a_disk_that_takes_no_more_is_named_as_the_cause(command, tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        errors = command("analyze", "r.npz", "--out", "o")[2]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert errors.endswith("(o/beats.parquet). [system_error]\n")
    assert not list((tmp_path / "o").iterdir())


def test_info_prints_the_description(command):
    assert command("info", "r.npz") == (0, f"{describe('r.npz').unwrap()}\n", "")


def test_batch_counts_results_and_problems(command, tmp_path):
    folder = write_cohort(tmp_path / "in", "a", "b")
    (folder / "[bold]\x1b[2J.npz").write_bytes(b"")
    status, out, errors = command("batch", "in", "--out", "o", "--workers", 1, "--report", "c.html")
    assert (status, errors) == (0, "")
    assert "2 of 3 recordings" in out
    assert r"[bold]\x1b[2J" in out
    assert "\x1b" not in out
    assert "Cohort of 3" in (tmp_path / "c.html").read_text("utf-8")
    assert command("analyze", "r.npz", "--out", "o")[2].endswith("[output_in_use]\n")


@pytest.mark.parametrize(
    ("arguments", "status", "code"),
    [
        ("analyze r.npz --ecg V9", 1, "no_such_channel"),
        ("analyze r.npz --report r.npz", 1, "bad_report_name"),
        ("analyze r.npz --out r.npz", 1, "system_error"),
        ("analyze r.npz --model m.json --method paiva", 1, "conflicting_options"),
        ("batch . --out o --workers 2 --scheduler x", 1, "conflicting_options"),
        ("analyze beats.csv --out .", 1, "overwrites_input"),
        ("batch summary.csv --out . --csv", 1, "overwrites_input"),
        ("batch nowhere --out o", 1, "no_recordings"),
        ("batch summary.csv --out o", 1, "nothing_analysed"),
        ("analyze", 2, "bad_usage"),
        ("analyze r.npz --method best", 2, "bad_usage"),
        ("analyze r.npz --rate nan", 2, "bad_usage"),
        ("batch . --out o --workers 0", 2, "bad_usage"),
        ("analyse r.npz", 2, "bad_usage"),
    ],
)
def test_a_failure_is_one_line_and_a_status(command, tmp_path, arguments, status, code):
    (tmp_path / "summary.csv").write_text("record,paths,age\na,,30\n")
    got, _, errors = command(*arguments.split())
    assert got == status
    assert re.fullmatch(rf"systolia: .+ \[{code}\]\n", errors)


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("cyclopts", "demo", "cli"),
        ("jinja2", "analyze r.npz --report r.html", "report"),
        ("distributed", "batch . --out o --scheduler x", "dask"),
    ],
)
def test_a_missing_extra_is_named(command, monkeypatch, module, arguments, extra):
    without(monkeypatch, module)
    status, _, errors = command(*arguments.split())
    assert status == 1
    assert f"systolia[{extra}]" in errors


def test_a_fault_of_ours_is_one_line_unless_a_traceback_is_asked_for(command, monkeypatch):
    monkeypatch.setattr("systolia.cli.analyze.read", lambda *_, **__: len(None))
    assert re.fullmatch(r"systolia: TypeError.*\[internal_error\]\n", command("analyze", "x")[2])
    monkeypatch.setenv("SYSTOLIA_TRACEBACK", "1")
    with pytest.raises(TypeError):
        command("analyze", "x")


def test_a_plain_analysis_imports_nothing_heavy_and_survives_a_closed_pipe(tmp_path):
    arguments = [
        "-X",
        "importtime",
        "-m",
        "systolia",
        "analyze",
        write_recording(tmp_path / "r.npz", 2),
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *arguments], **pipes) as child:
        child.stdout.close()
        lines = child.stderr.read().splitlines()
    assert child.returncode == 141
    assert all(line.startswith("import time:") for line in lines)
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "cyclopts" in imported
    assert not imported & {"matplotlib", "scipy", "sklearn", "distributed", "wfdb", "pandas"}


def test_the_options_for_clocks_reach_info_and_batch(command, tmp_path):
    ecg, pcg = sy.simulate(
        pcg=1, duration_s=12, rate_hz={"ecg": 500, "pcg": 2000}
    ).recording.signals
    stamps_s = np.repeat(ecg.times_s[19::20], 20)
    np.savez(tmp_path / "r.npz", t_ecg=stamps_s, ecg=ecg.samples, pcg=pcg.samples)
    assert "packet_stamp=" in command("info", "r.npz", "--rate", "pcg=2000")[1]
    stated = ("--rate", "pcg=2000", "--packet-stamp", "last", "--alignment", "1")
    shown = command("info", "r.npz", *stated)[1]
    assert "packets of 20, each stamped at its last sample" in shown
    assert "Clock of 3: the rate that was given; good to 1 ms" in shown
    assert command("batch", "r.npz", "--out", "out", "--workers", "1", *stated)[0] == 0
    summary = pl.read_parquet(tmp_path / "out" / "summary.parquet")
    assert (summary["pep_ms"][0], summary["warnings"][0]) == (pytest.approx(105, abs=10), None)
    assert command("info", "r.npz", "--rate", "500", "--rate", "pcg=2000")[0] == 2
