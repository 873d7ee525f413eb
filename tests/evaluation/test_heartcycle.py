import re

import h5py
import polars as pl
import pytest

import systolia as sy
from benches import heartcycle


def write(path, seed, *, per_second=1.0, from_r=False, stethoscope=True):
    """A file in HeartCycle's layout, whose echo skips the third beat's opening."""
    simulation = sy.simulate(seed, duration_s=10, pcg=1, rate_hz=44_100, pep_ms=100, lvet_ms=280)
    truth, recording = simulation.truth[2:9], simulation.recording
    opened = truth[[0, 1, 3, 4, 5, 6]]
    pep_ms = (opened["ao_s"] - opened["r_s"]) * 1000 if from_r else opened["pep_ms"]
    groups = {
        "_092": (truth["r_s"] * per_second, truth["r_s"]),
        "_093": (opened["ao_s"] * per_second, opened["ao_s"]),
        "_094": (pep_ms, opened["ao_s"]),
        "_095": (truth["ac_s"] * per_second, truth["ac_s"]),
        "_096": (truth["lvet_ms"], truth["ac_s"]),
    }
    if stethoscope:
        for group, signal in (("_060", recording.ecg[0]), ("_061", recording.pcg[0])):
            groups[group] = (signal.samples[None], signal.times_s[None])
    path.parent.mkdir(exist_ok=True)
    with h5py.File(path, "w") as file:
        for group, (values, times_s) in groups.items():
            file[f"measure/value/{group}/value/data/value"] = values
            file[f"measure/value/{group}/value/time/value"] = times_s * per_second
    return truth


@pytest.mark.parametrize("per_second", [1.0, 1000.0])
def test_times_in_either_unit_give_the_same_recording_and_echo(tmp_path, per_second):
    truth = write(tmp_path / "CH01_a.h5", 1, per_second=per_second)
    recording, echo = heartcycle.load(tmp_path / "CH01_a.h5", "a")
    assert [signal.rate_hz for signal in recording.signals] == pytest.approx([44_100] * 2)
    assert echo["r_s"].to_list() == pytest.approx(truth["r_s"].to_list())
    assert echo["pep_ms"].to_list() == truth["pep_ms"].scatter(2, None).to_list()
    assert set(echo["subject"]) == {"CH01"}


@pytest.mark.parametrize("from_r", [False, True])
def test_one_command_gives_the_error_against_echo(tmp_path, capsys, from_r):
    write(tmp_path / "x" / "CH01_a.h5", 1, from_r=from_r)
    write(tmp_path / "y" / "CH02_a.h5", 2, from_r=from_r, per_second=1000.0)
    write(tmp_path / "y" / "CH02_b.h5", 3, stethoscope=False)
    (tmp_path / "cut.h5").write_bytes(b"\x89HDF")
    assert heartcycle.main([str(tmp_path), "--plot", str(tmp_path / "plot.png")]) == 0
    out, err = capsys.readouterr()
    assert ("starts at the R peak" in out) == from_r
    for interval, beats in (("pep", 12), ("lvet", 14)):
        assert float(re.search(rf"^{interval} +2 +{beats} +(\S+)", out, re.M)[1]) < 20
    assert "Skipped y/CH02_b: no stethoscope" in err
    assert "Skipped cut" in err
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_an_impossible_echo_timing_is_left_out_and_counted(capsys):
    echo = pl.DataFrame({"pep_ms": [90.0, 900.0, None], "lvet_ms": 300.0})
    assert heartcycle.possible(echo)["pep_ms"].to_list() == [90.0, None]
    assert "Left out 1 beats" in capsys.readouterr().out


def test_a_folder_without_the_data_says_so(tmp_path, capsys):
    assert heartcycle.main([str(tmp_path)]) == 1
    assert "No .h5 file" in capsys.readouterr().err
