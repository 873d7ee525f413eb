import json
import shutil

import numpy as np
import polars as pl
import pytest

from benches.checks.dehkordi import simulated_cohort, truth
from systolia.cli import main
from systolia.evaluation import load_calibration, load_model, read_timings
from tests.evaluation.support import estimates, reference


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Eight recordings in `signals`, with their truth in echo.csv."""
    folder, people = tmp_path_factory.mktemp("study"), simulated_cohort(8, scg=1, gcg=1)
    (folder / "signals").mkdir()
    for recording in (one.recording for one in people):
        channels = {kind: recording.of_kind(kind)[0].samples for kind in ("ecg", "scg", "gcg")}
        np.savez(folder / "signals" / f"{recording.name}.npz", fs=500.0, **channels)
    truth(people).write_csv(folder / "echo.csv")
    return folder


@pytest.fixture
def command(study, tmp_path, capsys, monkeypatch):
    shutil.copytree(study, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    given = reference(("001", "002", "003"))
    given.write_csv("reference.csv")
    estimates(given, 4.0).write_parquet("beats.parquet")
    estimates(given, np.arange(24.0)).write_csv("other.csv")
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_evaluate_prints_the_figures_and_draws_the_plot(command, tmp_path):
    status, out, _ = command("evaluate beats.parquet reference.csv --versus other.csv --plot p.png")
    assert status == 0
    assert "Matched 24 of 24" in out
    assert out.splitlines()[2].split()[:7] == ["pep", "3", "24", "4.0", "0.0", "4.0", "4.0"]
    assert "subject_p" in out
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_spreadsheets_reference_gives_the_same_json(command, tmp_path):
    text = (tmp_path / "reference.csv").read_text().replace(",", ";").replace(".", ",")
    text = "Echo timings\n\n" + text.replace("pep_ms", "PEP (ms)")
    (tmp_path / "saved.csv").write_text(text, "utf-16", newline="\r\n")
    plain, saved = (
        command(f"evaluate . {n}.csv --json --margin 3") for n in ("reference", "saved")
    )
    assert saved == plain
    assert [row["in_range_share"] for row in json.loads(plain[1])["agreement"]] == [0, 1, 0]


def test_a_fitted_model_is_used_by_analyze(command):
    status, out, _ = command("fit signals echo.csv --out m.json --compare-axes --plot p.svg")
    assert status == 0
    assert "Error on left-out subjects" in out
    assert "scg,gcg" in out
    assert load_model("m.json").unwrap().subjects == 8
    summary = json.loads(command("analyze signals/simulated-1.npz --model m.json --json")[1])
    expected_ms = pl.read_csv("echo.csv").filter(record="simulated-1")["pep_ms"].median()
    assert summary["pep_ms"]["median"] == pytest.approx(expected_ms, abs=8)


def test_a_manifest_gives_the_subjects_and_a_bad_file_is_left_out(command, tmp_path):
    rows = [(f"simulated-{n}", f"signals/simulated-{n}.npz", n // 2) for n in range(8)]
    pl.DataFrame(rows, ["record", "paths", "subject"], orient="row").write_csv("list.csv")
    pl.read_csv("echo.csv").drop("subject").write_csv("echo.csv")
    (tmp_path / "signals" / "simulated-5.npz").write_bytes(b"cut")
    report = json.loads(command("fit list.csv echo.csv --out m.json --axis scg --json")[1])
    assert report["agreement"][0]["subjects"] == 4
    assert report["warnings"][0]["code"] == "recordings_left_out"
    assert "'simulated-5'" in report["warnings"][0]["message"]
    assert [axis.name for axis in load_model("m.json").unwrap().axes] == ["scg"]


def test_a_calibration_takes_out_a_known_offset(command):
    pl.read_csv("echo.csv").with_columns(pl.col("pep_ms") + 30).write_csv("late.csv")
    for name in ("echo", "late"):
        assert command(f"fit signals {name}.csv --calibrate --out {name}.json")[0] == 0
    usual, late = (load_calibration(f"{name}.json").unwrap() for name in ("echo", "late"))
    assert late.pep_offset_ms - usual.pep_offset_ms == pytest.approx(30)
    command("analyze signals/simulated-1.npz --calibration late.json --out one")
    figures = json.loads(command("evaluate one late.csv --json")[1])["agreement"]
    assert abs(figures[0]["bias_ms"]) < 10


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("evaluate beats.parquet echo.csv", "[no_matching_beats]"),
        ("evaluate beats.parquet absent.csv", "absent.csv"),
        ("evaluate beats.parquet reference.csv --plot reference.csv", "[bad_usage]"),
        ("evaluate beats.parquet reference.csv --band 0.4 0.3", "[bad_usage]"),
        ("evaluate beats.parquet reference.csv --tolerance nan", "[bad_usage]"),
        ("fit signals reference.csv --out m.json", "[no_matching_beats]"),
        ("fit signals/*-1.npz echo.csv --out m.json", "[one_subject]"),
        ("fit signals echo.csv --out m.json --axis az", "[missing_axes]"),
        ("fit signals echo.csv --out echo.csv", "[bad_usage]"),
        ("fit signals echo.csv --out m.json --calibrate --axis scg", "[conflicting_options]"),
        ("analyze signals/simulated-1.npz --method dehkordi", "systolia fit"),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(command, tmp_path, line, expected):
    status, out, err = command(line)
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    assert expected in err
    assert not (tmp_path / "m.json").exists()


def test_an_assumed_encoding_reaches_the_output_of_both_commands(command, tmp_path):
    for name in ("reference.csv", "echo.csv"):
        (tmp_path / name).write_bytes("# José\n".encode("cp1252") + (tmp_path / name).read_bytes())
    for line in ("evaluate . reference.csv", "fit signals echo.csv --out c.json --calibrate"):
        assert json.loads(command(f"{line} --json")[1])["warnings"][0]["code"] == "encoding_assumed"
    with pytest.warns(UserWarning, match="encoding_assumed"):
        read_timings("reference.csv")


def test_a_fit_takes_any_setting_and_remembers_it(command):
    fit = "fit signals echo.csv --out c.json --json --set closure_lead_ms=12 --scg-latency 4"
    status, out, _ = command(fit)
    assert status == 0
    assert json.loads(out)["settings"]["method"]["closure_lead_ms"] == 12
    stored = dict(load_calibration("c.json").unwrap().fitted_with)
    assert (stored["latency.scg_ms"], stored["method.closure_lead_ms"]) == (4, 12)
    assert "uncalibrated" in command(f"{fit} --set calibration=c.json")[2]
