import json
from pathlib import Path

import attrs
import polars as pl
import pytest

import systolia as sy
from systolia.cli import main, options
from systolia.evaluation import save_calibration, save_model
from systolia.settings.flat import flattened
from tests.cohort.support import write_recording
from tests.evaluation.support import fitted, refusal


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def configured(*assignments, **flags):
    given = options.MethodOptions(set=assignments, **flags)
    return options.configured(given, options.NOTHING_FITTED)


def written(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


@pytest.mark.parametrize("method", sy.Method.__args__, ids=lambda method: method.name)
def test_every_setting_can_be_named_as_the_outputs_name_it(method):
    config = sy.Config(method())
    assignments = (f"{name}={value}" for name, value in flattened(config.to_dict()).items())
    assert configured(*assignments).unwrap() == config
    assert configured(method=method.name).unwrap() == config


def test_values_of_every_kind_arrive():
    assignments = "selection=beat_by_beat passes=1 amplitude_in_pep=false method.prior_sd_ms=25"
    more = "band=0.3,0.45 min_beats=20 mains_hz=60 drift.pcg_ppm=-1e2"
    assert configured(*assignments.split(), *more.split(), method="paiva").unwrap() == sy.Config(
        sy.Paiva(selection="beat_by_beat", passes=1, amplitude_in_pep=False, prior_sd_ms=25),
        band=(0.3, 0.45),
        min_beats=20,
        mains_hz=60,
        drift=sy.Drift(pcg_ppm=-100),
    )


def test_an_option_overrules_the_file_and_set_overrules_both():
    text = 'method = "paiva"\npasses = 1\n[latency]\npcg_ms = 15\necg_ms = 3\nscg_ms = 4\n'
    flags = {"settings": written("s.toml", text), "pcg_latency": 0, "ecg_latency": 5}
    assert configured("latency.ecg_ms=7", **flags).unwrap() == sy.Config(
        sy.Paiva(passes=1), latency=sy.Latency(ecg_ms=7, scg_ms=4)
    )


def test_a_model_and_a_calibration_come_by_path_or_whole():
    calibration = sy.Calibration(method="dehkordi", pep_offset_ms=3)
    config = sy.Config(sy.Dehkordi(fitted().fitted), calibration=calibration)
    save_model(fitted().fitted, "fits/m.json").unwrap()
    save_calibration(calibration, "fits/c.json").unwrap()
    beside = written("fits/s.toml", 'model = "m.json"\ncalibration = "c.json"')
    whole = written("s.json", json.dumps(config.to_dict()))
    assert configured(settings=beside).unwrap() == configured(settings=whole).unwrap() == config
    without = configured("calibration=none", settings=whole).unwrap()
    assert without == attrs.evolve(config, calibration=None)


def test_the_outputs_record_the_settings_and_a_summary_repeats_its_run(capsys):
    write_recording(Path("r.npz"), 2)
    chosen = "--method paiva --set selection=beat_by_beat --set band=0.25,0.45"
    assert main(f"analyze r.npz --out one {chosen}".split()) == 0
    assert "selection=beat_by_beat, band=(0.25, 0.45)" in capsys.readouterr().out
    assert main(["analyze", "r.npz", "--json", "--settings", "one/summary.json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(Path("one/summary.json").read_text())
    assert main(f"batch r.npz --out all --workers 1 {chosen}".split()) == 0
    for table in ("one/beats.parquet", "all/summary.parquet"):
        stored = json.loads(pl.read_parquet_metadata(table)["settings"])
        assert stored["method"]["selection"] == "beat_by_beat"


def test_the_sharma_method_writes_its_rates_and_histograms():
    write_recording(Path("r.npz"), 2)
    assert main(["analyze", "r.npz", "--method", "sharma", "--out", "one"]) == 0
    assert 50 < pl.read_csv("one/rate_by_second.csv")["rate_bpm"].mean() < 90
    assert pl.read_csv("one/histograms.csv")["quantity"].n_unique() == 3


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        ("passes", "bad_setting: --set takes NAME=VALUE"),
        ("passes=3", "bad_setting: passes must be one of (1, 2)"),
        ("passes=true", "bad_setting: passes must be a whole number"),
        ("min_beats=7.5", "bad_setting: min_beats must be a whole number"),
        ("amplitude_in_pep=no", "bad_setting: amplitude_in_pep must be true or false"),
        ("prior_sd_ms=nan", "bad_setting: prior_sd_ms must lie between"),
        ("latency.pcg_ms=late", "bad_setting: latency.pcg_ms must be a number"),
        ("band=0.3", "bad_setting: band must be 2 numbers"),
        ("band=0.4,0.3", "bad_setting: band must be a lower and a higher"),
        ("mains_hz=55", "bad_setting: mains_hz must be one of"),
        ("method=pavia", "bad_setting: There is no method 'pavia'"),
        ("selektion=complete", "'selektion'; the nearest is selection"),
        ("threshold=0.1", "unknown_setting: The paiva method has no setting 'threshold'; it bel"),
        ("zzz=1", "there are selection, "),
        ("model=m.json", "conflicting_options"),
        ("calibration=absent.json", "unreadable_fit_file"),
    ],
)
def test_a_wrong_setting_is_named(assignment, expected):
    assert expected in refusal(configured(assignment, method="paiva"))


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("s.toml", "passes = ", "bad_settings_file"),
        ("s.json", "[1]", "bad_settings_file"),
        ("s.json", '{"format_version": 1}', "bad_settings_file"),
        ("s.json", '{"calibration": {"method": "paiva"}}', "bad_setting: calibration is not"),
        ("s.toml", "calibration = 3", "bad_setting: calibration is not"),
        ("s.toml", "[latency]\nsound_ms = 3", "unknown_setting"),
    ],
)
def test_a_wrong_file_is_named(name, text, expected):
    assert refusal(configured(settings=written(name, text))).startswith(expected)
    assert refusal(configured(settings=Path("absent.toml"))).startswith("bad_settings_file")
